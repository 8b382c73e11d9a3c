"""What is public, how it is documented, and where the kernels are kept."""

import doctest
import importlib
import inspect
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from numpydoc.validate import validate

import mne_eegica as eegica

ROOT = Path(__file__).parents[1]
# Summaries may fill their line; See Also, examples and long descriptions are optional.
OPTIONAL = {"GL01", "ES01", "SA01", "EX01", "RT02", "SS05"}


def public():
    """Give each public class and function under its shortest name."""
    found = {}
    for name in eegica.__all__:
        if not inspect.ismodule(item := getattr(eegica, name)):
            found[item] = name
    for name in eegica.__all__:
        if inspect.ismodule(module := getattr(eegica, name)):
            for member in module.__all__:
                if callable(item := getattr(module, member)):
                    found.setdefault(item, f"{name}.{member}")
    return sorted(found.values())


def test_the_manual_lists_exactly_the_public_names():
    page = (ROOT / "doc" / "api.rst").read_text(encoding="utf-8")
    assert sorted(re.findall(r"^   ([\w.]+)$", page, re.MULTILINE)) == public()


@pytest.mark.parametrize("name", public())
def test_docstrings(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)  # for the files that examples write
    module, _, member = f"mne_eegica.{name}".rpartition(".")
    item = getattr(importlib.import_module(module), member)
    paths, optional = [f"{module}.{member}"], OPTIONAL
    if inspect.isclass(item):
        optional = OPTIONAL | ({"PR01"} if hasattr(item, "__match_args__") else set())
        paths += [
            f"{paths[0]}.{key}"
            for key, value in inspect.getmembers(item, inspect.isfunction)
            if key[0] != "_" and value.__module__.startswith("mne_eegica")
        ]
    for path in paths:
        assert not [e for e in validate(path)["errors"] if e[0] not in optional], path
    for example in doctest.DocTestFinder().find(item):
        assert "+SKIP" not in example.docstring
        assert not doctest.DocTestRunner().run(example).failed


@pytest.fixture
def package(tmp_path):
    """A copy of the package, which a process started in ``tmp_path`` imports."""
    return shutil.copytree(
        Path(eegica.__file__).parent,
        tmp_path / "mne_eegica",
        ignore=shutil.ignore_patterns("__pycache__"),
    )


SOLVER = """
import numpy as np
from ._solution import Solution

def fobi(blocks, start, *, power, max_iter, tol, progress):
    x = blocks.read(0, blocks.n_samples).astype(float)
    axes = np.linalg.eigh(x * np.linalg.norm(x, axis=0) ** power @ x.T)[1]
    return Solution(axes.T, 1, True, np.zeros(1))
"""
FITTER = """
from ._base import Fitter

class FOBI(Fitter):
    def __init__(
        self, n_components=None, *, power=2, rng=0, max_iter=1, tol=1e-4, n_jobs=None
    ):
        self.power = power
        super().__init__(n_components, rng, max_iter, tol, n_jobs)
"""
SCRIPT = """
import sys
from mne_eegica._core.methods import METHODS
assert METHODS[-1] == "fobi" and "numpy" not in sys.modules
from mne_eegica._core.threads import use_threads
assert "numba" not in sys.modules

import mne, numpy as np, mne_eegica as eegica
data = np.random.default_rng(0).laplace(size=(3, 2000))
evoked = mne.EvokedArray(data, mne.create_info(3, 100.0, "eeg"))
eegica.FOBI(power=3).fit(evoked).save("a-ica.fif")
ica = eegica.read_ica("a-ica.fif")
assert (type(ica), ica.method, ica.power) == (eegica.FOBI, "fobi", 3)
assert not hasattr(eegica, "fobi")
"""


def test_an_algorithm_is_two_files(package):
    (package / "solvers" / "_fobi.py").write_text(SOLVER)
    (package / "fitters" / "_fobi.py").write_text(FITTER)
    subprocess.run([sys.executable, "-c", SCRIPT], cwd=package.parent, check=True)


@pytest.mark.skipif(sys.platform != "linux", reason="the cache folder is XDG's")
@pytest.mark.parametrize("writable_home", [True, False])
def test_kernels_work_from_a_read_only_install(package, tmp_path, writable_home):
    """A file in the place of a folder stops even the superuser from writing there."""
    (package / "solvers" / "__pycache__").touch()
    if not writable_home:
        (tmp_path / "cache").touch()
    env = os.environ | {"XDG_CACHE_HOME": str(tmp_path / "cache")}
    env.pop("NUMBA_CACHE_DIR", None)
    code = "from mne_eegica.solvers._jit import aligned; print(aligned(3).sum())"
    output = subprocess.check_output(
        [sys.executable, "-c", code], cwd=tmp_path, env=env
    )
    assert float(output) == 0
    assert any(tmp_path.rglob("*aligned*.nbi")) == writable_home


KIND = """
from ..estimate.part import Part
from ..events import Event
from .evidence import Score, at_least
from .kind import Kind


class Sweat(Kind):
    name, noun, ic_type, mne_key = "sweat", "sweat", "sweat artifact", "sweat"
    forms = {"waves": "Slow waves of sweat"}
    events = {"sweat": "sweat wave"}

    def judge(self):
        freqs, power = self.unmixed.spectra
        slow = power[:, freqs < 2].sum(axis=1) / power.sum(axis=1)
        words = "{:.0%} of its power is slow", "it is not slow"
        return [Score((at_least("slow", x, 0.7, *words),), "waves", x) for x in slow]

    def estimate(self, piece, targets):
        waves = piece.work.filter(piece.traces(targets.components), (None, 4.0))
        maps = piece.mixing[:, targets.components]
        yield Part(targets.keys, maps, waves, [Event("sweat", 0, piece.work.n_samples)])


KIND = Sweat
"""
SWEATING = """
import numpy as np, mne_eegica as eegica
from mne_eegica.cli import main

raw = eegica.simulation.simulate_recording(duration=30, blinks=False).recording
raw.pick(raw.ch_names[::3])
wave = 1e-4 * np.sin(2 * np.pi * 0.8 * raw.times)
raw.apply_function(lambda x: x + wave, picks=[4, 5, 6]).save("a_raw.fif")
result = eegica.remove_artifacts(raw, kinds="sweat", method="sobi")
assert result.reason == "Cleaned 1 component (1 sweat): 1 sweat wave.", result.reason
assert result.ica.labels_["sweat"] == result.components
assert np.corrcoef(result.removed.get_data([4])[0], wave)[0, 1] > 0.95
main("clean a_raw.fif --out out --remove sweat --method sobi".split())
"""


def test_a_kind_of_artifact_is_one_module_and_one_line(package):
    (package / "artifacts" / "kinds" / "sweat.py").write_text(KIND)
    names = package / "_core" / "kinds.py"
    names.write_text(names.read_text().replace('"channel")', '"channel", "sweat")'))
    subprocess.run([sys.executable, "-c", SWEATING], cwd=package.parent, check=True)
    out = package.parent / "out"
    assert "sweat artifact" in (out / "a_raw_components.tsv").read_text("utf-8")
    page = (out / "a_raw_report.html").read_text("utf-8")
    assert "Slow waves of sweat" in page
    assert "1 component (sweat: 1)" in page
