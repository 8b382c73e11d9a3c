"""Options that several commands share."""

import argparse
from pathlib import Path
from typing import Any

METHODS = ("amica", "infomax", "fastica", "sobi")
MODES = ("component", "targeted")
SELECTIONS = ("eog", "template", "polarity", "both")
SEVERAL: dict[str, Any] = {"nargs": "+", "action": "extend"}


class _Names(argparse.Action):
    """Collects names that are given apart, or joined by commas."""

    def __call__(self, parser: Any, namespace: Any, values: Any, _: Any = None) -> None:
        names = [name.strip() for value in values for name in value.split(",")]
        earlier = getattr(namespace, self.dest) or []
        setattr(namespace, self.dest, earlier + [name for name in names if name])


_NAMES: dict[str, Any] = {"nargs": "+", "action": _Names, "metavar": "NAME"}


def add_output(parser: Any, overwrite_help: str = "replace earlier results") -> None:
    """Add where the results go."""
    parser.add_argument(
        "--out", type=Path, required=True, metavar="DIR", help="folder for the results"
    )
    parser.add_argument("--overwrite", action="store_true", help=overwrite_help)


def add_fit(group: Any, filtered: str, *, n_components: bool = True) -> None:
    """Add the high-pass of what is ``filtered``, the seed and the size of a fit."""
    if n_components:
        group.add_argument(
            "--n-components", type=int, metavar="N", help="how many (default: the rank)"
        )
    group.add_argument(
        "--l-freq",
        type=float,
        default=1.0,
        metavar="HZ",
        help=f"high-pass of {filtered}; 0 for none (default: %(default)s)",
    )
    group.add_argument(
        "--rng", type=int, default=0, metavar="SEED", help="(default: %(default)s)"
    )


def add_method(group: Any) -> None:
    """Add the choice of one algorithm and one mode."""
    group.add_argument(
        "--method",
        type=str.lower,
        choices=METHODS,
        default="amica",
        help="the algorithm (default: %(default)s)",
    )
    group.add_argument(
        "--mode",
        choices=MODES,
        default="component",
        help="subtract the ocular components whole, or only their blinks (default: "
        "%(default)s)",
    )


def add_channels(parser: Any, picks_help: str) -> None:
    """Add the options that override what is guessed from the channel names."""
    group = parser.add_argument_group("channels (by default guessed from their names)")
    group.add_argument("--eog", **_NAMES, help="the EOG channels")
    group.add_argument(
        "--montage", metavar="NAME|FILE", help="one of MNE's, or a file of positions"
    )
    group.add_argument("--bads", **_NAMES, help="channels to mark as bad and leave out")
    group.add_argument("--picks", **_NAMES, help=picks_help)


def add_eye_signals(group: Any) -> None:
    """Add the channels that the EOG and polarity tests look at."""
    group.add_argument(
        "--ch-name",
        **_NAMES,
        help="for eog: channels, or pairs like Fp1-EOG1, that show the eyes (default: "
        "the EOG and forehead channels)",
    )
    group.add_argument(
        "--vertical",
        nargs=2,
        metavar=("ABOVE", "BELOW"),
        help="for polarity: a channel above and one below an eye",
    )
    group.add_argument(
        "--horizontal",
        nargs=2,
        metavar=("LEFT", "RIGHT"),
        help="for polarity: a channel on each side of the eyes",
    )
