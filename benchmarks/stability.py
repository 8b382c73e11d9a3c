"""Test the stability scores on planted sources, on second runs, and for their time.

python benchmarks/stability.py [--only planted second time] [--method amica]
"""

import argparse

import machine
import mne
import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.stats import spearmanr

import mne_eegica as eegica
from mne_eegica._core.matrices import sensor_mixing, source_data
from mne_eegica.fitters import METHODS, make_fitter
from mne_eegica.io._text import format_table
from mne_eegica.metrics import stability


def planted(method: str) -> list[dict]:
    """Score 8 non-Gaussian and 8 Gaussian sources, and a solution that is spoiled."""
    rows = []
    for seed in range(3):
        rng, shape = np.random.default_rng(seed), (4, 30_000)
        kinds = [rng.laplace(size=shape), rng.uniform(-2, 2, shape)]
        sources = np.vstack([*kinds, rng.normal(size=shape), rng.normal(size=shape)])
        data = 1e-6 * rng.normal(size=(16, 16)) @ sources
        raw = mne.io.RawArray(data, mne.create_info(16, 250.0, "eeg"))
        ica = make_fitter(method).fit(raw)
        alike = np.abs(np.corrcoef(sources[:8], source_data(ica, raw))[:8, 8:])
        found = np.isin(range(16), alike.argmax(axis=1))
        scores = stability(ica, raw).scores
        turn = np.linalg.qr(rng.normal(size=(16, 16)))[0]
        ica.unmixing_matrix_ = turn @ ica.unmixing_matrix_
        rows.append(
            {
                "seed": seed,
                "non-Gaussian, lowest": f"{scores[found].min():.3f}",
                "Gaussian, median": f"{np.median(scores[~found]):.2f}",
                "Gaussian, highest": f"{scores[~found].max():.2f}",
                "rotated at random, highest": f"{stability(ica, raw).scores.max():.2f}",
            }
        )
    return rows


def matched(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Give each row's absolute correlation with its partner among the other rows."""
    alike = np.abs(np.corrcoef(first, second)[: len(first), len(first) :])
    rows, columns = linear_sum_assignment(alike, maximize=True)
    best = np.zeros(len(first))
    best[rows] = alike[rows, columns]
    return best


def second(method: str) -> list[dict]:
    """Rank the scores of run 4 against what a fit to run 8 finds again."""
    rows, pooled = [], []
    for subject in (1, 2, 3):
        runs = [
            eegica.datasets.load_eegmmidb(subject, [n]).filter(1, None) for n in (4, 8)
        ]
        one, other = (make_fitter(method, rng=k).fit(run) for k, run in enumerate(runs))
        result, took = machine.timed(stability, one, runs[0])
        again = {
            "time courses": matched(*(source_data(i, runs[1]) for i in (one, other))),
            "maps": matched(sensor_mixing(one).T, sensor_mixing(other).T),
        }
        pooled.append([result.scores, *again.values()])
        row = {"subject": subject, "seconds": round(took, 1)}
        for name, values in again.items():
            row[f"rank correlation, {name}"] = (
                f"{spearmanr(result.scores, values)[0]:.2f}"
            )
        rows.append(row)
    together = spearmanr(np.hstack(pooled), axis=1)[0][0, 1:]
    last = ["all", None, *(f"{value:.2f}" for value in together)]
    return [*rows, dict(zip(row, last, strict=True))]


def time(method: str) -> list[dict]:
    """Time the defaults on case A against three fits of MNE's picard."""
    raw = eegica.datasets.load_eeglab().filter(1, None)
    picks = ["eeg", "eog"]
    ica = make_fitter(method).fit(raw, picks)
    ours = machine.timed(stability, ica, raw)[1]
    picard = mne.preprocessing.ICA(method="picard", random_state=0)
    theirs = sum(machine.timed(picard.copy().fit, raw, picks)[1] for _ in range(3))
    figures = {"stability (s)": ours, "three fits of picard (s)": theirs}
    return [{k: round(x, 2) for k, x in (figures | {"ratio": ours / theirs}).items()}]


if __name__ == "__main__":
    parts = {part.__name__: part for part in (planted, second, time)}
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--only", nargs="+", choices=parts, default=list(parts))
    parser.add_argument("--method", choices=METHODS, default="amica")
    args = parser.parse_args()
    machine.start()
    for name in args.only:
        print(format_table(parts[name](args.method)), end="\n\n", flush=True)
