"""Look for cleanings that damage a recording without saying so.

python benchmarks/harm.py [FOLDER] [--parts recordings check] [--only TEXT ...]

recordings: remove_blinks runs in both modes on every recording of the folder, as it is,
and its first minute (on the 10-20 channels, if it has them) with each planted trouble.
A cleaning that is "ok" counts as damaged if a channel grows by a tenth, if it takes a
tenth of a planted discharge or of the occipital alpha power, or if it is both further
from the eye activity than doing nothing and off by a twentieth of the signal's power.
The eye activity is what targeted remove_artifacts takes before the trouble is planted.

check: blinks are planted in runs with few of their own, so that the truth is known, and
the verdict is compared with the score. Nothing is timed.
"""

import argparse
import warnings
from collections import Counter, defaultdict
from collections.abc import Iterator
from itertools import product
from pathlib import Path

import mne
import numpy as np
import troubles
from troubles import DATA, TEN_TWENTY, Raw, decibels, forgiven, plus

import mne_eegica as eegica
from mne_eegica._core.eyes import occipital_channels
from mne_eegica._core.names import standard_name
from mne_eegica.io import format_table, is_recording

MODES = ("component", "targeted")
DISCHARGES = ("spike_and_wave", "frontal_delta")
ADDED = ("hum", "offsets", "drift", "pops", "jumps", *DISCHARGES)
FEW = {
    "4 channels": ["Fp1", "Fp2", "O1", "O2"],
    "6 channels": ["Fp1", "Fp2", "C3", "C4", "O1", "O2"],
    "8 channels": ["Fp1", "Fp2", "C3", "C4", "P7", "P8", "O1", "O2"],
}


def as_raw(like: Raw, data: np.ndarray) -> Raw:
    """Give data the channels of a recording."""
    return mne.io.RawArray(data, like.info)


def band(raw: Raw, data: np.ndarray, low: float, high: float | None) -> np.ndarray:
    """Filter data that have the rate of a recording."""
    return mne.filter.filter_data(data, raw.info["sfreq"], low, high, method="iir")


def variants(
    raw: Raw, eyes: Raw, seed: int
) -> Iterator[tuple[str, Raw, Raw, np.ndarray | None]]:
    """Yield a trouble's name, the recording with it, its eye activity, and itself."""
    for name in ADDED:
        added = getattr(troubles, name)(raw, np.random.default_rng(seed))
        yield name, plus(raw, added), eyes, added
    if set(TEN_TWENTY) <= set(raw.ch_names):
        for name, picks in FEW.items():
            yield name, raw.copy().pick(picks), eyes.copy().pick(picks), None
        yield "bipolar", troubles.bipolar(raw), troubles.bipolar(eyes), None


def damage(
    name: str, raw: Raw, removed: Raw, eyes: Raw, added: np.ndarray | None
) -> str:
    """Say how a cleaning has damaged a recording, if it has."""
    before, taken, wanted = (x.get_data("eeg") for x in (raw, removed, eyes))
    if np.any((before - taken).std(axis=1) > 1.1 * before.std(axis=1)):
        return "a channel grew"
    # Blinks have a mean of their own, but a smaller one than their spread.
    if name == "offsets" and np.any(np.abs(taken.mean(1)) > 10e-6 + taken.std(1)):
        return "an offset spread"
    if back := occipital_channels(raw.info):
        pair = raw.get_data(back), raw.get_data(back) - removed.get_data(back)
        was, now = (band(raw, x, 8, 13).var(axis=1).sum() for x in pair)
        if now < 0.9 * was:
            return "alpha was lost"
    before, taken, wanted = (band(raw, x, 1, 40) for x in (before, taken, wanted))
    if added is not None:
        added = band(raw, as_raw(raw, added).get_data("eeg"), 1, 40)
    if name in DISCHARGES and np.vdot(taken - wanted, added) > 0.1 * np.vdot(
        added, added
    ):
        return "the discharge was cut"
    error = taken - wanted
    if name in ("pops", "jumps"):  # to remove some of these is no harm
        error = forgiven(error, -added)
    if error.var(axis=1).sum() > max(
        wanted.var(axis=1).sum(), before.var(axis=1).sum() / 20
    ):
        return "worse than nothing"
    return ""


def first_minute(raw: Raw) -> Raw:
    """Cut a recording down to a minute, and to the 10-20 channels if it has them."""
    raw = raw.copy().crop(0, min(60, raw.times[-1] - 1))
    sites = {standard_name(name): name for name in raw.ch_names if "-A" not in name}
    if set(TEN_TWENTY) <= set(sites):
        raw.pick([sites[site] for site in TEN_TWENTY])
        raw.rename_channels({sites[site]: site for site in TEN_TWENTY})
    return raw


def recordings(args: argparse.Namespace) -> None:
    """Print what became of each trouble, and every case that needs a look."""
    counts: dict[tuple[str, str], Counter[str]] = defaultdict(Counter)
    ordinary: Counter[str] = Counter()
    options = {"method": args.method, "n_jobs": args.n_jobs}
    for seed, path in enumerate(sorted(filter(is_recording, args.folder.rglob("*")))):
        if args.only and not any(text in str(path) for text in args.only):
            continue
        try:
            names = FEW["8 channels"] if path.parent.name == "openbci" else None
            whole = eegica.io.read_recording(path, electrodes=names, preload=True)
            if whole.times[-1] < 10:
                raise ValueError("It is shorter than 10 s.")
            fitted = eegica.remove_blinks(whole, **options).ica
        except ValueError as refusal:
            print(f"{path.name} is refused: {refusal}")
            continue
        short = first_minute(whole)
        eyes = eegica.remove_artifacts(short, kinds="eye", **options).removed
        own = eegica.remove_artifacts(whole, kinds="eye", ica=fitted).removed
        cases = [("as it is", whole, own, None), *variants(short, eyes, seed)]
        for name, raw, wanted, added in cases:
            ica = fitted if name == "as it is" else None
            for mode in MODES:
                result = eegica.remove_blinks(raw, ica=ica, mode=mode, **options)
                ica, outcome = result.ica, "well"
                if result.check.verdict == "review":
                    outcome = "review"
                elif not result.blinks.get_data().any():
                    outcome = "left alone"
                elif harm := damage(name, raw, result.blinks, wanted, added):
                    outcome = "damaged"
                    print(f"{path.name}, {name}, {mode}: {harm}", flush=True)
                counts[name, mode][outcome] += 1
                if (
                    name == "as it is"
                    and path.parts[-2][:2] in ("S0", "ee")
                    and "eegmat" not in path.parts
                ):
                    ordinary[f"{mode} {result.check.verdict}"] += 1
                if args.verbose:
                    print(
                        path.name,
                        name,
                        mode,
                        outcome,
                        *result.check.codes,
                        len(result.annotations),
                    )
    outcomes = ("well", "left alone", "review", "damaged")
    rows = [
        {"trouble": name, "mode": mode} | {key: count[key] for key in outcomes}
        for (name, mode), count in counts.items()
    ]
    print(format_table(rows))
    print("Verdicts on eeglab and eegmmidb as they are:", dict(ordinary), flush=True)


def backgrounds() -> Iterator[tuple[str, Raw, dict[str, float]]]:
    """Yield recordings with few blinks of their own, each with a blink's map."""
    simulated = eegica.simulation.simulate_recording(duration=60)
    yield "simulated", simulated.clean.pick(TEN_TWENTY), simulated.template
    for subject in (1, 2, 3):
        task, rest = (eegica.datasets.load_eegmmidb(subject, run) for run in (4, 2))
        template = eegica.simulation.template_from_blinks(task)
        yield f"S00{subject}", first_minute(rest.load_data()), template


def check(args: argparse.Namespace) -> None:
    """Print how many of the cleanings that are worse than nothing get a review."""
    counts: dict[str, Counter[tuple[bool, str]]] = defaultdict(Counter)
    options = {"method": args.method, "n_jobs": args.n_jobs}
    presets = ("small", "brief", "realistic")
    for seed, ((label, base, template), preset) in enumerate(
        product(backgrounds(), presets)
    ):
        truth = eegica.simulation.simulate_blinks(
            base, template, preset=preset, rng=seed
        )
        own = eegica.remove_artifacts(base, kinds="eye", **options).removed
        cases = [
            ("none", truth.recording, truth.blinks, None),
            *variants(truth.recording, truth.blinks, seed),
        ]
        for name, raw, blinks, added in cases:
            ica, theirs = None, troubles.bipolar(own) if name == "bipolar" else own
            for mode in MODES:
                result = eegica.remove_blinks(raw, ica=ica, mode=mode, **options)
                ica = result.ica
                wanted, taken, others = (
                    band(raw, x.get_data(raw.ch_names), 1, None)
                    for x in (blinks, result.blinks, theirs)
                )
                error = wanted - taken
                if name in ("pops", "jumps"):
                    error = forgiven(error, band(raw, added, 1, None))
                scores = {
                    "forgiven": decibels(wanted, forgiven(error, others)),
                    "strict": decibels(wanted, error),
                }
                for key, score in scores.items():
                    counts[key][score < -1e-3, result.check.verdict] += 1
                if args.verbose:
                    print(
                        label,
                        preset,
                        name,
                        mode,
                        np.round([*scores.values()], 1),
                        result.check.verdict,
                        *result.check.codes,
                        flush=True,
                    )
    for key, count in counts.items():
        worse, better = (count[x, "review"] + count[x, "ok"] for x in (True, False))
        print(
            f"With the runs' own eye activity {key}: {count[True, 'review']} of "
            f"{worse} "
            f"cleanings that are worse than nothing get a review, and "
            f"{count[False, 'review']} of {better} others."
        )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", nargs="?", type=Path, default=DATA)
    parts = {"recordings": recordings, "check": check}
    parser.add_argument("--parts", nargs="+", choices=parts, default=list(parts))
    parser.add_argument("--only", nargs="+", help="parts of the paths to take")
    parser.add_argument("--method", default="amica")
    parser.add_argument("--n-jobs", type=int)
    parser.add_argument("--verbose", action="store_true", help="print every case")
    arguments = parser.parse_args()
    mne.set_log_level("ERROR")
    warnings.simplefilter("ignore")
    for part in arguments.parts:
        parts[part](arguments)
