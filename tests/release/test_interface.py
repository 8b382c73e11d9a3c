"""A program or a command line written for the release keeps working."""

import importlib
import json
from pathlib import Path

import mne
import pytest

import mne_eegica as eegica

from . import RELEASES
from .describe import NO_DEFAULT, arguments, commands, fields, plain, resolve

INTERFACES = {
    name: json.loads(Path(__file__).with_name(f"interface_{name}.json").read_text())
    for name in RELEASES
}
FITTERS = ("AMICA", "AMICAMixture", "FastICA", "Infomax", "SOBI")
# These defaults may be spelled in another way; a test below checks what they do.
BY_BEHAVIOUR = {name: {"rng", "max_iter"} for name in FITTERS}
# CHANGELOG.md gives the upgrade step for these.
NEW_DEFAULTS = {
    "clean": {"--mode", "--mark-bad"},
    "clean_files": {"mode", "mark_bad"},
    "demo": {"--mode"},
    "remove_artifacts": {"mark_bad"},
    "remove_blinks": {"mode"},
}


def each(section):
    """Run a test for each key of a section, in each release."""
    pairs = [(name, key) for name in RELEASES for key in INTERFACES[name][section]]
    return pytest.mark.parametrize(("commit", "name"), pairs)


def assert_accepts(function, released, by_behaviour=()):
    today = arguments(function)
    known = {name: (i, kind, default) for i, (name, kind, default) in enumerate(today)}
    for place, (name, kind, default) in enumerate(released):
        if kind.startswith("VAR_"):
            assert kind in [kind for _, kind, _ in today], name
            continue
        assert name in known
        new_place, new_kind, new_default = known.pop(name)
        assert new_kind in (kind, "POSITIONAL_OR_KEYWORD"), name
        assert kind == "KEYWORD_ONLY" or new_place == place, name
        if default != NO_DEFAULT and name not in by_behaviour:
            assert new_default == default, name
    for name, (_, kind, default) in known.items():
        assert kind.startswith("VAR_") or default != NO_DEFAULT, f"{name} is required"


@each("names")
def test_names(commit, name):
    module = importlib.import_module(name)
    for member in INTERFACES[commit]["names"][name]:
        assert member in module.__all__
        assert hasattr(module, member)


@each("callables")
def test_arguments_fields_and_properties(commit, name):
    item, released = resolve(name), INTERFACES[commit]["callables"][name]
    changed = (BY_BEHAVIOUR | NEW_DEFAULTS).get(name.rpartition(".")[2], ())
    if not released.get("fields"):  # users read results, and do not build them
        assert_accepts(item, released["arguments"], changed)
    for method, signature in released.get("methods", {}).items():
        assert_accepts(getattr(item, method), signature)
    members = released.get("fields", []) + released.get("properties", [])
    for member in (member for member in members if member[0] != "_"):
        assert member in fields(item) or not callable(getattr(item, member))


@pytest.mark.parametrize("name", FITTERS)
def test_a_default_fit_has_the_released_defaults_and_attributes(
    name, raw, expected, release
):
    fitted = getattr(eegica, name)().fit(raw, ["Fp1", "Fz", "Oz"])
    stem = "mixture" if name == "AMICAMixture" else name.lower()
    assert all(hasattr(fitted, key) for key in expected[f"{stem}.pickle"]["attributes"])
    ica = getattr(fitted, "models_", [fitted])[0]
    assert isinstance(ica, mne.preprocessing.ICA)
    for key, _, default in INTERFACES[release]["callables"][f"mne_eegica.{name}"][
        "arguments"
    ]:
        if key in BY_BEHAVIOUR[name]:
            assert getattr(ica, key) == default


def test_blink_presets(release):
    today = plain(eegica.simulation.BLINK_PRESETS)
    for name, preset in INTERFACES[release]["BLINK_PRESETS"].items():
        assert preset.items() <= today[name].items()


@each("commands")
def test_flags(commit, name):
    today = commands()[name]
    for flag, released in INTERFACES[commit]["commands"][name].items():
        now = today.pop(flag)
        if not released:
            continue
        assert now["nargs"] == released["nargs"], flag
        assert now["required"] <= released["required"], flag
        if now["choices"]:
            assert released["choices"], flag
            assert set(released["choices"]) <= set(now["choices"]), flag
        if flag not in NEW_DEFAULTS.get(name, ()):
            assert now["default"] == released["default"], flag
    assert not [flag for flag, now in today.items() if now["required"]]


def test_the_codes_of_findings_are_documented_and_raised():
    package = Path(eegica.__file__).parent
    manual = (package.parent / "doc" / "findings.rst").read_text(encoding="utf-8")
    source = "".join(p.read_text("utf-8") for p in package.glob("artifacts/**/*.py"))
    for code in {
        c for name in RELEASES[1:] for c in INTERFACES[name]["findings"]["codes"]
    }:
        assert f"* - ``{code}``" in manual
        assert f'"{code}"' in source
