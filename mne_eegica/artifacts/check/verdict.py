"""From the measured effect of a plan to a verdict."""

from dataclasses import dataclass, field

import numpy as np

from ..._core.aliases import Array
from ..._core.samples import count_samples
from ..kinds import EVENTS, KINDS
from ..kinds.kind import Finding, Outcomes
from ..labels.cases import Cases
from ..plan.plan import Plan
from ..plan.repairs import Repair
from ..signal.unmixed import Unmixed
from . import findings
from .effect import Effect
from .findings import Facts
from .soundness import FINDINGS, Soundness


@dataclass(frozen=True, eq=False, repr=False)
class Check:
    """What a cleaning did to the data, measured without a known truth.

    Printing it gives the verdict, the findings and the main figures.

    Attributes
    ----------
    verdict : "ok" | "review"
        ``"review"`` if there is any finding.
    findings : tuple of str
        Each in plain words, with a remedy.
    codes : tuple of str
        A fixed name for each finding; see :doc:`/findings`.
    artifact_left : dict
        The share of the amplitude that is left, for those of ``"blink"``,
        ``"saccade"``, ``"heartbeat"``, ``"muscle"``, ``"line"`` and ``"pop"`` that were
        found, on the channel that shows each best. For blinks it is any channel that
        keeps more, in the time around their peaks.
    power_kept : dict
        For ``"delta"``, ``"theta"``, ``"alpha"``, ``"beta"`` and ``"gamma"``, a dict of
        each cleaned channel's power after over before, away from the artifacts. What
        a repair took, or targeted mode as a heartbeat, is not counted as lost.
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
        The share of the time outside earlier BAD spans that is not unusable.
    events_left : dict
        For each kind of event in ``artifact_left``, how many in usable time keep more
        than half of their amplitude.
    """

    verdict: str
    findings: tuple[str, ...]
    codes: tuple[str, ...]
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
        lines += [f"Alpha power kept: {kept}"] * bool(kept)
        return "\n".join([*lines, f"Rank: {self.rank_after} of {self.rank_before}"])


def check(
    plan: Plan, judged: Cases, cases: Cases, soundness: Soundness | None
) -> Check:
    """Check the plan for the recording of ``cases``, and use up its working copy.

    ``judged`` gave the labels: the same cases, or those of all joined runs.
    """
    whole_share, unmixed = _whole_share(plan, cases), cases.unmixed
    effect = Effect(plan, judged, unmixed)
    growth = np.maximum(effect.growth, effect.growth_in_bands)
    facts = Facts(
        plan,
        unmixed,
        effect.amplitudes,
        effect.power_kept,
        growth,
        whole_share,
        effect.removed,
        effect.removed_shares,
    )
    found = [f for test in FINDINGS for f in test(soundness)] if soundness else []
    found += _findings(facts, cases)
    rank_before, rank_repaired = _ranks(plan, unmixed)

    def by_channel(values: Array) -> dict[str, float]:
        return dict(zip(plan.ch_names, values.tolist(), strict=True))

    def least_alpha(names: list[str]) -> float:
        return float(min(facts.power_kept["alpha"][facts.rows(names)], default=np.nan))

    return Check(
        verdict="review" if found else "ok",
        findings=tuple(finding.text for finding in found),
        codes=tuple(finding.code for finding in found),
        artifact_left={name: size.left for name, size in facts.amplitudes.items()},
        power_kept={band: by_channel(kept) for band, kept in facts.power_kept.items()},
        alpha_kept_occipital=least_alpha(unmixed.occipital),
        alpha_kept_forehead=least_alpha(unmixed.forehead),
        growth=by_channel(effect.growth),
        rank_before=rank_before,
        rank_after=rank_repaired - len(plan.choices.having("whole")),
        repaired=plan.all_repairs.shares(count_samples(unmixed.inst)),
        usable=soundness.usable if soundness else 1.0,
        events_left={
            name: size.n_left
            for name, size in facts.amplitudes.items()
            if name in EVENTS
        },
    )


def _ranks(plan: Plan, unmixed: Unmixed) -> tuple[int, int]:
    """Give the rank of the input, and that after the repairs."""
    before, lost = unmixed.rank, 0
    for items in plan.repairs.by_part().values():
        length = sum(one.stop - one.start for one in items)
        throughout = length >= count_samples(unmixed.inst)
        if not (throughout and all(one.reason == "flat" for one in items)):
            lost += throughout
            before += _unseen(items[-1], plan, unmixed)
    return before, before - lost


def _unseen(repair: Repair, plan: Plan, unmixed: Unmixed) -> bool:
    """Tell whether the fit saw only an electrode's prediction, which adds no rank."""
    known = dict(zip(plan.ch_names, unmixed.mixing, strict=True))
    pairs = zip(plan.repairs.ch_names, repair.filter, strict=True)
    terms = np.array([weight * known[name] for name, weight in pairs if name in known])
    return bool(np.linalg.norm(terms.sum(axis=0)) < 1e-4 * np.linalg.norm(terms))


def _findings(facts: Facts, cases: Cases) -> list[Finding]:
    outcomes = Outcomes(facts.plan.choices, facts.plan.events, facts.amplitudes)
    return [
        *findings.few_channels(facts),
        *(finding for name in KINDS for finding in cases[name].findings(outcomes)),
        # The first is the more particular way to say the second.
        *(list(findings.alpha_lost(facts)) or findings.brain_lost(facts)),
        *findings.beta_lost(facts),
        *findings.brain_removed(facts),
        *findings.unsure(facts),
        *findings.mostly_brain(facts),
        *findings.grew(facts),
    ]


def _whole_share(plan: Plan, cases: Cases) -> float:
    """Give the share of artifact in the labelled components that go whole."""
    unmixed, shares = cases.unmixed, dict[int, float]()
    for name in KINDS:
        whole = plan.choices.targets(name, "whole").components
        shares.update({k: cases[name].share(k) for k in whole})
    if not (rows := list(shares)):
        return 1.0
    sizes = (
        np.sum(unmixed.mixing[unmixed.main][:, rows] ** 2, axis=0)
        * unmixed.variances[rows]
    )
    return float(sizes @ list(shares.values()) / (sizes.sum() or 1))
