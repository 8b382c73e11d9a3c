"""Tell eyes open from eyes closed with two models, and find a seizure with one.

python benchmarks/mixture.py [--jamica]
"""

import argparse

import machine
import mne
import numpy as np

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
    print(format_table(rows))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--jamica", action="store_true", help="time this peer too")
    args = parser.parse_args()
    machine.start(*["jamica"] * args.jamica)
    states(args.jamica)
    seizure()
