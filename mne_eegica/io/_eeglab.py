"""Writing EEGLAB data sets, and reading the marks in them that MNE passes over.

eeglabio writes no decomposition and no joins, and wants all samples in memory twice.
"""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from mne import BaseEpochs
from mne.io import BaseRaw
from mne.preprocessing import ICA
from scipy.io import savemat

from .._core.aliases import Array
from .._core.checks import check_channels
from .._core.matrices import check_components, sensor_mixing, sensor_unmixing
from .._core.mne_private import annotations_per_epoch
from .._core.samples import Recording, Timeline
from ._events import restore_channels, stim_events

_LARGEST = 2**31 - 2**20  # bytes of samples that MATLAB takes in one variable
_JOINS = ("bad boundary", "edge boundary", "boundary")
_PLACE = ("X", "Y", "Z", "sph_theta", "sph_phi", "sph_radius", "theta", "radius")
_EMPTY = np.zeros((0, 0))

_FIELDS = ("type", "latency", "duration", "channel_numbers")

_Event = tuple[float, float, str, Sequence[str]]  # sample from 0, held, type, channels


def restore_marks(inst: Recording, fields: dict[str, Any]) -> None:
    """Set the bad channels, and the channels of events, from a data set's fields."""
    states = zip(inst.ch_names, _column(fields, "chanlocs", "status"), strict=False)
    inst.info["bads"] = [name for name, state in states if str(state) == "bad"]
    columns = [_column(fields, "event", key) for key in _FIELDS]
    events = [
        (latency - 1, np.sum(held), str(text), np.ravel(channels).astype(int).tolist())
        for text, latency, held, channels in zip(*columns, strict=True)
        if np.size(latency) == 1 and np.isfinite(latency)
    ]
    if inst.annotations and any(any(numbers) for *_, numbers in events):
        restore_channels(inst, events)


def _column(fields: dict[str, Any], name: str, key: str) -> list[Any]:
    """Give a field of each struct, which MNE's two readers of MATLAB lay out apart."""
    structs = fields.get(name, [])
    if not isinstance(structs, dict):
        return [struct.get(key, 0) for struct in structs]
    column = structs.get("latency" if name == "event" else "labels", [])
    if not isinstance(column, list | np.ndarray):  # there is only one
        return [structs.get(key, 0)]
    return list(structs.get(key, [0] * len(column)))


def _numbers(inst: Recording, names: Sequence[str]) -> Array:
    """Give the numbers of an event's channels, from 1, or 0 if it concerns all."""
    return np.array([inst.ch_names.index(name) + 1 for name in names] or [0], float)


def write_eeglab(path: Path, inst: Recording, ica: ICA | None) -> None:
    """Write the samples in µV, with their events and any decomposition."""
    timeline = Timeline(inst, inst.ch_names)
    inst, n_trials = timeline.parts[0], len(timeline.edges) - 1
    content = {
        "setname": path.stem,
        "nbchan": float(len(inst.ch_names)),
        "pnts": float(timeline.edges[1]),
        "trials": float(n_trials),
        "srate": float(inst.info["sfreq"]),
        "xmin": float(inst.times[0]),
        "xmax": float(inst.times[-1]),
        "ref": "common",
        "chanlocs": _channels(inst),
        **_decomposition(inst, ica),
    }
    if isinstance(inst, BaseEpochs):
        content |= _epoch_events(inst)
    elif events := _raw_events(inst, timeline):
        rows = [(t, at + 1.0, float(n), _numbers(inst, on)) for at, n, t, on in events]
        content["event"] = _structs(_FIELDS, rows)
    content["data"] = _samples(path, timeline)
    savemat(path, content, appendmat=False)


def _samples(path: Path, timeline: Timeline) -> Array | str:
    """Give the samples, or the name of the file to which too many were written."""
    shape = (len(timeline.ch_names), timeline.n_samples)
    pieces = ((s, 1e6 * timeline.read(s.start, s.stop)) for s in timeline.spans())
    if 4 * shape[0] * shape[1] > _LARGEST:
        with path.with_suffix(".fdt").open("wb") as file:
            file.writelines(piece.T.astype("<f4").tobytes() for _, piece in pieces)
        return path.with_suffix(".fdt").name
    data = np.empty(shape, np.float32, order="F")
    for span, piece in pieces:
        data[:, span] = piece
    if timeline.kind == "epochs":
        return data.reshape((shape[0], timeline.edges[1], -1), order="F")
    return data


def _structs(fields: tuple[str, ...], rows: Sequence[tuple[object, ...]]) -> Array:
    structs = np.empty(len(rows), [(field, object) for field in fields])
    for index, row in enumerate(rows):
        structs[index] = row
    return structs


def _channels(inst: Recording) -> Array:
    """Describe the channels. EEGLAB's X points to the nose, its Y to the left ear."""
    rows: list[tuple[object, ...]] = []
    for ch, ch_type in zip(inst.info["chs"], inst.get_channel_types(), strict=True):
        place: tuple[object, ...] = (_EMPTY,) * len(_PLACE)
        right, front, up = point = ch["loc"][:3]
        if np.isfinite(point).all() and point.any():
            azimuth = np.degrees(np.arctan2(-right, front))
            elevation = np.degrees(np.arctan2(up, np.hypot(right, front)))
            spherical = (azimuth, elevation, np.linalg.norm(point))
            place = (front, -right, up, *spherical, -azimuth, 0.5 - elevation / 180)
        status = "bad" if ch["ch_name"] in inst.info["bads"] else "good"
        rows.append((ch["ch_name"], ch_type.upper(), status, *place))
    return _structs(("labels", "type", "status", *_PLACE), rows)


def _decomposition(inst: Recording, ica: ICA | None) -> dict[str, object]:
    """Give the ICA for data in µV, all in the weights as from ``runica`` with a PCA."""
    if ica is None:
        return dict.fromkeys(("icaweights", "icasphere", "icawinv"), _EMPTY)
    check_channels(ica.ch_names, inst.ch_names, "The decomposition needs it.")
    marked = np.zeros(ica.n_components_)
    marked[check_components(ica, ica.exclude)] = 1
    rows = np.array([inst.ch_names.index(name) for name in ica.ch_names])
    order = np.argsort(rows)
    numbers = " ".join(str(k + 1) for k in np.flatnonzero(marked)) or "none"
    return {
        "icaweights": 1e-6 * sensor_unmixing(ica)[:, order],
        "icasphere": np.eye(len(rows)),
        "icawinv": 1e6 * sensor_mixing(ica)[order],
        "icachansind": rows[order] + 1.0,
        "reject": {"gcompreject": marked},
        "comments": f"Components that mne_eegica marked as artifacts: {numbers}.",
    }


def _stims(inst: Recording) -> list[str]:
    pairs = zip(inst.ch_names, inst.get_channel_types(), strict=True)
    return [name for name, ch_type in pairs if ch_type == "stim"]


def _unlisted(steps: list[tuple[int, str]], events: list[_Event]) -> list[_Event]:
    """Make events of a stim channel's steps, unless annotations tell of them."""
    listed = {(round(start), text) for start, _, text, _ in events}
    return [(at, 0.0, text, ()) for at, text in steps if (at, text) not in listed]


def _raw_events(raw: BaseRaw, timeline: Timeline) -> list[_Event]:
    notes, sfreq = raw.annotations, raw.info["sfreq"]
    starts = (notes.onset - raw.first_time) * sfreq
    events: list[_Event] = []
    removed = {}  # EEGLAB notes the samples that were cut out as a join's duration
    for start, held, text, names in zip(
        starts, notes.duration * sfreq, notes.description, notes.ch_names, strict=True
    ):
        if text.lower() == "boundary":
            removed[int(start + 0.75)] = held
        elif text.lower() not in _JOINS or held > 0:
            events.append((start, held, str(text), names))
    for join in sorted({*timeline.joins()[1:-1].tolist(), *removed}):
        events.append((max(join - 0.5, 0), removed.get(join, 0.0), "boundary", ()))
    for name in _stims(raw):
        steps = stim_events(name, raw.get_data([name])[0])
        events += _unlisted(steps, events)
    return sorted(events, key=lambda event: event[0])


def _epoch_events(epochs: BaseEpochs) -> dict[str, Array]:
    """List each event in every epoch that holds it, as EEGLAB's own epoching does."""
    sfreq, n_times, tmin = epochs.info["sfreq"], len(epochs.times), epochs.times[0]
    zero = int(np.clip(round(-tmin * sfreq), 0, n_times - 1))
    names = {code: str(name) for name, code in epochs.event_id.items()}
    stims = {name: epochs.get_data([name])[:, 0] for name in _stims(epochs)}
    events: list[tuple[object, ...]] = []
    trials: list[tuple[object, ...]] = []
    for index, notes in enumerate(annotations_per_epoch(epochs)):
        own: list[_Event] = []
        for onset, duration, text, on in notes:
            start, stop = (onset - tmin) * sfreq, (onset + duration - tmin) * sfreq
            start = float(np.clip(start, 0, n_times - 1))
            own.append((start, max(min(stop, n_times) - start, 0), str(text), on))
        code = epochs.events[index, 2]
        for name, traces in stims.items():
            steps = stim_events(name, traces[index])
            steps = [(s, t) for s, t in steps if s and (s, t) != (zero, str(code))]
            own += _unlisted(steps, own)
        # MNE names an epoch from EEGLAB after all its events, with slashes between.
        at_zero = [text for start, _, text, _ in own if abs(start - zero) < 1]
        spelled = sorted("/".join(text for _, _, text, _ in own).split("/"))
        if names[code] not in at_zero and not (
            at_zero and sorted(names[code].split("/")) == spelled
        ):
            own.insert(0, (zero, 0.0, names[code], ()))
        own.sort(key=lambda event: event[0])
        numbers = len(events) + 1.0 + np.arange(len(own))
        events += [
            (
                text,
                index * n_times + start + 1.0,
                float(held),
                _numbers(epochs, on),
                index + 1.0,
            )
            for start, held, text, on in own
        ]
        times = np.array([1e3 * (tmin + start / sfreq) for start, *_ in own], object)
        trials.append(
            (numbers, times, np.array([text for _, _, text, _ in own], object))
        )
    return {
        "event": _structs((*_FIELDS, "epoch"), events),
        "epoch": _structs(("event", "eventlatency", "eventtype"), trials),
    }
