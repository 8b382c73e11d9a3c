"""The ``clean`` command."""

from __future__ import annotations

import argparse
import gc
import sys
import warnings
from pathlib import Path
from typing import TYPE_CHECKING

from .._core.options import OPTIONS
from ._options import CHANNELS, Subparsers, add_options, add_output

if TYPE_CHECKING:
    from ..study import FileResult, StudyResult

_GROUPS = {
    "read": CHANNELS,
    "fit": "decomposition",
    "label": "choice of components",
    "remove": "removal",
    "write": "outputs",
}


def add_parser(subparsers: Subparsers) -> None:
    """Add the command and its options."""
    parser = subparsers.add_parser(
        "clean",
        help="remove the artifacts from recordings or whole folders",
        usage="%(prog)s FILE [FILE ...] --out DIR [options]",
        description="Remove every kind of artifact by ICA, and mark what is left "
        "unusable. Each recording gets STEM_clean_raw.fif (or "
        "STEM_clean-epo.fif), STEM_ica.fif, STEM_components.tsv, STEM_marks.tsv and "
        "STEM_report.html, and a row in summary.csv. To overrule a decision, edit a "
        "table's status and run the same command again, or use 'mne-eegica review'. "
        "What is finished is skipped. Options that are not given are those that the "
        "study in DIR was made with; the defaults are those of a new study.",
        epilog="The exit status is 0 if every recording is cleaned, even if its "
        "verdict is review, and 1 otherwise.",
    )
    parser.add_argument(
        "paths", nargs="+", metavar="FILE", help="Recordings, or folders to search."
    )
    add_output(parser)
    add_options(parser, "update")
    parser.add_argument(
        "--quiet", action="store_true", help="Print only the failures and reviews."
    )
    for stage, title in _GROUPS.items():
        names = [name for name, option in OPTIONS.items() if option.stage == stage]
        add_options(parser.add_argument_group(title), *names, default=argparse.SUPPRESS)
    group = parser.add_argument_group("many recordings").add_mutually_exclusive_group()
    add_options(group, "n_jobs", "scheduler")
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> int:
    """Clean the recordings, and say what became of each."""
    study = clean(args.paths, args, quiet=args.quiet)

    from ..study import tally

    if args.quiet:
        for row in study.to_review:
            print(f"{row.name}: REVIEW.", *row.findings, file=sys.stderr)
    elif len(study.rows) > 1:
        print(f"\n{study}\n\n{tally(study.rows)}.")
        print(f"See {args.out / 'index.html'} and {args.out / study.summary.name}.")
    else:
        print_outputs(study.rows[0], args.out)
    return print_failures(study)


def clean(
    paths: Path | list[str], args: argparse.Namespace, *, quiet: bool
) -> StudyResult:
    """Call ``clean_files``, leaving it to the command to tell of troubles."""
    gc.disable()  # imports make no garbage, and the searches for it take half a second
    try:
        import mne

        from ..study import clean_files, own_process
    finally:
        gc.freeze()  # until own_process ends
        gc.enable()

    options = {k: v for k, v in vars(args).items() if k in OPTIONS and v is not None}
    if options.get("l_freq") == 0:
        options["l_freq"] = None
    level = "warning" if quiet else "info"
    with warnings.catch_warnings(), mne.use_log_level(level), own_process():
        warnings.filterwarnings("ignore", r"\d+ of \d+ recordings (could|need)")
        return clean_files(paths, args.out, **options)


def print_outputs(row: FileResult, out: Path) -> None:
    """List the files of a recording."""
    for path in row.outputs:
        shown = out / path.relative_to(out.expanduser().resolve())
        print(f"{'Saved' if row.status == 'cleaned' else 'Kept'} {shown}")


def print_failures(study: StudyResult) -> int:
    """Give each failure a line, and return the exit status."""
    sys.stdout.flush()
    for row in study.failed:
        where = "" if str(row.path) in str(row.error) else f"{row.path}: "
        print(f"mne-eegica: error: {where}{row.error}", file=sys.stderr)
    return 1 if study.failed else 0
