"""The ``compare`` command."""

import argparse
from pathlib import Path
from typing import Any

from ._options import METHODS, SEVERAL, add_channels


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
    parser.add_argument(
        "--out", type=Path, required=True, metavar="DIR", help="folder for the results"
    )
    parser.add_argument(
        "--method",
        **SEVERAL,
        type=str.lower,
        choices=METHODS,
        help="the algorithms (default: all)",
    )
    parser.add_argument(
        "--n-components", type=int, metavar="N", help="how many (default: the rank)"
    )
    parser.add_argument(
        "--l-freq",
        type=float,
        default=1.0,
        metavar="HZ",
        help="high-pass for continuous data, 0 for none (default: %(default)s)",
    )
    for name, end in (("--tmin", "start"), ("--tmax", "end")):
        parser.add_argument(
            name, type=float, metavar="SECONDS", help=f"{end} of the part to use"
        )
    parser.add_argument(
        "--no-dipoles", action="store_true", help="skip the slow dipole fits"
    )
    parser.add_argument(
        "--rng", type=int, default=0, metavar="SEED", help="(default: %(default)s)"
    )
    parser.add_argument(
        "--overwrite", action="store_true", help="replace earlier results"
    )
    add_channels(parser, "channels or types to decompose (default: the EEG)")
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> int:
    """Compare the methods, print the table and save it with a figure."""
    out = args.out.expanduser()
    table, picture = paths = [
        out / f"{args.file.stem}_comparison{ending}" for ending in (".csv", ".png")
    ]
    if out.exists() and not out.is_dir():
        raise NotADirectoryError(f"{out} is a file; --out takes a folder.")
    for path in paths:
        if path.exists() and not args.overwrite:
            raise FileExistsError(f"{path} exists. Pass --overwrite to replace it.")

    import mne
    from matplotlib.figure import Figure

    from ..io._atomic import atomic_path
    from ..io._text import write_csv
    from ..metrics import compare_methods
    from ..viz import plot_comparison

    methods = list(dict.fromkeys(args.method or METHODS))
    with mne.use_log_level("warning"):
        inst = _read(args)
        out.mkdir(parents=True, exist_ok=True)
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
    figure = Figure(figsize=(6.5, 4), layout="constrained")  # which needs no display
    plot_comparison(comparison, axes=figure.subplots(), show=False)
    with atomic_path(picture, overwrite=args.overwrite) as target:
        figure.savefig(target, format="png", dpi=150)
    print("\nSaved " + ", ".join(map(str, paths)))
    return 0


def _read(args: argparse.Namespace) -> Any:
    """Load the chosen channels, high-passed if they are continuous."""
    import mne

    from .._checks import check_number
    from ..io._recording import read_with_notes
    from ..study._screening import choose_channels

    l_freq = check_number("--l-freq", args.l_freq, low=0)
    inst, notes = read_with_notes(
        args.file, eog=args.eog, montage=args.montage, bads=args.bads
    )
    for note in notes:
        print(f"{args.file.name}: {note}")
    names = choose_channels(inst.info, args.picks)
    if isinstance(inst, mne.BaseEpochs):
        return inst.load_data().pick(names)
    inst.pick(names).load_data()
    if l_freq:  # around BAD spans, so that what they hold does not spread
        inst.filter(l_freq, None, picks="all", skip_by_annotation=("edge", "bad"))
    return inst
