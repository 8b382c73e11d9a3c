"""Remove blinks from a recording in one call."""

from dataclasses import dataclass, replace

import mne
import numpy as np
from mne import Annotations
from mne.preprocessing import ICA
from mne.utils import logger, warn

from .._core.aliases import Array, Seed, Template
from .._core.checks import check_number, check_option
from .._core.eyes import EyeChannels
from .._core.matrices import sensor_mean, sensor_mixing, sensor_unmixing
from .._core.mne_private import data_buffer
from .._core.samples import (
    Recording,
    Timeline,
    check_recording,
    good_stretches,
    loaded,
    read_traces,
)
from ..artifacts import (
    BlinkPart,
    blink_part,
    check_highpass,
    fit_ica,
    locate_blinks,
    prepare_ica,
)
from ._eog import resolve_eyes, select_by_eog
from ._maps import Pair, choose_test, resolve_tests, select_by_maps
from ._selection import Selection

MODES = ("component", "targeted")


@dataclass(frozen=True, eq=False, repr=False)
class BlinkRemoval:
    """What :func:`~mne_eegica.remove_blinks` did.

    Attributes
    ----------
    cleaned : Raw | Epochs
        The data without the blinks.
    blinks : Raw | Epochs
        The part that was removed: ``cleaned`` plus ``blinks`` is the input.
    ica : mne.preprocessing.ICA
        The decomposition, with ``components`` as ``exclude`` and ``labels_["eog"]``.
        Its ``apply`` always removes whole components.
    components : list of int
        The ocular components, best first.
    scores : ndarray, shape (n_components,)
        The score of every component under the selection used.
    annotations : mne.Annotations
        One ``"blink"`` for each blink found, timed so as to fit ``set_annotations`` of
        the input. In targeted mode they cover every sample that was changed.
    reason : str
        Sentences on what was or was not removed, and why.
    mode : str
        ``"component"`` or ``"targeted"``.
    reasons : tuple of str
        ``reason`` in its parts: what was removed, then one for each decision.
    """

    cleaned: Recording
    blinks: Recording
    ica: ICA
    components: list[int]
    scores: Array
    annotations: Annotations
    reason: str
    mode: str
    reasons: tuple[str, ...] = ()

    def __repr__(self) -> str:
        return (
            f"<BlinkRemoval | {self.mode} mode, components {self.components} of "
            f"{len(self.scores)}, {len(self.annotations)} blinks>"
        )


def remove_blinks(
    inst: Recording,
    *,
    ica: ICA | None = None,
    method: str = "amica",
    mode: str = "component",
    select: str | None = None,
    ch_name: EyeChannels = None,
    rule: str = "auto",
    template: Template | None = None,
    vertical: Pair = None,
    horizontal: Pair = None,
    threshold: float | None = None,
    picks: object = None,
    l_freq: float | None = 1.0,
    n_components: int | None = None,
    rng: Seed = 0,
    n_jobs: int | None = None,
) -> BlinkRemoval:
    """Remove blinks by independent component analysis.

    The ICA is fitted on a high-passed copy, without BAD spans. The blinks are then
    subtracted from the unfiltered data. Channels outside the decomposition are returned
    exactly as they were, and so is everything if no ocular component is found.

    Parameters
    ----------
    inst : Raw | Epochs
        The data, preloaded or not. They are not changed. Baseline-corrected epochs
        come back baseline-corrected.
    ica : mne.preprocessing.ICA | None
        A fitted ICA is used as it is, without regard to its ``exclude``. Of an unfitted
        one, a copy is fitted. None makes one from ``method``, ``n_components``, ``rng``
        and ``n_jobs``.
    method : "amica" | "infomax" | "fastica" | "sobi"
        The algorithm, if ``ica`` is None.
    mode : "component" | "targeted"
        ``"component"`` subtracts the ocular components whole, eye movements included.
        ``"targeted"`` subtracts only the blinks, and leaves all samples away from
        blinks exactly as they were.
    select : "eog" | "template" | "polarity" | "both" | None
        How to choose components: by :func:`find_eog_components`, or by the template
        test, the polarity test or both of :func:`find_blink_components`. None is
        ``"eog"``, unless a template or a pair of channels is given.
    ch_name : str | list | None
        For ``select="eog"``: channels or bipolar pairs that show the eyes. None takes
        the EOG and the forehead channels.
    rule : "auto" | "max"
        For ``select="eog"``: see :func:`find_eog_components`.
    template : dict | path-like | None
        For the template test: a weight for each channel name, or a file of them.
    vertical, horizontal : tuple of str | None
        For the polarity test: the channels (above, below) and (left, right) of the
        eyes. None for both looks for a vertical pair.
    threshold : float | None
        The least absolute score of a component. None is 0.7 for the ``"auto"`` rule, 0
        for ``"max"`` and 0.9 for the map tests.
    picks : str | list | slice | None
        The channels to decompose and clean. None takes the good data channels, which
        leaves the EOG out, and so unchanged; ``["eeg", "eog"]`` takes it in.
    l_freq : float | None
        The high-pass of the copy, in Hz, or None for no filter.
    n_components : int | None
        The number of components, if ``ica`` is None. None takes the rank.
    rng : int | numpy.random.Generator | None
        The seed of the fit, if ``ica`` is None.
    n_jobs : int | None
        The threads of the fit, if ``ica`` is None.

    Returns
    -------
    removal : BlinkRemoval
        The cleaned data, the removed part, the ICA, and the reasons.

    Examples
    --------
    >>> raw = mne_eegica.datasets.load_eeglab()  # doctest: +SKIP
    >>> cleaned = mne_eegica.remove_blinks(raw).cleaned  # doctest: +SKIP
    """
    # Everything that can be checked is checked before the fit, which takes time.
    check_recording(inst)
    check_option("mode", mode, MODES)
    select = choose_test(select, ch_name, template, vertical, horizontal)
    check_highpass(l_freq, inst.info["sfreq"])
    if threshold is not None:
        check_number("threshold", threshold, low=0, high=1)
    ica, names = prepare_ica(inst, ica, picks, method, n_components, rng, n_jobs)
    if select == "eog":
        eyes = resolve_eyes(inst.info, ch_name, rule)
    else:
        tests = resolve_tests(inst.info, names, select, template, vertical, horizontal)

    cleaned = loaded(inst, copy=True)
    ica = fit_ica(ica, cleaned, names, l_freq)
    if select == "eog":
        selection = select_by_eog(ica, cleaned, eyes, rule, threshold, l_freq)
    else:
        (selection,) = select_by_maps(ica, cleaned, tests, [threshold])
    components = selection.components
    ica.exclude, ica.labels_["eog"] = list(components), list(components)

    part = _removed_part(cleaned, ica, selection, mode)
    blinks = _subtract(cleaned, ica.ch_names, part)
    first, end = (np.empty((0, 2), int) if part is None else part.spans).T
    annotations = Timeline(cleaned).annotate(first, end, "blink")
    summary = _summarize(components, part, mode)
    logger.info("\n".join([summary, *selection.reasons]))
    told = (summary, *selection.reasons)
    found = components, selection.scores, annotations
    return BlinkRemoval(cleaned, blinks, ica, *found, " ".join(told), mode, told)


def _removed_part(
    inst: Recording, ica: ICA, selection: Selection, mode: str
) -> BlinkPart | None:
    components, blends = selection.components, np.eye(ica.n_components_)
    blends = blends[components]
    if selection.spread is not None and mode == "targeted":
        blends = np.vstack([blends, selection.spread])
    elif selection.spread is not None and not components:
        warn(selection.reasons[-1])
    if not len(blends):
        return None
    stretches = good_stretches(inst, ica.ch_names)
    if mode == "targeted":
        part = blink_part(inst, ica, blends, stretches)
        if part is None or getattr(inst, "baseline", None) is None:
            return part
        return replace(part, waves=_from_baseline(inst, part.waves))
    unmixing = sensor_unmixing(ica)[components]
    waves = read_traces(inst, ica.ch_names, unmixing)
    # Without the mean, a zero baseline stays zero even if it has been cropped away.
    if getattr(inst, "baseline", None) is None:
        waves -= (unmixing @ sensor_mean(ica))[:, None]
    waves[~np.isfinite(waves)] = 0  # a NaN under a BAD span stays on its own channel
    spans = locate_blinks(inst, ica, components, stretches)
    return BlinkPart(sensor_mixing(ica)[:, components], waves, spans)


def _from_baseline(epochs: mne.BaseEpochs, waves: Array) -> Array:
    """Correct fitted blinks as the epochs were, or their offsets would stay behind."""
    (first, last), step = epochs.baseline, 1 / epochs.info["sfreq"]
    slack = 0.01 * step  # a file holds the baseline in single precision
    inside = (epochs.times >= first - slack) & (epochs.times <= last + slack)
    # Decimating and resampling move an end by less than a sample.
    if first < epochs.tmin - step - slack or last > epochs.tmax + step + slack:
        warn(
            f"The baseline ({first:g} to {last:g} s) reaches beyond the epochs, so a "
            "blink in the missing part leaves an offset. Clean before cropping, or "
            "call apply_baseline afterwards."
        )
    if not inside.any():
        return waves
    folded = waves.reshape(len(waves), len(epochs), -1)
    folded = folded - folded[..., inside].mean(axis=-1, keepdims=True)
    return folded.reshape(waves.shape)


def _subtract(
    cleaned: Recording, ch_names: list[str], part: BlinkPart | None
) -> Recording:
    """Take the part out of ``cleaned`` in place, and return it as data."""
    blinks = cleaned.copy()
    data, removed = data_buffer(cleaned), data_buffer(blinks)
    removed[...] = 0
    if part is None:
        return blinks
    waves = part.waves.reshape(-1, *data[..., 0, :].shape)
    for name, weights in zip(ch_names, part.maps, strict=True):
        row = cleaned.ch_names.index(name)
        removed[..., row, :] = np.tensordot(weights, waves, 1)
        data[..., row, :] -= removed[..., row, :]
    return blinks


def _summarize(components: list[int], part: BlinkPart | None, mode: str) -> str:
    if not components and part is None:
        return "No ocular component was found, so nothing was removed."
    which = f"component{'s' * (len(components) > 1)} {', '.join(map(str, components))}"
    which = which if components else "a blend of components"
    if part is None:
        return f"No distinct blink was found in {which}, so nothing was removed."
    count = f"{len(part.spans)} blink{'s' * (len(part.spans) != 1)}"
    if mode == "component":
        return f"Removed {which}, with {count}."
    return f"Removed {count} found in {which}; the data between them are unchanged."
