"""The studies of every release open, resume and take an update.

These tests pin stored formats and people's decisions, and nothing that we decide.
"""

import itertools
import json
import shutil
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from study_fixtures import (  # noqa: F401
    add_mark,
    contents,
    edit,
    in_process,
    killed_at,
    quick,
    read_csv,
    read_tsv,
)

import mne_eegica as eegica
from mne_eegica.artifacts import Mark, learning, read_marks
from mne_eegica.cli import main
from mne_eegica.study.review import cards, session
from mne_eegica.study.run.processes import run_here
from mne_eegica.study.store import record as records

from . import RELEASES
from .studies import STUDIES
from .test_stored import assert_holds

pytestmark = [
    pytest.mark.usefixtures("quick"),
    pytest.mark.filterwarnings("ignore:.* needs? review"),  # they have few channels
]
ALL = [
    *((release, "study") for release in RELEASES),
    *(("ef4fbc0", name) for name in STUDIES if name != "marked"),
    *(("da31801", name) for name in STUDIES),
]
EDITED = [pair for pair in ALL if pair[1] == "edited"]
MARKED = [("da31801", "marked")]


def each(pairs):
    return pytest.mark.parametrize(("release", "name"), pairs, indirect=["release"])


class Study:
    """A copy of a finished study, in another place and with other file times."""

    def __init__(self, stored, name, folder):
        shutil.copytree(stored / name, folder, copy_function=shutil.copyfile)
        self.source, self.out = folder / "in", folder / "out"
        self.version = self.records()[0]["written_by"]

    def run(self, **options):
        return eegica.clean_files(self.source, self.out, **options).rows

    def first(self, ending):
        return min(p for p in self.out.rglob(f"*{ending}") if "edited-" not in p.name)

    def records(self):
        paths = sorted(self.out.rglob("*_record.json"))
        return [json.loads(path.read_text()) for path in paths]

    def unmixing(self):
        return eegica.read_ica(self.first("_ica.fif")).unmixing_matrix_

    def manual(self):
        rows = read_tsv(self.first("_components.tsv"))
        return {
            row["component"]: (row["status"], row["ic_type"])
            for row in rows
            if row["annotate_method"] == "manual" and row["component"] != "blend"
        }

    def everything(self):
        return {p: p.read_bytes() for p in self.out.rglob("*") if p.is_file()}


@pytest.fixture
def study(stored, name, tmp_path, monkeypatch):
    if name == "derivative":
        pytest.importorskip("mne_bids")
    monkeypatch.setattr(
        session, "run_locally", lambda jobs, _: (run_here(job) for job in jobs)
    )
    return Study(stored, name, tmp_path / name)


def label_as(monkeypatch, kinds):
    """Stand in for the classifier of another version."""

    def label(*args, real=learning.label):
        labels = real(*args)
        return replace(
            labels, kinds=[kinds.get(k, "other") for k in range(len(labels))]
        )

    monkeypatch.setattr(learning, "label", label)


@each(ALL)
def test_a_study_resumes_without_its_options(study, name, expected):
    before, summary = contents(study.out), read_csv(study.out / "summary.csv")
    before.pop(study.out / "dataset_description.json", None)
    released = [expected[name]] if name == "study" else expected[name]
    for options in ({}, STUDIES.get(name, {})):
        for row, was in zip(study.run(**options), released, strict=True):
            moved = ("status", "path", "outputs")
            assert (row.status, row.version) == ("skipped", study.version)
            assert_holds(row, {k: v for k, v in was.items() if k not in moved})
    assert main(["clean", str(study.source), "--out", str(study.out), "--quiet"]) == 0
    assert contents(study.out).items() >= before.items()
    for today, was in zip(read_csv(study.out / "summary.csv"), summary, strict=True):
        was |= {"file": was["file"].rpartition("/")[2], "version": study.version}
        assert was.items() <= today.items()


@each(ALL)
def test_a_study_opens_in_the_viewer(study):
    before = contents(study.out)
    one = session.ReviewSession(
        study.out, read_csv(study.out / "summary.csv")[0]["name"]
    )
    assert f"mne_eegica {study.version} cleaned" in cards.verdict_card(one)
    removed = [k for k, entry in enumerate(one.entries) if entry.startswith("bad")]
    assert removed == list(one.saved.item.row.components)
    assert contents(study.out) == before


@each(ALL)
def test_an_update_keeps_the_fit_and_the_settings(study, monkeypatch):
    unmixing, before = study.unmixing(), study.records()
    for fitter in (eegica.AMICA, eegica.Infomax):
        monkeypatch.setattr(fitter, "fit", None)
    rows = study.run(update=True)
    assert {(row.status, row.error) for row in rows} == {("cleaned", None)}
    assert_allclose(study.unmixing(), unmixing, 1e-5, 1e-7)
    for now, was in zip(study.records(), before, strict=True):
        assert was["settings"].items() <= now["settings"].items()
        assert now["settings"]["mark_bad"] == was["settings"].get("mark_bad", False)
    summary = read_csv(study.out / "summary.csv")
    assert {row["version"] for row in summary} == {eegica.__version__}
    assert {row.status for row in study.run(update=True)} == {"skipped"}
    for file in study.out.glob("dataset_description.json"):
        (maker,) = json.loads(file.read_text())["GeneratedBy"]
        assert maker["Version"] == eegica.__version__


@each([pair for pair in ALL if pair[1] == "study"])
def test_a_new_recording_waits_for_the_update(study):
    shutil.copyfile(study.source / "first_raw.fif", study.source / "copy_raw.fif")
    before = study.everything()
    for options in ({}, {"overwrite": True}):
        with pytest.raises(ValueError, match=rf"{study.version} cleaned.*--update"):
            eegica.clean_files(study.source / "copy_raw.fif", study.out, **options)
        assert study.everything() == before
    rows = eegica.clean_files(
        study.source / "copy_raw.fif", study.out, update=True
    ).rows
    assert [row.name for row in rows] == ["copy_raw", "first_raw"]
    new, old = study.records()
    assert new["settings"] == old["settings"]
    assert (new["settings"]["remove"], new["settings"]["mode"]) == (None, "component")
    assert new["written_by"] == old["written_by"] == eegica.__version__


@each(EDITED)
def test_only_a_person_s_rows_outlive_another_classifier(study, monkeypatch):
    table = study.first("_components.tsv")
    edit(table, {2: "good"}, annotate_method="manual")
    edited = edit(table, {3: "bad"}, ic_type="muscle", status_description="the jaw")
    ica = eegica.read_ica(study.first("_ica.fif"))
    ica.exclude.append(7)
    ica.save(study.first("_ica.fif"), overwrite=True)
    theirs = {
        "0": ("good", "eye blink"),
        "2": ("good", "other"),
        "3": ("bad", "muscle artifact"),
        "5": ("bad", "other"),
        "7": ("bad", "other"),
    }
    # The first agrees with some of the decisions, which must not make them ours.
    for kinds, ours in (
        ({3: "muscle", 4: "muscle"}, 4),
        ({0: "eye", 2: "eye", 6: "muscle"}, 6),
    ):
        with monkeypatch.context() as patch:
            label_as(patch, kinds)
            (row,) = study.run(update=True)
        assert set(row.components) == {3, 5, 7, ours}
        assert study.manual() == theirs
        assert study.run()[0].status == "skipped"
        monkeypatch.setattr(records, "__version__", "9")
    assert (study.out / "a_raw_edited-1_components.tsv").read_bytes() == edited


@each([("ef4fbc0", "joined"), ("da31801", "joined")])
def test_a_kill_during_an_update_makes_no_proposal_a_decision(
    study, monkeypatch, tmp_path
):
    edit(study.first("_components.tsv"), {5: "bad"})
    label_as(monkeypatch, {4: "muscle"})
    start = shutil.copytree(study.out, tmp_path / "start")
    for step in itertools.count():
        shutil.rmtree(study.out)
        shutil.copytree(start, study.out)
        killed = killed_at(step, study.out, study.run, update=True)
        assert [set(row.components) for row in study.run(update=True)] == [{4, 5}] * 2
        assert study.manual() == {"5": ("bad", "other")}
        if not killed:
            break
    assert step > 5


@each(MARKED)
def test_a_person_s_marks_outlive_an_update(study, monkeypatch):
    table = study.first("_marks.tsv")
    theirs = {(mark, mark.remark) for mark in read_marks(table) if mark.manual}
    signed = study.first("_signed.json").read_bytes()
    assert len(theirs) == 3 and study.run()[0].signed_off.startswith("A. Reader")
    label_as(monkeypatch, {0: "eye", 5: "muscle"})
    row = study.run(update=True)[0]
    assert {(mark, mark.remark) for mark in read_marks(table) if mark.manual} == theirs
    before = eegica.io.read_recording(study.source / "a_raw.fif")
    after = eegica.io.read_recording(study.first("_clean_raw.fif"))
    ica, blink = eegica.read_ica(study.first("_ica.fif")), {"tmin": 5.05, "tmax": 5.4}
    eyes = [ica.get_sources(raw).get_data([0], **blink) for raw in (before, after)]
    assert np.ptp(eyes[1]) > 0.9 * np.ptp(eyes[0])
    unusable = after.get_data([0], 2000, 2100, reject_by_annotation="NaN")
    assert np.isnan(unusable).all() and row.repaired["C3"] >= 2 / 24
    assert row.signed_off is None  # it was given for other data
    assert study.first("_signed.json").read_bytes() == signed


@each(MARKED)
def test_our_own_marks_are_sought_anew(study, monkeypatch):
    label_as(monkeypatch, {})
    study.run(update=True)
    assert not [m for m in read_marks(study.out / "b_raw_marks.tsv") if m.manual]
    assert 0 not in study.run()[1].components


@each(MARKED)
def test_an_edit_or_a_save_does_not_mix_versions(study):
    one = session.ReviewSession(study.out, "b_raw")
    one.change(one.draft.adding(span := Mark(1, 0.5, "unusable", "", "bad")))
    add_mark(study.out / "a_raw_marks.tsv", 2, 1, "unusable", "n/a", "bad")
    before = study.everything()
    for act in (study.run, one.save):
        with pytest.raises(ValueError, match=r"mix versions.* 0\.2\.0 .*--update"):
            act()
        assert study.everything() == before
    study.run(update=True)
    assert one.save().startswith("Saved.")
    assert one.saved.manual == [span]


@each(MARKED)
@pytest.mark.parametrize("fault", ["moved", "wrong entry"])
def test_an_update_that_cannot_be_whole_does_not_begin(study, fault):
    if fault == "moved":
        (study.source / "b_raw.fif").unlink()
    else:
        edit(study.out / "b_raw_components.tsv", {1: "maybe"})
    before = study.everything()
    with pytest.raises(ValueError, match=r"First see to b_raw: .*(no longer|maybe)"):
        study.run(update=True)
    assert study.everything() == before


@each(MARKED)
def test_an_interrupted_update_is_told(study):
    file = study.out / "b_raw_record.json"
    file.write_text(json.dumps(study.records()[1] | {"written_by": eegica.__version__}))
    with pytest.warns(RuntimeWarning, match="mixes versions.*'a_raw'.*--update"):
        study.run()
    assert [row.status for row in study.run(update=True)] == ["cleaned", "skipped"]


@each([pair for pair in ALL if pair[1] != "marked"])
def test_a_correction_of_a_study_s_only_fit_updates_it(study):
    unmixing = study.unmixing()
    one = session.ReviewSession(
        study.out, read_csv(study.out / "summary.csv")[0]["name"]
    )
    one.change(one.draft.turning(3, one.entries[3]))
    assert f"now cleaned by mne_eegica {eegica.__version__}" in one.save()
    assert 3 in one.saved.item.row.components and not one.pending
    assert_allclose(study.unmixing(), unmixing, 1e-5, 1e-7)
    assert {row.status for row in study.run()} == {"skipped"}


@each([("4b82fac", "study")])
def test_a_study_is_not_taken_for_one_with_other_settings(study):
    before = contents(study.out)
    with pytest.warns(RuntimeWarning, match=r"other settings \(remove, mode"):
        study.run(remove="all")
    assert contents(study.out) == before
    study.run(remove="all", overwrite=True)
    settings = study.records()[0]["settings"]
    assert (settings["mode"], settings["mark_bad"]) == ("targeted", True)
