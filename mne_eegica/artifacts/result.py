"""The result of every cleaning. It holds facts, and words them when asked."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING

from mne import Annotations
from mne.preprocessing import ICA

from .._core.aliases import PathArg, Picks
from .._core.docs import fill_doc
from .._core.mne_private import picks_to_indices
from .._core.samples import Recording
from .._core.spans import stretch_mask
from .._core.words import count, listed
from .check.verdict import Check
from .kinds import EVENTS
from .labels.component_labels import ComponentLabels
from .labels.outcome import Outcome, outcomes_of
from .labels.table import write_components
from .marks.listing import describe_kept
from .marks.mark import Mark
from .marks.table import write_marks
from .plan.plan import Plan
from .quality.result import Quality
from .rule import Selection
from .signal.change import MOSTLY

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_HELD_BACK = {"offset": "offset", "drift": "drift", "hum": "mains hum"}


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class ArtifactRemoval:
    """What :func:`~mne_eegica.remove_artifacts` did.

    Attributes
    ----------
    cleaned : Raw | Epochs
        The data without the artifacts. An annotation ``"~interpolated"`` names the
        channels and the time of each repair.
    removed : Raw | Epochs
        The part that was removed: ``cleaned`` plus ``removed`` is the input.
    ica : mne.preprocessing.ICA
        The decomposition, with the kinds in ``labels_`` and ``components`` as
        ``exclude``. Its ``apply`` always removes whole components.
    labels : ComponentLabels
        The kind of each component, and the evidence.
    annotations : mne.Annotations
        One ``"blink"``, ``"saccade"``, ``"heartbeat"``, ``"muscle"`` or ``"pop"`` for
        each event found, timed so as to fit ``set_annotations`` of the input. Component
        mode looks for blinks and saccades only. Also one ``"electrode"``, with its
        channels, for each repair, and ``"unusable"`` where neither helped.
    check : Check
        The verdict, and what the cleaning did to the data.
    components : list of int
        The components marked for removal.
    outcomes : list of Outcome
        What happened to each component, and why.
    mode : str
        ``"targeted"`` or ``"component"``.
    blend : Outcome | None
        What happened to blinks that lie in a blend of components, if there are any.
    quality_before, quality_after : Quality
        The surveys of the input and of the output, before anything was marked.
    """

    cleaned: Recording
    removed: Recording
    labels: ComponentLabels
    check: Check
    quality_before: Quality
    quality_after: Quality
    # The other fields are internal.
    plan: Plan  # without its estimates, which are in ``removed``
    events: Annotations
    marks: list[Mark]
    selection: Selection | None  # if a rule chose the components
    sites: list[str]  # the channels from which pops or noise were taken
    n_samples: int  # of the input
    kept: tuple[bool, ...]  # for each epoch of the input, whether it is left

    @property
    def ica(self) -> ICA:
        """The decomposition."""
        return self.labels.ica

    @property
    def annotations(self) -> Annotations:
        """The events that were found."""
        return self.events

    @property
    def mode(self) -> str:
        """The mode that was asked for."""
        return "component" if self.plan.choices.scope.action == "whole" else "targeted"

    @property
    def outcomes(self) -> list[Outcome]:
        """What happened to each component."""
        return outcomes_of(self.plan.choices)[0]

    @property
    def blend(self) -> Outcome | None:
        """What happened to a blend of components, if there is one."""
        return outcomes_of(self.plan.choices)[1]

    @property
    def components(self) -> list[int]:
        """The components marked for removal; those that a rule chose come first."""
        entries = self.plan.choices.components
        first = self.selection.components if self.selection else []
        order = dict.fromkeys([*first, *range(len(entries))])
        return [k for k in order if entries[k].marked]

    @property
    def decided(self) -> dict[str, dict[str, int]]:
        """Count what each decider acted on or kept. A person's marks count once."""
        entries = self.plan.choices.entries.values()
        pairs = [
            ("person" if e.overruled else e.decided_by, "component")
            for e in entries
            if e.overruled or (e.marked and e.decided_by != "person")
        ]
        pairs += [
            ("person" if m.manual else "eegica", f"{m.description} {m.status}")
            for m in self.marks
        ]
        return {
            who: dict(Counter(what for decider, what in pairs if decider == who))
            for who in dict(pairs)
        }

    @property
    def reasons(self) -> tuple[str, ...]:
        """``reason`` in its parts: what was done, then why a rule chose as it did."""
        return _summary(self), *(self.selection.reasons if self.selection else ())

    @property
    def reason(self) -> str:
        """Sentences on what was removed, and on each decision that overruled ours."""
        return " ".join(self.reasons)

    def __repr__(self) -> str:
        return (
            f"<ArtifactRemoval | {self.mode} mode, components {self.components} of "
            f"{len(self.labels)}, {self.check.verdict}>"
        )

    @fill_doc
    def save_components(self, fname: PathArg, *, overwrite: bool = False) -> None:
        """Write the table of components, to edit and pass back as ``labels``.

        Parameters
        ----------
        fname : path-like
            By convention it ends in ``_components.tsv``.
        %(overwrite)s
        """
        write_components(
            fname, self.labels, self.outcomes, self.blend, overwrite=overwrite
        )

    @fill_doc
    def save_marks(self, fname: PathArg, *, overwrite: bool = False) -> None:
        """Write every event, repair and span, to edit and pass back as ``marks``.

        Parameters
        ----------
        fname : path-like
            By convention it ends in ``_marks.tsv``. See :doc:`/review` for its columns.
        %(overwrite)s
        """
        write_marks(fname, self.marks, overwrite=overwrite)

    def plot(
        self,
        start: float = 0.0,
        duration: float = 10.0,
        *,
        picks: Picks = None,
        highpass: float | None = 0.5,
        axes: Axes | None = None,
        show: bool = True,
    ) -> Figure:
        """Draw a span of the traces before and after cleaning, with its marks.

        Parameters
        ----------
        start : float
            Where to begin, in seconds from the first sample. Epochs are laid end to
            end, with a gap for each that the cleaning dropped.
        duration : float
            The length of the span, in seconds.
        picks : str | list | slice | None
            The channels. None takes those that were decomposed.
        highpass : float | None
            A high-pass in Hz for the picture alone, or None for no filter.
        axes : matplotlib.axes.Axes | None
            Where to draw. None makes a new figure.
        show : bool
            Whether to show the figure.

        Returns
        -------
        matplotlib.figure.Figure
            The figure.
        """
        from .marks.picture import plot_span

        info, names = self.cleaned.info, list(self.ica.ch_names)
        if picks is not None:
            names = [info["ch_names"][row] for row in picks_to_indices(info, picks)]
        return plot_span(
            (self.cleaned, self.removed), self.kept, self.marks, names,
            (start, duration), highpass, axes, show,
        )  # fmt: skip


def _summary(result: ArtifactRemoval) -> str:
    """Say what was removed, repaired and marked, and what a person decided."""
    return " ".join([_removed(result), *_details(result), *_overruled(result)])


def _removed(result: ArtifactRemoval) -> str:
    outcomes, blend = result.outcomes, result.blend
    done = Counter(o.kind for o in outcomes if o.action in ("whole", "targeted"))
    kinds = ", ".join(f"{number} {kind}" for kind, number in done.items())
    which = [f"{count(done.total(), 'component')} ({kinds})"] * bool(done)
    if blend and blend.action == "targeted":
        which.append("a blend of components")
    if not which:
        if result.plan.all_repairs:
            return "No component was removed."
        if blend or any(outcome.kind != "other" for outcome in outcomes):
            return "Nothing was removed."
        return "No artifact was found, so nothing was removed."
    found = Counter(EVENTS[event.description] for event in result.plan.removed())
    events = ", ".join(count(number, noun) for noun, number in found.items())
    events = events and f": {events}"
    if result.mode == "component":
        return f"Removed {which[0]} whole{events}."
    return f"Cleaned {' and '.join(which)}{events}."


def _details(result: ArtifactRemoval) -> Iterator[str]:
    plan, left = result.plan, result.check.artifact_left
    sfreq = result.cleaned.info["sfreq"]
    for name in dict.fromkeys(event.description for event in plan.removed()):
        if left.get(name, 0) > MOSTLY:
            yield f"Of the {EVENTS[name]}s, {left[name]:.0%} of the amplitude is left."
    if result.sites:
        yield f"Reduced pops or noise at {listed(result.sites)}."
    seconds = result.n_samples / sfreq
    if repaired := [
        f"{name} {'throughout' if share == 1 else f'for {share * seconds:.1f} s'}"
        for name, share in result.check.repaired.items()
    ]:
        yield f"Repaired {listed(repaired)}."
    if spans := plan.bad_spans:
        total = stretch_mask(spans, result.n_samples).sum() / sfreq
        yield f"Marked {total:.1f} s in {count(len(spans), 'span')} as unusable."
    if kept := describe_kept(result.decided.get("person", {})):
        yield f"Left {kept} alone, as you decided."
    if held := [said for name, said in _HELD_BACK.items() if name in plan.held_back]:
        yield f"Each channel keeps its own {' and '.join(held)}."


def _overruled(result: ArtifactRemoval) -> Iterator[str]:
    for key, entry in result.plan.choices.entries.items():
        if entry.overruled:
            one = isinstance(key, int)
            name = f"Component {key}" if one else "The blend of components"
            yield f"{name} was {'removed' if entry.marked else 'kept'}, as you decided."
