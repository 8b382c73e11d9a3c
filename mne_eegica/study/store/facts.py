"""The facts of a cleaning, as the record and the summary hold them."""

import math
from collections import Counter
from typing import Any

from ...artifacts import ArtifactRemoval


def facts_of(removal: ArtifactRemoval) -> dict[str, Any]:
    """Give the fields of a ``FileResult`` that one removal decides."""
    check, ica = removal.check, removal.ica
    done = [
        outcome.kind
        for outcome in removal.outcomes
        if outcome.action in ("whole", "targeted")
    ]
    left = {name: _figure(share) for name, share in check.artifact_left.items()}
    converged = getattr(ica, "converged_", None)  # MNE's outcome class does not say
    return {
        "rank": int(check.rank_before),
        "n_components": int(ica.n_components_),
        "components": [int(k) for k in removal.components],
        "n_blinks": list(removal.annotations.description).count("blink"),
        "converged": None if converged is None else bool(converged),
        "message": removal.reasons[0],
        "verdict": check.verdict,
        "findings": list(check.findings),
        "removed_kinds": dict(Counter(done)),
        "artifact_left": {name: x for name, x in left.items() if x is not None},
        "alpha_kept_occipital": _figure(check.alpha_kept_occipital),
        "alpha_kept_forehead": _figure(check.alpha_kept_forehead),
        "rank_after": int(check.rank_after),
        "most_growth": _figure(max(check.growth.values())),
        "repaired": {name: round(x, 4) for name, x in check.repaired.items()},
        "usable": round(check.usable, 4),
        "events_left": check.events_left,
        "decided_by": removal.decided,
    }


def _figure(value: float) -> float | None:
    return round(float(value), 3) if math.isfinite(value) else None


def merged(facts: dict[float | None, dict[str, Any]]) -> dict[str, Any]:
    """Give the first threshold's figures, with the words and doubts of all."""
    first = next(iter(facts.values()))
    if len(facts) == 1:
        return first
    told = [(f"Threshold {key}: ", fields) for key, fields in facts.items()]
    findings = [start + text for start, fields in told for text in fields["findings"]]
    return first | {
        "message": " ".join(start + fields["message"] for start, fields in told),
        "verdict": "review" if findings else "ok",
        "findings": findings,
    }
