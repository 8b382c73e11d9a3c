"""The fitters by name, and reading them back from a file."""

from typing import Any

from .._core.aliases import PathArg
from .._core.checks import check_option
from . import _storage
from ._amica import AMICA
from ._base import Fitter
from ._fastica import FastICA
from ._infomax import Infomax
from ._mixture import AMICAMixture
from ._sobi import SOBI

_FITTERS: dict[str, Any] = {
    "amica": AMICA,
    "infomax": Infomax,
    "fastica": FastICA,
    "sobi": SOBI,
}
METHODS = tuple(_FITTERS)


def make_fitter(method: str, **options: Any) -> Fitter:
    """Return an unfitted fitter of this name."""
    check_option("method", method, METHODS)
    return _FITTERS[method](**options)


def read_ica(fname: PathArg) -> Any:
    """Read a decomposition as the class that saved it, with all its results.

    Parameters
    ----------
    fname : path-like
        A file written by the ``save`` method of a fitter, or by MNE.

    Returns
    -------
    ica : AMICA | Infomax | FastICA | SOBI | AMICAMixture | mne.preprocessing.ICA
        The last for a file that MNE wrote.

    Examples
    --------
    >>> ica = eegica.read_ica("subject01_ica.fif")  # doctest: +SKIP
    """
    plain, note = _storage.read(fname)
    if note is None:
        return plain
    mixed = note["class"] == "AMICAMixture"
    if plain.method not in _FITTERS:
        raise ValueError(
            f"{fname} holds a {note['class']}. Upgrade mne_eegica to read it."
        )
    models = []
    for state in note["models"]:
        model = make_fitter(
            plain.method, n_components=note["n_components"], **note["options"]
        )
        _storage.restore(model, plain, state)
        models.append(model)
    return AMICAMixture._from_models(models, note["priors"]) if mixed else models[0]
