"""The ``clean`` command."""

import argparse
import sys
import warnings
from pathlib import Path
from typing import Any

from ._options import (
    SELECTIONS,
    SEVERAL,
    add_channels,
    add_eye_signals,
    add_fit,
    add_method,
    add_output,
)

FORMATS = ("fif", "egi", "edf", "brainvision", "eeglab")


def add_parser(subparsers: Any) -> None:
    """Add the command and its options."""
    parser = subparsers.add_parser(
        "clean",
        help="remove the blinks from recordings or whole folders",
        usage="%(prog)s FILE [FILE ...] --out DIR [options]",
        description="Remove blinks by ICA. Each recording gets STEM_clean_raw.fif (or "
        "STEM_clean-epo.fif), STEM_ica.fif and STEM_report.html, and a row in "
        "summary.csv. A second run skips what is finished.",
        epilog="The exit status is 0 if every recording is cleaned, and 1 otherwise.",
    )
    parser.add_argument(
        "paths", nargs="+", metavar="FILE", help="recordings, or folders to search"
    )
    add_output(parser, "clean anew, replacing earlier results")
    parser.add_argument(
        "--format",
        **SEVERAL,
        dest="formats",
        type=str.lower,
        choices=FORMATS,
        metavar="FORMAT",
        help="also write egi (STEM_Mix, _Ica, _Fltd and _Blnks), edf, brainvision or "
        "eeglab",
    )
    parser.add_argument("--quiet", action="store_true", help="print only the failures")

    group = parser.add_argument_group("decomposition")
    add_method(group)
    add_fit(group, "the copy that is fitted")
    add_channels(parser, "names or types of the channels to clean (default: all data)")

    group = parser.add_argument_group("choice of components")
    group.add_argument(
        "--select",
        choices=SELECTIONS,
        help="by likeness to the eye signals, or by the map: template, polarity or "
        "both (default: eog, unless a template or a pair is given)",
    )
    group.add_argument(
        "--threshold",
        **SEVERAL,
        type=float,
        metavar="SCORE",
        help="least absolute score; several give one result each (default: 0.7 for "
        "eog, 0.9 for the maps)",
    )
    group.add_argument(
        "--rule",
        choices=("auto", "max"),
        default="auto",
        help="for eog: any number of components, or always the best correlated one "
        "(default: %(default)s)",
    )
    group.add_argument(
        "--template", type=Path, metavar="FILE", help="a weight for each channel"
    )
    add_eye_signals(group)

    group = parser.add_argument_group("many recordings").add_mutually_exclusive_group()
    group.add_argument(
        "--n-jobs",
        type=int,
        metavar="N",
        help="the most recordings at a time (default: one for each core)",
    )
    group.add_argument(
        "--scheduler", metavar="ADDRESS", help="run on this Dask cluster instead"
    )
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> int:
    """Clean the recordings, and say what became of each."""
    from ..study import tally

    options = {k: v for k, v in vars(args).items() if k not in ("run", "quiet")}
    study = clean(quiet=args.quiet, **options | {"l_freq": args.l_freq or None})
    if not args.quiet and len(study.rows) > 1:
        print(f"\n{study}\n\n{tally(study.rows)}; see {args.out / study.summary.name}")
    elif not args.quiet:
        print_outputs(study.rows[0], args.out)
    return print_failures(study)


def clean(*, quiet: bool, **options: Any) -> Any:
    """Call ``clean_files``, leaving it to the command to tell of failures."""
    import mne

    from ..study import clean_files

    with warnings.catch_warnings(), mne.use_log_level("warning" if quiet else "info"):
        warnings.filterwarnings("ignore", r"\d+ of \d+ recordings could not be cleaned")
        return clean_files(**options)


def print_outputs(row: Any, out: Path) -> None:
    """List the files of a recording."""
    for path in row.outputs:
        print(f"{'Saved' if row.status == 'cleaned' else 'Kept'} {out / path.name}")


def print_failures(study: Any) -> int:
    """Give each failure a line, and return the exit status."""
    sys.stdout.flush()
    for row in study.failed:
        where = "" if str(row.path) in row.error else f"{row.path}: "
        print(f"mne-eegica: error: {where}{row.error}", file=sys.stderr)
    return 1 if study.failed else 0
