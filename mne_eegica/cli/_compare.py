"""The ``compare`` command."""

import argparse
from pathlib import Path
from typing import Any

from ._files import free_paths, load_highpassed, print_saved, read, save_figure
from ._options import METHODS, SEVERAL, add_channels, add_fit, add_output


def add_parser(subparsers: Any) -> None:
    """Add the command and its options."""
    parser = subparsers.add_parser(
        "compare",
        help="compare the algorithms on a recording",
        description="Fit each algorithm, and score it beside PCA and sphering by time, "
        "mutual information reduction and dipolarity. Saves STEM_comparison.csv and "
        "STEM_comparison.png.",
    )
    parser.add_argument("file", type=Path, metavar="FILE", help="a recording")
    add_output(parser)
    parser.add_argument(
        "--method",
        **SEVERAL,
        type=str.lower,
        choices=METHODS,
        help="the algorithms (default: all)",
    )
    add_fit(parser, "continuous data")
    for name, end in (("--tmin", "start"), ("--tmax", "end")):
        parser.add_argument(
            name, type=float, metavar="SECONDS", help=f"{end} of the part to use"
        )
    parser.add_argument(
        "--no-dipoles", action="store_true", help="skip the slow dipole fits"
    )
    add_channels(parser, "channels or types to decompose (default: the EEG)")
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> int:
    """Compare the methods, print the table and save it with a figure."""
    table, picture = paths = free_paths(args, "comparison.csv", "comparison.png")

    import mne

    from ..io import write_csv
    from ..metrics import compare_methods
    from ..study import choose_channels
    from ..viz import plot_comparison

    methods = list(dict.fromkeys(args.method or METHODS))
    with mne.use_log_level("warning"):
        inst = read(args.file, args)
        inst = load_highpassed(
            inst, choose_channels(inst.info, args.picks), args.l_freq
        )
        table.parent.mkdir(parents=True, exist_ok=True)
        print(f"Comparing {', '.join(methods)} on {len(inst.ch_names)} channels.")
        comparison = compare_methods(
            inst,
            methods=methods,
            picks=inst.ch_names,
            n_components=args.n_components,
            tmin=args.tmin,
            tmax=args.tmax,
            dipoles=not args.no_dipoles,
            rng=args.rng,
        )
    print(f"\n{comparison}")
    write_csv(table, comparison.rows, overwrite=args.overwrite)
    save_figure(picture, plot_comparison, comparison, 1, (6.5, 4))
    print_saved(paths)
    return 0
