"""Plain descriptions of the public interface and of stored objects.

``write_release.py`` applies them to the release, and the tests to today's code.
"""

import argparse
import dataclasses
import importlib
import inspect
from collections.abc import Mapping
from pathlib import PurePath

import mne
import numpy as np

import mne_eegica as eegica
from mne_eegica.cli._main import make_parser

NO_DEFAULT = "<required>"


def plain(value):
    """Turn a value into what JSON can hold."""
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, PurePath):
        return value.as_posix()
    if isinstance(value, mne.Info):
        keys = ("ch_names", "sfreq", "highpass", "lowpass", "bads")
        places = [channel["loc"][:3] for channel in value["chs"]]
        return plain({key: value[key] for key in keys} | {"positions": places})
    if isinstance(value, mne.io.BaseRaw):
        return {"ch_names": value.ch_names, "data": plain(excerpt(value))}
    if isinstance(value, mne.Annotations):
        keys = ("onset", "duration", "description")
        return {key: plain(getattr(value, key)) for key in keys}
    if isinstance(value, Mapping):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if value is None or isinstance(value, str | int | float):
        return value
    return {key: plain(item) for key, item in vars(value).items() if key[0] != "_"}


def excerpt(raw):
    return raw.get_data()[:, ::97]


def behaviour(model, raw):
    """Give what a fitter or a mixture computes from a recording."""
    found = {"applied": excerpt(model.apply(raw.copy()))}
    if isinstance(model, eegica.AMICAMixture):
        found["probabilities"] = model.predict_proba(raw)[:, ::97]
    else:
        found["sources"] = excerpt(model.get_sources(raw))
        found["maps"] = model.get_components()
    if isinstance(model, eegica.AMICA | eegica.AMICAMixture):
        found["score"] = model.score(raw)
        found["sample_scores"] = model.score_samples(raw)[::97]
    return plain(found)


def resolve(name):
    """Give the object of a dotted name that starts with the package's."""
    module, _, member = name.rpartition(".")
    return getattr(importlib.import_module(module), member)


def arguments(function):
    """List the name, kind and default of each argument, in order."""
    return [
        [
            p.name,
            p.kind.name,
            NO_DEFAULT if p.default is p.empty else literal(p.default),
        ]
        for p in inspect.signature(function).parameters.values()
    ]


def literal(default):
    simple = str | int | float | tuple | list | PurePath | None
    return plain(default) if isinstance(default, simple) else repr(default)


def fields(cls):
    found = dataclasses.fields(cls) if dataclasses.is_dataclass(cls) else ()
    return sorted(field.name for field in found if field.name[0] != "_")


def commands():
    """Give the flags of each command, and of the program itself under ''."""
    parser = make_parser()
    (group,) = (a for a in parser._actions if isinstance(a, argparse._SubParsersAction))
    found = {"": {"--version": {}} if "--version" in parser.format_usage() else {}}
    for name, command in group.choices.items():
        found[name], n_positional = {}, 0
        for action in command._actions:
            n_positional += not action.option_strings
            for flag in action.option_strings or [f"positional {n_positional}"]:
                found[name][flag] = {
                    "nargs": action.nargs,
                    "required": action.required,
                    "choices": action.choices and list(action.choices),
                    "default": _effective_default(name, action),
                }
    return found


def _effective_default(command, action):
    """A flag of ``clean`` that has no default takes that of ``clean_files``."""
    if action.default not in (None, argparse.SUPPRESS):
        return literal(action.default)
    options = arguments(eegica.clean_files) if command == "clean" else []
    defaults = {name: value for name, _, value in options if value != NO_DEFAULT}
    return defaults.get(action.dest, False if action.nargs == 0 else None)
