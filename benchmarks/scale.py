"""Time and peak memory of fits to long recordings, beside MNE's.

python benchmarks/scale.py [--sizes 64x6 64x60 256x15]

A size is channels x minutes, at 250 Hz. Each fit has a process of its own and reads a
FIF file that is not preloaded. The sources are generalized Gaussian, with shapes from
0.8 to 1.7, so they take fewer iterations than real EEG. They are white, which leaves
SOBI nothing to find.
"""

import argparse
import multiprocessing
import sys
import tempfile
import threading
import warnings
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import machine
import mne
import numpy as np
import psutil

import mne_eegica as eegica
from mne_eegica.io._text import format_table

METHODS = ("AMICA", "Infomax", "FastICA", "MNE fastica")


def write(path: Path, n_channels: int, minutes: int) -> None:
    """Save a simulated recording."""
    rng, shapes = np.random.default_rng(0), np.linspace(0.8, 1.7, n_channels)
    sources = eegica.simulation.simulate_sources(shapes, n_times=minutes * 15_000)
    rotations = np.linalg.svd(rng.standard_normal((n_channels, n_channels)))
    mixing = rotations[0] * np.geomspace(1e-4, 1e-6, n_channels) @ rotations[2]
    info = mne.create_info(n_channels, 250.0, "eeg")
    mne.io.RawArray(mixing @ sources, info).save(path, overwrite=True)


def fit(path: Path, method: str) -> dict[str, float]:
    """Fit once, and watch this process's memory meanwhile."""
    mne.set_log_level("error")
    warnings.simplefilter("ignore")
    raw = mne.io.read_raw(path)
    if method == "MNE fastica":
        ica = mne.preprocessing.ICA(len(raw.ch_names), random_state=0)
    else:
        ica = getattr(eegica, method)()
    warm = ica.copy()
    warm.n_components = 4
    warm.fit(raw, picks=range(4), stop=2000)
    process, done = psutil.Process(), threading.Event()
    memory = [process.memory_info().rss]

    def watch() -> None:
        while not done.wait(0.005):
            memory.append(process.memory_info().rss)

    threading.Thread(target=watch, daemon=True).start()
    took = machine.timed(ica.fit, raw)[1]
    done.set()
    return {
        "seconds": round(took, 1),
        "iterations": ica.n_iter_,
        "peak MB": round(max(memory) / 1e6),
        "added by the fit": round((max(memory) - memory[0]) / 1e6),
        "data in float64": round(8e-6 * len(raw.ch_names) * raw.n_times),
    }


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--sizes", nargs="+", default=("64x6", "64x60", "256x15"))
    parser.add_argument("--methods", nargs="+", choices=METHODS, default=METHODS)
    args = parser.parse_args()
    machine.start("scikit-learn")
    context = multiprocessing.get_context("spawn")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "long_raw.fif"
        for size in args.sizes:
            write(path, *map(int, size.split("x")))
            rows = []
            for method in args.methods:
                with ProcessPoolExecutor(1, context) as pool:
                    rows.append(
                        {size: method} | pool.submit(fit, path, method).result()
                    )
                print(f"{method}: {rows[-1]['seconds']} s", file=sys.stderr)
            print(format_table(rows), end="\n\n")
