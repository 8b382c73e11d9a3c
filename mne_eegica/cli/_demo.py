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

_PLANTED = {"muscle": 60e-6, "line": 40e-6, "pops": 200e-6}  # volts


def add_parser(subparsers: Subparsers) -> None:
    """Add the command and its options."""
    parser = subparsers.add_parser(
        "demo",
        help="clean a simulated recording and compare it with the truth",
        description="Simulate two minutes of EEG with several kinds of artifact, clean "
        "it as 'clean' would, and print how close the result is to the true signal. "
        "Nothing is downloaded.",
    )
    add_output(parser, Path("eegica_demo"))
    add_options(parser, "method")
    add_options(parser, "mode", default="targeted")
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> int:
    """Simulate, clean and score."""
    out = out_folder(args.out)

    import mne

    from ..simulation import simulate_artifact, simulate_recording

    simulation, path = simulate_recording(), out / "demo.fif"
    raw = simulation.recording
    for seed, (kind, amplitude) in enumerate(_PLANTED.items()):
        raw = simulate_artifact(raw, kind, amplitude=amplitude, rng=seed).recording
    _save(raw := _with_accidents(raw), path, args.overwrite)
    print(
        f"Simulated {raw.n_times / raw.info['sfreq']:.0f} s of {len(raw.ch_names)} "
        "channels with blinks, muscle, line noise, electrode pops, a loose electrode "
        f"and a movement: {path}\nCleaning it. The first run after installing also "
        "compiles the kernels.",
        flush=True,
    )
    given = vars(args) | {"remove": "all", "mark_bad": True, "update": True}
    study = clean(path, argparse.Namespace(**given), quiet=False)
    if print_failures(study):
        return 1
    (row,) = (row for row in study.rows if row.name == path.stem)
    print_outputs(row, out)
    cleaned = mne.io.read_raw_fif(out / "demo_clean_raw.fif", verbose="warning")
    print(f"\n{_distances(simulation.clean, raw, cleaned)}\n")
    print(f"Open {out / 'demo_report.html'} to see what was removed, and why.")
    print(f"Verdict: {row.verdict}")
    return 0


def _with_accidents(raw: BaseRaw) -> BaseRaw:
    """Let C3 come loose for 15 s, and shake every electrode for 3 s."""
    import mne
    import numpy as np

    noise = np.random.default_rng(0).standard_normal((len(raw.ch_names), raw.n_times))
    noise = mne.filter.filter_data(noise, raw.info["sfreq"], 1, 6, verbose="warning")
    loose = np.outer(np.array(raw.ch_names) == "C3", np.abs(raw.times - 40) < 7.5)
    added = 150e-6 * noise / noise.std() * (loose | (np.abs(raw.times - 90) < 1.5))
    return raw.copy().apply_function(lambda x: x + added, "all", channel_wise=False)


def _distances(truth: BaseRaw, raw: BaseRaw, cleaned: BaseRaw) -> str:
    """Tabulate how far the EEG lies from the truth, before and after."""
    import numpy as np

    from ..io import format_table

    marked = cleaned.get_data([0], reject_by_annotation="NaN", verbose="warning")[0]
    errors = np.array(
        [x.get_data("eeg") - truth.get_data("eeg") for x in (raw, cleaned)]
    )
    variances = errors[..., np.isfinite(marked)].var(axis=-1)
    rows = {
        "all EEG channels": variances.mean(axis=1),
        "the worst channel": variances.max(axis=1),
    }
    heading = "distance from the true signal in unmarked time (RMS in µV)"
    table = [
        {heading: label, "before": round(old, 1), "after": round(new, 1)}
        for label, pair in rows.items()
        for old, new in [(1e6 * np.sqrt(pair)).tolist()]
    ]
    return format_table(table)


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
