"""What became of each recording, and the summary table."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path

from ..io import format_table

# What a list of recordings says of each, the most urgent first.
STATES = {
    "failed": "failed",
    "review": "to review",
    "unchecked": "cleaned without a check",
    "ok": "ok",
    "signed": "signed off",
}
_PRINTED = (
    "name", "status", "verdict", "rank", "removed", "n_blinks", "converged", "seconds",
)  # fmt: skip


@dataclass(frozen=True, repr=False)
class FileResult:
    """What became of one recording. Its numbers are None if it failed.

    Attributes
    ----------
    path : pathlib.Path
        The recording.
    name : str
        The stem of its outputs.
    status : "cleaned" | "skipped" | "failed"
        ``"skipped"`` means that an earlier run had cleaned it in the same way.
    error : str | None
        Why it failed.
    rank, n_components : int | None
        The rank of the decomposed channels, and the number of components fitted.
    components : tuple of int
        The components marked for removal. Of several thresholds, the first gives these
        and all other figures.
    n_blinks : int | None
        The number of blinks found in them.
    converged : bool | None
        Whether the fit converged; None if a given ICA does not say.
    seconds : float | None
        The time that the cleaning took.
    message : str
        What was removed, for each threshold.
    notes, warnings : tuple of str
        What was guessed or had to be changed, and the warnings raised.
    outputs : tuple of pathlib.Path
        The files written.
    verdict : "ok" | "review" | None
        That of the :class:`~mne_eegica.artifacts.Check`; ``"review"`` if it is so for
        any threshold. None if the recording failed, or was cleaned without a check.
    findings : tuple of str
        The reasons for a review, each with a remedy.
    removed_kinds : dict
        The number of components of each kind from which something was removed.
    artifact_left : dict
        The share of each artifact's amplitude that is left.
    alpha_kept_occipital, alpha_kept_forehead : float | None
        The share of the alpha power that is kept there, away from the artifacts. A
        heartbeat's own power is not counted as lost.
    rank_after : int | None
        The rank of the cleaned channels.
    most_growth : float | None
        The largest ratio of a channel's standard deviation after to that before.
    repaired : dict
        The share of the time, by name, for each channel that was repaired.
    usable : float | None
        The share of the time that is not unusable; None if it was not surveyed.
    events_left : dict
        The number of blinks, saccades and so on that are left in usable time.
    signed_off : str | None
        Who signed this cleaning off in the viewer, and on which day.
    version : str | None
        The version of mne_eegica that cleaned it.
    """

    path: Path
    name: str
    status: str
    error: str | None = None
    rank: int | None = None
    n_components: int | None = None
    components: tuple[int, ...] = ()
    n_blinks: int | None = None
    converged: bool | None = None
    seconds: float | None = None
    message: str = ""
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    outputs: tuple[Path, ...] = ()
    verdict: str | None = None
    findings: tuple[str, ...] = ()
    removed_kinds: dict[str, int] = field(default_factory=dict, hash=False)
    artifact_left: dict[str, float] = field(default_factory=dict, hash=False)
    alpha_kept_occipital: float | None = None
    alpha_kept_forehead: float | None = None
    rank_after: int | None = None
    most_growth: float | None = None
    repaired: dict[str, float] = field(default_factory=dict, hash=False)
    usable: float | None = None
    events_left: dict[str, int] = field(default_factory=dict, hash=False)
    signed_off: str | None = None
    version: str | None = None

    def __repr__(self) -> str:
        status = self.status + ", to review" * (self.verdict == "review")
        return f"<FileResult | {self.name}, {status}: {self.error or self.message}>"


@dataclass(frozen=True, repr=False)
class StudyResult:
    """What :func:`~mne_eegica.clean_files` did. Printing it gives a table.

    Attributes
    ----------
    rows : tuple of FileResult
        One for each recording, in the order in which they were named or found.
    summary : pathlib.Path
        The CSV file with a row for every recording of the study.
    """

    rows: tuple[FileResult, ...]
    summary: Path

    @property
    def failed(self) -> tuple[FileResult, ...]:
        """The rows of the recordings that could not be cleaned."""
        return tuple(row for row in self.rows if row.status == "failed")

    @property
    def to_review(self) -> tuple[FileResult, ...]:
        """The rows whose verdict is ``"review"``."""
        return tuple(row for row in self.rows if row.verdict == "review")

    def __repr__(self) -> str:
        return f"<StudyResult | {tally(self.rows)}>"

    def __str__(self) -> str:
        table = [cells_of(row) | {"status": row.status} for row in self.rows]
        return format_table([{key: cells[key] for key in _PRINTED} for cells in table])


def state_of(row: FileResult) -> str:
    """Give a recording's key in ``STATES``."""
    if row.status == "failed":
        return "failed"
    return "signed" if row.signed_off else row.verdict or "unchecked"


def tally(rows: Iterable[FileResult]) -> str:
    """Count the rows of each status, and those to review."""
    found = [word for row in rows for word in (row.status, row.verdict)]
    statuses = ("cleaned", "skipped", "failed")
    text = ", ".join(f"{found.count(status)} {status}" for status in statuses)
    return f"{text}; {found.count('review')} to review" if "review" in found else text


def cells_of(row: FileResult) -> dict[str, object]:
    """Give a row of the summary."""
    failed = row.status == "failed"
    return {
        "file": row.path.name,
        "name": row.name,
        "status": "failed" if failed else "cleaned",  # by whichever run
        "rank": row.rank,
        "n_components": row.n_components,
        "n_removed": None if failed else len(row.components),
        "removed": " ".join(map(str, row.components)),
        "n_blinks": row.n_blinks,
        "converged": {True: "yes", False: "no", None: None}[row.converged],
        "seconds": row.seconds,
        "message": row.message,
        "warnings": " ".join(row.warnings),
        "error": row.error,
        "verdict": row.verdict,
        "findings": " ".join(row.findings),
        "removed_kinds": ", ".join(f"{k} {n}" for k, n in row.removed_kinds.items()),
        "artifact_left": ", ".join(f"{k} {x:g}" for k, x in row.artifact_left.items()),
        "alpha_kept_occipital": row.alpha_kept_occipital,
        "alpha_kept_forehead": row.alpha_kept_forehead,
        "rank_after": row.rank_after,
        "most_growth": row.most_growth,
        "repaired": ", ".join(f"{k} {x:g}" for k, x in row.repaired.items()),
        "usable": row.usable,
        "events_left": ", ".join(f"{k} {n}" for k, n in row.events_left.items()),
        "signed_off": row.signed_off,
        "version": row.version,
    }
