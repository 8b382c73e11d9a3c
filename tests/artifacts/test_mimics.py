"""Brain activity that shares one mark of an artifact, and artifacts that lack one."""

import cases
import numpy as np
import pytest
import signals
from scipy import ndimage, signal
from troubles import decibels, plus

import mne_eegica as eegica

pytestmark = pytest.mark.filterwarnings("ignore:This cleaning needs review")


@pytest.fixture
def background(data_file):
    def load(name, **options):
        data_file(name)
        return cases.background(name, **options)

    return load


def gradient(raw):
    """Give a map that runs across the head as the heart's does, with a peak of 1."""
    field = np.array([signals.sites()[name] @ (-1, -0.5, 0.3) for name in raw.ch_names])
    return field / np.abs(field).max()


def kept(raw, added, **options):
    removed, without = (
        eegica.remove_artifacts(x, **options).removed.get_data()
        for x in (plus(raw, added), raw)
    )
    return cases.kept(added, removed, without)


@pytest.mark.parametrize("seed", range(2))
def test_spindles_with_the_map_of_a_heart_stay(truth, seed):
    raw, rng = truth.clean, np.random.default_rng(seed)
    lags = raw.times - np.arange(2, 58, 4.0)[:, None] - rng.uniform(-0.5, 0.5, (14, 1))
    wave = np.sum(np.exp(-((lags / 0.4) ** 2)) * np.cos(2 * np.pi * 13 * lags), axis=0)
    assert kept(raw, 50e-6 * np.outer(gradient(raw), wave), kinds="heart") > 0.99


def test_a_spike_does_not_stand_in_for_the_nearest_beat(background):
    raw = background("eegmmidb/S001/S001R04.edf")
    found = eegica.remove_artifacts(raw, kinds="heart")
    beats = found.removed.get_data()
    times = found.annotations.onset[4::9] + 0.3
    wave = np.exp(-0.5 * ((raw.times - times[:, None]) / 0.012) ** 2).sum(axis=0)
    field = beats[:, beats.std(axis=0).argmax()]
    assert kept(raw, 2.5 * np.outer(field, wave), kinds="heart") > 0.9


@pytest.mark.parametrize("seed", [0, 3])
def test_a_breach_rhythm_under_a_tense_muscle_is_no_noisy_electrode(background, seed):
    raw, rng = background("eegmmidb/S002/S002R04.edf"), np.random.default_rng(seed)
    wave = sum(
        size * (x := signal.lfilter(*signal.iirpeak(hertz, q, 160), white)) / x.std()
        for (hertz, q, size), white in zip(
            [(9.5, 6, 8), (19, 3, 9)],
            rng.standard_normal((2, raw.n_times)),
            strict=True,
        )
    )
    field = signals.cortex(rng, "T8", depth=(0.8, 0.85))
    assert kept(raw, signals.on_channels(raw, [(field, wave)], rng)) > 0.9


@pytest.mark.parametrize("seed", range(2))
def test_saccades_go_though_a_high_pass_has_left_nothing_slow(truth, seed):
    raw, rng = truth.clean, np.random.default_rng(seed)
    ((field, _),) = signals.ARTIFACTS["saccades"][0](raw.times, rng)
    steps = np.searchsorted(np.cumsum(rng.uniform(0.5, 2, 80)), raw.times)
    gaze = ndimage.gaussian_filter1d(rng.uniform(-1, 1, 81)[steps], 1)
    gaze = signal.filtfilt(*signal.butter(2, 1.3, "high", fs=128), gaze)
    added = signals.on_channels(raw, [(field, gaze)], rng, 400)
    result = eegica.remove_artifacts(plus(raw, added), kinds="eye")
    assert decibels(added, added - result.removed.get_data()) > 10
    (k,) = result.components
    assert result.labels.confidence[k] > 0.9
    assert "it moves in steps" in str(result.labels.evidence[k])
