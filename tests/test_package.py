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
def test_docstrings(name):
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
        assert not doctest.DocTestRunner().run(example).failed


@pytest.mark.skipif(sys.platform != "linux", reason="the cache folder is XDG's")
@pytest.mark.parametrize("writable_home", [True, False])
def test_kernels_work_from_a_read_only_install(tmp_path, writable_home):
    """A file in the place of a folder stops even the superuser from writing there."""
    package = shutil.copytree(
        Path(eegica.__file__).parent,
        tmp_path / "mne_eegica",
        ignore=shutil.ignore_patterns("__pycache__"),
    )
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
