"""The labels or the table that a caller brings, and which of it is a decision."""

import os
from dataclasses import replace

import numpy as np
from mne.preprocessing import ICA

from ..._core.aliases import PathArg
from ..._core.matrices import sensor_unmixing
from ..choices import BLEND, Choices, Key
from .component_labels import ComponentLabels
from .table import Row, read_components

Given = ComponentLabels | list[Row] | None


def open_labels(
    ica: ICA | None, labels: ComponentLabels | PathArg | None
) -> tuple[ICA | None, Given]:
    """Give the ICA to use and what is said of it; raise unless they belong together."""
    if labels is None:
        return ica, None
    if not isinstance(labels, ComponentLabels | str | os.PathLike):
        raise TypeError(
            "labels must come from label_components or an earlier result, or be the "
            f"path of a table of components; got {type(labels).__name__}."
        )
    if isinstance(labels, ComponentLabels) and ica is None:
        ica = labels.ica
    if not isinstance(ica, ICA) or ica.current_fit == "unfitted":
        raise ValueError(
            "labels need the fitted ICA that they describe. Pass it as ica."
        )
    if not isinstance(labels, ComponentLabels):
        return ica, read_components(labels, ica.n_components_)
    ours, theirs = sensor_unmixing(ica), sensor_unmixing(labels.ica)
    same = ours.shape == theirs.shape and len(labels) == len(ours)
    # A file holds the matrix in single precision.
    if not same or np.linalg.norm(ours - theirs) > 1e-3 * np.linalg.norm(ours):
        raise ValueError("These labels describe another ICA. Label this one anew.")
    return ica, labels


def relabelled(ours: ComponentLabels, given: Given) -> ComponentLabels:
    """Give the labels that count: ours, but for the kinds that are given."""
    if isinstance(given, ComponentLabels):
        return replace(given, kinds=list(given.kinds), ica=ours.ica)
    if given is None:
        return ours
    pairs = zip(given, ours.kinds, strict=False)  # a blend's row comes last
    return replace(ours, kinds=[row.kind or kind for row, kind in pairs])


def decisions_in(given: Given, kinds: list[str], proposal: Choices) -> dict[Key, str]:
    """Give a person's decisions, where ``kinds`` are our own labels.

    A table has a status in every row. It is a person's only where the row differs from
    ours, or says so itself.
    """
    if not isinstance(given, list):
        return dict(given.decisions) if given else {}
    decisions = {
        row.component: row.status
        for row, kind, entry in zip(given, kinds, proposal.components, strict=False)
        if row.manual
        or (row.status == "bad") != entry.marked
        or row.kind not in (None, kind)
    }
    # Once components are decided about, a blend's row says whether it follows them.
    if (last := given[-1]).component == BLEND and (decisions or last.status == "good"):
        decisions[BLEND] = last.status
    return decisions
