"""The survey as users see it."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import mne
import numpy as np

from ..._core.aliases import Array, Picks
from ..._core.mne_private import picks_to_indices
from ..._core.names import good_channels
from ..._core.samples import (
    Recording,
    Timeline,
    check_recording,
    readable,
    without_partial_bads,
)
from ..._core.words import count
from ..signal.learnt import Learnt
from .survey import FAULTS, REASONS, Survey, code
from .wiring import Wiring, eeg_channels

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False)
class Quality:
    """Which channel, when, is not EEG; see :func:`~mne_eegica.survey_quality`.

    Attributes
    ----------
    ch_names : list of str
        The channels that were surveyed.
    bad_channels : dict
        The reason, by name, for each whose electrode fails through most of the
        recording: ``"flat"``, ``"clipped"``, ``"noisy"``, ``"drifting"``,
        ``"unrelated"`` or ``"bridged"``.
    annotations : mne.Annotations
        All that is not EEG, timed so as to fit ``set_annotations`` of the data. The
        descriptions are those reasons, ``"gross"``, ``"muscle"`` and ``"hum"``. They
        have ``ch_names`` where only some channels are struck.
    positions_fit : bool | None
        Whether neighbours are more alike than distant electrodes. None if too few have
        a position or a standard name.
    notes : tuple of str
        What could not be told, and why.
    """

    ch_names: list[str]
    bad_channels: dict[str, str]
    annotations: mne.Annotations
    positions_fit: bool | None
    notes: tuple[str, ...]
    _states: Array = field(default_factory=lambda: np.zeros((0, 0), np.int8))
    _spans: Array = field(default_factory=lambda: np.zeros((0, 2)))  # of cells, in s
    _epoched: bool = False

    def __repr__(self) -> str:
        bad = ", ".join(f"{name} {why}" for name, why in self.bad_channels.items())
        return (
            f"<Quality | {count(len(self.ch_names), 'channel')}, "
            f"{bad or 'none bad'}, {count(len(self.annotations), 'annotation')}>"
        )

    def plot(self, *, axes: Axes | None = None, show: bool = True) -> Figure:
        """Draw the channels against time, with a colour for each reason.

        Parameters
        ----------
        axes : matplotlib.axes.Axes | None
            Where to draw. None makes a new figure.
        show : bool
            Whether to show the figure.

        Returns
        -------
        matplotlib.figure.Figure
            The figure.
        """
        from .picture import plot_quality

        return plot_quality(self, axes, show)


def survey_quality(inst: Recording, *, picks: Picks = None) -> Quality:
    """Tell for each channel and each half second whether it is EEG.

    An electrode fails if it shows a large voltage that has no field, or none at all.
    Whatever has a field is EEG, however large. No ICA is fitted, and the whole
    recording is read, in pieces. See :doc:`/methods/quality`.

    Parameters
    ----------
    inst : Raw | Epochs
        The data, preloaded or not, with any reference. BAD spans are passed over.
    picks : str | list | slice | None
        The channels to survey, of which only the EEG counts. None takes the good ones.

    Returns
    -------
    quality : mne_eegica.artifacts.Quality
        The bad channels and the bad spans, each with its reason.

    Examples
    --------
    >>> import mne_eegica as eegica
    >>> raw = eegica.simulation.simulate_recording(duration=30).recording
    >>> raw = raw.apply_function(lambda x: x * (raw.times < 10), "Pz")
    >>> eegica.survey_quality(raw).bad_channels
    {'Pz': 'flat'}
    """
    check_recording(inst)
    names = [inst.ch_names[i] for i in picks_to_indices(inst.info, picks)]
    if (survey := surveyed(without_partial_bads(readable(inst), names), names)) is None:
        raise ValueError(
            "There is no good EEG channel to survey. Check picks, info['bads'] and the "
            "types of the channels."
        )
    return quality_of(survey)


def surveyed(
    inst: Recording,
    ch_names: list[str],
    learnt: Learnt | None = None,
    wiring: Wiring | None = None,
) -> Survey | None:
    """Survey the EEG among these channels, if there is any."""
    names = eeg_channels(inst.info, ch_names)
    return Survey(inst, names, learnt, wiring) if names else None


def with_flat(inst: Recording, ch_names: list[str]) -> list[str]:
    """Add to an ICA's channels the flat ones, which its fit will have left out."""
    others = [n for n in good_channels(inst.info, eeg=True) if n not in ch_names]
    if not others or not (probe := Timeline(inst, others).probe()).size:
        return ch_names
    flat = {name for name, row in zip(others, probe, strict=True) if not np.ptp(row)}
    return (
        [name for name in inst.ch_names if name in flat or name in ch_names]
        if flat
        else ch_names
    )


def is_placed(survey: Survey | None) -> bool:
    """Tell whether positions and names may count."""
    return survey is None or survey.positions_fit is not False


def quality_of(survey: Survey | None) -> Quality:
    """Present a survey."""
    if survey is None:
        note = "Only EEG is surveyed, and the cleaned channels hold none."
        return Quality([], {}, mne.Annotations([], [], []), None, (note,))
    cells, states = survey.cells, survey.states
    failing = (states > 0) & (states <= len(FAULTS)) & ~survey.everywhere
    bad = {
        survey.ch_names[row]: REASONS[np.bincount(states[row, failing[row]]).argmax()]
        for row in np.flatnonzero(survey.shares(failing) > 0.5)
    }
    return Quality(
        survey.ch_names,
        bad,
        _annotations(survey),
        survey.positions_fit,
        tuple(survey.notes),
        states,
        np.column_stack([cells.start, cells.stop]) / cells.sfreq,
        cells.timeline.kind == "epochs",
    )


def _annotations(survey: Survey) -> mne.Annotations:
    """Give one annotation for all the channels that share a reason and a span."""
    struck: dict[tuple[int, int, str], list[str]] = {}
    for name, row in zip(survey.ch_names, survey.states, strict=True):
        for state in np.setdiff1d(row, [0, code("unsure")]):
            for start, stop in survey.cells.spans(row == state):
                struck.setdefault((start, stop, REASONS[state]), []).append(name)
    starts, stops = np.array([key[:2] for key in struck], int).reshape(-1, 2).T
    return survey.cells.timeline.annotate(
        starts,
        stops,
        [reason for *_, reason in struck],
        ch_names=[
            () if names == survey.ch_names else names for names in struck.values()
        ],
    )
