"""Derivatives that the official validator accepts, new or renamed."""

import json
import os
import subprocess
import sys
import tarfile
from pathlib import Path

import mne_bids
import numpy as np
import pytest
from study_fixtures import clean, contents, recording, save

from mne_eegica import clean_files, io
from mne_eegica.io._bids_files import read_rows
from mne_eegica.simulation import simulate_recording
from mne_eegica.study.inputs import find
from mne_eegica.study.store.record import fingerprints

pytestmark = pytest.mark.usefixtures("quick")
links = pytest.mark.skipif(os.name == "nt", reason="links need a privilege")
EVENTS = "onset\tduration\ttrial_type\tvalue\tstim_file\n-1\t0\tn/a\t9\tn/a\n"
EVENTS += "1\t0\tface\t13\tfaces/a.png\n12\t0\thouse\t7\tb.png\n"


def errors(root):
    """List what the validator finds wrong."""
    command = [sys.executable, "-c", "import bids_validator_deno as v; v.cli()"]
    done = subprocess.run(
        [*command, str(root), "--format", "json"],
        capture_output=True,
        env=os.environ | {"DENO_NO_UPDATE_CHECK": "1"},
    )
    report = json.loads(done.stdout)
    assert report["summary"]["subjects"], done.stderr
    issues = report["issues"]["issues"]
    return [issue for issue in issues if issue["severity"] == "error"]


def write(root, files):
    for name, content in files.items():
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        text = content if isinstance(content, str) else json.dumps(content)
        (root / name).write_text(text, "utf-8")


def statuses(study):
    return [row.error or row.status for row in study.rows]


@pytest.fixture
def root(tmp_path):
    """Two sessions, of which one has two runs, that inherit all their sidecars."""
    raw = simulate_recording(duration=30).recording.resample(100)
    raw.pick([*raw.ch_names[:-2:2], "VEOG"])
    raw.apply_function(lambda x: 0 * x, picks=raw.ch_names[6])
    burst = 3e-3 * np.random.default_rng(0).normal(size=(len(raw.ch_names), 100))
    raw[:, 2000:2100] = raw.get_data(start=2000, stop=2100) + burst
    kinds = zip(raw.ch_names, raw.get_channel_types(), strict=True)
    channels = "".join(f"{name}\t{kind.upper()}\tuV\tA\n" for name, kind in kinds)
    points = raw.get_montage().get_positions()["ch_pos"].items()
    places = "".join(f"{n}\t{y}\t{-x}\t{z}\t5\n" for n, (x, y, z) in points)
    files = {
        "dataset_description.json": {"Name": "raw", "BIDSVersion": "1.9.0"},
        "task-a_eeg.json": {"PowerLineFrequency": 50, "EEGReference": "Cz"},
        "task-a_events.tsv": EVENTS,
        "task-a_events.json": {"trial_type": {"Levels": {"face": "F", "house": "H"}}},
        "task-a_channels.tsv": f"name\ttype\tunits\tamplifier\n{channels}",
        "task-a_channels.json": {"amplifier": {"Description": "Which box"}},
        "sub-1/sub-1_electrodes.tsv": f"name\tx\ty\tz\timpedance\n{places}",
        "sub-1/sub-1_coordsystem.json": {"EEGCoordinateSystem": "EEGLAB"},
        "stimuli/faces/a.png": "a",
        "stimuli/b.png": "b",
        "stimuli/unused.png": "c",
    }
    write(root := tmp_path / "root", files)
    for session, run in (("x", "_run-1"), ("x", "_run-2"), ("y", "")):
        name = f"sub-1/ses-{session}/eeg/sub-1_ses-{session}_task-a{run}_eeg.vhdr"
        io.export_recording(root / name, raw)
    return root


@pytest.mark.parametrize("joined", [False, True])
def test_the_validator_finds_no_error(root, joined):
    out = root / "derivatives" / "eegica"
    options = {"bids": True, "join_runs": joined, "remove": "all", "mark_bad": True}
    study = clean(root, out, n_components=6, **options)
    assert statuses(study) == ["cleaned"] * 3
    assert errors(out) == []
    assert sorted(p.name for p in out.rglob("*.png")) == ["a.png", "b.png"]
    assert len(list(out.rglob("*_electrodes.tsv"))) == 3

    start = out / "sub-1/ses-x/eeg/sub-1_ses-x_task-a_run-2_desc-clean"
    events = read_rows(Path(f"{start}_events.tsv"), "onset")
    assert [r["value"] for r in events if r["value"] != "n/a"] == ["9", "13", "7"]
    (mark,) = (row for row in events if row["trial_type"] == "BAD_unusable")
    assert (
        float(mark["onset"])
        <= 20
        < 21
        <= float(mark["onset"]) + float(mark["duration"])
    )
    flat = read_rows(Path(f"{start}_channels.tsv"), "name")[6]
    assert (
        "interpolated by mne_eegica for 100% of the time ("
        in flat["status_description"]
    )
    assert any(flat["name"] in row["channel"].split(",") for row in events)
    described = json.loads(Path(f"{start}_events.json").read_text())
    assert [*described["trial_type"]["Levels"]] == ["face", "house", "BAD_unusable"]

    before = contents(out)
    assert statuses(clean(root, out, n_components=6, **options)) == ["skipped"] * 3
    assert contents(out) == before
    write(root, {"sub-1/sub-1_events.json": {"value": {"Description": "Code"}}})
    assert (
        "events.json' changed"
        in statuses(clean(root, out, n_components=6, **options))[0]
    )
    (out / "stimuli" / "b.png").unlink()
    assert {issue["code"] for issue in errors(out)} == {"STIMULUS_FILE_MISSING"}


@pytest.mark.parametrize("joined", [False, True])
def test_raw_names_are_found_as_a_pipeline_looks_for_them(root, tmp_path, joined):
    options = {"bids": True, "join_runs": joined, "n_components": 6, "remove": "all"}
    usual, out = tmp_path / "usual", root / "derivatives" / "eegica"
    clean(root, usual, **options)
    assert statuses(clean(root, out, raw_names=True, **options)) == ["cleaned"] * 3
    assert errors(out) == []
    for folder, kind in ((usual, "derivative"), (out, "raw")):
        told = json.loads((folder / "dataset_description.json").read_text())
        assert told["DatasetType"] == kind
        assert told["GeneratedBy"][0]["Name"] == "mne_eegica"

    for session, run in (("x", "1"), ("x", "2"), ("y", None)):
        path = mne_bids.BIDSPath("1", session, "a", run=run, datatype="eeg", root=out)
        described = path.copy().update(root=usual, description="clean")
        found, expected = (
            mne_bids.read_raw_bids(each, verbose="error") for each in (path, described)
        )
        assert np.array_equal(found.get_data(), expected.get_data())
        assert found.get_montage() == expected.get_montage()
        assert found.annotations == expected.annotations
        assert {"face", "house", "BAD_unusable"} <= {*found.annotations.description}

    before = contents(out)
    assert statuses(clean_files(root, out, n_jobs=1)) == ["skipped"] * 3
    for folder, other in ((usual, True), (out, False)):
        with pytest.raises(FileExistsError, match="another choice of raw_names"):
            clean(root, folder, raw_names=other, overwrite=True, **options)
    assert contents(out) == before


def test_raw_names_replace_nothing_of_the_source(root):
    (root / "dataset_description.json").unlink()
    before = contents(root)
    with pytest.raises(ValueError, match="needs bids"):
        clean(root, root / "out", raw_names=True)
    with pytest.raises(FileExistsError, match="would take the names"):
        clean(root, root, bids=True, raw_names=True, overwrite=True)
    assert contents(root) == before


def test_intracranial_positions_are_carried_as_they_are(tmp_path):
    raw = recording().pick("eeg").set_montage(None)
    raw.set_channel_types(dict.fromkeys(raw.ch_names, "seeg"))
    table = "name\tx\ty\tz\tsize\n" + "".join(
        f"{n}\t1\t2\t3\t4\n" for n in raw.ch_names
    )
    system = {"iEEGCoordinateSystem": "ACPC", "iEEGCoordinateUnits": "mm"}
    files = {"electrodes.tsv": table}
    files["coordsystem.json"] = system | {"IntendedFor": "sub-1/anat/sub-1_T1w.nii"}
    write(tmp_path, {f"sub-1/ieeg/sub-1_space-ACPC_{k}": v for k, v in files.items()})
    out, written = tmp_path / "out", []
    for subject in "12":  # the second has no positions
        path = tmp_path / f"sub-{subject}/ieeg/sub-{subject}_task-a_run-1_ieeg.fif"
        place = io.bids_place(path)
        own = io.write_bids(out / place.folder, raw, place, source=path)
        written += [(path, file) for file in own]
    io.write_bids_description(out, "12")
    io.write_bids_shared(out, written)
    assert errors(out) == []
    assert next(out.rglob("*ACPC_electrodes.tsv")).read_text() == table
    assert json.loads(next(out.rglob("*ACPC_coordsystem.json")).read_text()) == system


def test_missing_stimuli_are_told_and_the_version_of_hed_is_kept(tmp_path):
    root, out = tmp_path / "root", tmp_path / "root" / "derivatives" / "x"
    save(root / "sub-1/eeg/sub-1_task-a_eeg.fif")
    events = "onset\tduration\tstim_file\n1\t0\tgone.png\n2\t0\t../notes.txt\n"
    write(root, {"task-a_events.tsv": events, "notes.txt": "", "stimuli/a.png": ""})
    write(root, {"dataset_description.json": {"HEDVersion": "8.2.0"}})
    with pytest.warns(RuntimeWarning, match=r"lacks: '../notes.txt', 'gone.png'"):
        assert statuses(clean(root, out, bids=True)) == ["cleaned"]
    assert not (out / "notes.txt").exists()
    assert io.read_json(out / "dataset_description.json")["HEDVersion"] == "8.2.0"


@links
@pytest.mark.parametrize("named", ["", "sub-1", "sub-1/eeg/sub-1_task-a_eeg.fif", ".."])
def test_a_linked_subject_inherits_and_resumes(tmp_path, named):
    root, out = tmp_path / "all" / "root", tmp_path / "out"
    save(tmp_path / "all/disk/sub-1/eeg/sub-1_task-a_eeg.fif")
    write(root, {"task-a_channels.tsv": "name\ttype\tstatus\nOz\tEEG\tbad\n"})
    (root / "sub-1").symlink_to(tmp_path / "all/disk/sub-1")
    (row,) = clean(root / named, out).rows
    assert io.read_recording(row.outputs[0]).info["bads"] == ["Oz"]
    assert statuses(clean(root, out)) == ["skipped"]


@links
@pytest.mark.parametrize("bids", [False, True])
def test_a_record_that_names_the_target_of_a_link_resumes(tmp_path, monkeypatch, bids):
    save(tmp_path / "disk/sub-1/eeg/sub-1_task-a_eeg.fif")
    (root := tmp_path / "root").mkdir()
    (root / "sub-1").symlink_to(tmp_path / "disk/sub-1")
    with monkeypatch.context() as patch:  # as the releases found it
        patch.setattr(find, "real_folder", Path.resolve)
        assert statuses(clean(root, tmp_path / "out", bids=bids)) == ["cleaned"]
    assert statuses(clean(root, tmp_path / "out", bids=bids)) == ["skipped"]


@pytest.fixture(params=["", "_run-1"])
def released(request, tmp_path):
    """The derivative of ef4fbc0, also with the names that it gives to a run."""
    archive = Path(__file__).parents[1] / "release" / "stored_ef4fbc0.tar.xz"
    with tarfile.open(archive) as files:
        own = [item for item in files if item.name.startswith("derivative/")]
        files.extractall(tmp_path, own, filter="data")
    folder, new = tmp_path / "derivative", f"sub-1_task-a{request.param}_"
    for path in list(folder.rglob("sub-1_task-a_*")):
        if path.suffix in (".json", ".vhdr", ".vmrk"):
            path.write_bytes(path.read_bytes().replace(b"sub-1_task-a_", new.encode()))
        path.rename(path.with_name(path.name.replace("sub-1_task-a_", new)))
    (path,) = folder.rglob("*_record.json")
    record = json.loads(path.read_text())
    headers = path.parent.glob("*.v[hm][dr][rk]")
    record["outputs"] |= fingerprints(headers, path.parent, strict=False)
    path.write_text(json.dumps(record))
    write(folder, {"in/task-a_events.json": {}})  # which that release did not read
    return folder


def test_an_update_makes_a_released_derivative_valid(released):
    out = released / "out"
    assert statuses(clean(released / "in", out)) == ["skipped"]
    assert "ENTITY_NOT_IN_RULE" in {issue["code"] for issue in errors(out)}
    assert statuses(clean(released / "in", out, update=True)) == ["cleaned"]
    assert errors(out) == []
    assert sum('NAS":' in path.read_text() for path in out.rglob("*CapTrak*.json")) == 1


@pytest.mark.parametrize("released", ["_run-1"], indirect=True)
def test_an_edited_file_keeps_its_name(released):
    (table,) = released.rglob("*_electrodes.tsv")
    table.write_text(mine := table.read_text() + "GND\t0\t0\t0.1\n")
    assert statuses(clean(released / "in", released / "out", update=True)) == [
        "cleaned"
    ]
    assert table.read_text() == mine


def test_channels_that_get_names_keep_their_rows(tmp_path):
    raw = recording().pick("eeg")
    names, points = raw.ch_names, [ch["loc"][:3].round(4) for ch in raw.info["chs"]]
    raw = raw.copy().rename_channels({n: f"Ch{k}" for k, n in enumerate(names)})
    save(tmp_path / "root/sub-1/eeg/sub-1_task-a_eeg.fif", raw)
    channels = "".join(f"Ch{k}\tEEG\tuV\t{k}\n" for k in range(8))
    places = "".join(f"Ch{k}\t{x}\t{y}\t{z}\n" for k, (x, y, z) in enumerate(points))
    files = {
        "sub-1/sub-1_channels.tsv": f"name\ttype\tunits\tnotch\n{channels}",
        "sub-1/sub-1_electrodes.tsv": f"name\tx\ty\tz\n{places}",
        "sub-1/sub-1_coordsystem.json": {"EEGCoordinateSystem": "CapTrak"},
    }
    write(tmp_path / "root", files)
    clean(tmp_path / "root", out := tmp_path / "out", bids=True, electrodes=names)
    rows = read_rows(next(out.rglob("*_channels.tsv")), "name")
    assert [(int(row["notch"]), row["name"]) for row in rows] == [*enumerate(names)]
    rows = read_rows(next(out.rglob("*_electrodes.tsv")), "name")
    assert [(r["name"], r["x"]) for r in rows] == [
        (name, str(point[0])) for name, point in zip(names, points, strict=True)
    ]
