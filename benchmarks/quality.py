"""Measure the interference of each algorithm, and compare them on a real recording.

Run ``python benchmarks/quality.py --figures DIR``. It reports accuracy, and no times.
With ``--seeds 10`` it instead compares extended Infomax with MNE's, seed by seed.
"""

import argparse
import os
from pathlib import Path
from typing import Any

import mne
import numpy as np
from matplotlib.figure import Figure
from scipy import special, stats
from scipy.optimize import linear_sum_assignment

import mne_eegica as eegica
from mne_eegica._core.matrices import sensor_unmixing
from mne_eegica.io._text import format_table

SHAPES = (0.75, 1.0, 1.25, 1.5, 3.0, 4.0, 6.0, 10.0)
N_SOURCES, N_SAMPLES = 4, 10_000
FITTERS = {
    "AMICA": eegica.AMICA,
    "Infomax": eegica.Infomax,
    "FastICA": eegica.FastICA,
}
TEN_TWENTY = [
    "Fp1", "Fp2", "F7", "F3", "Fz", "F4", "F8", "T7", "C3", "Cz", "C4", "T8", "P7",
    "P3", "Pz", "P4", "P8", "O1", "O2",
]  # fmt: skip


def bound(shape: Any) -> Any:
    """Give the bound for two generalized Gaussian sources of one shape."""
    gamma = special.gamma
    fisher = shape**2 * gamma(2 - 1 / shape) * gamma(3 / shape) / gamma(1 / shape) ** 2
    return fisher / (fisher**2 - 1) / N_SAMPLES


def as_raw(data: np.ndarray) -> mne.io.RawArray:
    """Wrap signals of about unit size as EEG."""
    return mne.io.RawArray(1e-5 * data, mne.create_info(len(data), 250.0, "eeg"))


def interference(gain: np.ndarray) -> float:
    """Give the mean power of a wrong source in a component, over the right one's."""
    power = gain[:, linear_sum_assignment(np.abs(gain), maximize=True)[1]] ** 2
    shares = power / power.diagonal()[:, None]
    return float(shares[~np.eye(len(gain), dtype=bool)].mean())


def over_shapes(n_runs: int) -> list[dict[str, float]]:
    """Give the mean interference in dB for each shape."""
    rows = []
    for shape in SHAPES:
        runs = []
        for seed in range(n_runs):
            rng = np.random.default_rng(seed)
            sources = eegica.simulation.simulate_sources(
                [shape] * N_SOURCES, n_times=N_SAMPLES, rng=rng
            )
            mixing = rng.standard_normal((N_SOURCES, N_SOURCES))
            raw = as_raw(mixing @ sources)
            icas = {name: make(n_jobs=1).fit(raw) for name, make in FITTERS.items()}
            estimate = eegica.metrics.interference_bound(icas["AMICA"], raw).bound
            runs.append(
                {"Bound": bound(shape), "Estimated bound": np.nanmean(estimate)}
                | {
                    n: interference(sensor_unmixing(i) @ mixing)
                    for n, i in icas.items()
                }
            )
        means = {key: np.mean([run[key] for run in runs]) for key in runs[0]}
        rows.append({"shape": shape} | {k: 10 * np.log10(v) for k, v in means.items()})
    return rows


def plot_shapes(rows: list[dict[str, float]]) -> Figure:
    """Draw interference over the shape."""
    figure = Figure(figsize=(6.5, 4), layout="constrained")
    ax = figure.subplots()
    dense = np.geomspace(SHAPES[0], SHAPES[-1], 300)
    ax.plot(dense, 10 * np.log10(bound(dense)), "k", linewidth=1, label="Bound")
    for name, marker in zip(FITTERS, "o^v", strict=True):
        ax.plot(SHAPES, [row[name] for row in rows], marker, label=name, alpha=0.85)
    ax.set(xscale="log", ylim=(-49, -26), ylabel="Interference (dB)")
    ax.set_xlabel("Shape of the sources (1 is Laplacian, 2 Gaussian)")
    ticks = (0.75, 1, 1.5, 2, 3, 4, 6, 10)
    ax.set_xticks(ticks, [f"{tick:g}" for tick in ticks])
    ax.minorticks_off()
    ax.legend(frameon=False)
    return figure


def gaussian_pairs() -> list[dict[str, Any]]:
    """Count the pairs of Gaussian sources that are known as inseparable."""
    rows = []
    for n in (2, 8, 20):
        kinds = [2.0] * n + [1.0] * 2
        raw = as_raw(eegica.simulation.simulate_sources(kinds, n_times=N_SAMPLES))
        row = {"Gaussian pairs": n * (n - 1) // 2}
        for name, make in FITTERS.items():
            ica = make(n_jobs=1).fit(raw)
            row[name] = len(eegica.metrics.interference_bound(ica, raw).inseparable())
        rows.append(row)
    return rows


def over_seeds(n_seeds: int, *, dense: bool) -> list[dict[str, Any]]:
    """Give the information reduction in bits of extended Infomax, ours and MNE's.

    On all 64 channels MNE's own solver takes minutes, so picard stands in for it.
    """
    reduction = eegica.metrics.mutual_information_reduction
    method, options = ("picard", {"ortho": False}) if dense else ("infomax", {})
    rows = []
    for subject in (1, 2, 3, 5):
        # The package does not list subject 5. MNE's own loader can download it.
        name = f"eegmmidb/S{subject:03}/S{subject:03}R04.edf"
        path = Path(os.environ.get("MNE_EEGICA_DATA", ".")) / name
        if not path.exists():
            (path,) = mne.datasets.eegbci.load_data(subject, [4], update_path=False)
        raw = mne.io.read_raw(path, preload=True)
        mne.datasets.eegbci.standardize(raw)
        raw.pick("eeg" if dense else TEN_TWENTY).crop(0, raw.times[-1] - 1)
        raw.filter(1, None)
        peer = mne.preprocessing.ICA(
            len(raw.ch_names),
            method=method,
            fit_params=options | {"extended": True},
            random_state=0,
        )
        theirs = reduction(peer.fit(raw), raw)
        ours = [reduction(eegica.Infomax(rng=k).fit(raw), raw) for k in range(n_seeds)]
        rows.append(
            {"subject": subject, f"MNE's {method}": theirs}
            | {"worst seed less MNE": min(ours) - theirs}
            | {"best seed less MNE": max(ours) - theirs}
        )
    return rows


def main() -> None:
    """Print the tables, and save the figures if asked."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=30, help="simulations a shape")
    parser.add_argument("--figures", type=Path, help="folder for two figures")
    parser.add_argument("--seeds", type=int, help="compare Infomax with MNE's")
    parser.add_argument("--dense", action="store_true", help="on 64 channels, not 19")
    args = parser.parse_args()
    mne.set_log_level("error")
    if args.seeds:
        print(format_table(over_seeds(args.seeds, dense=args.dense)))
        return

    raw = eegica.datasets.load_eeglab()
    raw.set_channel_types({"EOG1": "eeg", "EOG2": "eeg"}).filter(1, None)
    comparison = eegica.metrics.compare_methods(raw)
    table = [
        {key: value for key, value in row.items() if key != "seconds"}
        for row in comparison.rows
    ]
    print("The eeglab recording, 32 channels", format_table(table), sep="\n")
    fits = [row for row in table if row["method"] != "sphering"]
    for label, rows in (("with", table), ("without", fits)):
        pairs = [(row["reduction_bits"], row["dipolar_share"]) for row in rows]
        r = stats.pearsonr(*zip(*pairs, strict=True))[0]
        print(f"Reduction against dipolar share, {label} sphering: r = {r:.2f}")

    shapes = over_shapes(args.runs)
    print("\nInterference in dB", format_table(shapes), sep="\n")
    print("\nPairs called inseparable", format_table(gaussian_pairs()), sep="\n")
    if args.figures:
        args.figures.mkdir(parents=True, exist_ok=True)
        plot_shapes(shapes).savefig(args.figures / "interference.png", dpi=130)
        figure = eegica.viz.plot_comparison(comparison, show=False)
        figure.savefig(args.figures / "comparison.png", dpi=130)


if __name__ == "__main__":
    main()
