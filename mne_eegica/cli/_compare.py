"""The ``compare`` command."""

import argparse
from pathlib import Path

from .._core.methods import METHODS
from .._core.options import SEVERAL
from ._files import free_paths, print_saved, save_figure, working_copy
from ._options import CHANNELS, Subparsers, add_options, add_output


def add_parser(subparsers: Subparsers) -> None:
    """Add the command and its options."""
    parser = subparsers.add_parser(
        "compare",
        help="compare the algorithms on a recording",
        description="Fit each algorithm, and score it beside PCA and sphering by time, "
        "mutual information reduction and dipolarity. Saves STEM_comparison.csv and "
        "STEM_comparison.png.",
    )
    parser.add_argument("file", type=Path, metavar="FILE", help="A recording.")
    add_output(parser)
    add_options(parser, "method", **SEVERAL, help="The algorithms; by default all.")
    add_options(parser, "n_components", "rng")
    add_options(parser, "l_freq", help="The high-pass of continuous data; 0 for none.")
    for name, end in (("--tmin", "start"), ("--tmax", "end")):
        parser.add_argument(
            name, type=float, metavar="SECONDS", help=f"The {end} of the part used."
        )
    parser.add_argument(
        "--no-dipoles", action="store_true", help="Skip the dipole fits."
    )
    add_options(parser.add_argument_group(CHANNELS), "eog", "montage", "bads", "picks")
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> int:
    """Compare the methods, print the table and save it with a figure."""
    table, picture = paths = free_paths(args, "comparison.csv", "comparison.png")

    import mne

    from ..io import write_csv
    from ..metrics import compare_methods
    from ..viz import plot_comparison

    methods = list(dict.fromkeys(args.method or METHODS))
    with mne.use_log_level("warning"):
        inst = working_copy(args)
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
