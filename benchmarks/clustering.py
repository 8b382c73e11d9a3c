"""Accuracy, speed and memory of cluster_trials.

python benchmarks/clustering.py {planted,variants,real,estimator,speed} [options]
"""

import argparse
import threading
import time
import warnings
from functools import cache

import mne
import numpy as np
import psutil
from scipy.signal import get_window

import mne_eegica as eegica
from mne_eegica.io._text import format_table
from mne_eegica.solvers._mutual_information import (
    count_bins,
    pairwise_mutual_information,
)

SITES = "Fp1 Fp2 F7 F3 Fz F4 F8 T7 C3 Cz C4 T8 P7 P3 Pz P4 P8 O1 O2"
SPAN = {"tmin": 0.75, "tmax": 3.0}
BURSTS = ("long", "short", "two", "noise")
VARIANTS = {
    "default": {},
    "per trial, K = 10": {"decomposition": "trial", "band": None, "n_clusters": 10},
    "pooled, all frequencies": {"band": None},
    "pooled, K = 10": {"n_clusters": 10},
    "pooled, envelope": {"similarity": "envelope"},
} | {
    f"{decomposition}, {similarity}": {
        "decomposition": decomposition,
        "similarity": similarity,
    }
    for decomposition in ("refined", "trial")
    for similarity in ("information", "envelope", "map")
}


@cache
def trials(subject: int | str) -> mne.Epochs:
    """Cut 45 trials from -1 to 4 s: motor imagery, or plain stretches of "eeglab"."""
    if subject == "eeglab":
        raw = eegica.datasets.load_eeglab().pick("eeg").filter(1, 50)
        events = mne.make_fixed_length_events(raw, start=2, duration=5.1)[:45]
    else:
        raw = eegica.datasets.load_eegmmidb(subject, [4, 8, 12])
        raw.pick(SITES.split()).filter(1, 50)
        events, _ = mne.events_from_annotations(raw, {"T1": 1, "T2": 2})
    return mne.Epochs(raw, events, tmin=-1, tmax=4, baseline=None, preload=True)


def plant(subject: int | str, burst: str, strength: float, seed: int) -> mne.Epochs:
    """Add a burst under C3 and C4 that is 40% weaker in one of two random classes.

    ``strength`` is its peak RMS over the RMS of the background at 8-13 Hz.
    """
    background, rng = trials(subject), np.random.default_rng(seed)
    data, times, info = background.get_data(), background.times, background.info
    rows = [background.ch_names.index(name) for name in ("C3", "C4")]
    places = np.array([ch["loc"][:3] for ch in info["chs"]])
    distances = np.linalg.norm(places - places[rows, None], axis=2)
    left, right = np.exp(-0.5 * (distances / 0.04) ** 2)
    scale = strength * mne.filter.filter_data(data[:, rows], info["sfreq"], 8, 13).std()
    envelope, active = np.zeros(len(times)), (times > 0) & (times < 3.5)
    envelope[active] = get_window(("tukey", 0.5), active.sum())
    if burst == "short":
        envelope = np.exp(-0.5 * ((times - 1.75) / 0.4) ** 2)
    waves = np.sqrt(2) * envelope * np.sin(2 * np.pi * np.outer([10, 11.5], times))
    classes = rng.permutation(len(data)) % 2
    for trial, kind in zip(data, classes, strict=True):
        sizes = scale * np.exp(0.1 * rng.normal()) * np.roll([1, 0.6], kind)
        if burst == "two":
            trial += np.array([left, right]).T * sizes @ waves
            continue
        wave = waves[0]
        if burst == "noise":  # a rhythm with no lock in phase
            noise = rng.normal(size=len(times))
            noise = mne.filter.filter_data(noise, info["sfreq"], 9, 12)
            wave = envelope * noise / noise.std()
        trial += sizes[0] * np.outer(left + right, wave)
    events = background.events.copy()
    events[:, 2] = classes + 1
    return mne.EpochsArray(data, info, events, tmin=times[0])


def summarise(gains: list) -> dict:
    """Pool runs. A run's ratio is after over before, at the worse of C3 and C4."""
    ratios = np.array([(gain.after / gain.before).min() for gain in gains])
    return {
        "before": round(np.median([gain.before for gain in gains]), 2),
        "median ratio": round(np.median(ratios), 2),
        "least": round(ratios.min(), 2),
        "runs >= 1.2": f"{np.sum(ratios >= 1.2)}/{len(ratios)}",
        "shuffled gain": f"{np.mean([gain.shuffled for gain in gains]):+.3f}",
    }


def planted(args: argparse.Namespace) -> None:
    """Run the default over backgrounds, bursts, strengths and seeds."""
    rows = []
    for burst in args.bursts:
        for strength in (1, 2, 4):
            gains = []
            for i, subject in enumerate((1, 2, 3, "eeglab") * args.seeds):
                result = eegica.cluster_trials(
                    plant(subject, burst, strength, i), rng=i
                )
                gains.append(eegica.cross_validate_gain(result, **SPAN))
            rows.append({"burst": burst, "strength": strength} | summarise(gains))
    print(format_table(rows))


def variants(args: argparse.Namespace) -> None:
    """Run every variant on bursts of strength 2 in the three subjects."""
    rows = []
    for burst in args.bursts:
        sets = [plant(subject, burst, 2, subject) for subject in (1, 2, 3)]
        for name, options in VARIANTS.items():
            results = [eegica.cluster_trials(epochs, **options) for epochs in sets]
            gains = [eegica.cross_validate_gain(each, **SPAN) for each in results]
            rows.append({"burst": burst, "variant": name} | summarise(gains))
    print(format_table(rows))


def real(_: argparse.Namespace) -> None:
    """Score left against right imagery, with and without a choice by Fisher score."""
    choices = {
        "none": {},
        "K": {"n_clusters": range(2, 13)},
        "K, cluster": {"n_clusters": range(2, 13), "any_cluster": True},
    }
    rows = []
    for subject in (1, 2, 3):
        for name, options in VARIANTS.items():
            result = eegica.cluster_trials(trials(subject), **options)
            for choice, how in choices.items():
                if how and name not in ("default", "per trial, K = 10", "refined, map"):
                    continue
                gain = eegica.cross_validate_gain(result, tmin=0.5, tmax=3.5, **how)
                row = {"subject": subject, "variant": name, "choice": choice}
                for i, ch_name in enumerate(gain.ch_names):
                    null = gain.shuffled[:, i]
                    row[ch_name] = f"{gain.before[i]:.3f} → {gain.after[i]:.3f}"
                    row[f"{ch_name} shuffled"] = (
                        f"{null.mean():+.3f} ± {null.std():.3f}"
                    )
                    row[f"{ch_name} p"] = f"{gain.p_values[i]:.3f}"
                rows.append(row)
    print(format_table(rows))


def estimator(_: argparse.Namespace) -> None:
    """Compare with the closed form for Gaussians, over 200 draws of 5,120 samples."""
    rng, rows = np.random.default_rng(0), []
    for r in (0, 0.3, 0.5, 0.7, 0.9):
        pairs = [[1, 0], [r, np.sqrt(1 - r**2)]] @ rng.normal(size=(200, 2, 5120))
        found = [pairwise_mutual_information(pair)[0, 1] for pair in pairs]
        truth = np.log2(1 / (1 - r**2)) / 2
        rows.append(
            {"r": r, "bits": truth, "mean": np.mean(found), "SD": np.std(found)}
        )
    print(format_table(rows))


def speed(args: argparse.Namespace) -> None:
    """Time the paper's size against a loop of MNE's infomax and histogram2d."""
    raw = eegica.datasets.load_eegmmidb(1, [1, 2, 4, 8, 12]).pick(SITES.split())
    raw.filter(1, 50).resample(512)
    events = mne.make_fixed_length_events(raw, duration=10, overlap=4)
    epochs = mne.Epochs(raw, events, tmin=0, tmax=10 - 1 / 512, baseline=None)
    epochs = epochs.load_data()[: args.trials]
    del raw
    n_trials, n_channels, n_times = epochs.get_data(copy=False).shape
    n_pairs = n_trials * n_channels * (n_trials * n_channels - 1) // 2
    print(
        f"{n_trials} trials, {n_channels} channels, {n_times} samples, {n_pairs} pairs"
    )

    sources, start = [], time.perf_counter()
    for trial in epochs.get_data()[:: max(n_trials // args.sample, 1)]:
        white = np.linalg.svd(trial.T - trial.mean(axis=1), full_matrices=False)[0]
        white *= np.sqrt(n_times)
        sources.append(mne.preprocessing.infomax(white, extended=True) @ white.T)
    fits = (time.perf_counter() - start) * n_trials / len(sources)
    rows = np.vstack(sources)
    pairs = np.random.default_rng(0).integers(len(rows), size=(500 * args.sample, 2))
    start = time.perf_counter()
    for i, j in pairs:
        joint = np.histogram2d(rows[i], rows[j], count_bins(n_times))[0] / n_times
        seen = joint > 0
        apart = np.outer(joint.sum(axis=1), joint.sum(axis=0))
        np.sum(joint[seen] * np.log2(joint[seen] / apart[seen]))
    loop = fits + (time.perf_counter() - start) * n_pairs / len(pairs)
    print(f"Loop, scaled from a sample: {loop:.0f} s, of which Infomax {fits:.0f} s")

    process, memory, done = psutil.Process(), [], threading.Event()

    def watch() -> None:
        while not done.wait(0.005):
            memory.append(process.memory_info().rss)

    threading.Thread(target=watch, daemon=True).start()
    eegica.cluster_trials(epochs[:2])  # compiles the kernels
    for name in ("per trial, K = 10", "default"):
        for n_jobs in (1, -1):
            start = time.perf_counter()
            eegica.cluster_trials(epochs, n_jobs=n_jobs, **VARIANTS[name])
            took = time.perf_counter() - start
            print(f"{name}, n_jobs={n_jobs}: {took:.1f} s, {loop / took:.0f}x as fast")
    done.set()
    print(f"Peak memory of the process: {max(memory) / 1e6:.0f} MB")


if __name__ == "__main__":
    parts = {
        part.__name__: part for part in (planted, variants, real, estimator, speed)
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=parts)
    parser.add_argument("--bursts", nargs="+", choices=BURSTS, default=BURSTS)
    parser.add_argument("--seeds", type=int, default=3, help="for each background")
    parser.add_argument("--trials", type=int, default=64, help="in the speed test")
    parser.add_argument(
        "--sample", type=int, default=4, help="trials that the loop runs"
    )
    arguments = parser.parse_args()
    mne.set_log_level("WARNING")
    warnings.filterwarnings("ignore", ".* trials have no member")
    parts[arguments.part](arguments)
