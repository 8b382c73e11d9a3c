import mne
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import mne_eegica as eegica

SITES = "Fp1 Fp2 F7 F3 Fz F4 F8 T7 C3 Cz C4 T8 P7 P3 Pz P4 P8 O1 O2"
PUBLISHED = {"decomposition": "trial", "band": None, "n_clusters": 2}


def total(result):
    with mne.use_log_level("ERROR"):
        parts = [result.reconstruct(k) for k in range(result.n_clusters)]
    return sum(part.get_data() for part in parts)


@pytest.mark.parametrize("subject", [1, 2, 3])
def test_burst_in_real_background(data_file, subject):
    data_file(f"eegmmidb/S00{subject}/S00{subject}R12.edf")
    raw = eegica.datasets.load_eegmmidb(subject, [4, 8, 12])
    raw.pick(SITES.split()).filter(1, 50)
    events = mne.make_fixed_length_events(raw, duration=4)
    epochs = mne.Epochs(raw, events, tmin=0, tmax=4, baseline=None, preload=True)[:44]
    data, times = epochs.get_data(), epochs.times
    classes = np.random.default_rng(subject).permutation(44) % 2
    places = np.array([ch["loc"][:3] for ch in epochs.info["chs"]])
    scalp = np.exp(-(((places - places[[8, 10], None]) / 0.05) ** 2).sum(axis=2)).sum(0)
    burst = np.exp(-((times - 2) ** 2)) * np.sin(2 * np.pi * 11 * times)
    sizes = 3 * mne.filter.filter_data(data[:, 8], 160, 8, 13).std() * (1 - classes / 3)
    data += sizes[:, None, None] * np.outer(scalp, burst)

    result = eegica.cluster_trials(mne.EpochsArray(data, epochs.info))
    assert result.task_cluster == result.mean_similarity.argmax()
    assert_allclose(total(result), data, atol=1e-15)
    for choice in (None, range(2, 5)):
        gain = eegica.cross_validate_gain(
            result, classes, n_clusters=choice, tmin=1, tmax=3, n_shuffles=100
        )
        assert np.abs(gain.shuffled.mean(axis=0)).max() < 0.03
        if choice is None:
            assert (gain.after >= 1.2 * gain.before).all()
            assert (gain.p_values < 0.02).all()


@pytest.mark.parametrize(
    ("options", "least"),
    [
        ({}, 0.99),
        ({"n_clusters": 2}, 0.99),
        ({"decomposition": "refined"}, 0.7),
        (PUBLISHED, 0.7),
    ],
)
def test_recovers_the_source(make_epochs, options, least):
    epochs, truth = make_epochs()
    found = eegica.cluster_trials(epochs, **options).reconstruct().get_data()
    assert np.corrcoef(found.ravel(), truth.ravel())[0, 1] > least


def test_envelopes_find_the_source_in_every_trial(make_epochs):
    """Noise that happens to swell with the burst is taken in too."""
    epochs, truth = make_epochs()
    result = eegica.cluster_trials(epochs, similarity="envelope")
    pattern = truth[0, :, 152] / np.linalg.norm(truth[0, :, 152])
    source = np.abs(result.maps @ pattern) > 0.99 * np.linalg.norm(result.maps, axis=1)
    task = result.labels == result.task_cluster
    assert source.sum() == 20 and task[source].all()
    assert task[~source].mean() < 0.1


def test_maps_are_compared_by_cosine(make_epochs):
    result = eegica.cluster_trials(make_epochs(n_trials=4)[0], similarity="map")
    unit = result.maps / np.linalg.norm(result.maps, axis=1, keepdims=True)
    assert_allclose(result.matrix, np.abs(unit @ unit.T))


def test_default_ignores_labels_seed_and_units(make_epochs, result):
    epochs = make_epochs()[0]
    unlabelled = mne.EpochsArray(1e6 * epochs.get_data(), epochs.info)
    for rng in range(3):
        assert_array_equal(
            eegica.cluster_trials(unlabelled, rng=rng).labels, result.labels
        )


def test_threads_change_nothing(make_epochs):
    epochs = make_epochs(n_trials=6)[0]
    one, many = (eegica.cluster_trials(epochs, n_jobs=n, **PUBLISHED) for n in (1, 3))
    assert_array_equal(one.matrix, many.matrix)
    assert_array_equal(one.labels, many.labels)


@pytest.mark.parametrize("decomposition", ["pooled", "refined", "trial"])
@pytest.mark.parametrize("n_components", [None, 3])
def test_clusters_sum_to_rank_deficient_input(make_epochs, decomposition, n_components):
    epochs = make_epochs(n_trials=6)[0].set_eeg_reference()
    data = epochs.get_data() + 1e-4
    data[2, 3] = data[2, 4] = 0
    epochs = mne.EpochsArray(data.copy(), epochs.info)
    result = eegica.cluster_trials(
        epochs, decomposition=decomposition, n_components=n_components
    )
    if decomposition != "pooled" and n_components is None:
        assert np.bincount(result.trials).tolist() == [5, 5, 4, 5, 5, 5]
    assert_allclose(total(result), data, atol=1e-16)
    assert_allclose(total(result.recluster(1)), data, atol=1e-16)
    assert_array_equal(epochs.get_data(), data)


def test_keeps_events_and_metadata_and_leaves_out_bad_channels(make_epochs):
    epochs = make_epochs()[0]
    epochs.metadata = pd.DataFrame({"rt": np.arange(20.0)})
    epochs.drop([3]).info["bads"] = ["Oz"]
    task = eegica.cluster_trials(epochs).reconstruct()
    assert task.ch_names == epochs.ch_names[:5]
    assert (task.event_id, task.drop_log) == (epochs.event_id, epochs.drop_log)
    assert_array_equal(task.events, epochs.events)
    pd.testing.assert_frame_equal(task.metadata, epochs.metadata)


def test_trials_without_the_source_are_reported(make_epochs):
    epochs, truth = make_epochs()
    data = epochs.get_data()
    data[[4, 7]] += (
        0.05 * truth[[4, 7]].std() * np.random.default_rng(0).normal(size=(2, 6, 300))
        - truth[[4, 7]]
    )
    result = eegica.cluster_trials(mne.EpochsArray(data, epochs.info))
    assert result.weak_trials.tolist() == [4, 7]
    assert "Weak trials: 4, 7" in repr(result)
    assert not len(result.missing_trials())

    result = result.recluster(2)
    assert result.missing_trials(0).tolist() == [4, 7]
    assert result.task_cluster == 1  # the published size rule sets 18 members aside
    with pytest.warns(RuntimeWarning, match="2 of 20 trials have no component"):
        assert not result.reconstruct(0).get_data()[[4, 7]].any()
    kept = result.reconstruct(0, drop_missing=True)
    assert (len(kept), kept.drop_log[4]) == (18, ("NO_COMPONENT",))


def test_a_reconstruction_of_some_channels_reads_back(make_epochs, tmp_path):
    epochs = make_epochs()[0].set_eeg_reference(projection=True).apply_proj()
    task = eegica.cluster_trials(epochs, picks=epochs.ch_names[:4]).reconstruct()
    task.save(tmp_path / "a-epo.fif", fmt="double")
    assert_allclose(mne.read_epochs(tmp_path / "a-epo.fif").get_data(), task.get_data())


def test_no_cluster_is_large_enough(make_epochs):
    with pytest.warns(RuntimeWarning, match="no task cluster"):
        result = eegica.cluster_trials(make_epochs(n_trials=4)[0], n_clusters=23)
    with pytest.raises(ValueError, match="no task cluster"):
        result.reconstruct()
    with pytest.raises(ValueError, match="below 23"):
        result.reconstruct(23)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"similarity": "phase"}, "similarity must be one of"),
        ({"similarity": "map", "decomposition": "pooled"}, "same maps"),
        ({"n_clusters": 0}, "at least 1"),
        ({"n_clusters": 500}, "at most the number of components"),
        ({"band": (8, 60)}, "half the sampling rate"),
        ({"band": (8, 8.1)}, "too short"),
        ({"picks": ["C3"]}, "at least 2 channels"),
    ],
)
def test_bad_options(make_epochs, options, message):
    with pytest.raises(ValueError, match=message):
        eegica.cluster_trials(make_epochs(n_trials=4)[0], **options)


def test_bad_data(make_epochs):
    epochs = make_epochs(n_trials=4)[0]
    with pytest.raises(TypeError, match=r"mne\.Epochs"):
        eegica.cluster_trials(epochs.average())
    with pytest.raises(ValueError, match="At least 2 trials"):
        eegica.cluster_trials(epochs[0])
    with pytest.raises(ValueError, match="one type"):
        eegica.cluster_trials(epochs.copy().set_channel_types({"Oz": "ecog"}))
    with pytest.warns(RuntimeWarning, match="did not converge for 4 of 4"):
        eegica.cluster_trials(epochs, max_iter=1)
    with pytest.warns(RuntimeWarning, match="31 samples for 36 weights"):
        eegica.cluster_trials(epochs.copy().crop(0, 0.3), **PUBLISHED)
    for value, message in ((np.nan, "'1' hold NaN"), (0, "'1' are flat")):
        data = epochs.get_data()
        data[1] = value
        with pytest.raises(ValueError, match=message):
            eegica.cluster_trials(mne.EpochsArray(data, epochs.info))
