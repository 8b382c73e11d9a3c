"""Several runs as one recording, for a decomposition that they share."""

from collections.abc import Sequence

import mne
import numpy as np

from ..._core.agreement import check_runs
from ..._core.mne_private import computed_raw
from ..._core.samples import Recording, Timeline
from .screening import choose_channels


def join(
    runs: Sequence[Recording], names: Sequence[str], picks: list[str] | None
) -> Recording:
    """Lay the runs end to end, without loading a Raw; raise if they do not match.

    The result has the channels that all have. One that is bad in any run is bad.
    """
    bads = {name for run in runs for name in run.info["bads"]}
    _check_alike(runs, names, picks, bads)
    first = runs[0]
    shared = [n for n in first.ch_names if all(n in run.ch_names for run in runs)]
    info = mne.pick_info(first.info, [first.ch_names.index(n) for n in shared])
    info["bads"] = [name for name in shared if name in bads]
    if isinstance(first, mne.BaseEpochs):
        data = np.concatenate([run.get_data(shared) for run in runs])
        return mne.EpochsArray(data, info, tmin=first.tmin, proj=False)
    timeline = Timeline(runs, shared)
    bad = timeline.bad_mask()
    edges = timeline.joins(bad)
    starts, lengths = edges[:-1] / info["sfreq"], np.diff(edges) / info["sfreq"]
    marks = mne.Annotations(starts[1:], 0, "EDGE boundary")
    spoilt = bad[edges[:-1]]
    marks += mne.Annotations(starts[spoilt], lengths[spoilt], "BAD")
    joined = computed_raw(info, timeline.n_samples, timeline.read)
    return joined.set_annotations(marks, emit_warning=False)


def _check_alike(
    runs: Sequence[Recording],
    names: Sequence[str],
    picks: list[str] | None,
    bads: set[str],
) -> None:
    chosen = (name for run in runs for name in choose_channels(run.info, picks))
    check_runs(
        runs, names, ch_names=[n for n in dict.fromkeys(chosen) if n not in bads]
    )
    forms = [_form(run) for run in runs]
    for name, form in zip(names, forms, strict=True):
        if form != forms[0]:
            raise ValueError(
                f"These runs cannot share one ICA: {name} holds {form} and {names[0]} "
                f"holds {forms[0]}. Prepare them alike, or fit each alone."
            )


def _form(run: Recording) -> str:
    if isinstance(run, mne.BaseEpochs):
        return f"epochs of {len(run.times)} samples"
    return "continuous data"
