"""Writing cleaned recordings as a BIDS derivative.

mne-bids and pybv want all samples in memory. So they describe the first few, and the
samples and events of the whole recording are then written here.
"""

import json
import re
import warnings
from collections.abc import Iterable
from importlib.util import find_spec
from pathlib import Path

import mne
import numpy as np
from mne.io import BaseRaw

from .. import __version__
from .._core.positions import located
from .._core.samples import Recording, Timeline
from ._atomic import atomic_path, scratch_folder
from ._bids_paths import DESCRIPTION, BIDSPlace
from ._bids_read import inherited_fields, read_json
from ._events import start_date
from ._export import brainvision_stub

_BIDS_VERSION = "1.9.0"
_NOT_BIDS = (
    "summary.csv\n*.html\n*_ica.fif\n*_components.tsv\n*_record.json\n*_marks.tsv\n"
    "*_signed.json"
)
_PLAIN_LIST = re.compile(rb"participant_id\n(sub-\S+\n)*")
_NOT_CARRIED = ("desc", "split")


def bids_stem(place: BIDSPlace, description: str = "clean") -> str:
    """Give the start of the derivative's names: ``sub-01_task-a_desc-clean``."""
    kept = {k: v for k, v in place.entities.items() if k not in _NOT_CARRIED}
    return "_".join(f"{k}-{v}" for k, v in (kept | {"desc": description}).items())


def check_bids(inst: Recording) -> None:
    """Raise if :func:`write_bids` cannot write ``inst``. This reads no data."""
    if find_spec("mne_bids") is None or find_spec("pybv") is None:
        raise ImportError("BIDS needs mne-bids: pip install 'mne-eegica[bids]'.")
    if not isinstance(inst, BaseRaw) or "meg" in inst or "" in inst.ch_names:
        raise ValueError(
            "A BIDS derivative is written as BrainVision, which holds no epochs, no "
            "MEG and no channel without a name. Leave out --bids to get FIF."
        )


def check_bids_root(root: Path) -> None:
    """Raise if ``root`` is a data set other than a derivative of ours."""
    if not (file := root / DESCRIPTION).exists():
        return
    try:
        ours = any(
            own["Name"] == "mne_eegica" for own in read_json(file)["GeneratedBy"]
        )
    except (LookupError, TypeError, ValueError):
        ours = False
    if not ours:
        raise FileExistsError(
            f"{root} is a data set that mne-eegica has not made. Choose another output "
            f"folder, such as {root / 'derivatives' / 'eegica'}."
        )


def write_bids_description(root: Path, subjects: Iterable[str]) -> None:
    """Write a derivative's description, and the list of participants (``"01"``).

    What the user may have added to, such as the authors or a column, stays.
    """
    content = {
        "Name": "EEG cleaned by independent component analysis",
        "BIDSVersion": _BIDS_VERSION,
        "DatasetType": "derivative",
        "GeneratedBy": [{"Name": "mne_eegica", "Version": __version__}],
    }
    table = root / "participants.tsv"
    if not table.exists() or _PLAIN_LIST.fullmatch(table.read_bytes()):
        with atomic_path(table) as target:
            rows = [[f"sub-{subject}"] for subject in sorted(set(subjects))]
            _write_table(target, [["participant_id"], *rows])
    texts = {DESCRIPTION: json.dumps(content, indent=4), ".bidsignore": _NOT_BIDS}
    for name, text in texts.items():
        if not (root / name).exists():
            with atomic_path(root / name) as target:
                target.write_text(text + "\n", encoding="utf-8")


def write_bids(
    folder: Path,
    raw: BaseRaw,
    place: BIDSPlace,
    *,
    source: Path | None = None,
    description: str = "clean",
) -> list[Path]:
    """Write ``raw`` with its sidecars into ``folder``, and list the files.

    They belong in ``place.folder`` of the derivative, and no other recording has one of
    their names. The JSON sidecar inherits from that of the recording at ``source``. Of
    ``raw``, one piece at a time is in memory.
    """
    check_bids(raw)
    stem = bids_stem(place, description)
    folder.mkdir(parents=True, exist_ok=True)
    with scratch_folder(folder) as scratch:
        header = _describe(scratch, raw, stem, place.datatype)
        _write_samples(header, raw)
        _write_events(header.with_name(f"{stem}_events.tsv"), raw)
        _write_markers(header.with_suffix(".vmrk"), raw)
        inherited = inherited_fields(source, place.datatype) if source else {}
        _complete(header.with_suffix(".json"), raw, inherited)
        # mne-bids names the positions for the session, whose runs may differ in them.
        start, _, end = stem.rpartition("_")
        for kind in ("electrodes.tsv", "coordsystem.json"):
            for file in list(header.parent.glob(f"*_{kind}")):
                file.replace(file.with_name(f"{start}_space-CapTrak_{end}_{kind}"))
        own = header.parent.glob(f"{start}_*{end}_*")
        files = sorted(own, key=lambda file: (file == header, file))
        return [file.replace(folder / file.name) for file in files]


def _describe(root: Path, raw: BaseRaw, stem: str, datatype: str) -> Path:
    """Have mne-bids write the first samples; give the header file."""
    import mne_bids

    stub = brainvision_stub(raw)
    placed = located(raw.info) if datatype == "eeg" else set()
    places = {
        ch["ch_name"]: ch["loc"][:3]
        for ch, kind in zip(raw.info["chs"], raw.get_channel_types(), strict=True)
        if kind == "eeg" and ch["ch_name"] in placed
    }
    marks = {}
    if places and raw.info["dig"]:
        points = raw.get_montage().get_positions()
        marks = {key: points[key] for key in ("nasion", "lpa", "rpa")}
    montage = mne.channels.make_dig_montage(places, coord_frame="head", **marks)
    entities = {k: v for k, v in mne_bids.get_entities_from_fname(stem).items() if v}
    path = mne_bids.BIDSPath(root=root, datatype=datatype, check=False, **entities)
    with warnings.catch_warnings(), mne.use_log_level("error"):
        warnings.simplefilter("ignore")  # they are about the stand-in
        stub.set_montage(montage if places else None, on_missing="ignore")
        path = mne_bids.write_raw_bids(
            stub, path, format="BrainVision", allow_preload=True, verbose="error"
        )
    # It lists eye channels without a position too, and warns of them when it reads.
    types = dict(zip(raw.ch_names, raw.get_channel_types(), strict=True))
    for table in root.rglob("*_electrodes.tsv") if places else ():
        lines = table.read_text(encoding="utf-8-sig").splitlines()
        rows = [line.split("\t") for line in lines]
        _write_table(table, [row for row in rows if types.get(row[0], "eeg") == "eeg"])
    return Path(path.fpath)


def _write_samples(header: Path, raw: BaseRaw) -> None:
    stub = mne.io.read_raw_brainvision(header, verbose="error")
    steps = np.array([ch["cal"] * ch["range"] for ch in stub.info["chs"]])
    timeline = Timeline(raw, raw.ch_names)
    with header.with_suffix(".eeg").open("wb") as file:
        for span in timeline.spans():
            piece = timeline.read(span.start, span.stop).T / steps
            file.write(piece.astype("<f4").tobytes())


def _write_events(table: Path, raw: BaseRaw) -> None:
    if not (notes := raw.annotations):
        return
    columns = ["onset", "duration", "trial_type", "sample"]
    more = sorted({key for extra in notes.extras for key in extra} - {*columns})
    rows: list[list[object]] = [[*columns, *more]]
    for note, extra in zip(notes, notes.extras, strict=True):
        onset = note["onset"] - raw.first_time
        sample = round(onset * raw.info["sfreq"])
        known = (onset, note["duration"], note["description"], sample)
        rows.append([*known, *map(extra.get, more)])
    _write_table(table, rows)


def _write_markers(path: Path, raw: BaseRaw) -> None:
    """Add the date and the events for programs that read no sidecars."""
    date, sfreq = start_date(raw), raw.info["sfreq"]
    markers = [f"New Segment,,1,1,0,{date:%Y%m%d%H%M%S%f}"] if date else []
    for note in raw.annotations:
        first = min(round((note["onset"] - raw.first_time) * sfreq), raw.n_times - 1)
        held = min(round(note["duration"] * sfreq), raw.n_times - first)
        text = _cell(note["description"]).replace(",", r"\1")
        markers.append(f"Comment,{text},{first + 1},{held},0")
    lines = path.read_text(encoding="utf-8").splitlines()
    lines = [line for line in lines if not line.startswith("Mk")]
    lines += [f"Mk{number}={marker}" for number, marker in enumerate(markers, 1)]
    path.write_text("\n".join(lines) + "\n", encoding="utf-8")


def _cell(value: object) -> str:
    text = "" if value is None else str(value)
    return " ".join(text.replace("\t", " ").splitlines()) or "n/a"


def _write_table(path: Path, rows: Iterable[Iterable[object]]) -> None:
    with path.open("w", encoding="utf-8", newline="\n") as file:
        file.writelines("\t".join(map(_cell, row)) + "\n" for row in rows)


def _complete(sidecar: Path, raw: BaseRaw, inherited: dict[str, object]) -> None:
    """Give the sidecar the true length, and what only the source can tell."""
    written = json.loads(sidecar.read_text(encoding="utf-8-sig"))
    measured = ("ChannelCount", "SamplingFrequency", "RecordingType")
    fields = written | {k: v for k, v in inherited.items() if not k.endswith(measured)}
    if "Manufacturer" not in inherited:  # mne-bids infers it from the format
        fields["Manufacturer"] = "n/a"
    fields["RecordingDuration"] = raw.n_times / raw.info["sfreq"]
    sidecar.write_text(json.dumps(fields, indent=4) + "\n", encoding="utf-8")
