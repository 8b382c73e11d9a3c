"""The real recordings that the cleaning is learnt from and judged on, by person."""

import csv
import os
import pickle
import tempfile
from collections.abc import Callable
from functools import cache
from pathlib import Path

import mne
import numpy as np
from scipy import io
from troubles import DATA, Raw

import mne_eegica as eegica
from mne_eegica._core.mne_private import standard_montage
from mne_eegica._core.names import standard_name

CACHE = Path(os.environ.get("MNE_EEGICA_CACHE", tempfile.gettempdir())) / "eegica-cache"
ICU_SITES = "Fp1 F3 C3 P3 F7 T7 P7 O1 Fz Cz Pz Fp2 F4 C4 P4 F8 T8 P8 O2".split()  # noqa: SIM905
# The files of each person who is awake and well enough to blink. Only data with a
# stated licence are listed, since the weights are fitted to them.
PEOPLE = {
    **{
        f"S00{s}": [f"eegmmidb/S00{s}/S00{s}R{run:02}.edf" for run in runs]
        for s, runs in enumerate([(1, 2, 4, 8, 12)] * 3 + [(12,), (4,)], 1)
    },
    "parkinson": ["unlike/parkinson_rest.edf"],
    "dry_cap": ["unlike/dry_cap_clinical.edf"],
    "eyes_closed": ["unlike/eyes_closed_1khz.edf"],
    "eegmat": ["eegmat/Subject00_1.edf"],
    "rest_30": ["unlike/rest_30.edf"],
}
QUIET = ("eegmat", "rest_30")  # their eye activity has been removed, or never was
N_FOLDS = 4
_FOLDS = (
    ("S001", "parkinson"),
    ("S002", "S004", "eegmat"),
    ("S003", "dry_cap", "eyes_closed"),
    ("S005", "rest_30"),
)
_SAME_PATIENT = {"irr_T": "irr_L"}  # by the look of them
# Model-labelled from plots: the seconds of a clip that are free of eye activity and of
# junk, where that is not all of it.
_FREE = {
    **dict.fromkeys(["sparc_GRDA3", "sparc_LRDA3", "sparc_LRDA4", "sparc_SZ4"]),
    **dict.fromkeys(["sparc_Other1", "sparc_Other3", "sparc_Other4"]),
    **dict.fromkeys(["irr_C", "irr_N", "irr_R"]),
    "sparc_LPD4": (6, 44),
    "sparc_Other2": (36, 50),
    "sparc_SZ1": (20, 46),
    "sparc_SZ3": (0, 30),
}

# Model-labelled too: the clips whose ECG shows no plain beats.
NO_ECG = {
    *(f"irr_{letter}" for letter in "BDFHMPRT"),
    *(f"sparc_{name}" for name in ("GPD3", "GRDA2", "GRDA4", "LPD2", "LRDA1")),
    *(f"sparc_{name}" for name in ("Other2", "SZ2", "SZ3")),
}


def stored(name: str, make: Callable[[], object]) -> object:
    """Give what ``make`` gave in an earlier run, or else make it and keep it."""
    path = CACHE / f"{name.replace('/', '_')}.pickle"
    if not path.exists():
        CACHE.mkdir(parents=True, exist_ok=True)
        partial = path.with_suffix(f".{os.getpid()}")
        partial.write_bytes(pickle.dumps(make()))
        partial.replace(path)
    return pickle.loads(path.read_bytes())


@cache
def votes() -> dict[str, dict[str, int]]:
    """Give each intensive-care clip's row of the experts' votes."""
    with (DATA / "icu/votes.tsv").open(encoding="utf-8") as file:
        rows = list(csv.DictReader(file, delimiter="\t"))
    return {
        Path(row.pop("file")).stem: {key: int(text) for key, text in row.items()}
        for row in rows
    }


def seen_by_most(name: str) -> bool:
    """Tell whether 70% of the voters saw a seizure, discharges or rhythmic delta."""
    row = votes()[name]
    seen = sum(row[key] for key in ("seizure", "lpd", "gpd", "lrda", "grda"))
    return seen >= 0.7 * (seen + row["other"])


def fold_of(name: str) -> int | None:
    """Give the fold of the person in a file or a clip; None if nothing was fitted."""
    if name in votes():
        return sorted(votes()).index(_SAME_PATIENT.get(name, name)) % N_FOLDS
    owners = [who for who, files in PEOPLE.items() if name in (who, *files)]
    return next((k for k, fold in enumerate(_FOLDS) if {*fold} & {*owners}), None)


def icu(name: str) -> Raw:
    """Load an intensive-care clip, with its ECG."""
    held = io.loadmat(DATA / f"icu/{name}.mat")
    info = mne.create_info([*ICU_SITES, "EKG"], 200, ["eeg"] * 19 + ["ecg"])
    volts = 1e-6 * held["seg" if "seg" in held else "seg_10sec"].astype(float)
    return mne.io.RawArray(volts, info.set_montage(standard_montage()))


def brain_only(name: str) -> Raw | None:
    """Give the part of a clip that is free of eye activity, if it has one."""
    if (span := _FREE.get(name, (0, 50))) is None:
        return None
    raw = icu(name)
    return raw.crop(span[0], min(span[1], raw.times[-1]))


def scalp(file: str) -> Raw:
    """Load the EEG at 10-05 sites under their usual names, without closing zeros."""
    raw = eegica.io.read_recording(DATA / file, preload=True)
    raw.pick([n for n in raw.copy().pick("eeg").ch_names if standard_name(n)])
    raw.rename_channels(standard_name).set_montage(standard_montage())
    return raw.crop(0, raw.times[np.flatnonzero(raw.get_data().any(axis=0))[-1]])
