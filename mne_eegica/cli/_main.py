"""The ``mne-eegica`` program: one module for each command.

A command's module has ``add_parser(subparsers)`` and ``run(args) -> int``. It imports
only the standard library until it runs, so that ``--help`` answers at once.
"""

import argparse
import atexit
import gc
import io
import os
import sys
import traceback
import warnings
from collections.abc import Sequence

from .. import __version__
from . import _clean, _compare, _demo, _evaluate, _redundancy, _review

_COMMANDS = (_demo, _clean, _review, _evaluate, _compare, _redundancy)
_EXPECTED = (ValueError, TypeError, OSError, MemoryError, ImportError, RuntimeError)


def make_parser() -> argparse.ArgumentParser:
    """Build the parser of all commands."""
    parser = argparse.ArgumentParser(
        prog="mne-eegica",
        description="Independent component analysis of EEG. Try 'mne-eegica demo', "
        "or 'mne-eegica COMMAND --help'.",
    )
    parser.add_argument(
        "--version", action="version", version=f"mne-eegica {__version__}"
    )
    subparsers = parser.add_subparsers(
        title="commands", metavar="COMMAND", required=True
    )
    for command in _COMMANDS:
        command.add_parser(subparsers)
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command and return its exit status; doc/cli.rst lists them."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):  # a console may lack µ, or a name's é
            stream.reconfigure(errors="backslashreplace")
    if argv is None:  # as the program, which need not search for garbage as it ends
        atexit.register(gc.freeze)
    args = make_parser().parse_args(argv)
    try:
        with warnings.catch_warnings():
            warnings.showwarning = _show_warning
            status = int(args.run(args))
        sys.stdout.flush()
    except KeyboardInterrupt:
        print("\nmne-eegica: interrupted", file=sys.stderr)
        return 130
    except BrokenPipeError:  # as after "| head"; Python would complain again at exit
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except Exception as error:
        if os.environ.get("MNE_EEGICA_TRACEBACK"):
            traceback.print_exc()
        message = " ".join(str(error).split())
        if not (message and isinstance(error, _EXPECTED)):
            message = (
                f"unexpected {type(error).__name__}: {message}. Set "
                "MNE_EEGICA_TRACEBACK=1 to see where."
            )
        print(f"mne-eegica: error: {message}", file=sys.stderr)
        return 1
    return status


def _show_warning(message: Warning | str, *_: object, **__: object) -> None:
    print("warning:", *str(message).split(), file=sys.stderr)
