"""The reasons for a review that hold for every kind: one function for each."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ..._core.aliases import Array
from ..events import UNSURE
from ..kinds import KINDS
from ..kinds.kind import ARTIFACT_SHARE, LOOK, Finding
from ..plan.plan import Plan
from ..signal.change import FEWEST_CLEAR, Amplitude
from ..signal.unmixed import Unmixed

_MOST_ALPHA_LOST = 0.1  # of the power at the back of the head, where no artifact peaks
_LEAST_KEPT = 0.1  # of the alpha power, in any channel
_LEAST_USUALLY_KEPT = 0.75  # of alpha or theta, in the median channel far from the eyes
_MOST_GROWTH = 1.1  # of a channel's amplitude; taking an artifact should lower it
_MOST_BETA_LOST, _GAMMA_OVER_BETA = 0.5, 1.5
_NOTICEABLE = 0.02  # of a channel's variance
_TELLING = 12  # positions, from which it means something that a dipole fits
_DIPOLAR = 0.02  # of a map, that a cortical source leaves of its own
_FAR_WORSE = 8.0  # times that, which the artifact's own fields leave
_MEAN_LEFT = (0.2, 50e-6), (0.5, 10e-6)  # shares of an amplitude, with their volts
_TARGETED = "Use targeted mode, which leaves what lies between the artifacts."


@dataclass(frozen=True, eq=False)
class Facts:
    """What was planned and measured. Arrays follow the ICA's channels."""

    plan: Plan
    unmixed: Unmixed
    power_kept: dict[str, Array]  # of the background, in each band
    growth: Array
    whole_share: float  # of what was removed whole, that is artifact
    removed: dict[str, Array]  # the covariance of what each kind takes
    removed_shares: dict[str, Array]  # of each channel's variance
    amplitudes: dict[str, Amplitude]

    def rows(self, names: list[str]) -> list[int]:
        """Give the places of these channels."""
        return [self.plan.ch_names.index(name) for name in names]

    def loss(self, code: str, text: str, row: int, kind: str = "") -> Finding:
        """Make a finding about a channel, and the components taken most from it."""
        entries = self.plan.choices.components
        marked = [k for k, e in enumerate(entries) if e.marked and kind in ("", e.kind)]
        powers = (self.unmixed.mixing[row] ** 2 * self.unmixed.variances)[marked]
        chosen = [
            k for k, x in zip(marked, powers, strict=True) if x >= powers.max() / 10
        ]
        return Finding(code, text, (), [self.plan.ch_names[row]], chosen)


def few_channels(facts: Facts) -> Iterator[Finding]:
    """Tell if component mode would have left too few dimensions."""
    if components := facts.plan.choices.having("few_channels"):
        yield Finding(
            "few_channels",
            f"Nothing was removed whole: {facts.unmixed.rank} independent channels are "
            "too few to give up a component, with the brain activity in it. "
            + _TARGETED,
            components=components,
        )


def _hint(facts: Facts) -> str:
    return ", or use targeted mode" if facts.plan.choices.having("whole") else ""


def alpha_lost(facts: Facts) -> Iterator[Finding]:
    """Tell if an occipital channel lost alpha."""
    back = facts.rows(facts.unmixed.occipital)
    alpha = facts.power_kept["alpha"]
    if (
        back
        and (lost := 1 - alpha[row := back[alpha[back].argmin()]]) > _MOST_ALPHA_LOST
    ):
        yield facts.loss(
            "alpha_lost",
            f"The cleaning costs {lost:.0%} of the alpha power at "
            f"{facts.plan.ch_names[row]}, at the back of the head. Keep a removed "
            f"component that holds alpha{_hint(facts)}.",
            row,
        )


def brain_lost(facts: Facts) -> Iterator[Finding]:
    """Tell if one channel lost nearly all alpha, or most lost much alpha or theta."""
    names, kept = facts.plan.ch_names, facts.power_kept
    near, row = facts.unmixed.near_eyes, int(kept["alpha"].argmin())
    tests = [(kept["alpha"][row], _LEAST_KEPT, "alpha", names[row])]
    if far := facts.rows([name for name in names if name not in near]):
        tests += [
            (np.median(kept[band][far]), _LEAST_USUALLY_KEPT, band, "a typical channel")
            for band in ("alpha", "theta")
        ]
    for share, least, band, place in tests:
        if share < least:
            yield facts.loss(
                "brain_lost",
                f"Away from the artifacts, the cleaning costs {1 - share:.0%} of the "
                f"{band} power at {place}. Keep a removed component{_hint(facts)}.",
                int(kept[band].argmin()),
            )
            return


def beta_lost(facts: Facts) -> Iterator[Finding]:
    """Tell if a channel lost its beta but not its gamma, which muscle has too."""
    beta, gamma = facts.power_kept["beta"], facts.power_kept["gamma"]
    lost = np.where(gamma > _GAMMA_OVER_BETA * beta, 1 - beta, 0)
    if lost[row := int(lost.argmax())] > _MOST_BETA_LOST:
        yield facts.loss(
            "beta_lost",
            f"Away from the artifacts, the cleaning costs {lost[row]:.0%} of the beta "
            f"power at {facts.plan.ch_names[row]}, and far less above it. That is more "
            "like the brain than like muscle. Keep the component that holds "
            f"it{_hint(facts)}.",
            row,
        )


def brain_removed(facts: Facts) -> Iterator[Finding]:
    """Tell if what went as one kind has the map of a source in the cortex."""
    unmixed = facts.unmixed
    dense = len(unmixed.leads.rows) >= _TELLING
    for name in [name for name in facts.removed if name in KINDS and dense]:
        main = np.linalg.eigh(facts.removed[name])[1][:, -1:]
        cortical, own = (
            unmixed.fitter.cortical_misfit(main)[0],
            KINDS[name].misfit(unmixed, main),
        )
        row = int(facts.removed_shares[name].argmax())
        large = facts.removed_shares[name][row] > _NOTICEABLE
        if large and cortical < _DIPOLAR and own > _FAR_WORSE * _DIPOLAR:
            yield facts.loss(
                "brain_removed",
                f"What was removed as {KINDS[name].noun}, most of it at "
                f"{facts.plan.ch_names[row]}, has the map of a source in the cortex. "
                "Look at it, and keep its component if it is the brain's.",
                row,
                name,
            )


def eyes_left_in_the_mean(facts: Facts) -> Iterator[Finding]:
    """Tell if the usual blink or saccade keeps much, with whatever map."""
    if any(one.overruled for one in facts.plan.choices.entries.values()):
        return
    for name, code in {"blink": "blinks_left", "saccade": "gaze_left"}.items():
        size, spans = facts.amplitudes.get(name), facts.plan.spans(name)
        if not (size and len(spans) >= FEWEST_CLEAR and facts.unmixed.in_volts):
            continue
        volts = size.after / (size.n_clear or len(spans))
        if any(size.left > share and volts > least for share, least in _MEAN_LEFT):
            yield Finding(
                code,
                f"The usual {name} keeps {size.left:.0%} of its amplitude ({{when}}). "
                f"Look at what is left, and mark it as unusable{_hint(facts)}.",
                spans.tolist(),
            )


def unsure(facts: Facts) -> Iterator[Finding]:
    """Tell of large events that could be an artifact or the brain."""
    if len(spans := facts.plan.spans(UNSURE)):
        yield Finding(
            "unsure",
            "{large events} could be an artifact or the brain's "
            f"({{when}}). What is unsure was kept. {LOOK}",
            spans.tolist(),
        )


def mostly_brain(facts: Facts) -> Iterator[Finding]:
    """Tell if what went whole was less than half artifact."""
    if facts.whole_share < ARTIFACT_SHARE:
        yield Finding(
            "mostly_brain",
            "What was removed whole seems to be more brain activity "
            f"({1 - facts.whole_share:.0%}) than artifact. {_TARGETED}",
            components=facts.plan.choices.having("whole"),
        )


def grew(facts: Facts) -> Iterator[Finding]:
    """Tell if the cleaning added something to a channel."""
    if (most := facts.growth[row := int(facts.growth.argmax())]) > _MOST_GROWTH:
        yield facts.loss(
            "grew",
            f"{facts.plan.ch_names[row]} grew by {most - 1:.0%}, so the cleaning added "
            "something to it. Mark a faulty channel or span as bad and clean again, or "
            "keep the removed components.",
            row,
        )
