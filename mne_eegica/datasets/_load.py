"""The public recordings as MNE objects, ready for use."""

from collections.abc import Iterable

import mne
import numpy as np

from .._core.checks import check_int, check_option
from .._core.mne_private import standard_montage
from ._fetch import fetch

_SUBJECTS = (1, 2, 3)
_RUNS = (1, 2, 4, 8, 12)
_ERP_SFREQ = 312.5
_ERP_VOLTS_PER_UNIT = 1e-6 / 24.2


def load_eeglab() -> mne.io.BaseRaw:
    """Load the EEGLAB tutorial recording of a visual attention task.

    Returns
    -------
    raw : mne.io.Raw
        238 s at 128 Hz, unfiltered and preloaded: 30 EEG channels with positions,
        and the EOG channels ``EOG1`` (below the eye) and ``EOG2``. Stimuli are
        annotated ``square`` and responses ``rt``.
    """
    raw = mne.io.read_raw_eeglab(fetch("eeglab/eeglab_data.set"), preload=True)
    return raw.set_channel_types({"EOG1": "eog", "EOG2": "eog"})


def load_eegmmidb(subject: int, runs: int | Iterable[int]) -> mne.io.BaseRaw:
    """Load runs of the PhysioNet motor movement and imagery recordings.

    Parameters
    ----------
    subject : int
        1, 2 or 3.
    runs : int | list of int
        Run 1 is rest with the eyes open and run 2 with the eyes closed. In runs 4, 8
        and 12 the subject imagines closing the left (``T1``) or right (``T2``) fist.

    Returns
    -------
    raw : mne.io.Raw
        The runs joined in the order given, with MNE's boundary annotations between
        them: 64 EEG channels at 160 Hz with 10-05 names and positions, unfiltered and
        preloaded. There is no EOG channel. Some runs end in half a second of zeros.
    """
    subject = check_int("subject", subject)
    check_option("subject", subject, _SUBJECTS)
    given = runs if isinstance(runs, Iterable) else [runs]
    numbers = [check_int("Each run", run) for run in given]
    if not numbers:
        raise ValueError(f"runs is empty; choose from {_RUNS}.")
    for run in numbers:
        check_option("Each run", run, _RUNS)
    stem = f"eegmmidb/S{subject:03}/S{subject:03}"
    paths = [fetch(f"{stem}R{run:02}.edf") for run in numbers]
    raw = mne.concatenate_raws([mne.io.read_raw_edf(p, preload=True) for p in paths])
    mne.datasets.eegbci.standardize(raw)
    return raw.set_montage(standard_montage())


def load_auditory_erp() -> list[mne.Evoked]:
    """Load the two averaged auditory responses of Makeig et al. (1997).

    Returns
    -------
    evokeds : list of mne.Evoked
        The responses to ``"detected"`` and to ``"missed"`` targets, in volts: 13 EEG
        channels at standard positions and one EOG channel, 312 samples at 312.5 Hz
        from time 0. The source gives no trial counts, so ``nave`` is 1.
    """
    data = np.loadtxt(fetch("auditory_erp/pnas.adt")) * _ERP_VOLTS_PER_UNIT
    labels = np.loadtxt(fetch("auditory_erp/pnas_chan14.locs"), dtype=str, usecols=3)
    names = [str(label).rstrip(".") for label in labels]
    types = ["eog" if name == "EOG" else "eeg" for name in names]
    info = mne.create_info(names, _ERP_SFREQ, types).set_montage(standard_montage())
    return [
        mne.EvokedArray(half, info, comment=comment)
        for half, comment in zip(np.split(data, 2), ("detected", "missed"), strict=True)
    ]


def load_seizure_ecog() -> mne.io.BaseRaw:
    """Load an intracranial recording of the onset of a seizure.

    Returns
    -------
    raw : mne.io.Raw
        21.7 s at 999.4 Hz, preloaded: 76 ECoG channels (the grid ``C1`` to ``C64``
        and two strips) and two ECG channels, without positions. The onset is
        annotated at 10.23 s.
    """
    raw = mne.io.read_raw_edf(fetch("seizure_ecog/sample_ecog.edf"), preload=True)
    types = {name: "ecg" if name.startswith("EKG") else "ecog" for name in raw.ch_names}
    return raw.set_channel_types(types)
