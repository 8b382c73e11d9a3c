"""The ``demo`` command."""

from __future__ import annotations

import argparse
import sys
from pathlib import Path
from typing import TYPE_CHECKING

from ._clean import clean, print_failures, print_outputs
from ._files import out_folder
from ._options import Subparsers, add_options, add_output

if TYPE_CHECKING:
    from mne.io import BaseRaw

    from ..simulation import Simulation

_PLANTED = {"muscle": 60e-6, "line": 40e-6, "pops": 200e-6}  # volts


def add_parser(subparsers: Subparsers) -> None:
    """Add the command and its options."""
    parser = subparsers.add_parser(
        "demo",
        help="clean a simulated recording and compare it with the truth",
        description="Simulate two minutes of EEG with several kinds of artifact, clean "
        "it as 'clean' would, and print how close the result is to the true signal. "
        "Then do so for blinks alone, with --remove eye. Nothing is downloaded.",
    )
    add_output(parser, Path("eegica_demo"))
    add_options(parser, "method")
    add_options(
        parser, "mode", default="targeted", help="How the blinks alone are removed."
    )
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> int:
    """Simulate, clean and score."""
    out = out_folder(args.out)

    from ..simulation import simulate_recording

    simulation = simulate_recording()
    return _every_kind(simulation, out, args) or _blinks(simulation, out, args)


def _cleaned(
    raw: BaseRaw, path: Path, args: argparse.Namespace, **options: str
) -> BaseRaw | None:
    """Save a simulation and clean it; None if that failed."""
    import mne

    _save(raw, path, args.overwrite)
    sys.stdout.flush()
    # The folder holds two cleanings, so neither may take the other's options.
    given = vars(args) | options | {"mark_bad": True, "update": True}
    study = clean(path, argparse.Namespace(**given), quiet=False)
    if print_failures(study):
        return None
    (row,) = study.rows
    print_outputs(row, path.parent)
    cleaned = path.with_name(f"{row.name}_clean_raw.fif")
    return mne.io.read_raw_fif(cleaned, verbose="warning")


def _with_accidents(raw: BaseRaw) -> BaseRaw:
    """Let C3 come loose for 15 s, and shake every electrode for 3 s."""
    import mne
    import numpy as np

    noise = np.random.default_rng(0).standard_normal((len(raw.ch_names), raw.n_times))
    noise = mne.filter.filter_data(noise, raw.info["sfreq"], 1, 6, verbose="warning")
    loose = np.outer(np.array(raw.ch_names) == "C3", np.abs(raw.times - 40) < 7.5)
    added = 150e-6 * noise / noise.std() * (loose | (np.abs(raw.times - 90) < 1.5))
    return raw.copy().apply_function(lambda x: x + added, "all", channel_wise=False)


def _every_kind(simulation: Simulation, out: Path, args: argparse.Namespace) -> int:
    import numpy as np

    from ..io import format_table
    from ..simulation import simulate_artifact

    raw, path = simulation.recording, out / "demo_artifacts.fif"
    for seed, (kind, amplitude) in enumerate(_PLANTED.items()):
        raw = simulate_artifact(raw, kind, amplitude=amplitude, rng=seed).recording
    raw = _with_accidents(raw)
    print(
        f"Simulated {raw.n_times / raw.info['sfreq']:.0f} s of {len(raw.ch_names)} "
        "channels with blinks, muscle, line noise, electrode pops, a loose electrode "
        f"and a movement: {path}\nCleaning with the defaults. The first run "
        "after installing also compiles the kernels."
    )
    options = {"remove": "all", "mode": "targeted"}
    if (cleaned := _cleaned(raw, path, args, **options)) is None:
        return 1
    truth = simulation.clean.get_data("eeg")
    usable = np.isfinite(
        cleaned.get_data([0], reject_by_annotation="NaN", verbose="warning")[0]
    )
    errors = np.array(
        [(x.get_data("eeg") - truth)[:, usable].var(axis=1) for x in (raw, cleaned)]
    )
    rows = {"all EEG channels": errors.mean(axis=1)}
    rows["the worst channel"] = errors.max(axis=1)
    heading = "distance from the true signal in unmarked time (RMS in µV)"
    table = [
        {heading: label, "before": round(old, 1), "after": round(new, 1)}
        for label, pair in rows.items()
        for old, new in [(1e6 * np.sqrt(pair)).tolist()]
    ]
    print(f"\n{format_table(table)}\n")
    print(
        f"Open {out / 'demo_artifacts_report.html'} to see the components. To overrule "
        f"a decision, edit {out / 'demo_artifacts_components.tsv'} and run again.\n"
    )
    return 0


def _blinks(simulation: Simulation, out: Path, args: argparse.Namespace) -> int:
    from ..io import format_table
    from ..ocular import score_blink_removal

    raw, path = simulation.recording, out / "demo.fif"
    print(f"The same with its {len(simulation.onsets)} blinks alone: {path}")
    print(f"Cleaning with --remove eye, in {args.mode} mode.")
    if (cleaned := _cleaned(raw, path, args, remove="eye")) is None:
        return 1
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
    left = 10 ** (-after.score_db / 10)
    print(f"The error left has {left:.1%} of the blinks' variance.")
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
