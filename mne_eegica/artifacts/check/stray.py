"""Large eye movements that the cleaning has left, which are marked as unusable."""

from ..._core.samples import count_samples, good_stretches
from ..._core.spans import Stretches, find_runs, stretch_mask
from ..events import BRAIN, FADE, UNSURE
from ..plan.overrides import Overrides
from .left import EYES, FREQUENT, Output

_MOST_MARKED = 0.1  # of the time; more stray events than that are a finding
_SURELY_BRAIN = 0.1  # the probability of an artifact, below which nothing is marked


def stray_eye_events(output: Output, overrides: Overrides) -> Stretches:
    """List them, if they are few enough to mark.

    That takes other eye events which were sure, and no sign of discharges.
    """
    plan, n_samples = output.plan, count_samples(output.inst)
    if not (output.eyes_asked and output.n_sure):
        return []
    spared = [(one.start, one.stop) for one in overrides.items if not one.act]
    spared += [
        (event.start, event.stop)
        for event in plan.events
        if event.description == BRAIN and (event.probability or 0) < _SURELY_BRAIN
    ]
    mask = stretch_mask(spared, n_samples)
    ocular = [
        one
        for one in filter(output.is_ocular, output.left)
        if one.cortex >= 0 and not mask[slice(*one.span)].any()
    ]
    spans = [
        one.span
        for sideways in (False, True)
        for one in output.notable([x for x in ocular if x.sideways == sideways], EYES)
    ]
    mask = stretch_mask((x.span for x in ocular if x.size > EYES[1]), n_samples)
    unsure = [(a, b) for a, b in plan.spans(UNSURE) if mask[a:b].any()]
    # Beside a spared span the removal fades in, and leaves a part of the movement.
    fade = round(FADE * output.inst.info["sfreq"])
    for first, end in good_stretches(output.inst):
        spans += [
            (max(a - fade, first), min(b + fade, end))
            for a, b in unsure
            if first <= a < end
        ]
    mask = stretch_mask(spans, n_samples)
    few = len(runs := find_runs(mask)) <= max(FREQUENT, output.n_sure / 4)
    return runs if few and mask.mean() < _MOST_MARKED else []
