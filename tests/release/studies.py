"""The studies that the releases cleaned: their options and their inputs."""

import mne
from study_fixtures import recording

_ALL = {"remove": "all", "method": "infomax"}
STUDIES = {
    "edited": _ALL,
    "joined": _ALL | {"join_runs": True},
    "derivative": _ALL | {"bids": True},
    "marked": _ALL | {"mark_bad": True},  # since da31801
}


def write_inputs(folder, name):
    """Write a study's recordings, and give their folder."""
    source, raw = folder / "in", recording().crop(0, 24).resample(100)
    raw.set_annotations(mne.Annotations([1, 14], 0, "go"))
    files = {
        "edited": {"a_raw.fif": raw},
        "marked": {"a_raw.fif": raw, "b_raw.fif": raw.copy().crop(12)},
        "joined": {
            "r1_raw.fif": raw.copy().crop(0, 12),
            "r2_raw.fif": raw.copy().crop(12),
        },
        "derivative": {"sub-1/eeg/sub-1_task-a_eeg.fif": raw},
    }
    for path, run in files[name].items():
        (source / path).parent.mkdir(parents=True, exist_ok=True)
        run.save(source / path)
    if name == "derivative":
        (source / "dataset_description.json").write_text('{"Name": "raw"}')
        (source / "task-a_eeg.json").write_text('{"PowerLineFrequency": 50}')
    return source
