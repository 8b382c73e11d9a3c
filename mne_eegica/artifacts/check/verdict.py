"""From the measured effect of a plan to a verdict."""

from dataclasses import dataclass, field

import numpy as np

from ..._core.aliases import Array
from ..._core.eyes import forehead_channels, occipital_channels
from ..kinds import KINDS
from ..kinds.kind import Finding
from ..labels.cases import Cases
from ..plan.plan import Plan
from . import findings
from .effect import Effect
from .findings import Facts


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
        found, on the channel that shows each best.
    power_kept : dict
        For ``"delta"``, ``"theta"``, ``"alpha"``, ``"beta"`` and ``"gamma"``, a dict of
        each cleaned channel's power after over before, away from the artifacts.
    alpha_kept_occipital, alpha_kept_forehead : float
        The lowest alpha entry of those channels; NaN if there are none.
    growth : dict
        Each cleaned channel's standard deviation after over before.
    rank_before, rank_after : int
        The rank of the cleaned channels. Each component removed whole costs one.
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
        lines += [f"Amplitude left: {left}"] * bool(left)
        lines += [f"Alpha power kept: {kept}"] * bool(kept)
        return "\n".join([*lines, f"Rank: {self.rank_after} of {self.rank_before}"])


def check(plan: Plan, judged: Cases, cases: Cases) -> Check:
    """Check the plan for the recording of ``cases``, and use up its working copy.

    ``judged`` gave the labels: the same cases, or those of all joined runs.
    """
    whole_share, unmixed = _whole_share(plan, cases), cases.unmixed
    effect = Effect(plan, judged, unmixed)
    growth = np.maximum(effect.growth, effect.growth_in_bands)
    facts = Facts(
        plan, unmixed, effect.amplitudes, effect.power_kept, growth, whole_share
    )
    found = _findings(facts, cases)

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
        alpha_kept_occipital=least_alpha(occipital_channels(unmixed.ica.info)),
        alpha_kept_forehead=least_alpha(forehead_channels(unmixed.ica.info)),
        growth=by_channel(effect.growth),
        rank_before=unmixed.rank,
        rank_after=unmixed.rank - len(plan.choices.having("whole")),
    )


def _findings(facts: Facts, cases: Cases) -> list[Finding]:
    return [
        *findings.few_channels(facts),
        *(finding for name in KINDS for finding in cases[name].findings(facts)),
        # The first is the more particular way to say the second.
        *(list(findings.alpha_lost(facts)) or findings.brain_lost(facts)),
        *findings.mostly_brain(facts),
        *findings.grew(facts),
    ]


def _whole_share(plan: Plan, cases: Cases) -> float:
    """Give the share of artifact in the labelled components that go whole."""
    unmixed, shares = cases.unmixed, dict[int, float]()
    for name in KINDS:
        if whole := plan.choices.targets(name, "whole").components:
            shares.update(zip(whole, cases[name].whole_shares(whole), strict=True))
    if not (rows := list(shares)):
        return 1.0
    sizes = (
        np.sum(unmixed.mixing[unmixed.main][:, rows] ** 2, axis=0)
        * unmixed.variances[rows]
    )
    return float(sizes @ list(shares.values()) / (sizes.sum() or 1))
