"""Score blink removal on real recordings, beside MNE's default ICA.

Run ``python benchmarks/blinks.py``. It needs scikit-learn for the peer, and times
nothing.

Simulated blinks are added to the eyes-closed run of three subjects. Their template is
measured on each subject's real blinks in another run, and no cleaner is told of it or
of the onsets. A second table shows what is left of real blinks.
"""

import argparse
import warnings

import mne
import numpy as np
from scipy import signal

import mne_eegica as eegica
from mne_eegica.io._text import format_table
from mne_eegica.simulation import BLINK_PRESETS, simulate_blinks, template_from_blinks

CHANNELS = (  # noqa: SIM905
    "Fp1 Fpz Fp2 AF3 AF4 F7 F3 Fz F4 F8 FC5 FC1 FC2 FC6 T7 C3 Cz C4 T8 "
    "CP5 CP1 CP2 CP6 P7 P3 Pz P4 P8 PO3 PO4 O1 Oz O2 Iz"
).split()
SUBJECTS = (1, 2, 3)
MODES = ("component", "targeted")


def simulate(subject: int, preset: str, seed: int, filter_last: bool) -> object:
    """Add a subject's kind of blink to that subject's eyes-closed run."""
    template = template_from_blinks(eegica.datasets.load_eegmmidb(subject, 4))
    baseline = eegica.datasets.load_eegmmidb(subject, 2).pick(CHANNELS)
    if not filter_last:
        baseline.filter(1, None)
    simulation = simulate_blinks(baseline, template, preset=preset, rng=seed)
    if filter_last:
        for raw in (simulation.recording, simulation.clean, simulation.blinks):
            raw.filter(1, None)
    return simulation


def clean_as_peer(raw: mne.io.BaseRaw, seed: int) -> mne.io.BaseRaw:
    """Clean with MNE's defaults."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # scikit-learn's, on convergence
        ica = mne.preprocessing.ICA(random_state=seed).fit(raw)
    ica.exclude = ica.find_bads_eog(raw, ch_name="Fpz")[0]
    return ica.apply(raw.copy())


def simulated_blinks(method: str, seed: int, filter_last: bool) -> None:
    """Print the scores in dB for each subject and preset."""
    rows = []
    for subject in SUBJECTS:
        for preset in BLINK_PRESETS:
            truth = simulate(subject, preset, seed, filter_last)
            peer = eegica.score_blink_removal(
                clean_as_peer(truth.recording, seed), truth
            )
            row, ica = (
                {"subject": subject, "preset": preset, "MNE": peer.score_db},
                None,
            )
            for mode in MODES:
                removal = eegica.remove_blinks(
                    truth.recording, ica=ica, method=method, mode=mode
                )
                ica, score = (
                    removal.ica,
                    eegica.score_blink_removal(removal.cleaned, truth),
                )
                row |= {mode: score.score_db, f"{mode} map r": score.r_map}
            rows.append(row | {"gain": row["targeted"] - row["MNE"]})
    print(format_table(rows))
    for key in ("MNE", *MODES, "gain"):
        low, middle, high = np.percentile([row[key] for row in rows], [0, 50, 100])
        print(f"{key}: median {middle:+.1f} dB, from {low:+.1f} to {high:+.1f}")
    tall = [row for row in rows if BLINK_PRESETS[row["preset"]]["height"] == 150e-6]
    for mode in MODES:
        middle = np.median(np.nan_to_num([row[f"{mode} map r"] for row in tall]))
        print(f"{mode}: median map correlation with 150 µV blinks {middle:.4f}")


def band(raw: mne.io.BaseRaw, ch_name: str, low: float, high: float) -> np.ndarray:
    """Band-pass one channel."""
    return mne.filter.filter_data(
        raw.get_data(ch_name)[0], raw.info["sfreq"], low, high
    )


def real_blinks(method: str) -> None:
    """Print how much of the blinks is left at Fpz, and of the alpha rhythm at Oz."""
    recordings = {
        "eeglab": eegica.datasets.load_eeglab().rename_channels({"FPz": "Fpz"})
    }
    recordings |= {
        f"S00{s} run 4": eegica.datasets.load_eegmmidb(s, 4) for s in SUBJECTS
    }
    rows = []
    for name, raw in recordings.items():
        before, ica = band(raw, "Fpz", 1, 10), None
        peaks = signal.find_peaks(before, 100e-6, distance=raw.info["sfreq"] / 2)[0]
        for mode in MODES:
            removal = eegica.remove_blinks(raw, ica=ica, method=method, mode=mode)
            ica, after = removal.ica, band(removal.cleaned, "Fpz", 1, 10)
            alpha = [band(inst, "Oz", 8, 13) for inst in (raw, removal.cleaned)]
            left = np.median(np.abs(after[peaks])) / np.median(before[peaks])
            rows.append(
                {
                    "recording": name,
                    "mode": mode,
                    "components": len(removal.components),
                    "peaks over 100 µV": len(peaks),
                    "blinks found": len(removal.annotations),
                    "peak left, %": 100 * left,
                    "alpha r": np.corrcoef(alpha)[0, 1],
                }
            )
    print(format_table(rows))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--method", default="amica")
    parser.add_argument(
        "--seed", type=int, default=0, help="of the blinks and the peer"
    )
    parser.add_argument("--only", choices=("simulated", "real"))
    parser.add_argument(
        "--filter-last",
        action="store_true",
        help="high-pass after adding the blinks, so that they are filtered too",
    )
    args = parser.parse_args()
    mne.set_log_level("ERROR")
    if args.only != "real":
        simulated_blinks(args.method, args.seed, args.filter_last)
    if args.only != "simulated":
        real_blinks(args.method)
