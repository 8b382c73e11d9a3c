"""When which part is to be repaired: as the survey found, or as a person decided."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from ..._core.aliases import Array
from ..._core.spans import find_runs, indices
from ..events import ELECTRODE
from ..kinds import KINDS
from ..quality.survey import Survey
from .overrides import Override, Overrides

FADE = 0.2  # seconds, beside the failure
# Overrides that keep any of these leave an electrode as it is.
OF_ELECTRODES = (ELECTRODE, *(name for name, kind in KINDS.items() if kind.repairs))


@dataclass(frozen=True)
class Failure:
    """A part that fails in a run of cells, and the samples that they cover."""

    part: int
    first: int
    end: int
    start: int
    stop: int
    override: Override | None = None  # a person's, to repair it


def found_failures(survey: Survey, *, with_pops: bool) -> list[Failure]:
    """List those of the survey, the shortest first."""
    cells, failing = survey.cells, survey.failing(with_pops=True)
    if survey.single_epochs:
        return [
            Failure(part, first, end, int(cells.start[first]), int(cells.stop[end - 1]))
            for first, end in cells.stretches
            for part in indices(failing[:, first])
        ]
    failing &= with_pops | ~survey.pops
    runs = [
        (end - first, part, first, end)
        for part in indices(failing.any(axis=1))
        for first, end in find_runs(failing[part])
        if not survey.everywhere[first:end].all()
    ]
    edges = survey.cells.timeline.joins()
    found = (
        one for _, *run in sorted(runs) for one in _in_samples(survey, edges, *run)
    )
    return list({(one.part, one.start): one for one in found}.values())


def _in_samples(
    survey: Survey, edges: Array, part: int, first: int, end: int
) -> Iterator[Failure]:
    """Cut a failure at the joins, but not at BAD spans. It spoils whole epochs."""
    cells = survey.cells
    whole = cells.timeline.kind == "epochs"
    homes = np.searchsorted(edges, cells.start[first:end], "right")
    for a, b in pairwise([first, *(first + 1 + np.flatnonzero(np.diff(homes))), end]):
        low, high = edges[homes[a - first] - 1 : homes[a - first] + 1]
        opens = whole or a == 0 or cells.start[a - 1] < low
        closes = whole or b == len(cells) or cells.start[b] >= high
        start, stop = (
            low if opens else cells.start[a],
            high if closes else cells.stop[b - 1],
        )
        yield Failure(part, int(a), int(b), int(start), int(stop))


def marked_failures(survey: Survey | None, overrides: Overrides) -> list[Failure]:
    """List those that a person has marked, cut at the joins."""
    failures = []
    for override in overrides.repairs:
        known = survey.ch_names if survey else []
        if missing := [name for name in override.ch_names if name not in known]:
            raise ValueError(
                f"{override.origin}: {missing[0]!r} cannot be repaired, as it is not "
                "among the EEG channels that are cleaned. Delete the row, or take the "
                "channel off the bad ones."
            )
        assert survey is not None
        cells, joins = survey.cells, survey.cells.timeline.joins()
        inside = joins[(joins > override.start) & (joins < override.stop)].tolist()
        for start, stop in pairwise([override.start, *inside, override.stop]):
            first = int(np.searchsorted(cells.stop, start, "right"))
            end = int(np.searchsorted(cells.start, stop))
            failures += [
                Failure(part, first, end, start, stop, override)
                for part in _parts(survey, override.ch_names)
            ]
    return failures


def _parts(survey: Survey, ch_names: tuple[str, ...]) -> list[int]:
    """Give the electrode that just these channels share, or else each one's part."""
    wiring = survey.wiring
    for part in range(wiring.n_electrodes):
        if {*wiring.names(part)} == {*ch_names}:
            return [part]
    rows = map(survey.ch_names.index, ch_names)
    return [
        wiring.electrode_of(row) if wiring.plain[row] else wiring.part_of(row)
        for row in rows
    ]


def merged(found: list[Failure], ordered: list[Failure]) -> list[Failure]:
    """Put a person's failures last, without any that lies within another of theirs."""
    wanted: list[Failure] = []

    def is_new(one: Failure) -> bool:
        return not any(
            other.part == one.part and other.start <= one.start < one.stop <= other.stop
            for other in wanted
        )

    for one in sorted(ordered, key=lambda one: one.start - one.stop):
        if is_new(one):
            wanted.append(one)
    return [*filter(is_new, found), *reversed(wanted)]
