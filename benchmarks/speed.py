"""Time whole fits beside MNE's, and measure their quality.

python benchmarks/speed.py [--cases A B] [--seeds 3] [--jamica] [--figure FILE]

Run it on a quiet machine. A row is the median over seeds, after a warm-up. MNE's own
infomax and jamica take minutes, and run for one seed.
"""

import argparse
import os
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path
from typing import Any

import machine
import mne
import numpy as np
from matplotlib.figure import Figure
from scipy import stats

import mne_eegica as eegica
from mne_eegica.io._text import format_table

OURS = {
    "AMICA": eegica.AMICA,
    "Infomax, logistic": partial(eegica.Infomax, extended=False),
    "Infomax, extended": eegica.Infomax,
    "FastICA": eegica.FastICA,
    "SOBI": eegica.SOBI,
}
PEERS = {
    "fastica": ("fastica", {}),
    "picard, logistic": ("picard", {"ortho": False, "extended": False}),
    "picard, extended": ("picard", {"ortho": False, "extended": True}),
    "infomax, logistic": ("infomax", {"extended": False}),
    "infomax, extended": ("infomax", {"extended": True}),
    "jamica": ("jamica", {}),
}
SLOW = ("infomax", "jamica")
# Each of ours is held against the faster of these.
RIVALS = {
    "AMICA": ["picard, logistic"],
    "Infomax, logistic": ["picard, logistic", "infomax, logistic"],
    "Infomax, extended": ["picard, extended", "infomax, extended"],
    "FastICA": ["fastica"],
    "SOBI": ["fastica"],
}
FIRST_FIT = """
import time, mne, numpy as np, mne_eegica as eegica
mne.set_log_level("error")
data = np.random.default_rng(0).laplace(size=(4, 2000))
raw, ica = mne.io.RawArray(data, mne.create_info(4, 100, "eeg")), eegica.{}()
began = time.perf_counter()
ica.fit(raw)
print(time.perf_counter() - began)
"""


def load(case: str) -> mne.io.BaseRaw:
    """Give case A (32 channels, 30,504 samples) or B (64 channels, 59,040)."""
    if case == "B":
        return eegica.datasets.load_eegmmidb(2, [4, 8, 12]).filter(1, None)
    raw = eegica.datasets.load_eeglab()
    return raw.set_channel_types({"EOG1": "eeg", "EOG2": "eeg"}).filter(1, None)


def unmixing(ica: Any) -> np.ndarray:
    """Give W for data in µV."""
    return ica.unmixing_matrix_ @ ica.pca_components_ / (1e6 * ica.pre_whitener_.T)


def reduction(ica: Any, raw: mne.io.BaseRaw) -> float:
    """Give the mutual information reduction in bits, by SciPy alone."""
    data, matrix = 1e6 * raw.get_data(), unmixing(ica)
    window = round(np.sqrt(data.shape[1]) / 2)
    channels, sources = (
        stats.differential_entropy(x, axis=1, window_length=window, method="vasicek")
        for x in (data, matrix @ data)
    )
    return (channels.sum() - sources.sum() + np.linalg.slogdet(matrix)[1]) / np.log(2)


def likelihood(ica: Any, raw: mne.io.BaseRaw) -> float:
    """Give AMICA's log-likelihood per sample and component, by SciPy in float64."""
    d, sources = ica.densities_, ica.get_sources(raw).get_data()
    terms = stats.gennorm.pdf(sources.T[..., None], d.shape, d.location, d.scale)
    volume = np.linalg.slogdet(unmixing(ica))[1] / len(sources)
    return np.log((d.weight * terms).sum(axis=2)).mean() + volume


def peer(name: str, n_components: int, rng: int) -> mne.preprocessing.ICA:
    """Make one of MNE's, with its defaults."""
    method, options = PEERS[name]
    return mne.preprocessing.ICA(
        n_components, method=method, fit_params=dict(options), random_state=rng
    )


def measure(case: str, n_seeds: int, peers: list[str]) -> dict[str, tuple]:
    """Print the table of a case; give each method's seconds and bits."""
    raw = load(case)
    makers = OURS | {name: partial(peer, name, len(raw.ch_names)) for name in peers}
    results, rows = {}, []
    for name, make in makers.items():
        slow = name.startswith(SLOW)
        if not slow:
            warm = make(rng=0)
            warm.max_iter = warm.fit_params["max_iter"] = 5
            warm.fit(raw)
        fits = [
            machine.timed(make(rng=seed).fit, raw)
            for seed in range(1 if slow else n_seeds)
        ]
        bits = [reduction(ica, raw) for ica, _ in fits]
        results[name] = np.median([took for _, took in fits]), np.median(bits)
        rows.append(
            {
                "method": name,
                "seconds": round(results[name][0], 2),
                "bits": f"{results[name][1]:.3f}",
                "over seeds": f"{min(bits):.3f} to {max(bits):.3f}",
            }
        )
        if name == "AMICA":
            scores = ", ".join(f"{likelihood(ica, raw):.5f}" for ica, _ in fits)
    for row in rows[: len(OURS)]:
        own = results[row["method"]]
        rivals = [name for name in RIVALS[row["method"]] if name in results]
        rival = min(rivals, key=lambda name: results[name][0])
        row["against"] = rival
        row["times as fast"] = round(results[rival][0] / own[0], 1)
        row["bits more"] = f"{own[1] - results[rival][1]:+.3f}"
    print(f"Case {case}", format_table(rows), sep="\n")
    print(f"AMICA's log-likelihood: {scores}")
    ratio = results["fastica"][0] / results["AMICA"][0]
    print(f"AMICA is {ratio:.1f} times as fast as fastica.\n")
    return results


def first_fits() -> None:
    """Time a tiny fit in a new process, before and after the kernels are cached."""
    rows = []
    for name in ("AMICA", "Infomax", "FastICA", "SOBI"):
        with tempfile.TemporaryDirectory() as cache:
            run = partial(
                subprocess.check_output,
                [sys.executable, "-c", FIRST_FIT.format(name)],
                env=os.environ | {"NUMBA_CACHE_DIR": cache},
            )
            first, later = (round(float(run()), 1) for _ in range(2))
        rows.append({"first fit": name, "compiling (s)": first, "cached (s)": later})
    print(format_table(rows))


def plot(cases: dict[str, dict[str, tuple]], path: Path) -> None:
    """Draw quality against time. SOBI lies far below, and is named in the title."""
    figure = Figure(figsize=(3.2 + 3.6 * len(cases), 3.8), layout="constrained")
    families = {"amica": "C3o", "jamica": "C3o", "fastica": "C2s", "logistic": "C0^"}
    axes = figure.subplots(1, len(cases), squeeze=False)[0]
    for ax, (case, results) in zip(axes, cases.items(), strict=True):
        for name, (seconds, bits) in results.items():
            if name != "SOBI":
                style = families.get(name.lower().split()[-1], "C1v")
                ax.plot(
                    seconds,
                    bits,
                    style[:2] + ("D" if name.startswith("infomax") else style[2]),
                    markersize=8,
                    fillstyle="full" if name in OURS else "none",
                    label=name if name in OURS else f"MNE: {name}",
                )
        ax.set(xscale="log", xlabel="Time of the fit (s)")
        title = "Case {} (SOBI: {:.2f} s, {:.1f} bits)".format(case, *results["SOBI"])
        ax.set_title(title, fontsize="medium")
        ax.xaxis.set_major_formatter("{x:g}")
        ax.ticklabel_format(axis="y", useOffset=False)
        ax.margins(0.08)
        ax.grid(color="0.92")
    axes[0].set_ylabel("Mutual information reduction\n(bits per sample)")
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside right center")
    figure.savefig(path, dpi=110)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--cases", nargs="+", choices=("A", "B"), default=("A", "B"))
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--jamica", action="store_true", help="add this slow row")
    parser.add_argument("--quick", action="store_true", help="leave out MNE's infomax")
    parser.add_argument("--figure", type=Path, help="where to save the plot")
    args = parser.parse_args()
    machine.start("scikit-learn", "python-picard", *["jamica"] * args.jamica)
    left_out = ("infomax",) * args.quick + ("jamica",) * (not args.jamica)
    names = [name for name in PEERS if not name.startswith(left_out)]
    measured = {case: measure(case, args.seeds, names) for case in args.cases}
    if args.figure:
        plot(measured, args.figure)
    if not args.quick:
        first_fits()
