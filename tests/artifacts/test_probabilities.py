"""The probability of every class, the brain's included."""

import csv

import mne
import numpy as np
import pytest
import train_brain
from numpy.testing import assert_allclose
from simulated_study import study

import mne_eegica as eegica
from mne_eegica._core.head import eye_potential
from mne_eegica._core.matrices import sensor_mixing
from mne_eegica._core.positions import electrode_directions
from mne_eegica.artifacts.model import MODELS

CLASSES = ["brain", "eye", "heart", "muscle", "line", "channel", "other"]


@pytest.fixture(scope="module")
def scene():
    """Planted rhythms, blinks and a noisy electrode, with the component of each."""
    raw, rng = study(0, 1)["s0"].raw, np.random.default_rng(0)
    rays = np.array([*electrode_directions(raw.info).values()])
    lags = raw.times[:, None] - np.cumsum(rng.uniform(2, 5, 24))
    blinks = np.exp(-0.5 * (lags / 0.07) ** 2).sum(axis=1)
    field, one = eye_potential(rays), np.eye(len(rays))[9]
    data = raw.get_data() + 2e-4 * np.outer(field / field.max(), blinks)
    data += 1e-5 * np.outer(one, rng.laplace(size=raw.n_times))
    raw = mne.io.RawArray(data, raw.info).set_eeg_reference().filter(1, None)
    ica = eegica.Infomax(9).fit(raw)
    alike = np.abs(np.corrcoef([field, one], sensor_mixing(ica).T)[:2, 2:])
    return raw, ica, *alike.argmax(axis=1)


def assert_complete(labels):
    assert type(labels.probabilities) is dict
    assert list(labels.probabilities) == CLASSES
    table = np.array([*labels.probabilities.values()])
    assert table.shape == (7, len(labels))
    assert table.min() >= 0
    assert_allclose(table.sum(axis=0), 1)


def test_planted_classes_are_the_likeliest(scene):
    raw, ica, blink, noisy = scene
    labels = eegica.label_components(ica, raw)
    assert_complete(labels)
    assert labels.probabilities["eye"][blink] > 0.9
    assert labels.probabilities["brain"][noisy] < 0.1
    assert np.delete(labels.probabilities["brain"], [blink, noisy]).min() > 0.5
    assert "brain" not in labels.kinds
    assert "brain 0.00" in str(labels).splitlines()[blink]
    assert labels.overrule(remove=[1]).probabilities is labels.probabilities


def test_hum_does_not_hide_a_rhythm(scene):
    raw, ica, *_ = scene
    k = eegica.label_components(ica, raw).kinds.index("other")
    hum = 0.3 * np.outer(sensor_mixing(ica)[:, k], np.sin(2 * np.pi * 50 * raw.times))
    labels = eegica.label_components(
        ica, mne.io.RawArray(raw.get_data() + hum, raw.info)
    )
    assert labels.kinds[k] == "line"
    assert labels.probabilities["brain"][k] > 0.8


def test_with_little_to_measure(scene):
    raw = scene[0].copy().pick(range(4)).filter(8, 12).set_montage(None)
    raw.rename_channels(dict(zip(raw.ch_names, "abcd", strict=True)))
    epochs = mne.make_fixed_length_epochs(raw, 0.25, preload=True)
    assert_complete(eegica.label_components(eegica.SOBI().fit(raw), epochs))


def test_those_of_iclabel(scene):
    pytest.importorskip("mne_icalabel")
    labels = eegica.label_components(scene[1], scene[0], labeller="iclabel")
    assert_complete(labels)
    for name, shares in labels.probabilities.items():
        theirs = [why.measures[f"iclabel_{name}"] for why in labels.evidence]
        assert_allclose(shares, theirs, atol=1e-5)


def test_the_table_has_the_brains(scene, tmp_path):
    result = eegica.remove_artifacts(scene[0], ica=scene[1], kinds="eye")
    result.save_components(path := tmp_path / "components.tsv")
    rows = csv.DictReader(path.read_text("utf-8").splitlines(), delimiter="\t")
    written = [float(row["brain_probability"]) for row in rows]
    assert_allclose(written, result.labels.probabilities["brain"], atol=5e-4)


def test_the_weights_point_as_physics_says():
    for feature, sign in train_brain.MONOTONE.items():
        assert np.all(sign * np.diff(MODELS["brain"].terms[feature].log_odds) >= 0)
