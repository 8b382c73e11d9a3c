"""The results, tables, joined runs and derivatives of ef4fbc0 open, and go on."""

import shutil

import pytest
from numpy.testing import assert_allclose
from study_fixtures import contents, edit, read_csv

import mne_eegica as eegica
from mne_eegica.artifacts import Mark
from mne_eegica.study.review import desk
from mne_eegica.study.review.catalog import find_items
from mne_eegica.study.run.processes import run_here

from .studies import STUDIES
from .test_stored import assert_holds, assert_same_model, load

pytestmark = [
    pytest.mark.parametrize("release", ["ef4fbc0"], indirect=True),
    pytest.mark.filterwarnings("ignore:.* needs? review"),  # they have few channels
]


@pytest.mark.parametrize("name", ["whitened-ica.fif", "whitened.pickle"])
def test_an_ica_with_noise_cov_opens(name, stored, expected, raw):
    ica = load(stored / name)
    assert ica.noise_cov is not None
    assert_same_model(ica, expected[name], raw)


@pytest.fixture(params=[*STUDIES][:3])
def study(request, stored, tmp_path):
    """A copy of a finished study, in another place, and a function that reruns it."""
    name = request.param
    if name == "derivative":
        pytest.importorskip("mne_bids")
    folder = shutil.copytree(
        stored / name, tmp_path / name, copy_function=shutil.copyfile
    )

    def rerun():
        return eegica.clean_files(folder / "in", folder / "out", **STUDIES[name]).rows

    return folder / "out", rerun


def test_a_finished_study_is_skipped(study, expected):
    out, rerun = study
    before, summary = contents(out), read_csv(out / "summary.csv")
    if out.parent.name == "derivative":  # its positions get names that BIDS allows
        (record,) = out.rglob("*_record.json")
        del before[record]
        for path in list(out.rglob("*_space-CapTrak_desc-clean_*")):
            before[path.with_name(path.name.replace("_desc-clean", ""))] = before.pop(
                path
            )
    for row, released in zip(rerun(), expected[out.parent.name], strict=True):
        moved = ("status", "path", "outputs")
        assert row.status == "skipped"
        assert_holds(row, {k: v for k, v in released.items() if k not in moved})
    assert contents(out).items() >= before.items()
    for today, released in zip(read_csv(out / "summary.csv"), summary, strict=True):
        assert (released | {"file": today["file"]}).items() <= today.items()


def test_its_table_can_be_edited_without_a_new_fit(study, expected):
    out, rerun = study
    (table,), (path,) = out.rglob("*_components.tsv"), out.rglob("*_ica.fif")
    unmixing, edited = eegica.read_ica(path).unmixing_matrix_, edit(table, {6: "bad"})
    for row, released in zip(rerun(), expected[out.parent.name], strict=True):
        assert row.status == "cleaned", row.error
        assert set(row.components) == {*released["components"], 6}
    assert table.read_bytes() == edited
    assert_allclose(eegica.read_ica(path).unmixing_matrix_, unmixing, 1e-5, 1e-7)
    assert {row.status for row in rerun()} == {"skipped"}


def test_it_can_be_reviewed_and_corrected(study, monkeypatch):
    out, rerun = study
    monkeypatch.setattr(
        desk, "run_locally", lambda jobs, _: (run_here(j) for j in jobs)
    )
    one = desk.Desk(out, list(find_items(out))[-1])
    fit = one.saved.ica.unmixing_matrix_
    assert one.saved.marks_path.exists()
    one.change(one.draft.adding(Mark(1, 0.5, "unusable", "", "bad")))
    assert one.save() == "Saved." and not one.pending
    assert_allclose(one.saved.ica.unmixing_matrix_, fit, 1e-5, 1e-7)
    assert {row.status for row in rerun()} == {"skipped"}
