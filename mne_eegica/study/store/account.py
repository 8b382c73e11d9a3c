"""The facts from which a methods paragraph is made, as the record holds them."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import mne

from ... import __version__
from ..._core.eyes import EYE_CORRELATION
from ..._core.spans import stretch_mask
from ...artifacts import ArtifactRemoval
from ...ocular import MAP_THRESHOLD


@dataclass(frozen=True)
class Account:
    """What was done to one recording."""

    method: dict[str, Any]  # what recordings must share to be described together
    ica: str  # the stem of its file, which joined runs share
    channels: dict[str, int]  # that were decomposed, by type
    n_components: int
    n_samples: int  # of the fit
    n_iter: int
    converged: bool
    whole: Sequence[tuple[int, str]]  # each component's number and kind
    targeted: Sequence[tuple[int, str]]
    overruled: int
    blend: str | None  # "removed", or "kept" by a person
    repaired: dict[str, float]
    interpolation: list[str]
    rank_before: int
    rank_after: int
    manual: dict[str, int]  # as in {"blink good": 2}
    seconds: float
    marked: float  # the seconds that this cleaning marked as BAD
    n_epochs: int
    n_dropped: int


def account_of(
    removal: ArtifactRemoval,
    stem: str,
    settings: Mapping[str, Any],
    threshold: float | None,
) -> Account:
    """Take the facts of one threshold's result, made with the stored ``settings``."""
    ica, check, blend = removal.ica, removal.check, removal.blend
    if removal.selection and threshold is None and settings["rule"] == "auto":
        threshold = EYE_CORRELATION if settings["select"] == "eog" else MAP_THRESHOLD
    fitted = not settings["ica"] and hasattr(ica, "converged_")
    sfreq, outcomes = removal.cleaned.info["sfreq"], list(enumerate(removal.outcomes))
    manual = removal.decided.get("person", {})
    fate = "kept" if blend and blend.overruled and not blend.bad else None
    return Account(
        method={
            "version": __version__,
            "mne": mne.__version__,
            "algorithm": ica.method if fitted else None,
            "joined": settings["join_runs"],
            "labeller": removal.labels.labeller,
            "select": settings["select"] if removal.selection else None,
            "threshold": threshold,
            **{key: settings[key] for key in ("l_freq", "rng", "rule", "stability")},
        },
        ica=stem,
        channels=dict(Counter(ica.info.get_channel_types())),
        n_components=int(ica.n_components_),
        n_samples=int(ica.n_samples_) if fitted else 0,
        n_iter=int(ica.n_iter_) if fitted else 0,
        converged=fitted and bool(ica.converged_),
        whole=[(k, one.kind) for k, one in outcomes if one.action == "whole"],
        targeted=[(k, one.kind) for k, one in outcomes if one.action == "targeted"],
        overruled=manual.get("component", 0),
        blend="removed" if blend and blend.action == "targeted" else fate,
        repaired=check.repaired,
        interpolation=sorted({one.method for one in removal.plan.all_repairs.items}),
        rank_before=int(check.rank_before),
        rank_after=int(check.rank_after),
        manual=manual,
        seconds=removal.n_samples / sfreq,
        marked=int(stretch_mask(removal.plan.bad_spans, removal.n_samples).sum())
        / sfreq,
        n_epochs=len(removal.kept),
        n_dropped=removal.kept.count(False),
    )
