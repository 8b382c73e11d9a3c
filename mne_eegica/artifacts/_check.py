"""The check stage: from the measured effect of a cleaning to a verdict."""

from dataclasses import dataclass, field

import numpy as np

from .._core.aliases import Array
from .._core.eyes import channels_near_eyes, forehead_channels, occipital_channels
from . import _limits as limits
from ._effect import BANDS, FEWEST_CLEAR, Effect
from ._plan import Outcome

_FEWEST_WINDOWS = 10
_TARGETED = "Use targeted mode, which leaves what lies between the artifacts."
# What each finding says, and its remedy. doc/findings.rst has a section for each.
_WORDS = {
    "few_channels": "Nothing was removed whole: {} independent channels are too few to "
    "give up a component, with the brain activity in it. " + _TARGETED,
    "rhythm": "An eye component holds {:.0f} s of rhythmic or widespread activity, "
    "first at {}, which may be a discharge. It was left as it is, with any blinks in "
    "it. Look at it.",
    "not_isolated": "{} shows eye activity that no component isolates. Another method, "
    "or targeted mode, may remove it.",
    "no_eye_channel": "No channel shows the eyes, so eye activity could not be told. "
    "Name an EOG channel, or set a montage.",
    "blinks_left": "{:.0%} of the large deflections at {} are left. They may be blinks "
    "that no component isolates, or something else. Look at them, and overrule a "
    "component if need be.",
    "alpha_lost": "The cleaning costs {:.0%} of the alpha power at {}, at the back of "
    "the head. Keep a removed component that holds alpha{}.",
    "brain_lost": "Away from the artifacts, the cleaning costs {:.0%} of the {} power "
    "at {}. Keep a removed component{}.",
    "mostly_brain": "What was removed whole seems to be more brain activity ({:.0%}) "
    "than artifact. " + _TARGETED,
    "grew": "{} grew by {:.0%}, so the cleaning added something to it. Mark a faulty "
    "channel or span as bad and clean again, or keep the removed components.",
}


@dataclass(frozen=True)
class Doubt:
    """A reason for review: a key of ``_WORDS``, and the values for its sentence."""

    code: str
    values: tuple[object, ...] = ()

    def __str__(self) -> str:
        return _WORDS[self.code].format(*self.values)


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


def _ratio(pair: Array) -> Array:
    """Divide after by before; what was empty has not changed."""
    return np.divide(pair[1], pair[0], out=np.ones(pair.shape[1:]), where=pair[0] > 0)


def conclude(
    effect: Effect,
    outcomes: list[Outcome],
    rank: int,
    doubts: list[Doubt],
    eyes_asked: bool,
) -> Check:
    """Turn the measurements into findings, after the ``doubts`` of earlier stages."""
    c, doubts = effect.cases.c, list(doubts)
    names, info = c.ch_names, c.ica.info
    actions = [own.action for own in outcomes]
    if "few_channels" in actions:
        doubts.insert(0, Doubt("few_channels", (rank,)))

    left = {name: float(_ratio(pair)) for name, pair in effect.amplitudes.items()}
    eyes = [own for own in outcomes if own.kind == "eye"]
    meant = not eyes_asked or any(own.overruled and not own.bad for own in eyes)
    clear = effect.n_clear >= FEWEST_CLEAR
    if clear and left["blink"] > limits.MOST_LEFT and not (meant or doubts):
        doubts.append(Doubt("blinks_left", (left["blink"], effect.blink_channel)))

    kept = _ratio(effect.away if effect.n_away >= _FEWEST_WINDOWS else effect.overall)
    bands = dict(zip(BANDS, kept, strict=True))
    alpha = bands["alpha"]
    hint = ", or use targeted mode" if "whole" in actions else ""
    back, front = (
        [names.index(n) for n in own(info)]
        for own in (occipital_channels, forehead_channels)
    )
    near = channels_near_eyes(info)
    far = [row for row, name in enumerate(names) if name not in near]
    if back and alpha[row := back[alpha[back].argmin()]] < 1 - limits.MOST_ALPHA_LOST:
        doubts.append(Doubt("alpha_lost", (1 - alpha[row], names[row], hint)))
    elif alpha[row := int(alpha.argmin())] < limits.LEAST_KEPT:
        doubts.append(Doubt("brain_lost", (1 - alpha[row], "alpha", names[row], hint)))
    elif far:
        for band in ("alpha", "theta"):
            if (
                usual := np.median(bands[band][far])
            ) < 1 - 2.5 * limits.MOST_ALPHA_LOST:
                doubts.append(
                    Doubt("brain_lost", (1 - usual, band, "a typical channel", hint))
                )
                break

    whole = [
        k
        for k, own in enumerate(outcomes)
        if own.action == "whole" and own.kind != "other"
    ]
    if whole:
        sizes = np.sum(c.mixing[c.main][:, whole] ** 2, axis=0) * c.variances[whole]
        shares = [effect.cases.share(k, outcomes[k].kind) for k in whole]
        worth = effect.cases.worth([k for k in whole if outcomes[k].kind == "eye"])
        for place, k in enumerate(whole):
            case = effect.cases.of["eye"][k]
            if (
                worth
                and outcomes[k].kind == "eye"
                and case.form == "blinks"
                and shares[place] < limits.EYES_ALONE
            ):
                shares[place] = worth.event_share
        if (share := sizes @ shares / (sizes.sum() or 1)) < limits.ARTIFACT_SHARE:
            doubts.append(Doubt("mostly_brain", (1 - share,)))

    growth = np.sqrt(_ratio(effect.variance).clip(0))
    worst = np.maximum(growth, np.sqrt(_ratio(effect.overall.sum(axis=1))))
    if worst[row := int(worst.argmax())] > limits.MOST_GROWTH:
        doubts.append(Doubt("grew", (names[row], worst[row] - 1)))

    def by_channel(values: Array) -> dict[str, float]:
        return dict(zip(names, values.tolist(), strict=True))

    return Check(
        verdict="review" if doubts else "ok",
        findings=tuple(map(str, doubts)),
        codes=tuple(doubt.code for doubt in doubts),
        artifact_left=left,
        power_kept={band: by_channel(values) for band, values in bands.items()},
        alpha_kept_occipital=float(alpha[back].min()) if back else np.nan,
        alpha_kept_forehead=float(alpha[front].min()) if front else np.nan,
        growth=by_channel(growth),
        rank_before=rank,
        rank_after=rank - actions.count("whole"),
    )
