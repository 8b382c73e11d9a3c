"""From a person's marks in seconds and names to samples and channels."""

import os
from collections.abc import Iterable

import mne

from ..._core.aliases import PathArg
from ..._core.checks import name_list
from ..._core.names import match_names
from ..._core.samples import Recording, count_samples
from ..events import BRAIN, ELECTRODE, UNSURE, UNUSABLE
from ..plan.overrides import Override, Overrides
from .mark import KIND_OF, Mark
from .table import read_marks


def manual_marks(marks: PathArg | Iterable[Mark] | None) -> list[Mark]:
    """Give the marks that are a person's, from a table or from all of its rows."""
    if isinstance(marks, str | os.PathLike):
        marks = read_marks(marks)
    rows = list(marks) if isinstance(marks, list | tuple) else None
    if marks is not None and not (
        rows is not None and all(isinstance(row, Mark) for row in rows)
    ):
        raise TypeError(
            "marks must be the path of a table of marks, as save_marks writes it; got "
            f"{type(marks).__name__}."
        )
    return [mark for mark in rows or () if mark.manual]


def channels_of(mark: Mark, ch_names: list[str]) -> tuple[str, ...]:
    """Give the recording's names for a mark's channels."""
    if mark.channel in ch_names:  # a name may hold a comma itself
        return (mark.channel,)
    wanted = [name.strip() for name in mark.channel.split(",") if name.strip()]
    try:
        found = match_names(wanted, ch_names)
    except ValueError as error:
        raise mark.error(str(error)) from None
    if missing := [name for name in wanted if name not in found]:
        raise mark.error(
            f"the recording has no channel {missing[0]!r}. Write any of "
            f"{name_list(ch_names, 40)}, with commas between them."
        )
    return tuple(found.values())


def samples_of(mark: Mark, sfreq: float, n_samples: int) -> tuple[int, int]:
    """Give a mark's first sample, and the one after its last."""
    if (start := round(mark.onset * sfreq)) >= n_samples:
        raise mark.error(
            f"the onset is {mark.onset:g} s, and the recording ends at "
            f"{n_samples / sfreq:g} s. Count in seconds from its first sample."
        )
    return start, max(round(min(mark.end * sfreq, n_samples)), start + 1)


def overrides_of(marks: Iterable[Mark], inst: Recording) -> Overrides:
    """Resolve manual marks for a recording; raise if one does not fit it."""
    sfreq, n_samples = inst.info["sfreq"], count_samples(inst)
    size = len(inst.times) if isinstance(inst, mne.BaseEpochs) else 1
    overrides = []
    for mark in marks:
        start, stop = samples_of(mark, sfreq, n_samples)
        act = mark.status == "bad"
        description = mark.description
        if act and description == UNSURE:  # nothing can be taken from it
            description = UNUSABLE
        if description == BRAIN:  # it is left alone in the same way
            description = UNSURE
        names = channels_of(mark, inst.ch_names)
        overrides.append(
            Override(
                description,
                KIND_OF.get(description, ""),
                start // size * size,  # a part of an epoch would shift its baseline
                -(-stop // size) * size,
                names if description == ELECTRODE else (),
                act,
                mark.origin,
            )
        )
    return Overrides(tuple(overrides))
