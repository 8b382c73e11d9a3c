"""The arguments that choose ocular components, as a rule for the pipeline."""

from dataclasses import dataclass, field

from mne import Info

from .._core.aliases import Template
from .._core.checks import check_number
from .._core.eyes import EyeChannels, EyeSignals, eye_signals, forehead_channels
from ..artifacts import Scores, Selection
from ._eog import resolve_eyes, select_by_eog
from ._maps import MapTests, Pair, choose_test, resolve_tests, select_by_maps


@dataclass(eq=False, kw_only=True)
class BlinkRule:
    """The arguments of ``remove_blinks`` that choose components."""

    select: str | None
    ch_name: EyeChannels
    rule: str
    template: Template | None
    vertical: Pair
    horizontal: Pair
    threshold: float | None
    _tests: MapTests = field(init=False)

    def __post_init__(self) -> None:
        clues = self.ch_name, self.template, self.vertical, self.horizontal
        self._test = choose_test(self.select, *clues)
        if self.threshold is not None:
            check_number("threshold", self.threshold, low=0, high=1)

    @property
    def follows_labels(self) -> bool:
        """Whether it is our own rule as it stands, which the labels already apply."""
        return (self._test, self.rule, self.threshold) == ("eog", "auto", None)

    def prepare(self, info: Info, ch_names: list[str]) -> EyeSignals | None:
        """Raise if the channels do not serve; give those that show the eyes."""
        if self._test == "eog":
            return resolve_eyes(info, self.ch_name, self.rule)
        self._tests = resolve_tests(
            info, ch_names, self._test, self.template, self.vertical, self.horizontal
        )
        # The map tests need no eye signal, but the labels of the others use one.
        forehead = [name for name in forehead_channels(info) if name in ch_names]
        return eye_signals(info, None, forehead) if forehead else None

    def choose(self, scores: Scores, l_freq: float | None) -> Selection:
        """Choose the components, with their scores and the reasons."""
        if self._test == "eog":
            return select_by_eog(scores, self.rule, self.threshold, l_freq)
        ica, inst = scores.unmixed.ica, scores.unmixed.inst
        return select_by_maps(ica, inst, self._tests, [self.threshold])[0]
