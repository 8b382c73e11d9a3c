"""Whatever users stored with the release opens whole."""

import pickle

import numpy as np
import pytest

import mne_eegica as eegica

from . import RELEASES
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


@pytest.mark.parametrize("release", RELEASES[1:], indirect=True)
@pytest.mark.parametrize("name", ["whitened-ica.fif", "whitened.pickle"])
def test_an_ica_with_noise_cov_opens(name, stored, expected, raw):
    ica = load(stored / name)
    assert ica.noise_cov is not None
    assert_same_model(ica, expected[name], raw)


@pytest.mark.parametrize("release", ["da31801"], indirect=True)
def test_a_table_of_components_applies(stored, expected, raw):
    ica, table = load(stored / "artifacts-ica.fif"), "artifacts_components.tsv"
    result = eegica.remove_artifacts(
        raw, ica=ica, labels=stored / table, kinds="eye", mode="component"
    )
    assert result.components == expected[table] != []
