"""Choose components by their maps, as APECS does."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from mne import Info
from mne.preprocessing import ICA
from mne.utils import logger

from .._core.agreement import check_applies
from .._core.aliases import Array, Template
from .._core.checks import check_number, check_option, name_list
from .._core.eyes import (
    channels_below_eyes,
    electric_channels,
    find_channels,
    forehead_channels,
)
from .._core.matrices import check_fitted
from .._core.options import SELECTIONS
from .._core.samples import Recording, check_recording, loaded
from .._core.working import channel_maps
from ..artifacts import Selection
from ..io import match_template
from ._selection import best_first, correlations

Pair: TypeAlias = tuple[str, str] | None

MAP_TESTS = SELECTIONS[1:]
MAP_THRESHOLD = 0.9
_WEAKER_POLE = 0.1  # of the stronger; below it, a sign is noise


@dataclass(frozen=True)
class MapTests:
    """The tests to run, with their channels spelled as in the data."""

    template: dict[str, float]
    pairs: list[tuple[str, str]]


def find_blink_components(
    ica: ICA,
    *,
    template: Template | None = None,
    threshold: float | Sequence[float] = MAP_THRESHOLD,
    select: str | None = None,
    vertical: Pair = None,
    horizontal: Pair = None,
    inst: Recording | None = None,
) -> tuple[list[int] | list[list[int]], Array]:
    """Find the components whose maps look like a blink's.

    The template test correlates each column of the mixing matrix, in volts, with a
    template. The polarity test asks for opposite signs across the eyes. Since many
    maps have these by chance, the two channels must also span most of the map's range.

    Parameters
    ----------
    ica : mne.preprocessing.ICA
        Any fitted ICA. It is not changed.
    template : dict | path-like | None
        A weight for each channel name, or a text file of them. The EEG and EOG
        channels that it shares with the ICA are used.
    threshold : float | list of float
        The least absolute score. Several thresholds give one list of components each.
    select : "template" | "polarity" | "both" | None
        The test that a component must pass. None runs those for which arguments are
        given, and the polarity test if there are none.
    vertical : tuple of str | None
        A channel above and one below an eye. If neither pair is given, the forehead
        channels are tried against those that lie below the eyes, or else the EOG.
    horizontal : tuple of str | None
        A channel left and one right of the eyes. Opposite signs on either pair pass.
    inst : Raw | Epochs | None
        The data. They are needed for polarity channels that the ICA did not
        decompose, whose weights are then found by regression on the sources.

    Returns
    -------
    indices : list of int | list of list of int
        The components, best first; a list for each of several thresholds.
    scores : ndarray, shape (n_components,)
        The signed correlation with the template. For polarity alone, the share of the
        map's range that lies between the pair, or 0 if their signs agree. With
        ``"both"``, the threshold applies to the template, and polarity must reach 0.9.

    References
    ----------
    Glass et al., *A Framework for Evaluating ICA Methods of Artifact Removal from
    Multichannel EEG*, as the description of APECS presents it.

    Examples
    --------
    >>> import mne_eegica as eegica
    >>> truth = eegica.simulation.simulate_recording(duration=30)
    >>> raw = truth.recording.filter(1, None)
    >>> ica = eegica.Infomax(8).fit(raw)
    >>> found, scores = eegica.find_blink_components(ica, template=truth.template)
    >>> len(found)
    1
    """
    check_fitted(ica)
    if inst is not None:
        check_recording(inst)
        check_applies(ica, inst)
        inst = loaded(inst)
    check_option("select", select, (None, *MAP_TESTS))
    if select is None and template is None:
        select = "polarity"
    select = choose_test(select, None, template, vertical, horizontal)
    info = ica.info if inst is None else inst.info
    tests = resolve_tests(info, ica.ch_names, select, template, vertical, horizontal)
    several = np.ndim(threshold) > 0
    thresholds = np.atleast_1d(threshold).tolist()
    if not thresholds:
        raise ValueError("threshold is empty; give at least one.")
    selections = select_by_maps(ica, inst, tests, thresholds)
    for selection in selections:
        logger.info("\n".join(selection.reasons))
    found = [selection.components for selection in selections]
    return found if several else found[0], selections[0].scores


def choose_test(
    select: str | None,
    ch_name: object,
    template: object,
    vertical: object,
    horizontal: object,
) -> str:
    """Give the selection that is asked for, or that the arguments imply."""
    paired = vertical is not None or horizontal is not None
    if select is None and template is None:
        select = "polarity" if paired else "eog"
    elif select is None:
        select = "both" if paired else "template"
    check_option("select", select, ("eog", *MAP_TESTS))
    if template is None and select in ("template", "both"):
        raise ValueError(
            f"Selection by {select!r} needs a template: a weight for each channel, "
            "in a file or from simulation.template_from_blinks."
        )
    for what, given, users in (
        ("ch_name", ch_name is not None, ("eog",)),
        ("A template", template is not None, ("template", "both")),
        ("A vertical or horizontal pair", paired, ("polarity", "both")),
    ):
        if given and select not in users:
            raise ValueError(
                f"{what} has no effect on selection by {select!r}. Leave it out, or "
                f"select by {users[0]!r}."
            )
    return select


def resolve_tests(
    info: Info,
    decomposed: list[str],
    select: str,
    template: Template | None,
    vertical: Pair,
    horizontal: Pair,
) -> MapTests:
    """Check the arguments of the map tests, which needs no fit."""
    weights: dict[str, float] = {}
    pairs: list[tuple[str, str]] = []
    if select != "polarity":
        assert template is not None
        weights = match_template(template, electric_channels(info, decomposed))
        if len(weights) < 4 or len(set(weights.values())) < 2:
            raise ValueError(
                "The template needs at least 4 of the ICA's channels, with unequal "
                f"weights; it has {name_list(weights)}."
            )
    if select != "template":
        given = {"vertical": vertical, "horizontal": horizontal}
        pairs = [_pair(info, pair, key) for key, pair in given.items() if pair]
        pairs = pairs or _vertical_pairs(info)
    return MapTests(weights, pairs)


def _pair(info: Info, pair: Any, argument: str) -> tuple[str, str]:
    if isinstance(pair, str) or len(pair) != 2 or pair[0] == pair[1]:
        raise ValueError(f"{argument} must be two different channels; got {pair!r}.")
    hint = f"{argument}, and pass inst= for a channel outside the decomposition"
    first, second = find_channels(info, pair, hint)
    if len(electric_channels(info, [first, second])) < 2:
        raise ValueError(f"{argument} must name EEG or EOG channels; got {pair!r}.")
    return first, second


def _vertical_pairs(info: Info) -> list[tuple[str, str]]:
    above, below = forehead_channels(info), channels_below_eyes(info)
    if not above or not below:
        raise ValueError(
            f"The polarity test needs a channel {'above' if below else 'below'} the "
            "eye, and none was found. Name the two with vertical=(above, below), and "
            "pass inst= to find_blink_components if one is outside the ICA; or select "
            "by EOG or template."
        )
    return [(upper, lower) for upper in above for lower in below if upper != lower]


def select_by_maps(
    ica: ICA, inst: Recording, tests: MapTests, thresholds: Sequence[float | None]
) -> list[Selection]:
    """Score the maps once, and select for each threshold."""
    maps = channel_maps(ica, inst, [name for pair in tests.pairs for name in pair])
    n_components = ica.n_components_
    scores = span = np.ones(n_components)
    facts: list[list[str]] = [[] for _ in range(n_components)]
    if tests.pairs:
        names = electric_channels(ica.info if inst is None else inst.info, list(maps))
        extent = np.ptp([maps[name] for name in names], axis=0)
        table = np.array([_span(maps[a], maps[b], extent) for a, b in tests.pairs])
        scores = span = table.max(axis=0)
        for fact, value, best in zip(facts, span, table.argmax(axis=0), strict=True):
            pair = " and ".join(tests.pairs[best])
            fact.append(
                f"has opposite signs at {pair}, which span {value:.0%} of its range"
                if value
                else f"lacks opposite signs at {pair}"
            )
    if tests.template:
        names = [name for name in tests.template if name in maps]
        weights = np.array([[tests.template[name] for name in names]])
        scores = correlations(np.array([maps[n] for n in names]).T, weights)[:, 0]
        for fact, value in zip(facts, scores, strict=True):
            fact.insert(0, f"correlates {value:+.2f} with the template")

    selections = []
    for threshold in thresholds:
        limit = MAP_THRESHOLD if threshold is None else threshold
        passed = np.abs(scores) >= check_number("threshold", limit, low=0, high=1)
        passed &= span >= MAP_THRESHOLD if tests.template else span > 0
        chosen = best_first(passed, scores)
        reasons = [
            f"Component {i} {'passes' if passed[i] else 'fails'} at the threshold of "
            f"{limit:g}: its map {' and '.join(facts[i])}."
            for i in chosen + best_first(~passed, scores)[:1]
        ]
        selections.append(Selection(chosen, scores, reasons))
    return selections


def _span(first: Array, second: Array, extent: Array) -> Array:
    weaker, stronger = np.sort(np.abs([first, second]), axis=0)
    opposite = (first * second < 0) & (weaker >= _WEAKER_POLE * stronger)
    return np.divide(weaker + stronger, extent, np.zeros(len(extent)), where=opposite)
