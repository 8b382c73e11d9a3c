"""A cleaning that is learnt once, and then applied to other data."""

from collections.abc import Sequence
from inspect import signature
from typing import Any, Self, TypeVar

import mne
import numpy as np
from mne.preprocessing import ICA
from mne.utils import logger, warn

from .._core.aliases import Array, PathArg, Picks, Seed
from .._core.docs import fill_doc
from .._core.eyes import EyeChannels
from .._core.mne_private import anonymous_info, data_buffer
from .._core.samples import Recording, check_recording, readable
from .._core.threads import use_threads
from .._core.words import raise_alarm
from .check.residual_quality import other_cap
from .cleaning import Channels, Cleaning, Fit
from .labels.component_labels import ComponentLabels
from .learning import Learner, Request
from .plan.overrides import Overrides
from .result import ArtifactRemoval
from .storage import read_fit, write_fit

_Data = TypeVar("_Data", mne.io.BaseRaw, mne.BaseEpochs, Array)
_STORED = ("kinds", "mode", "method", "labeller", "l_freq", "mark_bad")


class Cleaner:
    """Learn a cleaning from some data, and apply it unchanged to others.

    ``fit`` learns the ICA, the labels, the templates of blink and heartbeat, the noise
    levels and the survey's covariance. The samples of an epoch then depend only on that
    epoch and the fit, so nothing leaks between the trials of a cross-validation. It is
    also a scikit-learn transformer. See :doc:`/cleaner`.

    Parameters
    ----------
    info : mne.Info | None
        The channels and the rate of arrays of epochs. Raw and Epochs need none.
    kinds : "all" | str | list of str
        The artifacts to remove. This and the other options are those of
        :func:`~mne_eegica.remove_artifacts`.
    ica : mne.preprocessing.ICA | None
        A decomposition to use, or to fit a copy of.
    labels : ComponentLabels | path-like | None
        Labels of ``ica``, with your decisions.
    mode : "targeted" | "component"
        Whether only the artifact goes from a component, or all of it.
    method : str
        The algorithm of a new ICA.
    labeller : "eegica" | "iclabel"
        What labels the components.
    ch_name : str | list | None
        Channels or bipolar pairs that show the eyes.
    picks : str | list | slice | None
        The channels to decompose and clean.
    l_freq : float | None
        The high-pass of the copy that is fitted, in Hz.
    n_components : int | None
        The number of components of a new ICA. None takes the rank, but over 64
        only as many as the samples determine: the square root of a third of them.
    rng : int | numpy.random.Generator | None
        The seed of a new ICA.
    n_jobs : int | None
        The number of threads. None takes every core, and the result is the same.
    preload : bool
        If False, a cleaned Raw is computed from its input as it is read.
    mark_bad : bool
        Whether ``clean`` marks what it cannot clean, and drops such epochs.
    marks : path-like | None
        A table of marks of the data that are fitted. The fit leaves out what you have
        marked in it.

    Attributes
    ----------
    ica_ : mne.preprocessing.ICA
        The decomposition.
    labels_ : ComponentLabels
        The kind of each component, and the evidence.

    Examples
    --------
    >>> import mne_eegica as eegica
    >>> raw = eegica.simulation.simulate_recording(duration=60).recording
    >>> cleaner = eegica.Cleaner(n_components=10).fit(raw.copy().crop(0, 40))
    >>> cleaner.clean(raw.copy().crop(40)).check.verdict
    'ok'
    """

    def __init__(
        self,
        info: mne.Info | None = None,
        *,
        kinds: str | Sequence[str] = "all",
        ica: ICA | None = None,
        labels: ComponentLabels | PathArg | None = None,
        mode: str = "targeted",
        method: str = "amica",
        labeller: str = "eegica",
        ch_name: EyeChannels = None,
        picks: Picks = None,
        l_freq: float | None = 1.0,
        n_components: int | None = None,
        rng: Seed = 0,
        n_jobs: int | None = None,
        preload: bool = True,
        mark_bad: bool = True,
        marks: PathArg | None = None,
    ) -> None:
        self.info, self.kinds, self.ica, self.labels = info, kinds, ica, labels
        self.mode, self.method, self.labeller = mode, method, labeller
        self.ch_name, self.picks, self.l_freq = ch_name, picks, l_freq
        self.n_components, self.rng, self.n_jobs = n_components, rng, n_jobs
        self.preload, self.mark_bad, self.marks = preload, mark_bad, marks
        self._fit: Fit | None = None
        self._like: tuple[object, Channels] | None = None  # of the last data

    def fit(self, inst: Recording | Array, y: object = None) -> Self:
        """Learn the cleaning.

        Parameters
        ----------
        inst : Raw | Epochs | ndarray, shape (n_epochs, n_channels, n_times)
            The data, in SI units. They are not changed, and not kept.
        y : object
            Ignored, so the cleaning never sees the classes.

        Returns
        -------
        self : Cleaner
            This object.
        """
        inst = _as_recording(inst, self.info)
        return self._adopt(self._learner(inst).frozen(), anonymous_info(inst.info))

    def _learner(self, inst: Recording) -> Learner:
        options = self.get_params()
        del options["info"], options["preload"]
        return Learner(inst, Request(**options))

    def _adopt(self, fit: Fit, info: mne.Info) -> Self:
        self._fit, self._info, self._like = fit, info, None
        self.ica_, self.labels_ = fit.labels.ica, fit.labels
        return self

    def _fitted(self) -> Fit:
        if self._fit is None:
            raise RuntimeError(
                "This Cleaner has not been fitted; call its fit() first."
            )
        return self._fit

    def _cleaning(self, data: Recording | Array) -> Cleaning:
        fit = self._fitted()
        inst = readable(
            _as_recording(data, self._info if self.info is None else self.info)
        )
        fit.check_fits(inst)
        chs = inst.info["chs"]
        key = (
            [(c["ch_name"], c["kind"], c["loc"].tobytes()) for c in chs],
            [*inst.info["bads"]],
        )
        like = self._like[1] if self._like and self._like[0] == key else None
        cleaning = fit.cleaning(inst, Overrides(), like)
        survey, unmixed = cleaning.interpolation.survey, cleaning.scores.unmixed
        wiring = survey.wiring if survey else None
        self._like = key, (unmixed.on(None, None, fit.learnt), wiring)
        return cleaning

    def clean(
        self, inst: Recording | Array, *, marks: PathArg | None = None
    ) -> ArtifactRemoval:
        """Clean data with what was learnt, mark what is left, and check the result.

        Parameters
        ----------
        inst : Raw | Epochs | ndarray, shape (n_epochs, n_channels, n_times)
            Data with the channels, the rate and the reference of the fit.
        marks : path-like | None
            A table of marks of these data, with your changes.

        Returns
        -------
        removal : mne_eegica.artifacts.ArtifactRemoval
            As :func:`~mne_eegica.remove_artifacts` gives it. The check, and which
            epochs it drops, depend on all that was passed.
        """
        with use_threads(self.n_jobs):
            result = self._cleaning(inst).result(marks, preload=self.preload)
        return reported(result)

    def transform(self, inst: _Data) -> _Data:
        """Clean data with what was learnt, and give only the data.

        Parameters
        ----------
        inst : Raw | Epochs | ndarray, shape (n_epochs, n_channels, n_times)
            Data with the channels, the rate and the reference of the fit.

        Returns
        -------
        cleaned : Raw | Epochs | ndarray
            Of the same kind and length. Nothing is marked, and no epoch is dropped.
        """
        with use_threads(self.n_jobs):
            cleaning = self._cleaning(inst)
            cleaned = cleaning.data(preload=self.preload)
        if survey := cleaning.interpolation.survey:
            for finding in other_cap(survey):
                warn(finding.text)
        return data_buffer(cleaned) if isinstance(inst, np.ndarray) else cleaned

    def fit_transform(self, inst: _Data, y: object = None) -> _Data:
        """Learn the cleaning, and apply it to the same data.

        Parameters
        ----------
        inst : Raw | Epochs | ndarray, shape (n_epochs, n_channels, n_times)
            The data.
        y : object
            Ignored.

        Returns
        -------
        cleaned : Raw | Epochs | ndarray
            As ``transform`` gives them.
        """
        return self.fit(inst).transform(inst)

    @fill_doc
    def save(self, fname: PathArg, *, overwrite: bool = False) -> Self:
        """Write an ICA file that holds the whole cleaner, and that MNE reads too.

        Parameters
        ----------
        fname : path-like
            Ends in ``-ica.fif`` or ``_ica.fif``.
        %(overwrite)s

        Returns
        -------
        self : Cleaner
            This object.
        """
        fit = self._fitted()
        options = {name: getattr(self, name) for name in _STORED}
        options["kinds"] = fit.choices.scope.kinds
        write_fit(fname, fit, self._info, options, overwrite=overwrite)
        return self

    def get_params(self, deep: bool = True) -> dict[str, Any]:
        """Give the options, as scikit-learn asks.

        Parameters
        ----------
        deep : bool
            Ignored.

        Returns
        -------
        options : dict
            The arguments of the constructor.
        """
        return {name: getattr(self, name) for name in signature(Cleaner).parameters}

    def set_params(self, **options: Any) -> Self:
        """Change options for the next fit, as scikit-learn does.

        Parameters
        ----------
        **options
            Arguments of the constructor.

        Returns
        -------
        self : Cleaner
            This object.
        """
        for name in options.keys() - self.get_params().keys():
            raise ValueError(f"Cleaner has no option {name!r}.")
        vars(self).update(options)
        return self

    def __sklearn_clone__(self) -> Self:
        return type(self)(**self.get_params())  # a clone of ``ica`` would lose its fit

    def __sklearn_is_fitted__(self) -> bool:
        return self._fit is not None

    def __sklearn_tags__(self) -> Any:
        from sklearn.utils import InputTags, Tags, TargetTags, TransformerTags

        shapes = InputTags(two_d_array=False, three_d_array=True)
        return Tags(None, TargetTags(False), TransformerTags(), input_tags=shapes)

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_like": None}

    def __repr__(self) -> str:
        state = repr(self.labels_).split("| ")[1][:-1] if self._fit else "unfitted"
        return f"<Cleaner | {self.mode} mode, {state}>"


def read_cleaner(fname: PathArg) -> Cleaner:
    """Read a cleaner that was saved.

    Parameters
    ----------
    fname : path-like
        A file that :meth:`Cleaner.save` wrote.

    Returns
    -------
    cleaner : Cleaner
        Fitted, and ready to clean.
    """
    if (cleaner := find_cleaner(fname)) is None:
        raise ValueError(
            f"{fname} holds an ICA, but no cleaner. Open it with read_ica, and make "
            "one with Cleaner(ica=ica).fit(raw)."
        )
    return cleaner


def find_cleaner(fname: PathArg) -> Cleaner | None:
    """Read the cleaner in an ICA file, if it holds one."""
    if (stored := read_fit(fname)) is None:
        return None
    fit, info, options = stored
    return Cleaner(**options)._adopt(fit, info)


def reported(removal: ArtifactRemoval) -> ArtifactRemoval:
    """Log what was done, and warn if it needs review."""
    logger.info(removal.reason)
    raise_alarm(removal.check.findings)
    return removal


def _as_recording(data: Recording | Array, info: mne.Info | None) -> Recording:
    """Make Epochs of an array.

    If they all begin with a mean of 0, that is a baseline.
    """
    if not isinstance(data, np.ndarray):
        check_recording(data)
        return data
    if info is None:
        raise ValueError(
            "An array needs its channels and rate: pass Cleaner(info=...)."
        )
    if data.ndim != 3 or data.shape[1] != info["nchan"]:
        raise ValueError(
            f"The array has the shape {data.shape}, and info has {info['nchan']} "
            "channels. Pass (n_epochs, n_channels, n_times), with all of those "
            "channels."
        )
    epochs = mne.EpochsArray(data, info, proj=False, verbose="error")
    scalp = data[:, mne.pick_types(info, meg=True, eeg=True, exclude=())]
    sums = np.abs(scalp.cumsum(axis=2)).max(axis=(0, 1), initial=0)
    if len(ends := np.flatnonzero(sums < 1e-5 * np.median(sums))):
        epochs.baseline = (0.0, float(epochs.times[ends[0]]))
    return epochs
