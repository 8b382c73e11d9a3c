"""The reasons for a review that the surveys give: one function for each."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..._core.aliases import Array
from ..._core.checks import name_list
from ..._core.spans import find_runs, indices
from ..._core.words import count, listed
from ..kinds.kind import LOOK, Finding
from ..plan.plan import Plan
from ..plan.unusable import Left
from ..quality.survey import Survey, code

_TRACE = 0.02, 3.0, 10.0  # of the time, but no less and no more than so many seconds
_MOMENT = 1.0  # seconds of gross events in all, if none is huge; a movement is longer
_MOST_REPAIRED = (
    0.1  # of all channels' time, as studies commonly allow for interpolation
)
_MOST_BRIDGED = 0.1  # of the electrodes; on a dense cap one bridge costs little
_MOST_MARKED = 0.25  # of the time, beyond which studies commonly exclude a subject
_SEIZURE = 10.0  # seconds, the usual least length of an electrographic seizure
# Volts RMS at 1 to 13 Hz. The limits lie below the noise of an amplifier and above
# hypsarrhythmia.
_FAINTEST, _ORDINARY, _LARGEST = 0.2e-6, 10e-6, 1e-3
_SHORTEST = 20.0  # seconds, in which too few events recur to be judged
_OTHER_CAP = 4.0  # times the fit's unpredictable power, at a typical electrode
_LASTING = {
    "electrode": (
        "electrode_left",
        "The electrode fails at",
        "Mark the channel as bad",
    ),
    "muscle": (
        "muscle_left",
        "Muscle is left at",
        "Mark the channel as bad, or analyse it only below 20 Hz",
    ),
    "hum": ("hum_left", "Mains hum is left at", "A notch filter removes it"),
}


@dataclass(frozen=True, eq=False)
class ResidualQuality:
    """The survey of the input, and what is left in the output."""

    plan: Plan
    before: Survey
    left: Left

    def seconds(self, cells: Array) -> float:
        """Add up these cells."""
        return float(self.before.cells.seconds @ cells)

    @property
    def usable(self) -> float:
        """The share of the surveyed time that is not to be marked."""
        return 1 - self.seconds(self.left.unusable) / float(
            self.before.cells.seconds.sum()
        )

    def is_trace(self, cells: Array) -> bool:
        """Tell whether so little time does not matter."""
        share, least, most = _TRACE
        return bool(
            self.seconds(cells)
            <= np.clip(share * self.before.cells.seconds.sum(), least, most)
        )

    def finding(
        self, code: str, text: str, cells: Array, names: Sequence[str] = (), **more: Any
    ) -> Finding:
        """Make a finding about these cells."""
        return Finding(code, text, self.before.cells.spans(cells), names, **more)


def unit(facts: ResidualQuality) -> Iterator[Finding]:
    """Tell if no EEG has such amplitudes, and by which factor they are off."""
    robust = facts.before.robust
    if not len(sizes := np.sqrt(robust.powers[robust.powers > 0])):
        return
    # Neither dead channels nor a noisy reference tell of the unit.
    faint = np.quantile(sizes, 0.9) < _FAINTEST
    size = np.median(sizes) if faint else np.sqrt(robust.typical)
    if faint or size > _LARGEST:
        exponent = 3 * round(np.log10(size / _ORDINARY) / 3)
        yield Finding(
            "unit",
            f"A typical channel has {1e6 * size:.3g} µV, which no EEG has. The unit is "
            f"probably wrong: the values seem {10 ** abs(exponent):,} times too "
            f"{'large' if exponent > 0 else 'small'}. MNE needs volts, so multiply "
            f"the data by 1e{-exponent} and clean again.",
            channels=facts.before.ch_names,
        )


def too_short(facts: ResidualQuality) -> Iterator[Finding]:
    """Tell if the cleaning was learnt from too little."""
    if (seconds := facts.before.learnt.values["survey seconds"]) < _SHORTEST:
        yield Finding(
            "too_short",
            f"The cleaning was learnt from {seconds:.3g} s, which is too short to "
            "trust. Clean a longer recording, or fit a Cleaner on one and apply it to "
            "this.",
            channels=facts.before.ch_names,
        )


def other_cap(survey: Survey) -> Iterator[Finding]:
    """Tell if the electrodes do not predict each other as they did in the fit."""
    usual = max(survey.learnt.values["survey unrest"], 1)
    if (ratio := np.quantile(survey.scan.unrest, 1 / 4) / usual) > _OTHER_CAP:
        yield Finding(
            "other_cap",
            f"These data do not fit what the cleaner has learnt: {ratio:.0f} times as "
            "much of an electrode's signal cannot be predicted from the others. The "
            "cap may sit differently, or the reference differ. Fit a cleaner on these "
            "data.",
            channels=survey.ch_names,
        )


def positions(facts: ResidualQuality) -> Iterator[Finding]:
    """Tell if the layout was set aside."""
    if facts.before.positions_fit is False:
        yield Finding(
            "positions",
            "The positions or names of the electrodes do not fit the data: neighbours "
            "are little more alike than distant channels. They were not used for "
            "labels or repairs. Check the montage, and that most electrodes had "
            "contact.",
            channels=facts.before.ch_names,
        )


def _unrepaired(facts: ResidualQuality, name: str) -> str:
    """Say why an electrode was left."""
    if name != "electrode":
        return ""
    if "channel" not in facts.plan.choices.scope.kinds:
        return ", and the kind channel, which repairs it, was not asked for"
    return ", where too few sound electrodes could stand in for it"


def lasting(facts: ResidualQuality) -> Iterator[Finding]:
    """Tell of the channels that stay spoilt."""
    after = facts.left.survey
    for name, ch_names in facts.left.lasting.items():
        cells = facts.left.lasting_cells[name]
        if ch_names and not facts.is_trace(cells):
            label, what, remedy = _LASTING[name]
            text = f"{what} {name_list(ch_names)} ({{when}}){_unrepaired(facts, name)}"
            yield facts.finding(label, f"{text}. {remedy}.", cells, ch_names)
    bridged = (after.states == code("bridged")).any(axis=1)
    if bridged.mean() >= _MOST_BRIDGED:
        names = [after.ch_names[row] for row in indices(bridged)]
        yield Finding(
            "bridged",
            f"{name_list(names)} are bridged: each shows the same as another, so maps "
            "are blurred there. They were left as they are. Mark one of each "
            "pair as bad.",
            channels=names,
        )


def unmarked(facts: ResidualQuality) -> Iterator[Finding]:
    """Tell if junk stays in the data, where epochs and spectra would take it in."""
    left = facts.left
    huge = (facts.before.events.huge | left.survey.events.huge) & left.gross
    slight = facts.seconds(left.gross) <= _MOMENT and not huge.any()
    if facts.plan.marks_bad or (facts.is_trace(left.unusable) and slight):
        return
    causes = ["gross events"] * int(left.gross.any()) + ["dropouts"] * int(
        left.dropout.any()
    )
    for name, mask in left.brief.items():
        if names := [left.survey.ch_names[row] for row in indices(mask.any(axis=1))]:
            noun = "a failing electrode" if name == "electrode" else name
            causes.append(f"{noun} at {name_list(names)}")
    yield facts.finding(
        "unmarked",
        f"Not all is EEG ({{when}}): {listed(causes)}. It was not "
        "marked as BAD, as remove_artifacts and clean do by default.",
        left.unusable,
    )


def much_marked(facts: ResidualQuality) -> Iterator[Finding]:
    """Tell if the marks take much time, or may hide something of interest."""
    left, cells = facts.left, facts.before.cells
    if not facts.plan.marks_bad:
        return
    long = np.zeros(len(cells), bool)
    for start, stop in find_runs(left.unusable & ~left.dropout):
        long[start:stop] = cells.seconds[start:stop].sum() >= _SEIZURE
    guessed = facts.before.events.guessed or left.survey.events.guessed
    if (share := 1 - facts.usable) > _MOST_MARKED:
        text, shown = f"{share:.0%} of the time is unusable ({{when}}).", left.unusable
    elif long.any():
        text, shown = "A marked span lasts as long as a seizure ({when}).", long
    elif guessed and left.gross.any():
        text, shown = (
            "Large events were marked as unusable ({when}), but so few electrodes "
            "cannot tell movement from a discharge.",
            left.gross,
        )
    else:
        return
    text += " Look at it before you leave it out."
    yield facts.finding("much_marked", text, shown, of_marks=True)


def much_repaired(facts: ResidualQuality) -> Iterator[Finding]:
    """Tell if much of the data is now prediction."""
    survey, repairs = facts.before, facts.plan.all_repairs.items
    n_samples = sum(one.stop - one.start for one in repairs)
    share = n_samples / survey.cells.timeline.n_samples / survey.wiring.n_electrodes
    if share > _MOST_REPAIRED:
        names = list(
            dict.fromkeys(name for one in repairs[::-1] for name in one.ch_names)
        )
        yield Finding(
            "much_repaired",
            f"{share:.0%} of the data were replaced by what other electrodes predict, "
            f"in {count(len(names), 'channel')}: {name_list(names)}. Decide whether "
            "the recording is still of use.",
            sorted({(one.start, one.stop) for one in repairs}),
            names,
            of_marks=True,
        )


def bursts(facts: ResidualQuality) -> Iterator[Finding]:
    """Tell if large events were kept that may be movement."""
    if (cells := facts.before.events.unsure).any():
        yield facts.finding(
            "bursts",
            "Large events on a nearly flat background may be bursts of the brain or "
            f"movement, and were kept ({{when}}). {LOOK}",
            cells,
        )


def focal_rhythm(facts: ResidualQuality) -> Iterator[Finding]:
    """Tell if a large rhythm at one electrode was kept."""
    survey = facts.left.survey
    if parts := indices(survey.rhythmic.any(axis=1)):
        names = [name for part in parts for name in survey.wiring.names(part)]
        yield facts.finding(
            "focal_rhythm",
            f"A large rhythm at {name_list(names)} does not reach the neighbours. It "
            f"may be a focal discharge or the electrode's, and was kept ({{when}}). "
            f"{LOOK}",
            survey.rhythmic[parts].max(axis=0),
            names,
        )


FINDINGS = (
    unit,
    too_short,
    lambda facts: other_cap(facts.before),
    positions,
    lasting,
    unmarked,
    much_marked,
    much_repaired,
    bursts,
    focal_rhythm,
)
