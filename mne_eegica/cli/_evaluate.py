"""The ``evaluate`` command."""

from __future__ import annotations

import argparse
from pathlib import Path
from typing import TYPE_CHECKING

from .._core.checks import check_option, name_list
from .._core.options import SEVERAL
from ._files import free_paths, print_saved, read, save_figure, working_copy
from ._options import CHANNELS, Subparsers, add_options, add_output

if TYPE_CHECKING:
    from .._core.aliases import Template
    from .._core.samples import Recording
    from ..ocular import BlinkEvaluation

_FEWEST_BLINKS = 3


def add_parser(subparsers: Subparsers) -> None:
    """Add the command and its options."""
    parser = subparsers.add_parser(
        "evaluate",
        help="add known blinks to your baseline and score ways of removing them",
        usage="%(prog)s FILE --out DIR [options]",
        description="Add simulated blinks to a blink-free recording, remove them with "
        "each method, mode and threshold, and save the scores as STEM_evaluation.csv, "
        "STEM_evaluation_channels.csv and STEM_evaluation.png.",
    )
    parser.add_argument("file", type=Path, metavar="FILE", help="The baseline.")
    add_output(parser)
    group = parser.add_argument_group("baseline and blinks")
    add_options(group, "l_freq", help="The high-pass of continuous data; 0 for none.")
    add_options(group, "rng", help="The seed of the blinks and the fits.")
    group.add_argument(
        "--drop-blinks",
        action="store_true",
        help="First cut out the stretches with blinks of the baseline's own.",
    )
    source = group.add_mutually_exclusive_group()
    weights = "The blinks' weight on each channel; by default from a head model."
    add_options(source, "template", help=weights)
    source.add_argument(
        "--template-from",
        type=Path,
        metavar="RECORDING",
        help="Measure the template on the blinks of this recording.",
    )
    group.add_argument(
        "--preset", **SEVERAL, metavar="NAME", help="Kinds of blink; by default all."
    )
    group = parser.add_argument_group(CHANNELS)
    add_options(group, "eog", "montage", "bads")
    add_options(group, "picks", help="Names or types of those to keep besides the EOG.")

    group = parser.add_argument_group("ways of cleaning")
    add_options(group, "method", **SEVERAL, help="By default infomax and fastica.")
    add_options(group, "mode", **SEVERAL, help="By default both.")
    add_options(group, "select", default="template", help="How to choose components.")
    add_options(group, "threshold", "ch_name", "vertical", "horizontal")
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> int:
    """Run every combination, print the table and save it with a figure."""
    table, channels, picture = paths = free_paths(
        args, "evaluation.csv", "evaluation_channels.csv", "evaluation.png"
    )

    import mne

    from ..io import write_csv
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
    save_figure(picture, plot_blink_evaluation, evaluation, 4, (10, 9))
    print_saved(paths)
    return 0


def _evaluate(args: argparse.Namespace) -> BlinkEvaluation:
    from tqdm.auto import tqdm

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


def _baseline(args: argparse.Namespace) -> Recording:
    import mne

    from ..simulation import count_clear_blinks, make_baseline

    inst = working_copy(args, with_eog=True)
    epoched = isinstance(inst, mne.BaseEpochs)
    if args.drop_blinks and epoched:
        raise ValueError(
            f"--drop-blinks needs a continuous recording, and {args.file} holds epochs."
        )
    if args.drop_blinks:
        return make_baseline(inst, ch_name=args.ch_name)
    if (count := count_clear_blinks(inst, args.ch_name)) >= _FEWEST_BLINKS:
        mne.utils.warn(
            f"The baseline has {count} blinks of its own. Their removal counts as "
            "error and lowers the scores. "
            + ("Drop their epochs." if epoched else "Pass --drop-blinks.")
        )
    return inst


def _template(args: argparse.Namespace, baseline: Recording) -> Template:
    from .._core.positions import located
    from ..io import read_template
    from ..simulation import template_from_blinks, template_from_head

    if args.template:
        return read_template(args.template)
    if args.template_from:
        recording = read(args.template_from, args)
        return template_from_blinks(recording, ch_name=args.ch_name)
    types = dict(zip(baseline.ch_names, baseline.get_channel_types(), strict=True))
    eeg = [name for name in types if types[name] == "eeg"]
    placed = located(baseline.info)
    if unplaced := [name for name in eeg if name not in placed]:
        raise ValueError(
            f"A template from a head model needs the positions of {name_list(unplaced)}"
            ". Pass --montage, --template or --template-from, or leave them out with "
            "--bads."
        )
    print("The blinks' template comes from a head model.")
    return template_from_head(baseline.info)
