"""Compare an AMICA fitted to joined runs with those fitted to single runs.

Run ``python benchmarks/joined.py``. It times nothing.

Each of a subject's three runs of the same task is held out in turn, and scored under
the fits to each of the other two and under the fit to both, joined as ``clean
--join-runs`` joins them. Likelihoods are in nats per sample and component, for data in
µV; higher is better.
"""

import argparse

import mne
import numpy as np

import mne_eegica as eegica
from mne_eegica.artifacts._fit import fitted_copy
from mne_eegica.io import format_table
from mne_eegica.study.inputs.joined import join

SUBJECTS = (1, 2, 3)
RUNS = (4, 8, 12)
CLINICAL = "Fp1 Fp2 F7 F3 Fz F4 F8 T7 C3 Cz C4 T8 P7 P3 Pz P4 P8 O1 O2".split()  # noqa: SIM905


def held_out(subject: int, n_channels: int) -> dict:
    """Give a subject's mean likelihoods of the held-out runs."""
    runs = {run: eegica.datasets.load_eegmmidb(subject, run) for run in RUNS}
    names = CLINICAL if n_channels == len(CLINICAL) else runs[RUNS[0]].ch_names
    copies = {run: fitted_copy(raw, names, 1.0) for run, raw in runs.items()}
    alone = {run: eegica.AMICA().fit(copy) for run, copy in copies.items()}
    scores = []
    for run, copy in copies.items():
        others = [other for other in RUNS if other != run]
        both = join([runs[k] for k in others], list(map(str, others)), None)
        joined = eegica.AMICA().fit(fitted_copy(both, names, 1.0)).score(copy)
        single = [alone[other].score(copy) for other in others]
        scores.append((np.mean(single), max(single), joined))
    single, better, joined = np.mean(scores, axis=0).tolist()
    return {
        "channels": n_channels,
        "subject": subject,
        "one run": round(single, 4),
        "the better run": round(better, 4),
        "joined": round(joined, 4),
        "gain (bits per sample)": round((joined - single) * n_channels / np.log(2), 2),
        "joined is best": f"{sum(s[2] > s[1] for s in scores)} of {len(scores)}",
    }


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    sizes = [len(CLINICAL), 64]
    parser.add_argument("--channels", nargs="+", type=int, choices=sizes, default=sizes)
    parser.add_argument("--subjects", nargs="+", type=int, default=SUBJECTS)
    args = parser.parse_args()
    mne.set_log_level("error")
    print(format_table([held_out(s, n) for n in args.channels for s in args.subjects]))
