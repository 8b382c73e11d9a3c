"""The steps that ``remove_artifacts`` and ``remove_blinks`` both take."""

import os
from dataclasses import replace

import mne
import numpy as np
from mne.preprocessing import ICA
from mne.utils import warn

from .._core.aliases import PathArg
from .._core.eyes import EyeSignals
from .._core.matrices import sensor_unmixing
from .._core.samples import Recording, loaded
from ._check import Check, Doubt
from ._components import Components
from ._labels import Cases, ComponentLabels
from ._pieces import excerpts
from ._remove import Task
from ._table import read_components, with_table

REVIEW = "This cleaning needs review."


def readable(inst: Recording) -> Recording:
    """Load epochs, whose number is unknown until then. Raw is read in pieces."""
    return loaded(inst) if isinstance(inst, mne.BaseEpochs) else inst


def examine(ica: ICA, inst: Recording, eyes: EyeSignals | None) -> Cases:
    """Gather the evidence on each component, from excerpts if the recording is long."""
    return Cases(Components(ica, inst, eyes, excerpts(inst, len(ica.ch_names))))


def labelled_ica(
    ica: ICA | None, labels: ComponentLabels | PathArg | None
) -> ICA | None:
    """Give the ICA to use, and raise unless the labels belong to it."""
    if labels is None:
        return ica
    if not isinstance(labels, ComponentLabels | str | os.PathLike):
        raise TypeError(
            "labels must come from label_components or an earlier result, or be the "
            f"path of a table of components; got {type(labels).__name__}."
        )
    if isinstance(labels, ComponentLabels):
        ica = labels.ica if ica is None else ica
    if not isinstance(ica, ICA) or ica.current_fit == "unfitted":
        raise ValueError(
            "labels need the fitted ICA that they describe. Pass it as ica."
        )
    if not isinstance(labels, ComponentLabels):
        read_components(labels, ica.n_components_)
        return ica
    ours, theirs = sensor_unmixing(ica), sensor_unmixing(labels.ica)
    same = ours.shape == theirs.shape and len(labels) == len(ours)
    if not same or np.linalg.norm(ours - theirs) > 1e-3 * np.linalg.norm(ours):
        raise ValueError("These labels describe another ICA. Label this one anew.")
    return ica


def overruled(
    own: ComponentLabels, given: ComponentLabels | PathArg | None
) -> ComponentLabels:
    """Give the labels that count: our ``own``, unless others are given."""
    if isinstance(given, ComponentLabels):
        return replace(given, kinds=list(given.kinds), ica=own.ica)
    return own if given is None else with_table(own, given)


def raise_alarm(check: Check) -> None:
    """Warn if the verdict is "review"."""
    if check.findings:
        warn(" ".join([REVIEW, *check.findings]))


def with_unisolated(task: Task, mode: str, known: list[int]) -> Task:
    """Add the blinks that lie in none of the ``known`` components, if there are any."""
    own = task.cases.of["eye"]
    spared = any(
        (o.action == "faint" and o.kind == "eye") or (o.overruled and not o.bad)
        for o in task.outcomes
    ) or any(
        case.holds and o.kind != "eye"
        for case, o in zip(own, task.outcomes, strict=True)
    )
    if spared or (found := task.cases.eye.unisolated(known)) is None:
        return task
    if mode == "targeted":
        return replace(task, blend=found[1])
    if any(
        outcome.kind == "eye" and k in known for k, outcome in enumerate(task.outcomes)
    ):
        return task
    return replace(task, doubts=(Doubt("not_isolated", (found[0],)),))
