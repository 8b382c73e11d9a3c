"""Accuracy of find_redundancy, and its memory on a long polysomnogram.

python benchmarks/redundancy.py [--runs 200] [--hours 1 8]
"""

import argparse
import tempfile
import time
import tracemalloc
from collections import Counter
from itertools import combinations
from pathlib import Path

import edfio
import mne
import numpy as np
from scipy.signal import resample

import mne_eegica as eegica


def as_raw(data: np.ndarray, sfreq: float = 256.0) -> mne.io.RawArray:
    """Wrap an array."""
    return mne.io.RawArray(data, mne.create_info(len(data), sfreq, "eeg"))


def mixtures(runs: int) -> None:
    """Count known sources, at several lengths and levels of noise."""
    cases = [(22, 7, 0.01), (22, 7, 0.02), (22, 7, 0.03), (8, None, 0.0)]
    for n_channels, n_sources, noise in cases:
        for n_times in (120, 10_000):
            counts = Counter()
            for seed in range(runs):
                rng = np.random.default_rng(seed)
                data = rng.laplace(size=(n_sources or n_channels, n_times))
                if n_sources:
                    data = rng.normal(size=(n_channels, n_sources)) @ data
                scale = noise * data.std(axis=1, keepdims=True)
                data += scale * rng.normal(size=data.shape)
                result = eegica.find_redundancy(as_raw(data), window=60)
                counts[result.n_independent] += 1
            print(
                f"{n_channels} channels, {n_sources or n_channels} sources, "
                f"{noise:.0%} noise, {n_times} samples: runs by count "
                f"{dict(sorted(counts.items()))}"
            )


def search(runs: int) -> None:
    """Compare a window's search with trying every subset of 12 channels."""
    excess = Counter()
    for seed in range(runs):
        rng = np.random.default_rng(seed)
        mixing = rng.normal(size=(12, 12)) * np.geomspace(1, 0.003, 12)
        data = mixing @ rng.normal(size=(12, 1024))
        corr = np.corrcoef(data)
        for size in range(1, 13):
            sets = np.array(list(combinations(range(12), size)))
            weights = np.linalg.solve(corr[sets[..., None], sets[:, None]], corr[sets])
            worst = (1 - np.sum(weights * corr[sets], axis=1)).max(axis=1)
            if worst.min() * 1023 / (1023 - size) <= 0.05**2:
                break
        result = eegica.find_redundancy(as_raw(np.tile(data, 2)))
        excess[int(result.window_counts[0]) - size] += 1
    print(f"Window search, runs by channels kept beyond the fewest: {dict(excess)}")


def interpolation() -> None:
    """Count windows in which independent 1 Hz channels, upsampled, seem redundant."""
    rng, at = np.random.default_rng(0), np.arange(60_000) / 50
    total = Counter()
    for n_channels in (2, 3, 4, 6, 12):
        stored = rng.normal(size=(n_channels, 1200))
        for data in (
            resample(stored, len(at), axis=1),
            np.array([np.interp(at, np.arange(1200), row) for row in stored]),
            np.repeat(stored, 50, axis=1),
        ):
            result = eegica.find_redundancy(as_raw(data, 50))
            counts = result.window_counts
            total["wrong recordings"] += result.n_independent != n_channels
            total["right windows"] += int(np.sum(counts == n_channels))
            total["unknown windows"] += int(np.isnan(counts).sum())
            total["wrong windows"] += int(np.sum(counts < n_channels))
    print(f"Upsampled beforehand: {dict(total)}")


def polysomnogram() -> None:
    """Name the derived channels of a real recording."""
    path = eegica.datasets.fetch("psg_nox/subject1.edf")
    groups = {
        "eeg": ["C3", "M2", "C3-M2"],
        "breathing": ["Chest", "Abdomen", "RIP Sum", "Nasal Pressure"],
    }
    for name, part in eegica.find_redundancy(path, groups=groups).groups.items():
        print(part)
        print(
            f"  {name} windows by count: {dict(Counter(part.window_counts.tolist()))}"
        )


def write_night(path: Path, hours: float) -> None:
    """Write an EDF+ of 14 channels at three rates, two of them derived."""
    rng, seconds = np.random.default_rng(0), round(3600 * hours)
    rates = dict.fromkeys(["C3", "C4", "O1", "M2", "LOC", "ROC", "Chin", "ECG"], 200)
    rates |= {"Nasal Pressure": 200, "Chest": 25, "Abdomen": 25, "SpO2": 1}
    data = {name: rng.normal(size=rate * seconds) for name, rate in rates.items()}
    data["C3-M2"] = data["C3"] - data["M2"]
    data["RIP Sum"] = data["Chest"] + data["Abdomen"]
    signals = [edfio.EdfSignal(x, len(x) // seconds, label=n) for n, x in data.items()]
    lights = edfio.EdfAnnotation(0, None, "Lights off")
    edfio.Edf(signals, annotations=[lights]).write(path)


def memory(hours: float) -> None:
    """Measure the peak of allocated memory while MNE opens the file, and after."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "night.edf"
        write_night(path, hours)
        start = time.perf_counter()
        result = eegica.find_redundancy(path)
        seconds = time.perf_counter() - start
        tracemalloc.start()
        raw = mne.io.read_raw_edf(path)
        opening = tracemalloc.get_traced_memory()[1]
        tracemalloc.reset_peak()
        eegica.find_redundancy(raw)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        print(
            f"{hours:g} h, file of {path.stat().st_size / 1e6:.0f} MB: peak "
            f"{opening / 1e6:.1f} MB to open it, {peak / 1e6:.1f} MB to examine it, "
            f"{seconds:.1f} s, redundant {list(result.redundant)}"
        )


def main() -> None:
    """Run every measurement."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=200, help="0 skips the accuracy")
    parser.add_argument("--hours", type=float, nargs="*", default=[1, 8])
    args = parser.parse_args()
    mne.set_log_level("warning")
    if args.runs:
        mixtures(args.runs)
        search(args.runs)
        interpolation()
        polysomnogram()
    for hours in args.hours:
        memory(hours)


if __name__ == "__main__":
    main()
