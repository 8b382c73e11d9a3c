import matplotlib.pyplot as plt
import mne
import numpy as np
import pytest
from scipy.signal import lfilter

import mne_eegica as eegica
from mne_eegica._core.matrices import source_data
from mne_eegica.metrics import stability
from mne_eegica.metrics._stability import _agreement


def mixed(sources):
    n = len(sources)
    data = 1e-6 * np.random.default_rng(1).normal(size=(n, n)) @ sources
    return mne.io.RawArray(data, mne.create_info(n, 100.0, "eeg")).filter(1, None)


@pytest.fixture(scope="module")
def sources():
    rng, n = np.random.default_rng(0), 10_000
    kinds = [rng.laplace(size=(2, n)), rng.uniform(-2, 2, n), rng.normal(size=(6, n))]
    return np.vstack(kinds)


@pytest.fixture(scope="module")
def raw(sources):
    return mixed(sources)


@pytest.fixture(scope="module")
def ica(raw):
    return eegica.Infomax().fit(raw)


@pytest.mark.filterwarnings("ignore:.*converge")
@pytest.mark.parametrize("method", ["amica", "infomax", "mne"])
def test_planted_sources_come_back_and_gaussian_ones_do_not(sources, raw, method):
    if method == "mne":
        options = {"method": "infomax", "fit_params": {"extended": True}}
        ica = mne.preprocessing.ICA(**options, random_state=0, max_iter=30).fit(raw)
    else:
        ica = eegica.fitters.make_fitter(method).fit(raw)
    alike = np.abs(np.corrcoef(sources[:3], source_data(ica, raw))[:3, 3:])
    planted = np.isin(range(9), alike.argmax(axis=1))
    scores = stability(ica, raw).scores
    assert scores[planted].min() > 0.95
    assert np.median(scores[~planted]) < 0.6


def test_a_wrong_solution_is_not_flattered(raw, ica):
    wrong = ica.copy()
    turn = np.linalg.qr(np.random.default_rng(0).normal(size=(9, 9)))[0]
    wrong.unmixing_matrix_ = turn @ ica.unmixing_matrix_
    assert stability(wrong, raw, n_resamples=4).scores.max() < 0.5


def test_sobi_is_judged_by_sobi():
    noise = np.random.default_rng(0).normal(size=(3, 10_000))
    raw = mixed(
        [lfilter([1], [1, a], x) for a, x in zip((-0.8, 0, 0.8), noise, strict=True)]
    )
    result = stability(eegica.SOBI(lags=5).fit(raw), raw, n_resamples=2)
    assert result.method == "sobi"
    assert result.scores.min() > 0.95


def test_the_score_of_a_known_rotation():
    cos, sin = np.cos(0.3), np.sin(0.3)
    filters = np.array([[0, 0, -5], [2 * cos, 2 * sin, 0], [-sin, cos, 0]])
    assert _agreement(filters, np.eye(3)) == pytest.approx([np.cos(0.6)] * 2 + [1])
    assert _agreement(filters[:1], np.eye(3)) == pytest.approx([0, 0, 1])


def test_a_seed_repeats_the_scores_and_they_are_drawn(raw, ica):
    epochs = mne.make_fixed_length_epochs(raw, 2.0)
    one, two = (stability(ica, inst, n_resamples=1, rng=3) for inst in (raw, epochs))
    assert one.scores == pytest.approx(two.scores)
    assert len(str(one).splitlines()) == 9
    figure = eegica.viz.plot_stability(one, show=False)
    assert [bar.get_height() for bar in figure.axes[0].patches] == list(one.scores)
    plt.close(figure)


def test_bad_input_is_refused(raw, ica):
    with pytest.raises(ValueError, match="too few to fit 9 components"):
        stability(ica, raw, tmax=2)
    with pytest.raises(ValueError, match="n_resamples"):
        stability(ica, raw, n_resamples=0)
    with pytest.raises(RuntimeError, match="not been fitted"):
        stability(eegica.Infomax(), raw)
