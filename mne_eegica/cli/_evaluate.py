"""The ``evaluate`` command."""

import argparse
from pathlib import Path
from typing import Any

from ._options import METHODS, MODES, SELECTIONS, SEVERAL, add_channels, add_eye_signals


def add_parser(subparsers: Any) -> None:
    """Add the command and its options."""
    parser = subparsers.add_parser(
        "evaluate",
        help="add known blinks to your baseline and score ways of removing them",
        usage="%(prog)s FILE --out DIR [options]",
        description="Add simulated blinks to a blink-free recording, remove them with "
        "each method, mode and threshold, and save the scores as STEM_evaluation.csv, "
        "STEM_evaluation_channels.csv and STEM_evaluation.png.",
    )
    parser.add_argument("file", type=Path, metavar="FILE", help="the baseline")
    parser.add_argument(
        "--out", type=Path, required=True, metavar="DIR", help="folder for the results"
    )
    parser.add_argument(
        "--overwrite", action="store_true", help="replace earlier results"
    )
    group = parser.add_argument_group("baseline and blinks")
    group.add_argument(
        "--l-freq",
        type=float,
        default=1.0,
        metavar="HZ",
        help="high-pass of a continuous baseline; 0 for none (default: %(default)s)",
    )
    group.add_argument(
        "--drop-blinks",
        action="store_true",
        help="first cut out the stretches with blinks of the baseline's own",
    )
    source = group.add_mutually_exclusive_group()
    source.add_argument(
        "--template",
        type=Path,
        metavar="FILE",
        help="the blinks' weight on each channel (default: from a head model)",
    )
    source.add_argument(
        "--template-from",
        type=Path,
        metavar="RECORDING",
        help="measure the template on the blinks of this recording",
    )
    group.add_argument(
        "--preset",
        **SEVERAL,
        metavar="NAME",
        help="kinds of blink (default: all seven)",
    )
    group.add_argument(
        "--rng", type=int, default=0, metavar="SEED", help="(default: %(default)s)"
    )
    add_channels(parser, "names or types of the channels to keep besides the EOG")

    group = parser.add_argument_group("ways of cleaning")
    group.add_argument(
        "--method",
        **SEVERAL,
        type=str.lower,
        choices=METHODS,
        metavar="METHOD",
        help=f"any of {', '.join(METHODS)} (default: infomax fastica)",
    )
    group.add_argument(
        "--mode",
        **SEVERAL,
        choices=MODES,
        metavar="MODE",
        help="component or targeted (default: both)",
    )
    group.add_argument(
        "--select",
        choices=SELECTIONS,
        default="template",
        help="how to choose the components (default: %(default)s)",
    )
    group.add_argument(
        "--threshold",
        **SEVERAL,
        type=float,
        metavar="SCORE",
        help="least absolute scores (default: 0.7 for eog, 0.9 for the maps)",
    )
    add_eye_signals(group)
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> int:
    """Run every combination, print the table and save it with a figure."""
    out = args.out.expanduser()
    table, channels, picture = paths = [
        out / f"{args.file.stem}_evaluation{ending}"
        for ending in (".csv", "_channels.csv", ".png")
    ]
    if out.exists() and not out.is_dir():
        raise NotADirectoryError(f"{out} is a file; --out takes a folder.")
    for path in filter(Path.exists, paths):
        if args.template and args.template.exists() and path.samefile(args.template):
            raise FileExistsError(f"{path} is an input. Choose another --out.")
        if not args.overwrite:
            raise FileExistsError(f"{path} exists. Pass --overwrite to replace it.")

    import mne
    from matplotlib.figure import Figure

    from ..io._atomic import atomic_path
    from ..io._text import write_csv
    from ..viz import plot_blink_evaluation

    with mne.use_log_level("warning"):
        evaluation = _evaluate(args)
    print(f"\n{evaluation}")
    keys = ("method", "mode", "preset", "threshold")
    by_channel = [
        {key: row[key] for key in keys} | {"channel": name, "r": r}
        for row, scores in zip(evaluation.rows, evaluation.scores, strict=True)
        for name, r in scores.r_channels.items()
    ]
    write_csv(table, evaluation.rows, overwrite=args.overwrite)
    write_csv(channels, by_channel, overwrite=args.overwrite)
    figure = Figure(figsize=(10, 9), layout="constrained")  # which needs no display
    plot_blink_evaluation(evaluation, axes=figure.subplots(4, sharex=True), show=False)
    with atomic_path(picture, overwrite=args.overwrite) as target:
        figure.savefig(target, format="png", dpi=150)
    print("\nSaved " + ", ".join(map(str, paths)))
    return 0


def _evaluate(args: argparse.Namespace) -> Any:
    from tqdm.auto import tqdm

    from .._checks import check_option
    from ..ocular import BlinkEvaluation, evaluate_blink_removal
    from ..simulation import BLINK_PRESETS

    presets = list(dict.fromkeys(args.preset or BLINK_PRESETS))
    for preset in presets:
        check_option("--preset", preset, BLINK_PRESETS)
    baseline = _baseline(args)
    template = _template(args, baseline)
    lists = {"methods": args.method, "modes": args.mode, "thresholds": args.threshold}
    rows, scores = [], []
    for preset in tqdm(presets, "Evaluating", unit="preset", leave=False, disable=None):
        part = evaluate_blink_removal(
            baseline,
            template,
            presets=preset,
            select=args.select,
            ch_name=args.ch_name,
            vertical=args.vertical,
            horizontal=args.horizontal,
            rng=args.rng,
            **{key: values for key, values in lists.items() if values},
        )
        rows += part.rows
        scores += part.scores
    return BlinkEvaluation(rows, scores)


def _read(path: Path, args: argparse.Namespace) -> Any:
    from ..io._recording import read_with_notes

    inst, notes = read_with_notes(
        path, eog=args.eog, montage=args.montage, bads=args.bads
    )
    for note in notes:
        print(f"{path.name}: {note}")
    return inst


def _baseline(args: argparse.Namespace) -> Any:
    import mne

    from ..simulation import make_baseline
    from ..simulation._eyes import eog_channels
    from ..study._screening import choose_channels

    inst = _read(args.file, args)
    kept = {*choose_channels(inst.info, args.picks), *eog_channels(inst.info)}
    inst.load_data().pick([name for name in inst.ch_names if name in kept])
    if args.l_freq and isinstance(inst, mne.io.BaseRaw):
        inst.filter(args.l_freq, None, picks="all")
    return make_baseline(inst, ch_name=args.ch_name) if args.drop_blinks else inst


def _template(args: argparse.Namespace, baseline: Any) -> Any:
    from ..io import read_template
    from ..simulation import template_from_blinks, template_from_head

    if args.template:
        return read_template(args.template)
    if args.template_from:
        recording = _read(args.template_from, args)
        return template_from_blinks(recording, ch_name=args.ch_name)
    print("The blinks' template comes from a head model.")
    return template_from_head(baseline.info)
