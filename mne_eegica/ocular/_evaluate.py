"""Score blink removal against a known truth, as in the APECS test framework."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product
from typing import Any

import mne
import numpy as np
from mne.utils import logger

from .._core.aliases import Array, Seed, Template
from .._core.checks import check_number, check_option
from .._core.eyes import EYE_CORRELATION, EyeChannels
from .._core.mne_private import picks_to_indices
from .._core.options import MODES
from .._core.samples import (
    Recording,
    check_recording,
    count_samples,
    good_stretches,
    loaded,
    read_traces,
)
from .._core.spans import stretch_mask
from .._core.words import REVIEW
from ..fitters import METHODS
from ..io import format_table, match_template
from ..simulation import BLINK_PRESETS, Simulation, simulate_blinks
from ._maps import MAP_THRESHOLD, Pair
from ._remove import remove_blinks
from ._selection import correlations


@dataclass(frozen=True, eq=False, repr=False)
class BlinkScores:
    """How close a cleaning came to the truth.

    Correlations are Pearson's r, pooled over channels after centring each. One that
    is not defined, because nothing was removed or there are no such samples, is NaN.

    Attributes
    ----------
    score_db : float
        10 log10 of the variance of the inserted blinks over that of cleaned minus clean
        data, each summed over channels. Doing nothing scores 0 dB.
    r_overall, r_inside, r_outside : float
        Cleaned against clean data: on all samples, within blinks, and between them.
    r_channels : dict
        Cleaned against clean data, for each channel name.
    r_blinks : float
        The removed part against the inserted blinks.
    r_map : float
        The size of the correlation of the template with the recovered map, which is
        the first principal axis of the removed part.
    """

    score_db: float
    r_overall: float
    r_inside: float
    r_outside: float
    r_channels: dict[str, float]
    r_blinks: float
    r_map: float

    def __repr__(self) -> str:
        return (
            f"<BlinkScores | {self.score_db:+.1f} dB, r: data {self.r_overall:.3f}, "
            f"blinks {self.r_blinks:.3f}, map {self.r_map:.3f}>"
        )


@dataclass(frozen=True, eq=False, repr=False)
class BlinkEvaluation:
    """The scores of several cleanings. Printing it gives a table.

    Attributes
    ----------
    rows : list of dict
        One for each cleaning: ``method``, ``mode``, ``preset``, ``threshold``, the
        numbers of components removed (``n_removed``) and of blinks inserted and found
        (``n_blinks``, ``n_found``), the scores, and the lowest of ``r_channels``
        (``r_worst``).
    scores : list of BlinkScores
        The full scores of each row.
    """

    rows: list[dict[str, Any]]
    scores: list[BlinkScores]

    def __repr__(self) -> str:
        return f"<BlinkEvaluation | {len(self.rows)} cleanings>"

    def __str__(self) -> str:
        return format_table(self.rows)


def _pooled(first: Array, second: Array) -> float:
    if not first.size:
        return np.nan
    first, second = (x - x.mean(axis=1, keepdims=True) for x in (first, second))
    scale = np.linalg.norm(first) * np.linalg.norm(second)
    return float(np.vdot(first, second) / scale) if scale else np.nan


def score_blink_removal(
    cleaned: Recording, simulation: Simulation, *, picks: object = None
) -> BlinkScores:
    """Compare cleaned data with the truth of a simulation.

    These are the three comparisons of APECS: cleaned against blink-free data, extracted
    against inserted blinks, and recovered map against template. BAD spans are ignored.

    Parameters
    ----------
    cleaned : Raw | Epochs
        ``simulation.recording`` after cleaning by any method.
    simulation : mne_eegica.simulation.Simulation
        The truth.
    picks : str | list | slice | None
        The channels to compare, all of one unit. None takes the good EEG channels.

    Returns
    -------
    scores : BlinkScores
        The scores.

    References
    ----------
    Glass et al., *A Framework for Evaluating ICA Methods of Artifact Removal from
    Multichannel EEG*, as the description of APECS presents it.
    """
    check_recording(cleaned, "cleaned")
    if not isinstance(simulation, Simulation):
        raise TypeError(f"simulation must be a Simulation; got {simulation!r}.")
    truth, cleaned = simulation.clean, loaded(cleaned)
    indices = picks_to_indices(truth.info, "eeg" if picks is None else picks)
    names = [truth.ch_names[i] for i in indices]
    if count_samples(cleaned) != count_samples(truth) or {*names} - {*cleaned.ch_names}:
        raise ValueError("cleaned must have the simulation's channels and samples.")
    good = stretch_mask(good_stretches(truth, names), count_samples(truth))
    after, clean, before = (
        read_traces(inst, names, np.eye(len(names)))[:, good]
        for inst in (cleaned, truth, simulation.recording)
    )
    inside = simulation.activation.ravel()[good] != 0
    inserted, removed = before - clean, before - after
    r_map = np.nan
    if removed.any() and len(names) > 2:
        recovered = np.linalg.eigh(np.cov(removed))[1][:, -1]
        template = np.array([simulation.template.get(name, 0.0) for name in names])
        r_map = abs(float(correlations(recovered[None], template[None])[0, 0]))
    with np.errstate(divide="ignore", invalid="ignore"):
        ratio = inserted.var(axis=1).sum() / (after - clean).var(axis=1).sum()
        score_db = float(10 * np.log10(ratio))
    return BlinkScores(
        score_db=score_db,
        r_overall=_pooled(after, clean),
        r_inside=_pooled(after[:, inside], clean[:, inside]),
        r_outside=_pooled(after[:, ~inside], clean[:, ~inside]),
        r_channels={
            name: _pooled(after[[i]], clean[[i]]) for i, name in enumerate(names)
        },
        r_blinks=_pooled(removed, inserted),
        r_map=r_map,
    )


def _listed(name: str, values: Any, allowed: Any = None) -> list[Any]:
    items = list(values) if np.ndim(values) else [values]
    if not items:
        raise ValueError(f"{name} is empty; give at least one.")
    for item in items:
        if allowed is not None:
            check_option(f"Each of {name}", item, allowed)
        else:
            check_number(f"Each of {name}", item, low=0, high=1)
    return items


def evaluate_blink_removal(
    inst: Recording,
    template: Template,
    *,
    methods: str | Sequence[str] = ("infomax", "fastica"),
    presets: str | Sequence[str] | None = None,
    thresholds: float | Sequence[float] | None = None,
    modes: str | Sequence[str] = MODES,
    select: str = "template",
    ch_name: EyeChannels = None,
    vertical: Pair = None,
    horizontal: Pair = None,
    rng: Seed = 0,
    n_jobs: int | None = None,
) -> BlinkEvaluation:
    """Add blinks to a baseline, remove them in several ways, and score each.

    One ICA is fitted for each method and preset. A real baseline has eye activity of
    its own, whose removal counts as error.

    Parameters
    ----------
    inst : Raw | Epochs
        The blink-free baseline, for instance from ``simulation.make_baseline``.
    template : dict | path-like
        The map of the blinks to add. The template test is given it too, as in APECS;
        ``select="eog"`` cleans without it.
    methods : str | list of str
        Any of ``"amica"``, ``"infomax"``, ``"fastica"`` and ``"sobi"``.
    presets : str | list of str | None
        Keys of ``simulation.BLINK_PRESETS``. None takes all seven.
    thresholds : float | list of float | None
        Thresholds of the selection. None takes its default.
    modes : str | list of str
        ``"component"``, ``"targeted"`` or both.
    select : "template" | "eog" | "polarity" | "both"
        How to choose components; see :func:`remove_blinks`.
    ch_name : str | list | None
        The eye channels of ``select="eog"``.
    vertical, horizontal : tuple of str | None
        The channel pairs of the polarity test.
    rng : int | numpy.random.Generator | None
        The seed of the blinks and of the fits.
    n_jobs : int | None
        The threads of each fit.

    Returns
    -------
    evaluation : BlinkEvaluation
        A row for each combination. Print it, or draw it with
        :func:`mne_eegica.viz.plot_blink_evaluation`.

    References
    ----------
    Glass et al., *A Framework for Evaluating ICA Methods of Artifact Removal from
    Multichannel EEG*, as the description of APECS presents it.
    """
    check_recording(inst)
    methods = _listed("methods", methods, METHODS)
    all_presets = list(BLINK_PRESETS)
    presets = _listed(
        "presets", all_presets if presets is None else presets, all_presets
    )
    if thresholds is None:
        thresholds = EYE_CORRELATION if select == "eog" else MAP_THRESHOLD
    settings = list(
        product(_listed("modes", modes, MODES), _listed("thresholds", thresholds))
    )
    template = match_template(template, inst.ch_names)
    rows, scores = [], []
    for preset in presets:
        simulation = simulate_blinks(inst, template, preset=preset, rng=rng)
        for method in methods:
            logger.info(f"Evaluating {method} on {preset} blinks")
            ica = None
            for mode, threshold in settings:
                with mne.use_log_level("warning"), warnings.catch_warnings():
                    warnings.filterwarnings("ignore", REVIEW)  # here the truth is known
                    removal = remove_blinks(
                        simulation.recording,
                        ica=ica,
                        method=method,
                        mode=mode,
                        select=select,
                        ch_name=ch_name,
                        template=template if select in ("template", "both") else None,
                        vertical=vertical,
                        horizontal=horizontal,
                        threshold=threshold,
                        rng=rng,
                        n_jobs=n_jobs,
                    )
                ica = removal.ica
                score = score_blink_removal(removal.cleaned, simulation)
                scores.append(score)
                rows.append(
                    {
                        "method": method,
                        "mode": mode,
                        "preset": preset,
                        "threshold": threshold,
                        "n_removed": len(removal.components),
                        "n_blinks": len(simulation.onsets),
                        "n_found": len(removal.annotations),
                        **{k: v for k, v in vars(score).items() if k != "r_channels"},
                        "r_worst": float(np.nanmin([*score.r_channels.values()])),
                    }
                )
    return BlinkEvaluation(rows, scores)
