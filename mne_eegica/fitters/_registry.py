"""The fitters by name, and reading them back from a file."""

from importlib import import_module
from typing import Any

from mne.preprocessing import ICA

from .._core.aliases import PathArg
from .._core.checks import check_option
from .._core.methods import METHODS
from . import _storage
from ._base import Fitter
from ._eeglab import read_set
from ._mixture import AMICAMixture


def fitter_class(method: str) -> type[Fitter]:
    """Return the class in ``fitters/_METHOD.py`` that has this name, in any case."""
    check_option("method", method, METHODS)
    members = vars(import_module(f"._{method}", __package__))
    for name, item in members.items():
        if isinstance(item, type) and name.lower() == method:
            return item
    raise ImportError(f"fitters/_{method}.py must define a class of that name.")


def make_fitter(method: str, **options: Any) -> Fitter:
    """Return an unfitted fitter of this name."""
    return fitter_class(method)(**options)


def read_ica(fname: PathArg) -> ICA | AMICAMixture:
    """Read a decomposition as the class that saved it, with all its results.

    Parameters
    ----------
    fname : path-like
        A file written by the ``save`` method of a fitter or by MNE, or an EEGLAB
        ``.set`` with a decomposition, whose marked components become ``exclude``.

    Returns
    -------
    ica : AMICA | Infomax | FastICA | SOBI | AMICAMixture | mne.preprocessing.ICA
        The last for a file of MNE or EEGLAB.

    Examples
    --------
    >>> import mne_eegica as eegica
    >>> raw = eegica.simulation.simulate_recording(duration=30).recording
    >>> raw = raw.filter(1, None)
    >>> ica = eegica.Infomax(8).fit(raw)
    >>> ica = ica.save("subject01_ica.fif")
    >>> type(eegica.read_ica("subject01_ica.fif")).__name__
    'Infomax'
    """
    if str(fname).lower().endswith(".set"):
        return read_set(fname)
    plain, note = _storage.read(fname)
    if note is None:
        return plain
    mixed = note["class"] == "AMICAMixture"
    if plain.method not in METHODS:
        raise ValueError(
            f"{fname} holds a {note['class']}. Upgrade mne_eegica to read it."
        )
    models: list[ICA] = []
    for state in note["models"]:
        model = make_fitter(
            plain.method, n_components=note["n_components"], **note["options"]
        )
        _storage.restore(model, plain, state, note.get("arguments", {}))
        models.append(model)
    return AMICAMixture._from_models(models, note["priors"]) if mixed else models[0]
