"""The ``demo`` command."""

from __future__ import annotations

import argparse
from pathlib import Path
from typing import TYPE_CHECKING

from ._clean import clean, print_failures, print_outputs
from ._files import out_folder
from ._options import Subparsers, add_options, add_output

if TYPE_CHECKING:
    from mne.io import BaseRaw


def add_parser(subparsers: Subparsers) -> None:
    """Add the command and its options."""
    parser = subparsers.add_parser(
        "demo",
        help="clean a simulated recording and compare it with the truth",
        description="Simulate two minutes of EEG with blinks, save it as demo.fif, "
        "clean it as 'clean' would, and print how close the result is to the "
        "blink-free signal. Nothing is downloaded.",
    )
    add_output(parser, Path("eegica_demo"))
    add_options(parser, "method")
    add_options(parser, "mode", default="component", help="How the blinks are removed.")
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> int:
    """Simulate, clean and score."""
    out = out_folder(args.out)

    import mne

    from ..io import format_table
    from ..ocular import score_blink_removal
    from ..simulation import simulate_recording

    simulation = simulate_recording()
    raw, path = simulation.recording, out / "demo.fif"
    _save(raw, path, args.overwrite)
    print(
        f"Simulated {raw.n_times / raw.info['sfreq']:.0f} s of {len(raw.ch_names)} "
        f"channels with {len(simulation.onsets)} blinks: {path}\n"
        "Cleaning. The first run after installing also compiles the kernels.",
        flush=True,
    )
    study = clean(path, args, quiet=False)
    if study.failed:
        return print_failures(study)
    (row,) = study.rows
    print_outputs(row, out)

    cleaned = mne.io.read_raw_fif(out / f"{row.name}_clean_raw.fif", verbose="warning")
    before, after = (score_blink_removal(inst, simulation) for inst in (raw, cleaned))
    rows = {
        "all EEG channels": (before.r_overall, after.r_overall),
        "during blinks": (before.r_inside, after.r_inside),
        "between blinks": (before.r_outside, after.r_outside),
    } | {ch: (before.r_channels[ch], after.r_channels[ch]) for ch in ("Fpz", "Oz")}
    heading = "correlation with the blink-free signal"
    table = [
        {heading: label, "before": round(old, 3), "after": round(new, 3)}
        for label, (old, new) in rows.items()
    ]
    print(f"\n{format_table(table)}\n")
    left, report = 10 ** (-after.score_db / 10), out / f"{row.name}_report.html"
    print(f"The error left has {left:.1%} of the blinks' variance.")
    print(f"Open {report} to see the components.")
    return 0


def _save(raw: BaseRaw, path: Path, overwrite: bool) -> None:
    """Save the simulation, unless an earlier demo has."""
    import mne
    import numpy as np

    from ..io import atomic_path

    if path.exists() and not overwrite:
        try:
            held = mne.io.read_raw_fif(path, verbose="error").get_data()
            if np.allclose(held, raw.get_data(), rtol=0, atol=1e-9):
                return
        except Exception:  # MNE raises all kinds on a file that is not its own
            pass
        raise FileExistsError(f"{path} exists. Pass --overwrite, or another --out.")
    with atomic_path(path) as target:
        raw.save(target, verbose="error")  # MNE would like a longer name
