"""Measure epoch rejection and the decomposition of evoked potentials.

Run ``python benchmarks/evoked.py``. It times nothing.
"""

import argparse
from itertools import combinations
from typing import Any

import mne
import numpy as np

import mne_eegica as eegica
from mne_eegica.io._text import format_table

FITTERS = {
    "FastICA, gauss": lambda: eegica.FastICA(contrast="gauss"),
    "AMICA": eegica.AMICA,
    "Infomax": eegica.Infomax,
    "SOBI": eegica.SOBI,
}
CONTRASTS = ("logcosh", "gauss", "kurtosis")


def cut(raw: mne.io.BaseRaw, name: str) -> mne.Epochs:
    """Cut epochs from -0.1 to 0.5 s."""
    return mne.Epochs(raw, event_id=name, tmin=-0.1, tmax=0.5)


def best_match(source: np.ndarray, signals: np.ndarray) -> float:
    """Give the largest absolute correlation of a signal with the source."""
    return float(np.abs(np.corrcoef(source, signals)[0, 1:]).max())


def clicks(n_runs: int) -> None:
    """Report what is dropped, and how well the P50/N100 source is found."""
    exact, scores = 0, []
    for seed in range(n_runs):
        truth = eegica.simulation.simulate_clicks(rng=seed)
        average = eegica.average_evoked(cut(truth.recording, "click"))
        exact += all(
            [k for k, why in enumerate(average.drop_log) if rule in str(why)] == [*own]
            for rule, own in (
                ("eog", truth.blink_epochs),
                ("sat", truth.clipped_epochs),
            )
        )
        evoked = average.evoked.crop(0, 0.5)
        signals = {"Best channel": evoked.data} | {
            name: make().fit(evoked).get_sources(evoked).data
            for name, make in FITTERS.items()
        }
        scores.append({k: best_match(truth.sources[0], v) for k, v in signals.items()})
    print(f"Exactly the planted epochs were dropped in {exact} of {n_runs} runs.")
    rows = [
        {"r with P50/N100": name}
        | {f.__name__: f([score[name] for score in scores]) for f in (np.median, min)}
        for name in scores[0]
    ]
    print(format_table(rows), end="\n\n")


def cleaning_first(n_runs: int) -> None:
    """Compare dropping the blinks with cleaning them, when half the epochs have one."""
    results: dict[str, list[tuple[int, float]]] = {}
    for seed in range(n_runs):
        truth = eegica.simulation.simulate_clicks(n_blinks=60, rng=seed)
        raw = truth.recording
        raw.set_annotations(raw.annotations + eegica.annotate_saturation(raw))
        removal = eegica.remove_blinks(
            raw, mode="component", method="fastica", picks=["eeg", "eog"]
        )
        for name, data, threshold in (
            ("keep blinks", raw, None),
            ("drop", raw, 70e-6),
            ("clean, then drop", removal.cleaned, 70e-6),
        ):
            average = eegica.average_evoked(cut(data, "click"), eog_threshold=threshold)
            error = average.evoked.get_data("eeg", tmin=0) - truth.response.data[:7]
            size = 1e6 * np.sqrt(np.mean(error**2))
            results.setdefault(name, []).append((average.evoked.nave, size))
    rows = [
        dict(zip(("", "epochs", "error (µV)"), (name, *np.mean(own, 0)), strict=True))
        for name, own in results.items()
    ]
    print(format_table(rows), end="\n\n")


def squares() -> None:
    """Count the dropped epochs of the eeglab recording."""
    raw = eegica.datasets.load_eeglab()
    print("Saturated stretches in eeglab:", len(eegica.annotate_saturation(raw)))
    raw.filter(1, None, picks="all")
    cleaned = eegica.remove_blinks(raw, mode="component", picks=["eeg", "eog"]).cleaned
    for name, data in (("as recorded", raw), ("cleaned", cleaned)):
        for measure in ("absolute", "peak_to_peak"):
            average = eegica.average_evoked(cut(data, "square"), eog_measure=measure)
            print(f"{name}, {measure}: {average}")
    print()


def agreement(
    label: str, first: Any, second: Any, evokeds: list[Any]
) -> dict[str, Any]:
    """Summarize the correlations of matched time courses."""
    r = eegica.match_components(second, first, inst=evokeds).correlations
    return {
        "pair": label,
        "median r": np.median(r),
        "least r": r.min(),
        "above 0.9": f"{np.sum(r > 0.9)} of {len(r)}",
    }


def contrasts() -> None:
    """Compare the three contrasts on the real auditory responses."""
    evokeds = eegica.datasets.load_auditory_erp()
    for n in (None, 5):
        icas = {c: eegica.FastICA(n, contrast=c).fit(evokeds) for c in CONTRASTS}
        icas["gauss, other seed"] = eegica.FastICA(n, contrast="gauss", rng=1)
        icas["gauss, other seed"].fit(evokeds)
        pairs = [*combinations(CONTRASTS, 2), ("gauss", "gauss, other seed")]
        rows = [agreement(f"{a} / {b}", icas[a], icas[b], evokeds) for a, b in pairs]
        print(format_table(rows))
        print("Converged:", {name: ica.converged_ for name, ica in icas.items()})
        parts = eegica.back_project(icas["gauss"], evokeds[0])
        total = sum(part.data for part in [*parts.components, parts.residual])
        error = np.abs(total - evokeds[0].data).max()
        print(f"The back-projections miss the input by {error:.0e} V.\n")


def main() -> None:
    """Print every table."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=20, help="simulated experiments")
    args = parser.parse_args()
    mne.set_log_level("error")
    clicks(args.runs)
    cleaning_first(args.runs)
    squares()
    contrasts()


if __name__ == "__main__":
    main()
