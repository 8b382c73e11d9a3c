"""The defaults of a new study, and the options that a later run takes from it."""

import json

import pytest
from study_fixtures import clean, read_csv, recording, save, simulation

from mne_eegica import clean_files
from mne_eegica._core.kinds import KINDS
from mne_eegica.cli import main
from mne_eegica.study._settings import make_settings
from mne_eegica.study.review import session
from mne_eegica.study.store.items import find_items
from mne_eegica.study.store.moved import relocate

pytestmark = pytest.mark.usefixtures("quick")


def settings(out, name):
    return json.loads((out / f"{name}_record.json").read_text())["settings"]


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({}, ([*KINDS], "targeted", True)),
        ({"remove": "all", "mark_bad": True}, ([*KINDS], "targeted", True)),
        ({"mark_bad": False}, ([*KINDS], "targeted", False)),
        ({"remove": "eye"}, (["eye"], "targeted", True)),
        ({"mode": "component"}, ([*KINDS], "component", True)),
        ({"ch_name": "Fp1", "rule": "auto"}, ([*KINDS], "targeted", True)),
        ({"select": "eog"}, (None, "component", False)),
        ({"rule": "max"}, (None, "component", False)),
        ({"template": {"Fp1": 1}}, (None, "component", False)),
        ({"vertical": ("Fp1", "VEOG")}, (None, "component", False)),
        ({"horizontal": ("F7", "F8")}, (None, "component", False)),
        ({"threshold": 0.8, "mode": "targeted"}, (None, "targeted", False)),
    ],
)
def test_only_a_published_rule_changes_the_defaults(options, expected):
    made = make_settings(options)
    assert (made.remove, made.mode, made.mark_bad) == expected


@pytest.mark.parametrize("flags", [[], ["--mark-bad"], ["--no-mark-bad"]])
def test_a_dropout_is_marked_unless_that_is_turned_off(tmp_path, flags):
    raw = recording()
    raw[:, slice(*raw.time_as_index([20, 23]))] = 0
    words = ["clean", str(save(tmp_path / "a.fif", raw)), "--out", str(tmp_path / "o")]
    assert main([*words, "--method", "infomax", *flags]) == 0
    marked = b"BAD_unusable" in (tmp_path / "o" / "a_clean_raw.fif").read_bytes()
    assert marked == (flags != ["--no-mark-bad"])


@pytest.mark.parametrize(
    "options",
    [
        {"remove": "eye", "mark_bad": False, "l_freq": None, "rng": 3, "bads": "C3"},
        {"threshold": [0.8, 0.9], "vertical": ("Fp1", "VEOG"), "formats": "egi"},
        {"select": "eog", "ch_name": [("Fp1", "VEOG")], "montage": "easycap-M1"},
    ],
)
def test_a_later_run_takes_the_options_of_the_study(tmp_path, options):
    source, out = save(tmp_path / "in" / "a.fif").parent, tmp_path / "out"
    assert not clean(source, out, **options).failed
    first = settings(out, "a")
    save(source / "b.fif")
    for flags in ([], ["--overwrite"]):
        assert main(["clean", str(source), "--out", str(out), *flags]) == 0
        assert settings(out, "a") == settings(out, "b") == first


def test_another_cleaner_drops_only_what_does_not_go_with_it(tmp_path):
    path, out = save(tmp_path / "a.fif"), tmp_path / "out"
    clean(path, out, template=simulation().template, threshold=0.8, rng=2)
    with pytest.raises(ValueError, match="ch_name has no effect"):
        clean(path, out, ch_name="Fp1", overwrite=True)
    for options in ({"remove": "all"}, {"rule": "max"}):
        clean(path, out, overwrite=True, **options)
        alone = make_settings(options | {"method": "infomax", "rng": 2})
        assert settings(out, "a") == alone.describe()


def test_a_new_recording_is_refused_where_the_study_leaves_an_option_open(tmp_path):
    a, b, c = (save(tmp_path / f"{name}.fif") for name in "abc")
    clean(a, out := tmp_path / "out", bads="C3")
    clean(b, out, mode="component")
    assert settings(out, "b")["bads"] is None
    rows = clean([a, b, c], out).rows
    assert [row.status for row in rows] == ["skipped", "skipped", "failed"]
    assert "differ in mode" in rows[2].error
    assert not clean(c, out, mode="targeted").failed


@pytest.mark.filterwarnings("ignore:.* (could not be cleaned|need review)")
def test_a_given_ica_is_not_passed_on_to_another_recording(tmp_path):
    a, b = (save(tmp_path / f"{name}.fif") for name in "ab")
    clean(a, tmp_path / "fit")
    clean_files(a, out := tmp_path / "out", ica=tmp_path / "fit" / "a_ica.fif")
    old, new = clean_files([a, b], out).rows
    assert old.status == "skipped" and "Pass one as --ica" in new.error


def test_a_joined_run_that_is_named_alone_brings_the_others(tmp_path):
    a, _ = (save(tmp_path / "in" / f"{name}.fif") for name in "ab")
    clean(a.parent, out := tmp_path / "out", join_runs=True)
    rows = clean(a, out, bads="C3", overwrite=True).rows
    assert [(row.name, row.status) for row in rows] == [
        ("a", "cleaned"),
        ("b", "cleaned"),
    ]
    assert settings(out, "in_joined")["bads"] == ["C3"]


@pytest.mark.parametrize("options", [{}, {"join_runs": True}])
def test_the_overview_names_no_folder_above_the_input(tmp_path, options):
    home = tmp_path / "Doe Jane"
    paths = [save(home / "a.fif"), home / "gone.edf", home / "empty.edf"]
    paths[2].touch()
    clean(paths[0], out := home / "out", **options)
    clean(save(tmp_path / "Roe John" / "a.fif"), out)
    clean(paths[1:], out)
    clean([*paths[1:], paths[0]], out, mode="component")
    assert any("..." in row["error"] for row in read_csv(out / "summary.csv"))
    for name in ("summary.csv", "index.html"):
        said = (out / name).read_text("utf-8")
        assert not [word for word in ("Doe", "Roe", tmp_path.name) if word in said]


@pytest.mark.parametrize("place", ["out", "Doe/set/derivatives/eegica"])
def test_a_derivative_s_record_names_no_folder_above_the_data_set(tmp_path, place):
    root, out = tmp_path / "Doe" / "set", tmp_path / place
    save(root / "sub-1/eeg/sub-1_task-a_eeg.fif")
    (row,) = clean(root, out, bids=True).rows
    said = next(out.rglob("*_record.json")).read_text()
    assert "Doe" not in said and tmp_path.name not in said
    assert clean(root, out).rows[0].status == "skipped"
    found = relocate(find_items(out).values(), [row.path.parent])
    assert found == [row.name] * (place == "out")
    assert session.ReviewSession(out, row.name).saved.item.row.path == row.path
