"""From the declared options to the arguments of ``clean_files`` and its settings."""

import hashlib
import inspect
import json
import textwrap
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
from mne.preprocessing import ICA

from .._core import options
from .._core.aliases import Array
from .._core.kinds import KINDS
from ..artifacts import Cleaner, find_cleaner
from ..fitters import read_ica
from ..io import load_montage, read_template
from ..ocular import choose_test
from .store.record import file_digest

_Function = TypeVar("_Function", bound=Callable[..., object])

# These tell of a recording's channels, and so may differ within a study.
OF_A_RECORDING = (
    "bads", "eog", "electrodes", "montage", "picks", "ch_name", "n_components",
)  # fmt: skip
OF_A_FIT = ("method", "picks", "n_components", "rng")
_BY_LABELS = (options.RULE, "which goes by the labels of the components")
_OVERRIDES = {
    "remove": _BY_LABELS,
    "labeller": _BY_LABELS,
    "ica": (OF_A_FIT, "as nothing is fitted"),
    "bids": (("formats",), "which writes BrainVision"),
}


@dataclass(frozen=True, eq=False)
class GivenICA:
    """The user's decomposition."""

    ica: ICA
    path: Path
    digest: str  # of its file
    cleaner: Cleaner | None  # if the file holds one


class Settings(options.Settings):
    """The settings of a study, which its records hold."""

    def describe(self) -> dict[str, Any]:
        """Give the settings as JSON would, to store and to compare."""
        values = dict(vars(self))
        if self.montage is not None:
            points = json.dumps(self.montage.get_positions(), default=_micrometres)
            digest = hashlib.sha256(points.encode()).hexdigest()[:12]
            values["montage"] = f"{len(self.montage.ch_names)} positions, {digest}"
        if self.ica is not None:
            count = self.ica.ica.n_components_
            noun = "components" + " of a cleaner" * bool(self.ica.cleaner)
            values["ica"] = f"{count} {noun}, {self.ica.digest[:12]}"
        return json.loads(json.dumps(values))

    def positions(self) -> dict[str, Any] | None:
        """Give the montage in full, as JSON would."""
        if self.montage is None:
            return None
        points = self.montage.get_positions()
        return json.loads(json.dumps(points, default=np.ndarray.tolist))

    def changes(self, stored: Mapping[str, object]) -> list[str]:
        """Name the settings that differ from a record's; it may lack newer ones."""
        before = {**make_settings({}).describe(), **stored}
        return [key for key, now in self.describe().items() if now != before[key]]


def _micrometres(point: Array) -> list[float]:
    return (np.rint(1e6 * np.asarray(point)) + 0.0).tolist()


def make_settings(given: Mapping[str, object]) -> Settings:
    """Check the options together and read their files, once for the whole study."""
    values = options.checked(Settings, given)
    defaults = options.checked(Settings, {})
    asked = {
        key.replace("thresholds", "threshold")
        for key, value in values.items()
        if type(value) is not type(defaults[key]) or value != defaults[key]
    }
    _check_together(values, asked)
    if values["ica"] is not None:
        values["ica"] = _given_ica(values["ica"])
        values |= _of_cleaner(values["ica"].cleaner, values, asked)
    if asked.isdisjoint(options.RULE):
        usual = {"remove": [*KINDS], "mode": "targeted", "labeller": "eegica"}
    else:
        usual = {"mode": "component"}
    values |= {key: values[key] or value for key, value in usual.items()}
    if values["mark_bad"] is None:
        values["mark_bad"] = bool(values["remove"])
    clues = ("select", "ch_name", "template", "vertical", "horizontal")
    values["select"] = select = choose_test(*(values[key] for key in clues))
    if values["rule"] != "auto" and select != "eog":
        raise ValueError(f"rule has no effect on selection by {select}; leave it out.")
    if values["montage"] is not None:
        values["montage"] = load_montage(values["montage"])
    if isinstance(values["template"], Path):
        values["template"] = read_template(values["template"])
    return Settings(**values)


def _given_ica(path: Path) -> GivenICA:
    if not isinstance(ica := read_ica(path), ICA):
        raise ValueError(
            f"{path} holds several models, and a cleaning takes one. Save one of its "
            "models_, and pass that file."
        )
    return GivenICA(ica, path, file_digest(path), find_cleaner(path))


def _of_cleaner(
    cleaner: Cleaner | None, values: Mapping[str, Any], asked: set[str]
) -> dict[str, Any]:
    """Give the settings that a saved cleaner fixes; raise if others are asked for."""
    if cleaner is None:
        return {}
    fixed = {
        "remove": [*cleaner.kinds],
        "mode": cleaner.mode,
        "labeller": cleaner.labeller,
    }
    for key in sorted(asked & {*fixed, "ch_name", *options.RULE}):
        if key not in fixed or values[key] != fixed[key]:
            raise ValueError(
                f"{_spelled(key)} cannot change a saved cleaner. Leave it out, or save "
                "the cleaner's ica_ and pass that file."
            )
    return fixed


def _check_together(values: Mapping[str, Any], given: set[str]) -> None:
    """Refuse an option that another one leaves without effect."""
    for cause, (idle, why) in _OVERRIDES.items():
        for key in idle if cause in given else ():
            if key in given:
                raise ValueError(
                    f"{_spelled(key)} has no effect with {_spelled(cause)}, {why}. "
                    "Leave out one of them."
                )
    if values["raw_names"] and not values["bids"]:
        raise ValueError(f"{_spelled('raw_names')} needs {_spelled('bids')}. Add it.")
    if values["bids"] and len(values["thresholds"]) > 1:
        raise ValueError(
            "A BIDS derivative holds one cleaning of each recording. Give one "
            "threshold, or leave out bids (--bids)."
        )


def _spelled(name: str) -> str:
    return f"{name} ({options.OPTIONS[name].flag_name(name)})"


def takes_options(function: _Function) -> _Function:
    """Spell out ``**options`` in a function's signature and docstring."""
    signature = inspect.signature(function)
    *parameters, _ = signature.parameters.values()
    kind, lines = inspect.Parameter.KEYWORD_ONLY, []
    for name, option in options.OPTIONS.items():
        parameters.append(inspect.Parameter(name, kind, default=option.default))
        lines.append(f"{name} : {option.accepts}")
        lines += [f"    {line}" for line in textwrap.wrap(option.help, 80)]
    vars(function)["__signature__"] = signature.replace(parameters=parameters)
    text = inspect.getdoc(function) or ""
    function.__doc__ = text.replace("**options", "\n".join(lines)) + "\n"
    return function
