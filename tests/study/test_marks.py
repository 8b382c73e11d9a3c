"""The marks and the settings of one recording hold in a study, and are never lost."""

import itertools
import json
import re
import shutil

import mne
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from study_fixtures import (
    add_mark,
    clean,
    contents,
    edit,
    flip,
    killed_at,
    read_csv,
    read_tsv,
    recording,
    save,
)

import mne_eegica as eegica
from mne_eegica.study.run import clean as cleaning

pytestmark = pytest.mark.usefixtures("quick")
SPAN = (20, 2, "unusable", "n/a", "bad", "coughed")


class Study:
    def __init__(self, folder, **options):
        self.path, self.out = save(folder / "in" / "a.fif"), folder / "out"
        self.table, self.options = self.out / "a_marks.tsv", options
        self.first = self.run()

    def run(self, **more):
        return clean(self.path.parent, self.out, **self.options | more).rows[0]

    def raw(self, name="a"):
        return mne.io.read_raw_fif(self.out / f"{name}_clean_raw.fif")

    def record(self):
        return json.loads((self.out / "a_record.json").read_text())


@pytest.fixture
def study(tmp_path):
    return Study(tmp_path)


@pytest.mark.parametrize("options", [{"select": "eog"}, {}])
def test_marks_apply_without_a_fit_and_are_counted(
    tmp_path, monkeypatch, options, reported
):
    study = Study(tmp_path, **options)
    data, table = study.raw().get_data(), study.table.read_bytes()
    monkeypatch.setattr(eegica.Infomax, "fit", None)
    start, stop = flip(study.table, "blink")
    add_mark(study.table, *SPAN)
    row = study.run()
    assert row.status == "cleaned", row.error
    assert row.n_blinks < study.first.n_blinks
    span = {"tmin": start + 0.01, "tmax": stop - 0.01}
    assert_allclose(study.raw().get_data(**span), recording().get_data(**span))
    assert "BAD_unusable" in study.raw().annotations.description
    decided = study.record()["result"]["decided_by"]
    assert decided["person"] == {"blink good": 1, "unusable bad": 1}
    assert decided["eegica"]["blink bad"] == row.n_blinks
    page = (study.out / "a_report.html").read_text("utf-8")
    assert (
        "In 2 manual decisions, we left 1 blink unchanged and excluded 1 span" in page
    )
    if not options:
        assert "Left 1 blink alone, as you decided." in page
    assert study.run().status == "skipped"

    study.table.unlink()
    assert study.run().n_blinks == study.first.n_blinks
    assert_allclose(study.raw().get_data(), data, atol=1e-9)
    assert study.table.read_bytes() == table
    assert not list(study.out.glob("*edited*"))


def test_the_report_says_when_an_electrode_was_repaired(tmp_path, reported):
    study = Study(tmp_path, remove="all", mark_bad=True)
    add_mark(study.table, 10, 5, "electrode", "C3", "bad", "loose")
    add_mark(study.table, *SPAN)
    assert study.run().status == "cleaned"
    page = (study.out / "a_report.html").read_text("utf-8")
    assert re.search(
        r"other channels: C3 \(.*?\) from 9.8 s to 15.2 s", page
    )  # with fades
    assert "of the time in all, manual decisions included" in page


def test_a_wrong_entry_changes_nothing_even_with_overwrite(study):
    line = add_mark(study.table, 1, 1, "electrode", "X9", "bad").count(b"\n")
    before = contents(study.out)
    for overwrite in (False, True):
        assert f"a_marks.tsv, line {line}" in study.run(overwrite=overwrite).error
        assert contents(study.out) == before


def test_the_table_stays_as_saved_until_it_must_say_more(study):
    flip(study.table, "blink")
    edited = edit(study.table, {0: "good"}, status_description="a spike")
    assert study.run().status == "cleaned"
    assert study.table.read_bytes() == edited
    edited = add_mark(study.table, "# ask Ann")
    assert study.run().status == "skipped"
    edit(study.out / "a_components.tsv", dict.fromkeys(study.first.components, "good"))
    assert "a_edited-1_marks.tsv" in study.run().warnings[-1]
    assert (study.out / "a_edited-1_marks.tsv").read_bytes() == edited
    assert [row["status_description"] for row in read_tsv(study.table)] == ["a spike"]


def test_a_remark_on_a_row_of_ours_decides_nothing(tmp_path):
    raw, out = recording(), tmp_path / "out"
    raw[:, slice(*raw.time_as_index([20, 23]))] = 0
    clean(path := save(tmp_path / "a.fif", raw), out)
    descriptions = [row["description"] for row in read_tsv(out / "a_marks.tsv")]
    k = descriptions.index("unusable")
    edit(out / "a_marks.tsv", {k: "bad"}, status_description="the cable")
    assert clean(path, out).rows[0].status == "skipped"


def test_own_marks_outlive_a_new_fit_and_a_kill(study, tmp_path):
    n_samples = eegica.read_ica(study.out / "a_ica.fif").n_samples_
    add_mark(study.table, *SPAN)
    start = shutil.copytree(study.out, tmp_path / "start")
    for step in itertools.count(1, 3):
        shutil.rmtree(study.out)
        shutil.copytree(start, study.out)
        killed = killed_at(step, study.out, study.run, overwrite=True)
        assert "\tcoughed" in study.table.read_text()
        if not killed:
            break
    assert step > 5
    assert eegica.read_ica(study.out / "a_ica.fif").n_samples_ == n_samples * 28 / 30
    assert study.run().status == "skipped"


def test_an_edit_during_the_cleaning_waits_for_the_next_run(study, monkeypatch):
    def publish(*args, real=cleaning.publish, **options):
        add_mark(study.table, *SPAN)
        real(*args, **options)

    with monkeypatch.context() as patch:
        patch.setattr(cleaning, "publish", publish)
        assert study.run(overwrite=True).status == "cleaned"
    assert study.run().status == "cleaned"
    assert "BAD_unusable" in study.raw().annotations.description


def test_each_of_joined_runs_has_its_own_marks(tmp_path):
    save(tmp_path / "in" / "b.fif")
    study = Study(tmp_path, join_runs=True)
    n_samples = eegica.read_ica(study.out / "in_joined_ica.fif").n_samples_
    add_mark(study.out / "b_marks.tsv", *SPAN)
    assert study.run(overwrite=True).status == "cleaned"
    fitted = eegica.read_ica(study.out / "in_joined_ica.fif").n_samples_
    assert fitted == n_samples * 58 / 60
    assert "BAD_unusable" not in study.raw("a").annotations.description
    assert study.raw("b").annotations[-1]["onset"] == 20


def test_a_recording_s_own_settings_stay_in_force(tmp_path):
    save(tmp_path / "in" / "b.fif")
    study = Study(tmp_path)
    clean(study.path, study.out, bads="C3", montage="easycap-M1", overwrite=True)
    assert study.run().status == "skipped"
    assert {row["status"] for row in read_csv(study.out / "summary.csv")} == {"cleaned"}
    add_mark(study.table, *SPAN)
    assert study.run().status == "cleaned"
    assert_array_equal(study.raw().get_data("C3"), recording().get_data("C3"))
    assert "other settings (bads)" in study.run(bads="C4").error
    study.run(bads="C4", overwrite=True)
    assert study.raw("a").info["bads"] == ["C3", "C4"]
    assert study.raw("b").info["bads"] == ["C4"]
    study.run(bads=[], overwrite=True)
    assert study.raw("a").info["bads"] == ["C3"]
    assert study.raw("b").info["bads"] == []
    clean(study.path, study.out, overwrite=True)
    assert study.raw().info["bads"] == ["C3"]
    clean(study.path, study.out, bads=[], overwrite=True)
    assert study.raw().info["bads"] == []
