"""Docstring entries that several public names share."""

import re
from textwrap import indent
from typing import TypeVar

_T = TypeVar("_T")

_TABLE = """
n_components : int | float | None
    Number of components, or the share of variance that they must explain. None
    takes the rank of the data.
rng : int | numpy.random.Generator | None
    Seed of the starting point. None draws a new one for each fit.
tol : float
    Stop when ten iterations gain on average less than this, in nats per sample
    and component.
n_jobs : int | None
    Threads; None uses every core. The result does not depend on it.
n_mixtures : int
    Generalized Gaussian terms in the density of each source.
shape_bounds : tuple of float
    Lowest and highest exponent of a term, within 0.5 to 4. Equal bounds fix it.
n_rejections : int
    Passes that drop unlikely samples from the fit; the original uses 3.
rejection_sd : float
    A pass drops samples whose log-likelihood lies this many standard deviations
    below the mean.
max_iter[amica] : int | "auto"
    Most iterations, of all stages together. "auto" is the default number.
noise_cov : mne.Covariance | None
    Noise covariance to whiten the channels with before the PCA, as in MNE. None
    scales each channel type by its standard deviation.
random_state : int | numpy.random.RandomState | None
    MNE's other name for ``rng``. None leaves the choice to ``rng``.
fit_params : dict | None
    The options above, as a dict. Any other key is an error that says what to write.
allow_ref_meg : bool
    Let MEG reference channels into the fit, as ``find_bads_ref`` needs.
converged_ : bool
    Whether the fit met ``tol`` within ``max_iter``.
rank_ : int
    Rank of the fitted data.
inst[like_fit] : Raw | Epochs | Evoked
    Data filtered and referenced as those of the fit.
info[eeglab] : mne.Info
    Exactly the channels that the program was given, in that order.
order[eeglab] : "program" | "eeglab"
    "program" keeps the order and scale that the folder has. "eeglab" gives those of
    EEGLAB's ``loadmodout15``: models by prior, components by variance, and each
    map of length 1 µV. EEGLAB counts from 1, so its component 3 is 2 here.
on_baseline : "warn" | "raise" | "ignore" | "reapply"
    What to do about baseline-corrected data, whose baseline cleaning moves.
overwrite : bool
    Replace an existing file.
verbose : bool | str | int | None
    MNE's log level for this call.
"""
# An entry is known by its name, and by a [tag] if the name has several meanings.
_ENTRIES = {
    key: f"{key.partition('[')[0]} : {text}"
    for key, text in re.findall(r"^(\S+) : (.*\n(?: .*\n)+)", _TABLE, re.MULTILINE)
}
_ENTRIES["mne_arguments"] = "".join(
    _ENTRIES[key]
    for key in ("noise_cov", "random_state", "fit_params", "allow_ref_meg", "verbose")
)
_PLACEHOLDER = re.compile(r"^( *)%\((\S+)\)s\n", re.MULTILINE)


def fill_doc(item: _T) -> _T:
    """Replace each line ``%(name)s`` of a docstring with that entry of the table."""
    if item.__doc__:  # python -OO strips docstrings
        item.__doc__ = _PLACEHOLDER.sub(
            lambda line: indent(_ENTRIES[line[2]], line[1]), item.__doc__
        )
    return item
