"""Whatever users stored with the release opens whole."""

import csv
import pickle
import shutil

import numpy as np
import pytest
from study_fixtures import add_mark

import mne_eegica as eegica
from mne_eegica.cli import main
from mne_eegica.study.review import desk
from mne_eegica.study.run import batch
from mne_eegica.study.run.processes import run_here

from .describe import behaviour, plain

MODELS = ("amica", "infomax", "fastica", "sobi", "mixture")
FILES = [name + ending for name in MODELS for ending in ("-ica.fif", ".pickle")]


def assert_holds(found, released, where="", tolerance=1e-9):
    """Check that all of ``released`` is in ``found``, which may hold more."""
    if isinstance(released, dict):
        for key, value in released.items():
            item = found[key] if isinstance(found, dict) else getattr(found, key)
            if not hasattr(item, "fit") and not hasattr(item, "__match_args__"):
                item = item if key == "models_" else plain(item)
            assert_holds(item, value, f"{where}.{key}", tolerance)
    elif isinstance(released, list) and released and isinstance(released[0], dict):
        for item, value in zip(found, released, strict=True):
            assert_holds(item, value, where, tolerance)
    elif np.size(released) and np.asarray(released).dtype.kind == "f":
        assert np.shape(found) == np.shape(released), where
        margin = tolerance * np.abs(np.nan_to_num(released)).max()
        np.testing.assert_allclose(found, released, 0, margin, err_msg=where)
    else:
        assert found == released, where


def assert_same_model(model, released, raw):
    assert type(model) is getattr(eegica, released["class"])
    assert_holds(model, released["attributes"])
    # Likelihoods are computed in single precision.
    assert_holds(behaviour(model, raw), released["behaviour"], tolerance=1e-5)


def load(path):
    if path.suffix == ".pickle":
        return pickle.loads(path.read_bytes())
    return eegica.read_ica(path)


@pytest.mark.parametrize("name", FILES)
def test_a_model_opens_and_can_be_copied_and_printed(name, stored, expected, raw):
    model = load(stored / name)
    for each in (model, model.copy(), pickle.loads(pickle.dumps(model))):
        assert_same_model(each, expected[name], raw)
        assert repr(each).startswith(f"<{expected[name]['class']} |")


@pytest.mark.parametrize("name", FILES)
def test_a_model_can_be_saved_again(name, stored, expected, raw, tmp_path):
    load(stored / name).save(tmp_path / "again-ica.fif")
    released = expected[name.replace(".pickle", "-ica.fif")]
    assert_same_model(load(tmp_path / "again-ica.fif"), released, raw)


@pytest.mark.parametrize("name", MODELS)
def test_stored_options_give_the_same_fit_again(name, stored, expected, raw):
    unfitted = load(stored / f"unfitted_{name}.pickle")
    assert_holds(unfitted, expected[f"unfitted_{name}.pickle"]["attributes"])
    assert type(unfitted).__name__ in repr(unfitted.copy())
    first = plain(getattr(unfitted.fit(raw), "models_", [unfitted])[0])
    released = expected[f"{name}.pickle"]["attributes"]
    released = released.get("models_", [released])[0]
    assert_holds(first, {key: released[key] for key in ("fit_params", "n_components_")})
    for ending in ("-ica.fif", ".pickle"):
        model = load(stored / f"{name}{ending}").fit(raw)
        ica = getattr(model, "models_", [model])[0]
        assert_holds(ica, {"unmixing_matrix_": first["unmixing_matrix_"]}, ending, 1e-4)


@pytest.mark.parametrize("name", ["amica_folder", "mixture_folder"])
def test_an_amica_folder_opens(name, stored, expected, raw, tmp_path):
    released = expected[name]
    eegica.io.write_amica(tmp_path / name, eegica.io.read_amica(stored / name))
    for place in (stored, tmp_path):
        folder = eegica.io.read_amica(place / name)
        assert_holds(folder, released["contents"])
        info = raw.copy().pick("eeg").info
        model = getattr(eegica, released["class"]).from_eeglab(folder, info)
        described = released["attributes"].get("models_", [released["attributes"]])
        for ica, was in zip(getattr(model, "models_", [model]), described, strict=True):
            turn_axes_like(ica, np.array(was["pca_components_"]))
        assert_same_model(model, released, raw)


def turn_axes_like(ica, axes):
    """Undo what an SVD leaves to the processor: signs, and the basis of the rest."""
    n, overlap = ica.n_components_, axes @ ica.pca_components_.T
    signs = np.sign(overlap.diagonal()[:n])
    ica.pca_components_[:n] *= signs[:, None]
    ica.pca_components_[n:] = overlap[n:, n:] @ ica.pca_components_[n:]
    ica.unmixing_matrix_ *= signs
    ica.mixing_matrix_ *= signs[:, None]


@pytest.fixture
def study(stored, tmp_path):
    """A copy of the finished study, in another place and with other file times."""
    return shutil.copytree(
        stored / "study", tmp_path / "moved", copy_function=shutil.copyfile
    )


def outputs(study):
    overview = ("summary.csv", "index.html")
    paths = (p for p in (study / "out").iterdir() if p.name not in overview)
    return {path.name: (path.stat().st_mtime_ns, path.read_bytes()) for path in paths}


def summary(study):
    with (study / "out" / "summary.csv").open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


@pytest.mark.filterwarnings("ignore:.* need review")  # it has few channels
@pytest.mark.parametrize("by_command", [False, True])
def test_the_rerun_of_a_study_skips_what_is_done(study, expected, by_command, release):
    before, (released_row,) = outputs(study), summary(study)
    source = study / "in" / "first_raw.fif"
    if by_command:
        assert main(["clean", str(study / "in"), "--out", str(study / "out")]) == 0
    else:
        (row,) = eegica.clean_files(study / "in", study / "out").rows
        released = expected["study"] | {"status": "skipped", "path": source.as_posix()}
        names = [path.rpartition("/")[2] for path in released.pop("outputs")]
        assert_holds(row, released)
        assert list(row.outputs) == [study / "out" / name for name in names]
    after = outputs(study)
    assert after.items() >= before.items()
    (today,) = summary(study)
    assert (today["verdict"] == "") == (release == "4b82fac")  # it had no check
    assert (released_row | {"file": str(source)}).items() <= today.items()


def test_a_study_keeps_its_row_when_another_recording_fails(study):
    before, (released_row,) = outputs(study), summary(study)
    (study / "in" / "second_raw.fif").write_bytes(b"not a recording")
    with pytest.warns(RuntimeWarning, match="could not be cleaned"):
        eegica.clean_files(study / "in" / "second_raw.fif", study / "out")
    rows = {row["name"]: row for row in summary(study)}
    assert released_row.items() <= rows["first_raw"].items()
    assert outputs(study) == before


def test_a_study_is_not_taken_for_one_with_other_settings(study):
    before = outputs(study)
    with pytest.warns(RuntimeWarning, match="other settings"):
        (row,) = eegica.clean_files(study / "in", study / "out", mode="targeted").rows
    assert row.status == "failed"
    assert outputs(study) == before


@pytest.mark.filterwarnings("ignore:.* need review")  # it has few channels
def test_a_study_gains_its_marks_and_follows_them_without_a_fit(study, monkeypatch):
    monkeypatch.setattr(batch, "run_locally", lambda jobs, _: map(run_here, jobs))
    monkeypatch.setattr(eegica.AMICA, "fit", None)
    (old,) = eegica.clean_files(study / "in", study / "out").rows
    table = study / "out" / "first_raw_marks.tsv"
    assert table.read_text().count("\tblink\t") == old.n_blinks
    add_mark(table, 1, 0.5, "unusable", "n/a", "bad")
    (row,) = eegica.clean_files(study / "in", study / "out").rows
    assert (row.status, row.components) == ("cleaned", old.components), row.error
    cleaned = eegica.io.read_recording(study / "out" / "first_raw_clean_raw.fif")
    assert "BAD_unusable" in cleaned.annotations.description


def test_a_component_of_a_study_can_be_turned_in_the_viewer(study, monkeypatch):
    monkeypatch.setattr(
        desk, "run_locally", lambda jobs, _: (run_here(j) for j in jobs)
    )
    monkeypatch.setattr(eegica.AMICA, "fit", None)
    one = desk.Desk(study / "out", "first_raw")
    removed = one.saved.item.row.components
    one.change(one.draft.turning(3, one.entries[3]))
    assert one.save() == "Saved."
    assert {*one.saved.item.row.components} == {*removed, 3}
