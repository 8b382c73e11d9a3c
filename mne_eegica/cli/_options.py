"""Flags, made from the declared options."""

import argparse
from pathlib import Path
from typing import Any, TypeAlias

from .._core.options import OPTIONS

Subparsers: TypeAlias = "argparse._SubParsersAction[argparse.ArgumentParser]"
Group: TypeAlias = argparse._ActionsContainer  # a parser, or a group of its flags

CHANNELS = "channels (by default guessed from their names)"


class _Names(argparse.Action):
    """Collects names that are given apart, or joined by commas."""

    def __call__(
        self, parser: object, namespace: argparse.Namespace, values: Any, _: object = ""
    ) -> None:
        names = [name.strip() for value in values for name in value.split(",")]
        earlier = getattr(namespace, self.dest, None) or []
        setattr(namespace, self.dest, earlier + [name for name in names if name])


def add_options(group: Group, *names: str, **changes: object) -> None:
    """Add the flags of these options, with ``changes`` to what argparse is told."""
    for name in names:
        option = OPTIONS[name]
        told = {"help": option.help.replace("``", ""), **option.flag, **changes}
        if told.get("action") == "names":
            told["action"] = _Names
        single = not told.keys() & {"nargs", "action"}  # a list would extend a default
        shown = told.setdefault("default", option.default) if single else None
        if single and shown is argparse.SUPPRESS:  # a study's own comes first
            shown = option.default
        if shown is not None:
            told["help"] += f" (default: {shown})"
        told.pop("flag", None)
        group.add_argument(option.flag_name(name), dest=name, **told)


def add_output(parser: Group, default: Path | None = None) -> None:
    """Add where the results go."""
    parser.add_argument(
        "--out",
        type=Path,
        default=default,
        required=default is None,
        metavar="DIR",
        help="The folder for the results."
        + (" (default: %(default)s)" if default else ""),
    )
    add_options(parser, "overwrite")
