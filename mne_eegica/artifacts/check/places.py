"""Where each finding lies, and whether it has been dealt with."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from ..._core.samples import Timeline
from ..._core.spans import stretch_mask
from ..._core.words import count
from ..events import DECIMALS, ELECTRODE
from ..kinds.kind import Finding
from ..plan.overrides import Overrides
from ..plan.plan import Plan

_SETTLED = 3 / 4  # of a span, which a mark must cover, as none is drawn exactly


@dataclass(frozen=True)
class Place:
    """Where to look for one finding. What has been dealt with is left out.

    Attributes
    ----------
    spans : tuple of tuple of float
        The start and the end of each, in seconds from the first sample, with epochs
        laid end to end. None are given for what holds of the recording as a whole.
    channels : tuple of str
        The channels that show it best.
    components : tuple of int
        The components that it is about.
    """

    spans: tuple[tuple[float, float], ...]
    channels: tuple[str, ...]
    components: tuple[int, ...]


def unresolved(
    findings: Iterable[Finding], plan: Plan, overrides: Overrides, timeline: Timeline
) -> Iterator[tuple[str, str, Place]]:
    """Give the code, the text and the place of each finding that is still open.

    A span is settled when it is marked or a person keeps it, and a component when a
    person keeps it. Either all spans or all components resolve a finding.
    """
    sfreq, kept = timeline.info["sfreq"], plan.choices.protected
    for one in findings:
        settled = [
            (override.start, override.stop)
            for override in overrides.items
            if not override.act or (one.of_marks and override.description == ELECTRODE)
            if override.concerns(one.channels)
        ]
        settled += overrides.unusable if one.of_marks else plan.bad_spans
        covered = stretch_mask(settled, timeline.n_samples)
        spans = sorted((a, b) for a, b in one.spans if covered[a:b].mean() < _SETTLED)
        components = tuple(int(k) for k in one.components if k not in kept)
        if (one.spans and not spans) or (one.components and not components):
            continue
        seconds = np.round(np.divide(spans, sfreq), DECIMALS).tolist()
        when = f"{stretch_mask(spans, len(covered)).sum() / sfreq:.1f} s, from "
        when += timeline.describe_some([start for start, _ in spans])
        place = Place(tuple(map(tuple, seconds)), tuple(one.channels), components)
        text = one.text.replace("{when}", when)
        for noun in ("deflection", "large event"):
            text = text.replace(f"{{{noun}s}}", count(len(spans), noun))
        yield one.code, text, place
