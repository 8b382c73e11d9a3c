"""The settings of a cleaning, checked once for the whole study."""

import hashlib
import json
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from .._core.checks import check_int, check_number, check_option
from ..fitters import METHODS
from ..io import load_montage, read_template
from ..ocular import MODES, choose_test

EXPORTS = {"edf": ".edf", "brainvision": ".vhdr", "eeglab": ".set"}
FORMATS = ("fif", "egi", *EXPORTS)


@dataclass(frozen=True, eq=False)
class Settings:
    """All that decides the outputs of a recording, with files already read."""

    method: str
    mode: str
    select: str
    rule: str
    thresholds: list[float | None]
    ch_name: list[Any] | None
    template: dict[str, float] | None
    vertical: Any
    horizontal: Any
    eog: list[str] | None
    montage: Any
    bads: list[str] | None
    picks: list[str] | None
    l_freq: float | None
    n_components: int | None
    rng: int
    formats: list[str]

    def describe(self) -> dict[str, Any]:
        """Give the settings as JSON would, to store and to compare."""
        values = dict(vars(self))
        if self.montage is not None:
            points = json.dumps(self.montage.get_positions(), default=_micrometres)
            digest = hashlib.sha256(points.encode()).hexdigest()[:12]
            values["montage"] = f"{len(self.montage.ch_names)} positions, {digest}"
        return json.loads(json.dumps(values))


def _micrometres(point: Any) -> list[float]:
    return (np.rint(1e6 * np.asarray(point)) + 0.0).tolist()


def make_settings(
    *,
    method: str = "amica",
    mode: str = "component",
    select: str | None = None,
    rule: str = "auto",
    threshold: Any = None,
    ch_name: Any = None,
    template: Any = None,
    vertical: Any = None,
    horizontal: Any = None,
    eog: Any = None,
    montage: Any = None,
    bads: Any = None,
    picks: Any = None,
    l_freq: float | None = 1.0,
    n_components: int | None = None,
    rng: int = 0,
    formats: Any = None,
) -> Settings:
    """Check the options, so that a mistake stops the run and not each file."""
    check_option("method", method, METHODS)
    check_option("mode", mode, MODES)
    check_option("rule", rule, ("auto", "max"))
    select = choose_test(select, ch_name, template, vertical, horizontal)
    if rule != "auto" and select != "eog":
        raise ValueError(f"rule has no effect on selection by {select}; leave it out.")
    thresholds: list[float | None] = [
        check_number("threshold", value, low=0, high=1) for value in _listed(threshold)
    ]
    for name in _listed(formats):
        check_option("Each of formats", name, FORMATS)
    if l_freq is not None:
        l_freq = check_number("l_freq", l_freq, positive=True)
    if n_components is not None:
        n_components = check_int("n_components", n_components, low=2)
    if montage is not None:
        montage = load_montage(montage)
    return Settings(
        method=method,
        mode=mode,
        select=select,
        rule=rule,
        thresholds=list(dict.fromkeys(thresholds)) or [None],
        ch_name=_listed(ch_name) or None,
        template=_weights(template),
        vertical=_pair("vertical", vertical),
        horizontal=_pair("horizontal", horizontal),
        eog=_names("eog", eog),
        montage=montage,
        bads=_names("bads", bads),
        picks=_names("picks", picks),
        l_freq=l_freq,
        n_components=n_components,
        rng=check_int("rng", rng, low=0),
        formats=[name for name in FORMATS if name in ("fif", *_listed(formats))],
    )


def _listed(value: Any) -> list[Any]:
    if isinstance(value, Iterable) and not isinstance(value, str):
        return list(value)
    return [] if value is None else [value]


def _names(argument: str, value: Any) -> list[str] | None:
    names = _listed(value)
    if not all(isinstance(name, str) for name in names):
        raise TypeError(f"{argument} must hold names; got {value!r}.")
    return None if value is None else sorted(set(names))


def _pair(argument: str, value: Any) -> tuple[str, ...] | None:
    if value is None:
        return None
    if len(_names(argument, value) or ()) != 2 or len(value) != 2:
        raise ValueError(f"{argument} must be two different channels; got {value!r}.")
    return tuple(value)


def _weights(template: Any) -> dict[str, float] | None:
    if template is None:
        return None
    if not isinstance(template, Mapping):
        return read_template(Path(template))
    return {
        str(name): check_number(f"The template's weight for {name!r}", weight)
        for name, weight in template.items()
    }
