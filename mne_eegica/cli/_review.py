"""The ``review`` command."""

import argparse
import webbrowser
from contextlib import suppress
from pathlib import Path

from ._options import Subparsers


def add_parser(subparsers: Subparsers) -> None:
    """Add the command and its options."""
    parser = subparsers.add_parser(
        "review",
        help="look at a cleaned study in a browser, and correct it there",
        description="Show the traces before and after cleaning. Saving a correction "
        "writes the tables of components and of marks, and cleans that recording "
        "again. The viewer listens on this computer only, and runs until Ctrl-C.",
    )
    parser.add_argument(
        "folder", type=Path, metavar="DIR", help="The --out folder of clean."
    )
    parser.add_argument(
        "--port",
        type=int,
        default=0,
        metavar="N",
        help="By default any free one. Choose one for an SSH tunnel.",
    )
    parser.add_argument(
        "--no-browser", action="store_true", help="Only print the address."
    )
    parser.add_argument(
        "--recordings",
        type=Path,
        metavar="FOLDER",
        help="Where to search for recordings that were moved or renamed.",
    )
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> int:
    """Serve the study until Ctrl-C."""
    from ..study import serve_review

    def ready(address: str) -> None:
        print(f"Review at {address}\nPress Ctrl-C to stop.", flush=True)
        if not args.no_browser:
            webbrowser.open(address)

    with suppress(KeyboardInterrupt):
        serve_review(args.folder, args.port, args.recordings, ready)
    return 0
