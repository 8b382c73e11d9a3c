"""Writing a cleaned recording into a BIDS derivative.

mne-bids and pybv want all samples in memory. So they describe the first few, and the
samples of the whole recording are then written here. The sidecars are the source's.
"""

import warnings
from collections.abc import Mapping, Sequence
from importlib.util import find_spec
from pathlib import Path

import mne
import numpy as np
from mne.io import BaseRaw

from .._core.samples import Recording, Timeline
from ._atomic import scratch_folder
from ._bids_channels import write_channels
from ._bids_events import write_events
from ._bids_files import inherited_fields, read_json, write_json
from ._bids_paths import BIDSPlace
from ._bids_positions import write_positions
from ._brainvision import complete_header, write_markers
from ._export import brainvision_stub

_NOT_CARRIED = ("desc", "split")


def bids_stem(place: BIDSPlace, *, raw_names: bool = False) -> str:
    """Give the start of the derivative's names: ``sub-01_task-a_desc-clean``."""
    kept = {k: v for k, v in place.entities.items() if k not in _NOT_CARRIED}
    kept |= {} if raw_names else {"desc": "clean"}
    return "_".join(f"{k}-{v}" for k, v in kept.items())


def check_bids(inst: Recording) -> None:
    """Raise if :func:`write_bids` cannot write ``inst``. This reads no data."""
    if find_spec("mne_bids") is None or find_spec("pybv") is None:
        raise ImportError("BIDS needs mne-bids: pip install 'mne-eegica[bids]'.")
    if not isinstance(inst, BaseRaw) or "meg" in inst or "" in inst.ch_names:
        raise ValueError(
            "A BIDS derivative is written as BrainVision, which holds no epochs, no "
            "MEG and no channel without a name. Leave out --bids to get FIF."
        )


def write_bids(
    folder: Path,
    raw: BaseRaw,
    place: BIDSPlace,
    *,
    source: Path | None = None,
    source_names: Sequence[str] | None = None,
    raw_names: bool = False,
    remarks: Mapping[str, str] | None = None,
) -> list[Path]:
    """Write ``raw`` with its sidecars into ``folder``, and list the files.

    They belong in ``place.folder`` of the derivative, and no other recording has one of
    their names; ``write_bids_shared`` adds the rest. The sidecars are those of the
    recording at ``source``, whose samples ``raw`` stands for one by one, and whose
    channels had ``source_names`` if they were renamed. ``remarks`` are on channels. Of
    ``raw``, one piece at a time is in memory. ``raw_names`` leaves out ``desc-clean``.
    """
    check_bids(raw)
    stem = bids_stem(place, raw_names=raw_names)
    names = dict(zip(source_names or raw.ch_names, raw.ch_names, strict=True))
    folder.mkdir(parents=True, exist_ok=True)
    with scratch_folder(folder) as scratch:
        header = _describe(scratch, raw, stem, place.datatype)
        here, start = header.parent, bids_stem(place, raw_names=True)
        for file in [*here.glob("*_electrodes.*"), *here.glob("*_coordsystem.json")]:
            file.unlink()  # mne-bids names them for the session, whose runs may differ
        _write_samples(header, raw)
        complete_header(header, raw)
        write_markers(header.with_suffix(".vmrk"), raw, source)
        write_events(here / f"{stem}_events.tsv", raw, source)
        write_channels(here / f"{stem}_channels.tsv", raw, source, names, remarks or {})
        write_positions(here / start, raw, place.datatype, source, names)
        inherited = inherited_fields(source, place.datatype) if source else {}
        _complete(header.with_suffix(".json"), raw, inherited)
        files = sorted(here.glob(f"{start}_*"), key=lambda file: (file == header, file))
        return [file.replace(folder / file.name) for file in files]


def _describe(root: Path, raw: BaseRaw, stem: str, datatype: str) -> Path:
    """Have mne-bids write the first samples; give the header file."""
    import mne_bids

    stub = brainvision_stub(raw)
    entities = {k: v for k, v in mne_bids.get_entities_from_fname(stem).items() if v}
    path = mne_bids.BIDSPath(root=root, datatype=datatype, check=False, **entities)
    with warnings.catch_warnings(), mne.use_log_level("error"):
        warnings.simplefilter("ignore")  # they are about the stand-in
        stub.set_montage(None)
        path = mne_bids.write_raw_bids(
            stub, path, format="BrainVision", allow_preload=True, verbose="error"
        )
    return Path(path.fpath)


def _write_samples(header: Path, raw: BaseRaw) -> None:
    stub = mne.io.read_raw_brainvision(header, verbose="error")
    steps = np.array([ch["cal"] * ch["range"] for ch in stub.info["chs"]])
    timeline = Timeline(raw, raw.ch_names)
    with header.with_suffix(".eeg").open("wb") as file:
        for span in timeline.spans():
            piece = timeline.read(span.start, span.stop).T / steps
            file.write(piece.astype("<f4").tobytes())


def _complete(sidecar: Path, raw: BaseRaw, inherited: dict[str, object]) -> None:
    """Give the sidecar the true length, and what only the source can tell."""
    written = read_json(sidecar)
    if len(Timeline(raw).joins()) > 2:
        written["RecordingType"] = "discontinuous"
    counted = {key.lower() for key in written if key.endswith("ChannelCount")}
    measured = {*counted, "samplingfrequency"}
    fields = written | {k: v for k, v in inherited.items() if k.lower() not in measured}
    if "Manufacturer" not in inherited:  # mne-bids infers it from the format
        fields["Manufacturer"] = "n/a"
    fields["RecordingDuration"] = raw.n_times / raw.info["sfreq"]
    write_json(sidecar, fields)
