import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.signal import lfilter

from mne_eegica import find_redundancy


def mixture(n_sources=3):
    rng = np.random.default_rng(0)
    sources = np.array(
        [
            lfilter([1], [1, -pole], rng.laplace(size=6000) ** 3)
            for pole in (0.9, 0.4, -0.6)[:n_sources]
        ]
    )
    units = np.array([[1e-6], [1], [1e3], [1e-9], [5]])
    data = units * (rng.normal(size=(5, n_sources)) @ sources + 40)
    return mne.io.RawArray(data, mne.create_info(5, 100.0, "resp")), sources


@pytest.mark.parametrize("method", ["fastica", "infomax", "amica", "sobi"])
def test_recovers_sources_from_mixed_units(method):
    raw, sources = mixture()
    raw[0, 1000:1100] = 1e3
    raw.set_annotations(mne.Annotations(10, 1, "BAD"))
    found = find_redundancy(raw).components(raw, method=method)
    good = np.isfinite(found.sources[0])
    assert np.flatnonzero(~good).tolist() == list(range(1000, 1100))
    match = np.abs(np.corrcoef(sources[:, good], found.sources[:, good])[:3, 3:])
    assert match.max(axis=1).min() > 0.99
    assert_allclose(found.sources[:, good].std(axis=1), 1)
    centred = found.data[:, good] - found.data[:, good].mean(axis=1, keepdims=True)
    scale = centred.std(axis=1, keepdims=True)
    rebuilt = found.mixing @ found.sources[:, good]
    assert_allclose(rebuilt / scale, centred / scale, atol=1e-8)
    assert_allclose(found.unmixing @ centred, found.sources[:, good], atol=1e-8)


def test_one_signal_is_its_own_component():
    raw, sources = mixture(1)
    found = find_redundancy(raw).components(raw, tmin=2, tmax=6)
    assert_allclose(found.times, np.arange(200, 600) / 100)
    assert abs(np.corrcoef(found.sources, sources[:, 200:600])[0, 1]) > 0.999999
    assert "1 from 5 channels" in repr(found)


def test_a_stretch_with_fewer_signals():
    raw, _ = mixture()
    raw[1:, :500] = 0.0
    with pytest.warns(RuntimeWarning, match="only 1 of their"):
        assert len(find_redundancy(raw).components(raw, tmax=4).sources) == 1


def test_real_breathing_at_mixed_rates(data_file):
    path = data_file("psg_nox/subject1.edf")
    picks = ["Chest", "Abdomen", "RIP Sum", "Nasal Pressure"]
    found = find_redundancy(path, picks=picks).components(path)
    assert found.converged
    assert_allclose(np.corrcoef(found.sources), np.eye(3), atol=1e-4)
    error = found.data - found.mixing @ found.sources
    assert np.all(error.std(axis=1) < 1e-3 * found.data.std(axis=1))


def test_bad_requests():
    raw, _ = mixture()
    result = find_redundancy(raw)
    for options, message in [
        ({"tmax": 61}, "tmax must lie"),
        ({"tmin": 60}, "too few usable"),
        ({"tmax": 0.1}, "too few usable"),
        ({"method": "pca"}, "method must be"),
    ]:
        with pytest.raises(ValueError, match=message):
            result.components(raw, **options)
    with pytest.raises(ValueError, match="no channel '4'"):
        result.components(raw.copy().drop_channels("4"))
    with pytest.raises(ValueError, match=r"result\['a'\]"):
        find_redundancy(raw, groups={"a": [0], "b": [1]}).components(raw)


def test_rounding_in_a_stretch_is_no_component():
    data = np.random.default_rng(0).laplace(size=(3, 4000))
    data[2, :2000] = data[0, :2000] + data[1, :2000]
    info = mne.create_info(3, 100.0, "eeg")
    raw = mne.io.RawArray(1e-5 * data.round(2), info, verbose=False)
    result = find_redundancy(raw, picks="all")
    with pytest.warns(RuntimeWarning, match="only 2 of their 3 signals"):
        assert len(result.components(raw, tmax=20).sources) == 2
