"""Every use of private MNE API, so that a change in MNE is mended in one place."""

from collections.abc import Callable, Collection
from copy import copy, deepcopy
from pathlib import Path
from typing import Any

import numpy as np
from mne import Annotations, BaseEpochs, Evoked, Info, Projection, create_info
from mne._fiff.constants import FIFF
from mne._fiff.open import fiff_open
from mne._fiff.pick import _picks_to_idx
from mne._fiff.proj import make_projector
from mne._fiff.tag import find_tag
from mne._fiff.tree import dir_tree_find
from mne._fiff.utils import _mult_cal_one
from mne._fiff.write import end_block, start_and_end_file, start_block, write_string
from mne.annotations import _annotations_starts_stops
from mne.channels import DigMontage, get_builtin_montages, make_standard_montage
from mne.io import BaseRaw
from mne.io.eeglab.eeglab import _check_load_mat
from mne.preprocessing import ICA
from mne.preprocessing.ica import _write_ica
from mne.utils import logger, use_log_level

from .aliases import Array, PathArg, Verbose

_OF_SENSORS = (
    "chs", "bads", "dig", "dev_head_t", "ctf_head_t", "dev_ctf_t", "kit_system_id",
    "projs", "comps", "custom_ref_applied", "highpass", "lowpass", "line_freq",
)  # fmt: skip


_NOTES = {"fitter": FIFF.FIFFB_MNE_METADATA, "cleaner": FIFF.FIFFB_MNE_ENV}


def picks_to_indices(info: Info, picks: object, *, with_ref_meg: bool = False) -> Array:
    """Resolve ``picks`` as MNE does: None means the good data channels."""
    return _picks_to_idx(info, picks, allow_empty=False, with_ref_meg=with_ref_meg)


def data_buffer(inst: BaseRaw | BaseEpochs | Evoked) -> Array:
    """Give the samples of preloaded Raw or Epochs themselves, to write into."""
    return inst._data


def note_highpass(info: Info, l_freq: float) -> None:
    """Record in ``info`` that the data were high-passed at ``l_freq`` Hz."""
    with info._unlock():
        info["highpass"] = max(info["highpass"], l_freq)


def updated_info(info: Info, values: dict[str, Any]) -> Info:
    """Set fields of ``info`` that MNE locks, such as the filters."""
    with info._unlock():
        info.update(values)
    return info


def stored_rates(raw: BaseRaw) -> list[float]:
    """Give the rate in Hz at which each channel was stored, at most ``raw``'s own.

    Only EDF, BDF and GDF files mix rates. Of joined files, the lowest rate counts.
    """
    rates = [float(raw.info["sfreq"])] * len(raw.ch_names)
    for extras, picks in zip(raw._raw_extras, raw._read_picks, strict=False):
        if not extras or not {"n_samps", "sel", "record_length"} <= set(extras):
            continue
        seconds, divisor = extras["record_length"]
        for index, pick in enumerate(picks[: len(rates)]):
            if pick < len(extras["sel"]):  # else the channel was added in memory
                rate = extras["n_samps"][extras["sel"][pick]] * divisor / seconds
                if rate < rates[index] * (1 - 1e-9):
                    rates[index] = float(rate)
    return rates


def edf_layout(raw: BaseRaw) -> dict[str, Any] | None:
    """Say where the samples of an unloaded EDF or BDF lie, channel by channel.

    None unless the data of ``raw`` are just those of one such file on disk.
    """
    extras = raw._raw_extras[0]
    if (
        raw.preload
        or len(raw._raw_extras) != 1
        or raw._projector is not None
        or str(extras.get("subtype")).lower() not in ("edf", "bdf")
        or extras.get("blob") is not None
    ):
        return None
    picks = raw._read_picks[0]
    signals = extras["sel"][picks]
    counts = extras["n_samps"].astype("int64")
    scale = extras["units"][picks] * raw._cals
    return {
        "path": raw.filenames[0],
        "header_bytes": int(extras["data_offset"]),
        "sample_bytes": int(extras["dtype_byte"]),
        "n_records": int(extras["n_records"]),
        "record_samples": int(counts.sum()),
        "starts": (counts.cumsum() - counts)[signals],
        "counts": counts[signals],
        "gains": extras["cal"][picks] * scale,
        "offsets": extras["offsets"][picks] * scale,
    }


def standard_montage() -> DigMontage:
    """Give the 10-05 montage, whose name has changed between versions of MNE."""
    renamed = "colin27_1005" in get_builtin_montages()
    return make_standard_montage("colin27_1005" if renamed else "standard_1005")


def log_level(verbose: Verbose) -> use_log_level:
    """Set MNE's log level for a block. None keeps it, which older MNE would not."""
    return use_log_level(logger.level if verbose is None else verbose)


def without_bad_epochs(epochs: BaseEpochs) -> BaseEpochs:
    """Copy ``epochs`` and drop the bad ones. Older MNE may return None for that."""
    epochs = epochs.copy()
    epochs.drop_bad(verbose="error")
    return epochs


def event_sfreq(epochs: BaseEpochs) -> float:
    """Give the rate in which ``epochs.events`` counts, even after resampling."""
    return float(np.ravel(epochs._raw_sfreq)[0])  # an array if read from a file


def annotations_per_epoch(epochs: BaseEpochs) -> list[list[tuple[Any, ...]]]:
    """List each epoch's annotations as MNE does, but with their channels last."""
    notes, numbered = epochs.annotations, copy(epochs)
    if notes:
        numbers = list(map(str, range(len(notes))))
        numbered._annotations = Annotations(notes.onset, notes.duration, numbers)
    return [
        [
            (*times, notes.description[int(k)], notes.ch_names[int(k)])
            for *times, k in own
        ]
        for own in numbered.get_annotations_per_epoch()
    ]


def without_projectors(info: Info) -> Info:
    """Copy ``info`` without its projectors, applied or not."""
    info = info.copy()
    with info._unlock():
        info["projs"] = []
    return info


def anonymous_info(info: Info) -> Info:
    """Copy only what ``info`` says of the sensors and filters.

    MNE's ``anonymize`` would keep the age, and fields such as paths.
    """
    new = create_info(info["ch_names"], info["sfreq"])
    with new._unlock():
        new.update({key: deepcopy(info[key]) for key in _OF_SENSORS if key in info})
    return new


def annotated_spans(raw: BaseRaw, prefix: str) -> tuple[Array, Array]:
    """Give the first and past-the-last samples of annotations that start so."""
    return _annotations_starts_stops(raw, prefix)


def projector_matrix(
    projs: list[Projection], ch_names: list[str], bads: Collection[str] = ()
) -> Array:
    """Give the matrix of these projectors on these channels, passing over ``bads``."""
    with use_log_level("error"):  # a projector may reach beyond these channels
        return make_projector(projs, ch_names, list(bads), include_active=True)[0]


def active_projector(
    info: Info, ch_names: list[str], bads: Collection[str] = ()
) -> Array:
    """Give the matrix of the applied projectors, restricted to these channels."""
    return projector_matrix([p for p in info["projs"] if p["active"]], ch_names, bads)


def eeglab_fields(path: PathArg) -> dict[str, Any]:
    """Give the fields of an EEGLAB data set."""
    return dict(_check_load_mat(path, None))


def prepare_ica_info(info: Info, *, keep_active_projectors: bool) -> None:
    """Drop from ``info`` what an ICA must not apply to the data."""
    with info._unlock():
        info["comps"] = []
        if not keep_active_projectors:
            info["projs"] = [proj for proj in info["projs"] if not proj["active"]]


def name_components(ica: ICA) -> None:
    """Give a newly fitted ICA the component names that MNE's plots use."""
    ica._update_ica_names()


def write_ica_with_notes(path: PathArg, ica: ICA, notes: dict[str, str | None]) -> None:
    """Write MNE's ICA file, with ASCII texts in blocks that MNE passes over."""
    with start_and_end_file(Path(path)) as fid:
        _write_ica(fid, ica)
        for name, text in notes.items():
            if text is not None:
                start_block(fid, _NOTES[name])
                write_string(fid, FIFF.FIFF_DESCRIPTION, text)
                end_block(fid, _NOTES[name])


def read_ica_note(path: PathArg, name: str) -> str | None:
    """Give a text stored by ``write_ica_with_notes``, if it is there."""
    fid, tree, _ = fiff_open(Path(path).expanduser())
    with fid:
        blocks = dir_tree_find(tree, _NOTES[name])
        return find_tag(fid, blocks[0], FIFF.FIFF_DESCRIPTION).data if blocks else None


class _ComputedRaw(BaseRaw):
    def _read_segment_file(
        self,
        data: Array,
        idx: Array | slice,
        fi: int,
        start: int,
        stop: int,
        cals: Array,
        mult: Array | None,
    ) -> None:
        read, first, scale = (
            self._raw_extras[fi][k] for k in ("read", "first", "cals")
        )
        values = read(start - first, stop - first)
        if mult is None and np.array_equal(np.ravel(cals), scale[idx]):
            data[:] = values[idx]  # bit for bit, which scaling there and back is not
        else:
            _mult_cal_one(data, values / scale[:, None], idx, cals, mult)


def computed_raw(
    info: Info, n_times: int, read: Callable[[int, int], Array], first_samp: int = 0
) -> BaseRaw:
    """Make a Raw, not loaded, whose samples in SI units come from ``read``."""
    cals = np.array([ch["cal"] * ch["range"] for ch in info["chs"]])
    extras = [{"read": read, "first": first_samp, "cals": cals}]
    ends = {"first_samps": [first_samp], "last_samps": [first_samp + n_times - 1]}
    return _ComputedRaw(info.copy(), raw_extras=extras, verbose="warning", **ends)
