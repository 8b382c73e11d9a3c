"""What an EEGLAB user finds in an exported data set."""

import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.io import loadmat

import mne_eegica as eegica
from mne_eegica.io import _eeglab, export_recording, read_recording

NAMES = ["EOG", "Fpz", "T7", "T8", "Oz", "Cz"]


@pytest.fixture
def raw():
    rng = np.random.default_rng(0)
    data = 1e-5 * rng.normal(size=(6, 6)) @ rng.laplace(size=(6, 3000))
    info = mne.create_info(NAMES, 100, ["eog"] + ["eeg"] * 5)
    return mne.io.RawArray(data, info, first_samp=70).set_montage("easycap-M1")


def stored(tmp_path, inst, **options):
    export_recording(tmp_path / "a.set", inst, overwrite=True, **options)
    return loadmat(tmp_path / "a.set", simplify_cells=True)


def events(content):
    return [(e["type"], round(e["latency"], 6)) for e in content["event"]]


@pytest.mark.parametrize("average", [False, True])
def test_weights_give_the_sources_and_maps_give_microvolts(raw, tmp_path, average):
    raw.filter(1, None).info["bads"] = ["T8"]
    if average:
        raw.set_eeg_reference(projection=True).apply_proj()
    ica = eegica.FastICA(rng=0).fit(raw)
    ica.exclude = [1]
    content = stored(tmp_path, raw, ica=ica)
    assert_array_equal(content["icachansind"], [2, 3, 5, 6])
    assert_array_equal(np.flatnonzero(content["reject"]["gcompreject"]), [1])
    data = content["data"][[1, 2, 4, 5]]
    sources = content["icaweights"] @ content["icasphere"] @ data
    truth = ica.get_sources(raw).get_data()
    assert_allclose(np.diff(sources), np.diff(truth), atol=1e-4)
    microvolts = 1e6 * raw.get_data(ica.ch_names)
    assert_allclose(content["icawinv"] @ sources, microvolts, atol=1e-3)


def test_channels_have_types_and_places(raw, tmp_path):
    channels = stored(tmp_path, raw)["chanlocs"]
    assert [ch["type"] for ch in channels[:2]] == ["EOG", "EEG"]
    assert not channels[0]["theta"].size
    assert_allclose([ch["theta"] for ch in channels[1:4]], [0, -90, 90], atol=1)
    x, _, z = raw.info["chs"][3]["loc"][:3]
    radii = [np.arctan2(x, z) / np.pi, 0]  # half a turn from the vertex is 1
    assert_allclose([channels[i]["radius"] for i in (3, 5)], radii, atol=1e-3)
    back = read_recording(tmp_path / "a.set")
    for ours, theirs in zip(raw.info["chs"][1:], back.info["chs"][1:], strict=True):
        assert_allclose(theirs["loc"][:3], ours["loc"][:3], atol=1e-6)


def test_joins_and_triggers_are_events(raw, tmp_path):
    raw.set_annotations(mne.Annotations(1, 0, "tone"))
    raw.set_channel_types({"EOG": "stim"}, on_unit_change="ignore")
    raw[0, :] = 7.0 * (np.arange(3000) == 200)
    joined = mne.concatenate_raws([raw.copy(), raw.copy()])
    first = [("tone", 101), ("7", 201), ("boundary", 3000.5)]
    assert events(stored(tmp_path, joined)) == [*first, ("tone", 3101), ("7", 3201)]
    with pytest.warns(RuntimeWarning, match="boundary"):
        back = read_recording(tmp_path / "a.set", preload=True)
    assert events(stored(tmp_path, back)) == [*first, ("tone", 3101), ("7", 3201)]


def test_epochs_keep_every_event_also_when_read_and_written_again(raw, tmp_path):
    onsets, texts = [2, 2.4, 3, 9], ["square", "rt", "square", "square"]
    raw.set_annotations(mne.Annotations(onsets, 0, texts))
    found, ids = mne.events_from_annotations(raw, {"square": 1})
    epochs = mne.Epochs(raw, found, ids, -0.5, 1.49, baseline=None)
    wanted = [("square", 51), ("rt", 91), ("square", 151), ("square", 251)]
    for _ in range(2):
        content = stored(tmp_path, epochs)
        assert events(content) == [*wanted, ("square", 451)]
        assert_allclose(content["epoch"][0]["eventlatency"].tolist(), [0, 400, 1e3])
        back = read_recording(tmp_path / "a.set")
        assert_allclose(back.get_data(), epochs.get_data(), atol=1e-10)
        epochs = back


@pytest.mark.parametrize("epoched", [False, True])
def test_too_many_samples_get_their_own_file(raw, tmp_path, monkeypatch, epoched):
    monkeypatch.setattr(_eeglab, "_LARGEST", 1000)
    inst = mne.make_fixed_length_epochs(raw) if epoched else raw
    assert stored(tmp_path, inst)["data"] == "a.fdt"
    back = read_recording(tmp_path / "a.set")
    assert_allclose(back.get_data(), inst.get_data(), atol=1e-10)


def test_epochs_under_an_ending_in_capitals(raw, tmp_path):
    stored(tmp_path, mne.make_fixed_length_epochs(raw))
    assert len(read_recording((tmp_path / "a.set").rename(tmp_path / "b.SET"))) == 30
