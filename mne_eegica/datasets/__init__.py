"""Public recordings, downloaded on first use."""

from ._fetch import fetch
from ._load import load_auditory_erp, load_eeglab, load_eegmmidb, load_seizure_ecog

__all__ = [
    "fetch",
    "load_auditory_erp",
    "load_eeglab",
    "load_eegmmidb",
    "load_seizure_ecog",
]
