"""The user overrules a cleaning in its table or its ICA file, and loses no edit."""

import codecs
import itertools
import shutil
from pathlib import Path

import mne
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from study_fixtures import (
    clean,
    contents,
    edit,
    killed_at,
    listing,
    recording,
    save,
    simulation,
)

import mne_eegica as eegica
from mne_eegica.study.run import decomposition

pytestmark = pytest.mark.usefixtures("quick")


class Study:
    def __init__(self, folder, **options):
        self.path, self.out = save(folder / "a.fif"), folder / "out"
        self.table, self.ica = self.out / "a_components.tsv", self.out / "a_ica.fif"
        self.options = options
        self.first = self.run()
        self.eye = self.first.components[0]

    def run(self, **more):
        return clean(self.path, self.out, **self.options | more).rows[0]

    def data(self, name="a_clean_raw.fif"):
        return mne.io.read_raw_fif(self.out / name).get_data()

    def exclude(self, components, read=eegica.read_ica):
        ica = read(self.ica)
        ica.exclude = components
        ica.save(self.ica, overwrite=True)


@pytest.fixture
def study(tmp_path):
    return Study(tmp_path)


@pytest.mark.parametrize("options", [{"select": "eog"}, {}])
def test_an_edit_is_applied_without_a_fit_and_can_be_undone(
    tmp_path, monkeypatch, options
):
    study = Study(tmp_path, **options)
    data, table = study.data(), study.table.read_bytes()
    monkeypatch.setattr(eegica.Infomax, "fit", None)
    edited = edit(study.table, {study.eye: "good", 5: "bad"}, status_description="mine")
    row = study.run()
    assert (row.status, row.components) == ("cleaned", (5,))
    ica = eegica.read_ica(study.ica)
    assert ica.exclude == [5]
    change = study.data() - ica.apply(recording()).get_data()
    assert change.std(axis=1).max() < 1e-8
    assert study.table.read_bytes() == edited
    assert study.run().status == "skipped"

    study.table.write_bytes(table)
    assert study.run().components == study.first.components
    assert_allclose(study.data(), data, atol=1e-10)
    assert study.run().status == "skipped"
    assert not list(study.out.glob("*edited*"))


def test_a_changed_kind_counts_and_a_deleted_table_undoes_it(tmp_path):
    study = Study(tmp_path, remove="all")
    table = study.table.read_bytes()
    edit(study.table, {study.eye: "bad"}, ic_type="other")
    assert study.run().rank_after == study.first.rank_after - 1
    study.table.unlink()
    assert study.run().rank_after == study.first.rank_after
    assert study.table.read_bytes() == table


def test_a_table_saved_again_is_no_edit_and_a_wrong_entry_changes_nothing(study):
    text = study.table.read_text("utf-8").replace("\n", "\r\n").replace("good", "Good")
    study.table.write_bytes(codecs.BOM_UTF16_LE + text.encode("utf-16-le"))
    assert study.run().status == "skipped"
    study.table.write_text(text, "utf-8", newline="")
    edit(study.table, {3: "maybe"})
    before = contents(study.out)
    assert "line 5" in (error := study.run().error)
    assert "component 3 is 'maybe'" in error
    assert contents(study.out) == before


@pytest.mark.parametrize("read", [eegica.read_ica, mne.preprocessing.read_ica])
def test_an_edited_exclude_counts_beside_the_table(study, read):
    study.exclude([study.eye, 6], read)
    edited = edit(study.table, {5: "bad"})
    row = study.run()
    assert set(row.components) == {study.eye, 5, 6}
    assert study.table.read_text("utf-8").count("\tbad\t") == 3
    assert (study.out / "a_edited-1_components.tsv").read_bytes() == edited
    assert study.run().status == "skipped"


def test_another_ica_in_its_place_is_not_taken_for_an_edit(study):
    eegica.SOBI().fit(recording().filter(1, None)).save(study.ica, overwrite=True)
    theirs = study.ica.read_bytes()
    assert "was altered" in study.run().error
    assert "a_edited-1_ica.fif" in study.run(overwrite=True).warnings[-1]
    assert (study.out / "a_edited-1_ica.fif").read_bytes() == theirs


def test_a_new_fit_keeps_each_edited_table_with_its_ica(study):
    assert not study.run(overwrite=True).warnings
    for number in (1, 2):
        edited = edit(study.table, {4 + number: "bad"})
        if number == 2:  # also once it has been applied
            study.run()
        row = study.run(overwrite=True, rng=number - 1)
        name = f"a_edited-{number}_components.tsv"
        assert name in row.warnings[-1]
        assert (study.out / name).read_bytes() == edited
        assert (study.out / f"a_edited-{number}_ica.fif").exists()
        assert len(row.components) == len(study.first.components)
    assert [row.name for row in clean(study.out, study.out / "x").rows] == ["out"]


@pytest.mark.parametrize("how", ["table", "exclude", "overwrite"])
def test_a_kill_at_any_step_loses_no_edit(study, tmp_path, how):
    if how == "exclude":
        study.exclude([5])
    else:
        edited = edit(study.table, {study.eye: "good", 5: "bad"})
    start = Path(shutil.copytree(study.out, tmp_path / "start"))
    for step in itertools.count():
        shutil.rmtree(study.out)
        shutil.copytree(start, study.out)
        if not killed_at(step, study.out, study.run, overwrite=how == "overwrite"):
            break
        row = study.run()
        assert row.status != "failed", row.error
        if how != "overwrite" or row.components == (5,):
            assert list(row.components) == eegica.read_ica(study.ica).exclude == [5]
        else:
            assert (study.out / "a_edited-1_components.tsv").read_bytes() == edited
            assert "a_edited-1_components.tsv" in " ".join(row.warnings + row.notes)
    assert step > 5


def test_each_threshold_has_its_own_table(tmp_path):
    study = Study(tmp_path, template=simulation().template, threshold=[0.9, 1])
    first = study.data("a_0.9_clean_raw.fif")
    assert_array_equal(study.data("a_1.0_clean_raw.fif"), recording().get_data())
    edit(study.out / "a_1.0_components.tsv", {study.eye: "bad"}, ic_type="eye")
    assert study.run().components == study.first.components
    for name in ("a_0.9_clean_raw.fif", "a_1.0_clean_raw.fif"):
        assert_allclose(study.data(name), first, atol=1e-10)


@pytest.mark.filterwarnings("ignore:Estimated head radius", "ignore:Not setting pos")
@pytest.mark.parametrize("name", ["a_ica.fif", "plain_ica.fif", "a_clean.set"])
def test_the_user_s_own_decomposition(tmp_path, monkeypatch, name, reported):
    study = Study(tmp_path, formats="eeglab")
    plain = mne.preprocessing.read_ica(study.ica)
    plain.exclude = [5]
    plain.save(study.out / "plain_ica.fif")
    monkeypatch.setattr(eegica.Infomax, "fit", None)
    given, out = study.out / name, tmp_path / "again"

    def run():
        return clean(study.path, out, ica=given, method="amica").rows[0]

    row = run()
    assert row.components == study.first.components, row.error
    assert any("marks" in text for text in row.warnings) == (name == "plain_ica.fif")
    change = mne.io.read_raw_fif(out / "a_clean_raw.fif").get_data() - study.data()
    assert change.std(axis=1).max() < 1e-8
    edit(out / "a_components.tsv", {5: "bad"})
    assert 5 in run().components
    assert run().status == "skipped"


def test_stability_is_scored_once(tmp_path, monkeypatch, reported):
    study = Study(tmp_path, stability=True)
    table = study.table.read_text("utf-8")
    header, *rows = (line.split("\t") for line in table.splitlines())
    assert header[-1] == "stability"
    assert float(rows[study.eye][-1]) > 0.9
    monkeypatch.setattr(decomposition, "stability", None)
    study.table.unlink()
    assert study.run().status == "cleaned"
    assert study.table.read_text("utf-8") == table
    page = (study.out / "a_report.html").read_text("utf-8")
    assert f"stability {rows[study.eye][-1]}" in page


def test_a_given_ica_is_an_input(study):
    before = listing(study.out)
    row = study.run(ica=study.ica, method="amica", overwrite=True)
    assert "is an input" in row.error
    assert listing(study.out) == before
    with pytest.raises(ValueError, match=r"--n-components.* no effect with ica"):
        study.run(ica=study.ica, method="amica", n_components=4)
