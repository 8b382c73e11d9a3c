"""Write a release's interface and stored files with that release, from simulated data.

They record the past, so never write them anew to make a test pass. To add a case::

    git worktree add /tmp/release da31801
    cd tests && PYTHONPATH=/tmp/release python -m release.write_release da31801
"""

import importlib
import inspect
import json
import pickle
import re
import sys
import tarfile
import tempfile
from pathlib import Path

import mne
from study_fixtures import add_mark, edit, flip

import mne_eegica as eegica
from mne_eegica.study.review.session import ReviewSession

from .describe import arguments, behaviour, commands, fields, plain, resolve
from .studies import STUDIES, write_inputs

HERE = Path(__file__).parent
CHANNELS = ["Fp1", "Fp2", "Fz", "C3", "Oz", "VEOG"]


def describe_class(cls):
    methods, properties = {}, []
    for name, member in inspect.getmembers(cls):
        owner = next((base for base in cls.__mro__ if name in vars(base)), object)
        if name[0] == "_" or not owner.__module__.startswith("mne_eegica"):
            continue
        if inspect.isroutine(member):
            methods[name] = arguments(member)
        elif name not in fields(cls):
            properties.append(name)
    return {"fields": fields(cls), "methods": methods, "properties": properties}


def write_interface(release):
    packages = [n for n in eegica.__all__ if inspect.ismodule(getattr(eegica, n))]
    modules = ["mne_eegica", *(f"mne_eegica.{name}" for name in [*packages, "cli"])]
    names = {name: importlib.import_module(name).__all__ for name in modules}
    callables = {}
    for path in (f"{module}.{name}" for module in names for name in names[module]):
        if callable(item := resolve(path)):
            members = describe_class(item) if inspect.isclass(item) else {}
            built = [] if members.get("fields") else arguments(item)  # not by users
            callables[path] = {"arguments": built, **members}
    sections = {
        "names": names,
        "callables": callables,
        "commands": commands(),
        "BLINK_PRESETS": plain(eegica.simulation.BLINK_PRESETS),
    }
    manual = Path(eegica.__file__).parents[1] / "doc" / "findings.rst"
    codes = re.findall(r"\* - ``(\w+)``", manual.read_text(encoding="utf-8"))
    sections["findings"] = {"codes": codes}
    blocks = (
        f'"{title}": {{\n'
        + ",\n".join(f' "{key}": {json.dumps(item)}' for key, item in section.items())
        + "\n}"
        for title, section in sections.items()
    )
    text = "{\n" + ",\n".join(blocks) + "\n}\n"
    (HERE / f"interface_{release}.json").write_text(text)


def write_models(folder, raw):
    models = {
        "amica": eegica.AMICA(4, n_mixtures=2, n_rejections=1, rng=1, tol=1e-4),
        "infomax": eegica.Infomax(rng=2, max_iter=500),
        "fastica": eegica.FastICA(4, algorithm="deflation", rng=3),
        "sobi": eegica.SOBI(lags=20),
        "mixture": eegica.AMICAMixture(2, n_components=3, n_mixtures=2, tol=1e-3),
    }
    expected = {}

    def note(name, model):
        expected[name] = {
            "class": type(model).__name__,
            "attributes": plain(model),
            "behaviour": behaviour(model, raw),
        }

    cov = mne.compute_raw_covariance(raw, picks="eeg")
    models["whitened"] = eegica.Infomax(4, noise_cov=cov)
    for name, model in models.items():
        (folder / f"unfitted_{name}.pickle").write_bytes(pickle.dumps(model))
        expected[f"unfitted_{name}.pickle"] = {"attributes": plain(model)}
        model.fit(raw, **({"reject": {"eeg": 1e-3}} if name == "infomax" else {}))
        for number, ica in enumerate(getattr(model, "models_", [model])):
            ica.exclude, ica.labels_ = [number], {"eog": [number]}
        (folder / f"{name}.pickle").write_bytes(pickle.dumps(model))
        note(f"{name}.pickle", model)
        model.save(folder / f"{name}-ica.fif")
        note(f"{name}-ica.fif", eegica.read_ica(folder / f"{name}-ica.fif"))
        if hasattr(model, "to_eeglab"):
            eegica.io.write_amica(folder / f"{name}_folder", model.to_eeglab())
            stored = eegica.io.read_amica(folder / f"{name}_folder")
            info = raw.copy().pick("eeg").info
            note(f"{name}_folder", type(model).from_eeglab(stored, info))
            expected[f"{name}_folder"]["contents"] = plain(stored)
    return expected


def write_cleanings(folder, raw):
    """Write a table of components, and studies with a person's decisions."""
    removal = eegica.remove_artifacts(raw.copy().crop(tmax=12), method="infomax")
    removal.ica.save(folder / "artifacts-ica.fif")
    removal.save_components(folder / "artifacts_components.tsv")
    expected = {"artifacts_components.tsv": plain(removal.components)}
    for name, options in STUDIES.items():
        source, out = write_inputs(folder / name, name), folder / name / "out"
        study = eegica.clean_files(source, out, **options)
        if name == "edited":
            (table,) = out.glob("*_components.tsv")
            edit(table, {study.rows[0].components[0]: "good", 5: "bad"})
        if name == "marked":
            flip(out / "a_raw_marks.tsv", "blink", which=1)
            add_mark(out / "a_raw_marks.tsv", 20, 1, "unusable", "n/a", "bad", "cough")
            add_mark(out / "a_raw_marks.tsv", 8, 2, "electrode", "C3", "bad", "loose")
            eegica.clean_files(source, out, **options)
            ReviewSession(out, "a_raw").sign_off("A. Reader")
        study = eegica.clean_files(source, out, **options)
        assert not study.failed
        expected[name] = plain(study.rows)
    return expected


def write_stored(folder, release):
    raw = eegica.simulation.simulate_recording(duration=30).recording.pick(CHANNELS)
    (folder / "study" / "in").mkdir(parents=True)
    raw.save(folder / "study" / "in" / "first_raw.fif")
    study = eegica.clean_files(folder / "study" / "in", folder / "study" / "out")

    raw.filter(1.0, None, picks="all").save(folder / "filtered_raw.fif")
    raw = mne.io.read_raw_fif(folder / "filtered_raw.fif", preload=True)
    expected = write_models(folder, raw)
    expected["study"] = plain(study.rows[0])
    expected |= write_cleanings(folder, raw)
    (folder / "expected.json").write_text(json.dumps(expected))

    def anonymous(member):
        return member.replace(uid=0, gid=0, uname="", gname="", deep=False)

    with tarfile.open(HERE / f"stored_{release}.tar.xz", "w:xz") as archive:
        for path in sorted(folder.iterdir()):
            archive.add(path, path.name, filter=anonymous)


if __name__ == "__main__":
    (release,) = sys.argv[1:]
    mne.set_log_level("warning")
    write_interface(release)
    with tempfile.TemporaryDirectory() as temporary:
        write_stored(Path(temporary), release)
