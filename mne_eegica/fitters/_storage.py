"""The ICA file: MNE's own format, plus one block of JSON with what MNE would drop."""

import json
from copy import copy
from dataclasses import asdict
from pathlib import Path
from typing import Any

import mne
import numpy as np
from mne.preprocessing import ICA
from mne.utils import logger

from .. import __version__
from .._core.aliases import PathArg
from .._core.matrices import check_components
from .._core.mne_private import anonymous_info, read_ica_note, write_ica_with_notes
from .._core.names import ascii_names
from ..io import atomic_path
from ..solvers import Densities
from ._arguments import KEPT

FORMAT_VERSION = 1
_ENDINGS = ("-ica.fif", "_ica.fif", "-ica.fif.gz", "_ica.fif.gz")
# Stored for every model, because MNE's part of the file holds only the first.
_OWN = ("unmixing_matrix_", "pca_mean_", "exclude", "labels_", "reject_")


def _encode(value: object) -> object:
    if isinstance(value, np.ndarray):
        return {"ndarray": np.where(np.isnan(value), None, value).tolist()}  # type: ignore[call-overload]
    if isinstance(value, np.generic):
        return value.item()
    if isinstance(value, Densities):
        return {"Densities": asdict(value)}
    if callable(value):  # a rejection rule of Epochs
        return getattr(value, "__name__", "callable")
    raise TypeError(f"A {type(value).__name__} cannot be stored in an ICA file.")


def _decode(item: dict[str, Any]) -> object:
    if list(item) == ["ndarray"]:
        return np.array(item["ndarray"], float)
    return Densities(**item["Densities"]) if list(item) == ["Densities"] else item


def write(
    fname: PathArg,
    models: list[ICA],
    kind: str,
    *,
    overwrite: bool,
    cleaner: str | None = None,
    **extra: object,
) -> None:
    """Store fitters that share their channels and principal components."""
    _check_name(fname)
    first, states = models[0], []
    for model in models:
        state = {name: getattr(model, name) for name in (*_OWN, *model._RESULTS)}
        state["exclude"] = check_components(model, model.exclude)
        state["labels_"] = {k: np.asarray(v).tolist() for k, v in model.labels_.items()}
        states.append(state)
    options, arguments = first._options(), {key: getattr(first, key) for key in KEPT}
    # A reader that knows no noise_cov fails on an option, where it must not go on.
    if (noise_cov := arguments.pop("noise_cov")) is not None:
        options["noise_cov"] = noise_cov
    note = {
        "format": "mne_eegica",
        "format_version": FORMAT_VERSION,
        "written_by": __version__,
        "class": kind,
        "n_components": first.n_components,
        "options": options,
        "arguments": arguments,
        "ch_names": first.ch_names,
        "models": states,
        **extra,
    }

    # MNE's reader splits its part at ";" and ":", and its writer takes ASCII names.
    plain = copy(first)
    plain.info = anonymous_info(first.info)
    names = ascii_names(first.ch_names)
    _rename(plain, [names.get(n, n).replace(":", "_") for n in first.ch_names])
    plain.exclude = states[0]["exclude"]
    plain.labels_ = {k.replace(";", ","): v for k, v in states[0]["labels_"].items()}
    plain.fit_params = first._options()
    if first.reject_:
        plain.reject_ = {
            k: float(v) for k, v in first.reject_.items() if not callable(v)
        }
    logger.info(f"Writing {fname}")
    with atomic_path(fname, overwrite=overwrite) as path:
        notes = {"fitter": json.dumps(note, default=_encode), "cleaner": cleaner}
        write_ica_with_notes(path, plain, notes)


def write_ica(fname: PathArg, ica: ICA, cleaner: str, *, overwrite: bool) -> None:
    """Store any ICA, with the text that makes a cleaner of it."""
    if hasattr(ica, "_RESULTS"):
        write(fname, [ica], type(ica).__name__, overwrite=overwrite, cleaner=cleaner)
        return
    _check_name(fname)
    plain = copy(ica)
    plain.info = anonymous_info(ica.info)
    with atomic_path(fname, overwrite=overwrite) as path:
        write_ica_with_notes(path, plain, {"cleaner": cleaner})


def _check_name(fname: PathArg) -> None:
    if not str(fname).endswith(_ENDINGS):
        raise ValueError(
            f"The name of an ICA file ends in -ica.fif or _ica.fif: {fname}"
        )


def _rename(ica: ICA, ch_names: list[str]) -> None:
    changes = {
        a: b for a, b in zip(ica.info["ch_names"], ch_names, strict=True) if a != b
    }
    if changes:
        mne.rename_channels(ica.info, changes, verbose="error")
        for proj in ica.info["projs"]:
            proj["data"]["col_names"] = [
                changes.get(n, n) for n in proj["data"]["col_names"]
            ]
    ica.ch_names = ica.info["ch_names"]


def read(fname: PathArg) -> tuple[ICA, dict[str, Any] | None]:
    """Return MNE's reading of the file, and our part of it if there is one."""
    path = Path(fname).expanduser()
    if not path.is_file():
        raise FileNotFoundError(f"There is no ICA file at {path}.")
    damaged = f"{path} is not an ICA file, or is cut short; copy or save it again."
    try:
        text = read_ica_note(path, "fitter")
        note = None if text is None else json.loads(text, object_hook=_decode)
    except Exception as error:  # MNE's reader fails in many ways on a damaged file
        raise ValueError(damaged) from error
    if note is not None and note.get("format_version", 0) > FORMAT_VERSION:
        raise ValueError(
            f"{path} has format version {note['format_version']}, and this mne_eegica "
            f"reads up to {FORMAT_VERSION}. Upgrade mne_eegica."
        )
    try:
        plain = mne.preprocessing.read_ica(path, verbose="error")
    except Exception as error:
        raise ValueError(damaged) from error
    if note is not None:
        _rename(plain, note["ch_names"])
        if stored := note["options"].get("noise_cov"):
            note["options"]["noise_cov"] = _covariance(stored)
    return plain, note


def _covariance(stored: dict[str, Any]) -> mne.Covariance:
    projs = [mne.Projection(**proj) for proj in stored["projs"]]
    cov = mne.Covariance(
        stored["data"], stored["names"], stored["bads"], projs, stored["nfree"]
    )
    cov.update(stored | {"projs": projs})
    return cov


def restore(
    model: ICA, plain: ICA, state: dict[str, Any], arguments: dict[str, Any]
) -> None:
    """Turn an unfitted fitter into the stored one."""
    for name in set(KEPT).intersection(arguments):
        setattr(model, name, arguments[name])
    shared = plain.copy()
    for name in (
        "info", "current_fit", "pre_whitener_", "pca_components_", "n_pca_components",
        "pca_explained_variance_", "n_samples_", "n_iter_",
    ):  # fmt: skip
        setattr(model, name, getattr(shared, name))
    state = {"_projected": [], **state}  # an optional key
    for name in (*_OWN, *model._RESULTS):
        setattr(model, name, state[name])
    model.ch_names = model.info["ch_names"]
    model.drop_inds_ = [tuple(pair) for pair in model.drop_inds_]
    model._set_unmixing(model.unmixing_matrix_)
