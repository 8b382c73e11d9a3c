"""Tell eyes open from closed with two models, and find seizures with one and five.

python benchmarks/mixture.py [--jamica] [--only states seizure segments]
"""

import argparse
import os
from pathlib import Path

import machine
import mne
import numpy as np
from sklearn.metrics import adjusted_rand_score

import mne_eegica as eegica
from mne_eegica.io._text import format_table

SITES = "Fp1 Fp2 F7 F3 Fz F4 F8 T7 C3 Cz C4 T8 P7 P3 Pz P4 P8 O1 O2"


def accuracy(first: np.ndarray) -> float:
    """Give the share of the 122 windows of 1 s that go with their run's model."""
    right = np.mean((first.reshape(122, -1).mean(1) > 0.5) == (np.arange(122) < 61))
    return round(max(right, 1 - right), 3)


def peer(raw: mne.io.BaseRaw) -> np.ndarray:
    """Give the probability of the first of jamica's two models."""
    import jamica

    config = jamica.AmicaConfig(num_models=2, max_iter=250)
    result = jamica.Amica(config, random_state=0).fit(1e6 * raw.get_data())
    return np.asarray(result.model_posteriors_[0])


def states(with_peer: bool) -> None:
    """Print accuracy and time for each subject."""
    rows = []
    for subject in (1, 2, 3):
        raw = eegica.datasets.load_eegmmidb(subject, [1, 2]).pick(SITES.split())
        raw.filter(1, None)
        if not rows:
            eegica.AMICAMixture(max_iter=2).fit(raw)
        mixture, took = machine.timed(eegica.AMICAMixture().fit, raw)
        row = {"subject": subject, "seconds": round(took, 2)}
        row["right"] = accuracy(mixture.predict_proba(raw)[0])
        if with_peer:
            first, theirs = machine.timed(peer, raw)
            row["jamica seconds"], row["jamica right"] = round(theirs), accuracy(first)
            row["times as fast"] = round(theirs / took)
        rows.append(row)
    print(format_table(rows), end="\n\n")


def seizure() -> None:
    """Print the log-likelihood before and after the marked onset, at 10.23 s."""
    rows = []
    for l_freq, n in ((None, 20), (1, 20), (1, 76)):
        raw = eegica.datasets.load_seizure_ecog().pick("ecog").filter(l_freq, None)
        for tmax in (6, 4):
            scores = eegica.AMICA(n).fit(raw, tmax=tmax).score_samples(raw) / n
            spans = {"fitted": (0, tmax), "unseen": (tmax, 6.6), "seizure": (10.23, 22)}
            rows.append(
                {"high-pass": l_freq, "components": n, "fitted to (s)": tmax}
                | {
                    name: f"{scores[(raw.times >= a) & (raw.times < b)].mean():.2f}"
                    for name, (a, b) in spans.items()
                }
            )
    print(format_table(rows), end="\n\n")


def seizure_recordings() -> dict[str, tuple[mne.io.BaseRaw, float, float, int | None]]:
    """Give each with the end of its calm part, the seizure's start, and a size."""
    ecog = eegica.datasets.load_seizure_ecog().pick("ecog").filter(1, None)
    found = {"seizure_ecog": (ecog, 6.6, 10.23, 20)}
    folder = Path(os.environ.get("MNE_EEGICA_DATA", ""), "chbmit")
    if not folder.is_dir():
        print(f"There is no folder {folder}, so CHB-MIT is left out.", end="\n\n")
        return found
    calm, seized = (
        mne.io.read_raw_edf(folder / f"chb01_03_{name}.edf", preload=True).filter(
            1, None
        )
        for name in ("nonseizure", "seizure")
    )
    join = calm.duration
    return {
        "chbmit": (mne.concatenate_raws([calm, seized]), join, join + 1, None)
    } | found


def each_second(mixture: eegica.AMICAMixture, raw: mne.io.BaseRaw) -> np.ndarray:
    """Give the most probable model of each second."""
    shares, size = mixture.predict_proba(raw), round(raw.info["sfreq"])
    whole = shares[:, : raw.n_times // size * size]
    return whole.reshape(len(shares), -1, size).mean(axis=2).argmax(axis=0)


def purity(models: np.ndarray, states: np.ndarray) -> float:
    """Give the share of seconds whose model is mostly active in their own state."""
    return sum(np.bincount(states[models == k]).max() for k in set(models)) / len(
        models
    )


def segments() -> None:
    """Print how mixtures divide each seizure, and how many models the data support."""
    for name, (raw, calm, onset, n) in seizure_recordings().items():
        found = {
            (count, seed): each_second(
                eegica.AMICAMixture(count, n_components=n, rng=seed).fit(raw), raw
            )
            for count, seed in ((5, 0), (5, 1), (3, 0), (2, 0))
        }
        starts = np.arange(len(found[5, 0]))
        seized = starts + 0.5 >= onset
        known = seized | (starts + 0.5 <= calm)
        rows = [
            {
                "models": count,
                "seed": seed,
                "purity": f"{purity(own[known], seized[known]):.2f}",
                "adjusted Rand": f"{adjusted_rand_score(found[5, 0], own):.2f}",
                "model of each second": "".join(map(str, own)),
            }
            for (count, seed), own in found.items()
        ]
        print(f"{name}: calm to {calm:g} s, seizure from {onset:g} s")
        print(format_table(rows), end="\n\n")
        print(eegica.choose_n_models(raw, n_components=n), end="\n\n", flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--jamica", action="store_true", help="time this peer too")
    names = ("states", "seizure", "segments")
    parser.add_argument("--only", nargs="+", choices=names, default=names)
    args = parser.parse_args()
    machine.start(*["jamica"] * args.jamica)
    if "states" in args.only:
        states(args.jamica)
    if "seizure" in args.only:
        seizure()
    if "segments" in args.only:
        segments()
