"""The ``redundancy`` command."""

from __future__ import annotations

import argparse
import math
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ._files import free_paths, print_saved, save_figure
from ._options import Subparsers, add_output

if TYPE_CHECKING:
    from ..redundancy import Redundancy


def add_parser(subparsers: Subparsers) -> None:
    """Add the command and its options."""
    parser = subparsers.add_parser(
        "redundancy",
        help="count the independent signals in a recording and name redundant channels",
        description="Count the independent signals in groups of channels, name the "
        "channels that others reproduce, and save STEM_redundancy.csv (a row a "
        "channel), STEM_redundancy_windows.csv and STEM_redundancy.png.",
    )
    parser.add_argument("file", type=Path, metavar="FILE", help="A recording.")
    add_output(parser)
    parser.add_argument(
        "--group",
        action="append",
        nargs="+",
        metavar=("NAME", "CHANNEL"),
        help="A group's name, then its channels; repeat for more groups. (default: "
        "EEG, EOG, EMG, ECG and respiration, by type and name)",
    )
    parser.add_argument(
        "--threshold",
        type=float,
        default=0.05,
        metavar="SHARE",
        help="The largest residual of a redundant channel, as a share of its standard "
        "deviation. (default: %(default)s)",
    )
    parser.add_argument(
        "--window",
        type=float,
        default=4.0,
        metavar="SECONDS",
        help="The length of the windows. (default: %(default)s)",
    )
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> int:
    """Examine the file, print the findings and save them."""
    groups = _groups(args.group)
    table, windows, picture = paths = free_paths(
        args, "redundancy.csv", "redundancy_windows.csv", "redundancy.png"
    )

    from ..io import format_table, write_csv
    from ..redundancy import find_redundancy
    from ..viz import plot_redundancy

    result = find_redundancy(
        args.file, groups=groups, threshold=args.threshold, window=args.window
    )
    print(format_table([_for_screen(row) for row in result.table()]), end="\n\n")
    print(result)

    write_csv(table, result.table(), overwrite=args.overwrite)
    if len(result.times):
        write_csv(windows, _window_rows(result), overwrite=args.overwrite)
        n = len(result.groups)
        save_figure(picture, plot_redundancy, result, n, (8, 1 + 1.4 * n))
    else:  # an earlier run's windows would pass for this one's
        windows.unlink(missing_ok=True)
        picture.unlink(missing_ok=True)
    print_saved(paths)
    return 0


def _groups(options: list[list[str]] | None) -> dict[str, list[str]] | None:
    groups: dict[str, list[str]] = {}
    for name, *ch_names in options or []:
        if not ch_names or name in groups:
            raise ValueError(
                "Each --group takes a name of its own and then its channels, as in "
                '--group belts Chest Abdomen "RIP Sum".'
            )
        groups[name] = ch_names
    return groups or None


def _for_screen(row: dict[str, Any]) -> dict[str, Any]:
    return {
        "group": row["group"],
        "channel": row["channel"],
        "rate (Hz)": row["rate_hz"],
        "status": row["status"] + (", slow" if row["slow"] else ""),
        "explained by all others": None
        if row["explained"] is None
        else f"{row['explained']:8.3%}",
    }


def _window_rows(result: Redundancy) -> list[dict[str, Any]]:
    rows: list[dict[str, Any]] = [
        {"start_s": round(float(start), 9)} for start in result.times
    ]
    for name, part in result.groups.items():
        for row, count in zip(rows, part.window_counts, strict=True):
            row[f"n_{name}"] = None if math.isnan(count) else int(count)
    return rows
