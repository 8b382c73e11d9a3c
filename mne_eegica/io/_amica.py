"""The output folder of the original (Fortran) AMICA program, which EEGLAB reads."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from .._core.aliases import Array, PathArg
from .._core.samples import Instance
from ._atomic import atomic_path


@dataclass(frozen=True, eq=False)
class AMICAFolder:
    """The arrays in an output folder of the original AMICA program.

    With x in µV, the sources of model h are
    ``unmixing[h] @ (sphere[:n_components] @ (x - mean) - centres[h])``. The folder
    holds no channel names; :meth:`mne_eegica.AMICA.from_eeglab` adds them.

    Attributes
    ----------
    priors : ndarray, shape (n_models,)
        The file ``gm``.
    unmixing : ndarray, shape (n_models, n_components, n_components)
        The file ``W``.
    sphere : ndarray, shape (n_channels, n_channels)
        The file ``S``, in 1/µV.
    mean : ndarray, shape (n_channels,)
        The file ``mean``, in µV.
    centres : ndarray, shape (n_models, n_components)
        The file ``c``.
    weight, location, scale, shape : ndarray, shape (n_models, n_components, n_mixtures)
        The densities: ``alpha``, ``mu``, 1 / ``sbeta`` and ``rho``.
    trace : ndarray, shape (n_iter,)
        The file ``LL``, in nats per sample and component.
    sample_scores : ndarray, shape (n_models + 1, n_samples) | None
        The file ``LLt``: each sample's log-likelihood with each model, then with all.
    """

    priors: Array
    unmixing: Array
    sphere: Array
    mean: Array
    centres: Array
    weight: Array
    location: Array
    scale: Array
    shape: Array
    trace: Array
    sample_scores: Array | None = None

    def __repr__(self) -> str:
        n_models, n, _ = self.weight.shape
        return (
            f"<AMICAFolder | {n_models} model(s) of {n} components, "
            f"{len(self.mean)} channels>"
        )


def _load(folder: Path, name: str, *shape: int, dtype: str = "<f8") -> Array:
    """Read a column-major file; ``shape`` may hold one -1."""
    path = folder / name
    if not path.is_file():
        raise FileNotFoundError(
            f"{folder} has no file {name!r}. Pass the folder that AMICA wrote."
        )
    try:
        values = np.frombuffer(path.read_bytes(), dtype).reshape(shape, order="F")
    except ValueError:
        values = np.empty(0)
    if not values.size or (name not in ("LL", "LLt") and not np.isfinite(values).all()):
        raise _damaged(path)
    return values.astype(values.dtype.newbyteorder("="), order="C")


def _damaged(path: Path) -> ValueError:
    return ValueError(
        f"{path} is cut short, damaged or from another run: it does not agree with "
        "the other files. Copy the folder again, or run AMICA again."
    )


def _check_densities(folder: Path) -> None:
    """Refuse other families of density. Only the parameter file names the family."""
    path = folder / "input.param"
    if path.is_file():
        text = path.read_bytes().replace(b"\0", b"").decode("ascii", "ignore")
        kinds = re.findall(r"(?:^|[\r\n])\s*pdftype\s+(\d+)", text)
        if kinds and int(kinds[-1]):
            raise ValueError(
                f"{path} says pdftype {kinds[-1]}, whose densities would be scored "
                "wrongly as the generalized Gaussians of pdftype 0. Run AMICA with "
                "pdftype 0, or read the weights from the .set with mne_eegica.read_ica."
            )


def read_amica(path: PathArg) -> AMICAFolder:
    """Read an output folder of the original AMICA program.

    Parameters
    ----------
    path : path-like
        The folder, often called ``amicaout``, of a run with ``pdftype`` 0.

    Returns
    -------
    folder : AMICAFolder
        Its arrays. Pass it to :meth:`mne_eegica.AMICA.from_eeglab`, or with several
        models to :meth:`mne_eegica.AMICAMixture.from_eeglab`.

    Examples
    --------
    >>> import mne_eegica as eegica
    >>> raw = eegica.simulation.simulate_recording(duration=30).recording
    >>> raw = raw.pick(["Fpz", "C3", "C4", "Oz"]).filter(1, None)
    >>> eegica.io.write_amica("amicaout", eegica.AMICA().fit(raw))
    >>> folder = eegica.io.read_amica("amicaout")
    >>> eegica.AMICA.from_eeglab(folder, raw.info).n_components_
    4
    """
    folder = Path(path).expanduser()
    _check_densities(folder)
    priors, mean = _load(folder, "gm", -1), _load(folder, "mean", -1)
    n_models = len(priors)
    centres = _load(folder, "c", -1, n_models)
    n = len(centres)
    columns = _load(folder, "comp_list", -1, dtype="<i4")[: n * n_models] - 1
    if len(columns) < n * n_models or not np.isin(columns, range(len(columns))).all():
        raise _damaged(folder / "comp_list")
    terms = {"alpha": _load(folder, "alpha", -1, n * n_models)}
    for name in ("mu", "sbeta", "rho"):
        terms[name] = _load(folder, name, *terms["alpha"].shape)
    terms = {name: t.T[columns].reshape(n_models, n, -1) for name, t in terms.items()}
    for name, sound in (
        ("gm", np.isclose(priors.sum(), 1, atol=1e-3) and (priors > 0).all()),
        ("c", n <= len(mean)),
        ("alpha", np.allclose(terms["alpha"].sum(axis=2), 1, atol=1e-3)),
        ("sbeta", (terms["sbeta"] > 0).all()),
        ("rho", (terms["rho"] > 0).all()),
    ):
        if not sound:
            raise _damaged(folder / name)
    scored = (folder / "LLt").is_file() and (folder / "LLt").stat().st_size
    return AMICAFolder(
        priors=priors,
        unmixing=_load(folder, "W", n, n, n_models).transpose(2, 0, 1),
        sphere=_load(folder, "S", len(mean), len(mean)),
        mean=mean,
        centres=centres.T,
        weight=terms["alpha"],
        location=terms["mu"],
        scale=1 / terms["sbeta"],
        shape=terms["rho"],
        trace=np.trim_zeros(_load(folder, "LL", -1), "b"),  # padded up to max_iter
        sample_scores=_load(folder, "LLt", n_models + 1, -1) if scored else None,
    )


def write_amica(
    path: PathArg,
    model: object,
    *,
    inst: Instance | None = None,
    overwrite: bool = False,
) -> None:
    """Write a folder in the format of the original AMICA program, for EEGLAB.

    Parameters
    ----------
    path : path-like
        The folder to make.
    model : AMICA | AMICAMixture | AMICAFolder
        What to store. The format has no place for channel names or ``exclude``.
    inst : Raw | Epochs | None
        The data that EEGLAB will hold, filtered as for the fit. Their likelihoods are
        written as ``LLt``, from which EEGLAB tells the active model.
    overwrite : bool
        Replace the files of a model that is already there.
    """
    if inst is not None and isinstance(model, AMICAFolder):
        raise TypeError("To score inst, pass a model; from_eeglab makes one.")
    folder = model.to_eeglab(inst) if hasattr(model, "to_eeglab") else model
    if not isinstance(folder, AMICAFolder):
        raise TypeError(
            f"Only AMICA has the densities that this format needs; got "
            f"{type(model).__name__}. Use its save method instead."
        )
    n_models, n, n_terms = folder.weight.shape
    files = {
        "gm": folder.priors,
        "W": folder.unmixing.transpose(1, 2, 0),
        "A": np.hstack(tuple(np.linalg.inv(folder.unmixing))),
        "S": folder.sphere,
        "mean": folder.mean,
        "c": folder.centres.T,
        "alpha": folder.weight.reshape(-1, n_terms).T,
        "mu": folder.location.reshape(-1, n_terms).T,
        "sbeta": 1 / folder.scale.reshape(-1, n_terms).T,
        "rho": folder.shape.reshape(-1, n_terms).T,
        "LL": folder.trace,
        "comp_list": np.arange(1, n * n_models + 1),
    }
    if folder.sample_scores is not None:
        files["LLt"] = folder.sample_scores
    target = Path(path).expanduser()
    with atomic_path(target, overwrite=overwrite) as stand_in:
        stand_in.mkdir()
        for name, values in files.items():
            stored = np.asarray(values, "<i4" if name == "comp_list" else "<f8")
            (stand_in / name).write_bytes(stored.tobytes(order="F"))
    for name in {"LLt", "input.param"} - set(files):  # they describe the replaced model
        (target / name).unlink(missing_ok=True)
