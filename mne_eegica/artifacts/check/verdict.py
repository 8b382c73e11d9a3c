"""From the measured effect of a plan to a verdict."""

from dataclasses import dataclass, field

import numpy as np

from ..._core.aliases import Array
from ..._core.rank import empty_directions
from ..._core.samples import Recording, Timeline, count_samples
from ..._core.threads import each
from ..events import UNUSABLE
from ..kinds import EVENTS, KINDS
from ..kinds.kind import Finding, Outcomes
from ..labels.scores import Scores
from ..plan.overrides import Overrides
from ..plan.plan import Plan
from ..plan.unusable import usable_share
from ..signal.unmixed import Unmixed
from . import findings
from .conditions import Confound
from .effect import Effect
from .findings import Facts
from .left import Output
from .places import Place, unresolved
from .residual_quality import FINDINGS, ResidualQuality


@dataclass(frozen=True, eq=False, repr=False)
class Check:
    """What a cleaning did to the data, measured without a known truth.

    Printing it gives the verdict, the findings and the main figures.

    Attributes
    ----------
    verdict : "ok" | "review"
        ``"review"`` if there is any finding that has not been dealt with.
    findings : tuple of str
        Each in plain words, with a remedy.
    codes : tuple of str
        A fixed name for each finding; see :doc:`/findings`.
    places : tuple of Place
        For each finding, its spans, channels and components.
    confounds : dict
        For each pair of conditions, such as ``("left", "right")``, a :class:`Confound`:
        the eye activity in their difference, before and after. The conditions are the
        eight commonest events with five usable trials or more.
    artifact_left : dict
        The share of the amplitude that is left, for those of ``"blink"``,
        ``"saccade"``, ``"heartbeat"``, ``"muscle"``, ``"line"`` and ``"pop"`` that were
        found, on the channel that shows each best. For blinks it is any channel that
        keeps more, in the time around their peaks.
    power_kept : dict
        For ``"delta"``, ``"theta"``, ``"alpha"``, ``"beta"`` and ``"gamma"``, a dict of
        each cleaned channel's power after over before, away from the artifacts. What
        a repair took is not counted as lost, but hum and heartbeat are.
    alpha_kept_occipital, alpha_kept_forehead : float
        The lowest alpha entry of those channels; NaN if there are none.
    growth : dict
        Each cleaned channel's standard deviation after over before, repairs aside.
    rank_before, rank_after : int
        The rank of the cleaned channels. Each component removed whole costs one, and
        so does each electrode that is repaired throughout.
    repaired : dict
        The share of the time, by name, for each channel that was repaired.
    usable : float
        The share of the time that is neither unusable nor was BAD before.
    events_left : dict
        For each kind of event in ``artifact_left``, how many in usable time keep more
        than half of their amplitude.
    """

    verdict: str
    findings: tuple[str, ...]
    codes: tuple[str, ...]
    places: tuple[Place, ...]
    confounds: dict[tuple[str, str], Confound]
    artifact_left: dict[str, float]
    power_kept: dict[str, dict[str, float]] = field(repr=False)
    alpha_kept_occipital: float
    alpha_kept_forehead: float
    growth: dict[str, float]
    rank_before: int
    rank_after: int
    repaired: dict[str, float]
    usable: float
    events_left: dict[str, int]

    def __repr__(self) -> str:
        return (
            "<Check | "
            f"{': '.join(filter(None, [self.verdict, ', '.join(self.codes)]))}>"
        )

    def __str__(self) -> str:
        left = ", ".join(f"{name} {x:.0%}" for name, x in self.artifact_left.items())
        places = {
            "occipital": self.alpha_kept_occipital,
            "forehead": self.alpha_kept_forehead,
        }
        kept = ", ".join(f"{name} {x:.0%}" for name, x in places.items() if x == x)
        lines = [f"Verdict: {self.verdict}", *(f"- {text}" for text in self.findings)]
        repaired = ", ".join(f"{name} {x:.1%}" for name, x in self.repaired.items())
        lines += [f"Time repaired: {repaired}"] * bool(repaired)
        lines += [f"Usable time: {self.usable:.1%}"] * (self.usable < 1)
        lines += [f"Amplitude left: {left}"] * bool(left)
        if self.confounds:
            pair, (was, now) = max(self.confounds.items(), key=lambda item: item[1])
            lines.append(
                f"Eye activity in {' - '.join(pair)}: {1e6 * was:.0f} µV before, "
                f"{1e6 * now:.0f} µV after"
            )
        lines += [f"Alpha power kept: {kept}"] * bool(kept)
        return "\n".join([*lines, f"Rank: {self.rank_after} of {self.rank_before}"])


def check(
    plan: Plan,
    overrides: Overrides,
    scores: Scores,
    output: Output,
    residual: ResidualQuality | None,
    cleaned: Recording,
) -> Check:
    """Check the plan for the recording of ``scores``, and use up its working copy."""
    unmixed, inst = scores.unmixed, output.inst
    whole_share, effect = _whole_share(plan, scores), Effect(plan, scores, unmixed)
    facts = Facts(
        plan,
        unmixed,
        effect.background_kept,
        np.maximum(effect.growth, effect.growth_in_bands),
        whole_share,
        effect.removed,
        effect.removed_shares,
        effect.amplitudes,
    )
    found = [f for test in FINDINGS for f in test(residual)] if residual else []
    found += [*output.findings(plan), *_findings(facts, scores)]
    if "unmarked" in (named := {one.code for one in found}):  # which says it better
        found = [one for one in found if one.code != "large_left"]
    asked = "eye" in plan.choices.scope.kinds
    if asked and not (len(plan.spans("blink")) or "blinks_left" in named):
        effect.amplitudes.pop("blink", None)  # the forehead's pulses are no blinks
    found += [f for f in findings.eyes_left_in_the_mean(facts) if f.code not in named]
    still = list(unresolved(found, plan, overrides, Timeline(inst)))
    codes, texts, places = zip(*still, strict=True) if still else ((), (), ())
    rank_before, rank_after = _ranks(plan, unmixed, inst, cleaned)
    kept = effect.power_kept

    def by_channel(values: Array) -> dict[str, float]:
        return dict(zip(plan.ch_names, values.tolist(), strict=True))

    def least_alpha(names: list[str]) -> float:
        return float(min(kept["alpha"][facts.rows(names)], default=np.nan))

    return Check(
        verdict="review" if still else "ok",
        findings=texts,
        codes=codes,
        places=places,
        confounds=output.conditions.confounds(),
        artifact_left={name: size.left for name, size in effect.amplitudes.items()},
        power_kept={band: by_channel(shares) for band, shares in kept.items()},
        alpha_kept_occipital=least_alpha(unmixed.occipital),
        alpha_kept_forehead=least_alpha(unmixed.forehead),
        growth=by_channel(effect.growth),
        rank_before=rank_before,
        rank_after=rank_after,
        repaired=plan.all_repairs.shares(count_samples(unmixed.inst)),
        usable=usable_share(inst, plan.spans(UNUSABLE).tolist()),
        events_left={
            name: size.n_left
            for name, size in effect.amplitudes.items()
            if name in EVENTS
        },
    )


def _ranks(
    plan: Plan, unmixed: Unmixed, inst: Recording, cleaned: Recording
) -> tuple[int, int]:
    """Give the rank before and after.

    A fit knows neither if electrodes are repaired.
    """
    n_whole, names = len(plan.choices.having("whole")), [*plan.all_repairs.ch_names]
    if not plan.all_repairs:
        return unmixed.rank, unmixed.rank - n_whole
    others = len({*plan.ch_names} - {*names})  # of other types than EEG
    both = inst, cleaned if count_samples(cleaned) else inst
    before, after = each(
        lambda one: others + len(names) - empty_directions(one, names).shape[1], both
    )
    return before, min(after, before - n_whole)


def _findings(facts: Facts, scores: Scores) -> list[Finding]:
    outcomes = Outcomes(facts.plan.choices, facts.plan.events)
    return [
        *findings.few_channels(facts),
        *(finding for name in KINDS for finding in scores[name].findings(outcomes)),
        # The first is the more particular way to say the second.
        *(list(findings.alpha_lost(facts)) or findings.brain_lost(facts)),
        *findings.beta_lost(facts),
        *findings.brain_removed(facts),
        *findings.unsure(facts),
        *findings.mostly_brain(facts),
        *findings.grew(facts),
    ]


def _whole_share(plan: Plan, scores: Scores) -> float:
    """Give the share of artifact in the labelled components that go whole."""
    unmixed, shares = scores.unmixed, dict[int, float]()
    for name in KINDS:
        whole = plan.choices.targets(name, "whole").components
        shares.update({k: scores[name].share(k) for k in whole})
    if not (rows := list(shares)):
        return 1.0
    sizes = (
        np.sum(unmixed.mixing[unmixed.main][:, rows] ** 2, axis=0)
        * unmixed.variances[rows]
    )
    return float(sizes @ list(shares.values()) / (sizes.sum() or 1))
