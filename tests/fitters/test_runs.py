"""One fit on several runs."""

import mne
import numpy as np
import pytest
from mixtures import as_raw
from numpy.testing import assert_allclose, assert_array_equal

import mne_eegica as eegica
from mne_eegica._core.agreement import check_runs
from mne_eegica._core.matrices import sensor_unmixing
from mne_eegica._core.samples import Timeline


@pytest.fixture
def runs(raw):
    raw.set_annotations(mne.Annotations([10, 29, 45], 2, "BAD"))
    return [raw.copy().crop(0, 29.99), raw.copy().crop(30)]


def assert_same_fit(one, other):
    assert one.n_samples_ == other.n_samples_
    assert_allclose(*map(sensor_unmixing, (one, other)), atol=1, rtol=1e-4)


def test_raw_runs_fit_as_if_concatenated(fitter, runs, tmp_path):
    joined = mne.concatenate_raws([run.copy() for run in runs])
    runs[1].reorder_channels(runs[1].ch_names[::-1])
    runs[1].save(tmp_path / "b_raw.fif", fmt="double")
    runs[1] = mne.io.read_raw(tmp_path / "b_raw.fif")
    for options in ({}, {"decim": 2}):
        assert_same_fit(fitter().fit(runs, **options), fitter().fit(joined, **options))
    assert not runs[1].preload
    assert_array_equal(Timeline(runs).joins(), Timeline(joined).joins())
    assert fitter().fit(runs, tmin=2, tmax=8.99).n_samples_ == 1400


def test_epochs_fit_as_if_concatenated(fitter, runs):
    parts = [mne.make_fixed_length_epochs(run, 2.0) for run in runs]
    joined = mne.concatenate_epochs([p.copy() for p in parts], verbose="error")
    options = {"reject": {"eeg": 3e-4}}
    assert_same_fit(fitter().fit(parts, **options), fitter().fit(joined, **options))


def test_no_rejection_window_spans_two_runs(raw):
    runs = [as_raw(raw.get_data()[:, :2950] + offset) for offset in (0, 0.01)]
    assert (
        eegica.FastICA(max_iter=1)
        .fit(runs, reject={"eeg": 1e-3}, verbose="error")
        .drop_inds_
        == []
    )


def test_a_mixture_takes_runs_and_their_bads(runs):
    runs[1].info["bads"] = ["ch2"]
    mixture = eegica.AMICAMixture(tol=1e-3).fit(runs)
    assert "ch2" not in mixture.models_[0].ch_names
    assert mixture.score(runs) == pytest.approx(mixture.trace_[-1], abs=1e-5)


@pytest.mark.parametrize(
    "change, match",
    [
        (lambda r: r.drop_channels("ch1"), "b has no channel 'ch1'"),
        (lambda r: r.rename_channels({"ch1": "x"}), "a has no channel 'x'; b has no"),
        (lambda r: r.resample(50), "b has a sampling rate of 50 Hz and a has 100 Hz"),
        (lambda r: r.filter(2, None), "b has a high-pass of 2 Hz and a has 1 Hz"),
        (lambda r: r.set_channel_types({"ch1": "eog"}), "type 'eog' for 'ch1'"),
        (lambda r: r.set_eeg_reference(), "b has a new reference"),
        (lambda r: r.set_eeg_reference(projection=True).apply_proj(), "projectors"),
    ],
)
def test_runs_that_differ_say_how(runs, change, match):
    check_runs(runs)
    change(runs[1])
    for given in (runs, [run.info for run in runs]):
        with pytest.raises(ValueError, match=match):
            check_runs(given, ["a", "b"])
    with pytest.raises(ValueError, match=r"cannot share one ICA.*run 2 has"):
        eegica.FastICA().fit(runs)


def test_other_faults_of_runs(runs):
    with pytest.raises(TypeError, match="Epochs and RawArray"):
        eegica.FastICA().fit([runs[0], mne.make_fixed_length_epochs(runs[1])])
    with pytest.raises(TypeError, match="an empty list"):
        eegica.FastICA().fit([])
    runs[0].set_eeg_reference()
    with pytest.raises(ValueError, match="another reference and run 1 has the average"):
        eegica.FastICA().fit([runs[0], runs[1].set_eeg_reference(["ch0"])])
    runs[1].set_eeg_reference()[2, 250] = np.nan
    with pytest.raises(ValueError, match=r"2\.500 s of run 2"):
        eegica.FastICA().fit(runs)
