"""What became of each recording, and the summary table."""

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from ..io import format_table, write_csv

SUMMARY = "summary.csv"
_PRINTED = ("name", "status", "rank", "removed", "n_blinks", "converged", "seconds")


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
        The ocular components, best first; of several thresholds, by the first.
    n_blinks : int | None
        The number of blinks found in them.
    converged : bool | None
        Whether the fit converged.
    seconds : float | None
        The time that the cleaning took.
    message : str
        What was removed, for each threshold.
    notes, warnings : tuple of str
        What was guessed or had to be changed, and the warnings raised.
    outputs : tuple of pathlib.Path
        The files written.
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

    def __repr__(self) -> str:
        return (
            f"<FileResult | {self.name}, {self.status}: {self.error or self.message}>"
        )


@dataclass(frozen=True, repr=False)
class StudyResult:
    """What :func:`~mne_eegica.clean_files` did. Printing it gives a table.

    Attributes
    ----------
    rows : tuple of FileResult
        One for each recording, in the order in which they were named or found.
    summary : pathlib.Path
        The CSV file with these rows.
    """

    rows: tuple[FileResult, ...]
    summary: Path

    @property
    def failed(self) -> tuple[FileResult, ...]:
        """The rows of the recordings that could not be cleaned."""
        return tuple(row for row in self.rows if row.status == "failed")

    def __repr__(self) -> str:
        return f"<StudyResult | {tally(self.rows)}>"

    def __str__(self) -> str:
        table = [_cells(row) | {"status": row.status} for row in self.rows]
        return format_table([{key: cells[key] for key in _PRINTED} for cells in table])


def tally(rows: Iterable[FileResult]) -> str:
    """Count the rows of each status."""
    found = [row.status for row in rows]
    statuses = ("cleaned", "skipped", "failed")
    return ", ".join(f"{found.count(status)} {status}" for status in statuses)


def _cells(row: FileResult) -> dict[str, object]:
    failed = row.status == "failed"
    return {
        "file": str(row.path),
        "name": row.name,
        "status": "failed" if failed else "cleaned",  # by whichever run
        "rank": row.rank,
        "n_components": row.n_components,
        "n_removed": None if failed else len(row.components),
        "removed": " ".join(map(str, row.components)),
        "n_blinks": row.n_blinks,
        "converged": None if failed else "yes" if row.converged else "no",
        "seconds": row.seconds,
        "message": row.message,
        "warnings": " ".join(row.warnings),
        "error": row.error,
    }


def write_summary(path: Path, rows: Iterable[FileResult]) -> None:
    """Write the rows in the order of their files."""
    ordered = sorted(rows, key=lambda row: row.path)
    write_csv(path, [_cells(row) for row in ordered], overwrite=True)


def is_summary(path: Path) -> bool:
    """Tell our summary from another file of its name, by the columns."""
    header = ",".join(_cells(FileResult(path, "", "failed"))).encode("utf-8-sig")
    with path.open("rb") as file:
        return file.readline(len(header) + 2).rstrip() == header
