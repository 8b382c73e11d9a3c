"""Several runs with one ICA, and a study in BIDS."""

import itertools
import json
import shutil

import mne
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from study_fixtures import clean, contents, edit, killed_at, read_csv, recording, save

import mne_eegica as eegica
from mne_eegica.study.inputs.joined import join

pytestmark = pytest.mark.usefixtures("quick")


def halves():
    return recording().crop(0, 15, include_tmax=False), recording().crop(15, None)


def statuses(study):
    return [row.status for row in study.rows]


def test_joined_runs_keep_their_samples_bad_spans_and_bad_channels():
    first, second = halves()
    second.set_annotations(mne.Annotations(2, 1, "BAD_move"))
    second.reorder_channels(second.ch_names[::-1]).info["bads"] = ["C3"]
    joined = join([first, second], ["a", "b"], None)
    assert (joined.preload, joined.info["bads"]) == (False, ["C3"])
    good = [
        r.get_data(first.ch_names, reject_by_annotation="omit") for r in (first, second)
    ]
    both = joined.get_data(reject_by_annotation="omit")
    assert_array_equal(both[:, : first.n_times], good[0])
    assert_array_equal(both[:, first.n_times :], good[1])


@pytest.mark.parametrize("epoched", [False, True])
def test_the_runs_of_a_folder_share_one_ica(tmp_path, epoched):
    folder, out = tmp_path / "s1", tmp_path / "out"
    runs = [mne.make_fixed_length_epochs(r, 3) if epoched else r for r in halves()]
    paths = [save(folder / f"r{k}.fif", run) for k, run in enumerate(runs)]
    study = clean(folder, out, join_runs=True, select="eog")
    assert statuses(study) == ["cleaned"] * 2
    assert [p.name for p in out.glob("*_ica.fif")] == ["s1_joined_ica.fif"]
    ica = eegica.read_ica(out / "s1_joined_ica.fif")
    assert ica.n_samples_ == recording().n_times
    for row, run in zip(study.rows, runs, strict=True):
        with pytest.warns(RuntimeWarning, match="too short to trust"):
            expected = eegica.remove_blinks(run, ica=ica, select="eog")
        assert list(row.components) == ica.exclude == expected.components != []
        after = eegica.io.read_recording(row.outputs[0]).get_data()
        assert_allclose(after, expected.cleaned.get_data(), atol=1e-10)
    assert statuses(clean(folder, out, join_runs=True)) == ["skipped"] * 2
    assert "'r1.fif' came or went" in clean(paths[0], out, join_runs=True).rows[0].error


def test_what_the_other_runs_decide_is_not_called_the_users_decision(tmp_path):
    quiet = eegica.simulation.simulate_recording(duration=60).clean
    beating = eegica.simulation.simulate_artifact(quiet, "heartbeat", amplitude=1e-4)
    save(tmp_path / "s1" / "beats.fif", beating.recording)
    save(tmp_path / "s1" / "none.fif", quiet.copy().crop(0, 15))
    options = {"join_runs": True, "remove": "all"}
    for row in clean(tmp_path / "s1", tmp_path / "out", **options).rows:
        assert row.components
        assert "you decided" not in row.message


def test_runs_that_differ_say_how(tmp_path):
    first, second = halves()
    save(tmp_path / "s1" / "a.fif", first)
    save(tmp_path / "s1" / "b.fif", second.resample(100).drop_channels("Oz"))
    for row in clean(tmp_path / "s1", tmp_path / "out", join_runs=True).rows:
        assert "b.fif has no channel 'Oz'" in row.error
        assert "sampling rate of 100 Hz" in row.error


@pytest.fixture
def root(tmp_path):
    pytest.importorskip("mne_bids")
    for subject, (k, run) in itertools.product("12", enumerate(halves(), 1)):
        name = f"sub-{subject}/eeg/sub-{subject}_task-a_run-{k}_eeg.fif"
        save(tmp_path / "root" / name, run.set_annotations(mne.Annotations(1, 0, "go")))
    (tmp_path / "root" / "dataset_description.json").write_text('{"Name": "raw"}')
    (tmp_path / "root" / "task-a_eeg.json").write_text('{"PowerLineFrequency": 50}')
    return tmp_path / "root"


OPTIONS = {"bids": True, "join_runs": True, "remove": "all"}
TABLE = "sub-2/eeg/sub-2_desc-joined_components.tsv"


def test_a_derivative_reads_back_and_an_edit_cleans_one_subject(root):
    import mne_bids

    out = root / "derivatives" / "eegica"
    assert statuses(clean(root, out, **OPTIONS)) == ["cleaned"] * 4
    described = json.loads((out / "dataset_description.json").read_text())
    assert described["GeneratedBy"][0]["Name"] == "mne_eegica"
    (out / "dataset_description.json").write_text(json.dumps(described | {"A": "me"}))
    others = contents(out / "sub-1")
    edit(out / TABLE, dict.fromkeys(range(8), "good"))
    assert statuses(clean(root, out, **OPTIONS)) == ["skipped"] * 2 + ["cleaned"] * 2
    assert contents(out / "sub-1") == others
    assert '"me"' in (out / "dataset_description.json").read_text()

    for subject in "12":
        path = mne_bids.BIDSPath(subject, None, "a", run="2", description="clean")
        raw = mne_bids.read_raw_bids(path.update(root=out, datatype="eeg"))
        assert (list(raw.annotations.description), raw.info["line_freq"]) == (
            ["go"],
            50,
        )
        change = abs(raw.get_data() - halves()[1].get_data()).max()
        assert change < 1e-10 if subject == "2" else change > 20e-6

    assert statuses(clean(root / "sub-1", out, **OPTIONS)) == ["skipped"] * 2
    assert len(read_csv(out / "summary.csv")) == 4
    (root / "sub-1" / "eeg" / "sub-1_task-a_channels.tsv").write_text("name\nOz\n")
    assert "channels.tsv' changed" in clean(root, out, **OPTIONS).rows[0].error


def test_a_kill_loses_no_edit_of_joined_runs(root, tmp_path):
    out, options = tmp_path / "out", OPTIONS | {"remove": None}
    clean(root / "sub-2", out, **options)
    edited = edit(out / TABLE, {5: "bad"})
    for step in (9, 20):  # among the old files, and then among the new
        assert killed_at(step, out, clean, root / "sub-2", out, **options)
    assert all(5 in r.components for r in clean(root / "sub-2", out, **options).rows)
    assert (out / TABLE).read_bytes() == edited


def test_what_bids_cannot_hold_is_refused(root, tmp_path):
    with pytest.raises(FileExistsError, match="derivatives"):
        clean(root, root, bids=True, overwrite=True)
    with pytest.raises(ValueError, match="one cleaning"):
        clean(root, tmp_path / "out", bids=True, threshold=[0.5, 0.6])
    twin = shutil.copytree(root, tmp_path / "twin")
    paths = [save(tmp_path / "a.fif"), root / "sub-1", twin / "sub-1"]
    outside, *twins = clean(paths, tmp_path / "out", bids=True).rows
    assert "Leave out --bids" in outside.error
    assert all("would also be written as" in row.error for row in twins)
