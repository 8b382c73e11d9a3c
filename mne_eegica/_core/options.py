"""The options of ``clean``, each declared once as a field below.

The arguments and docstring of ``clean_files``, the stored record and the flags of the
commands follow from the fields. A record that lacks an option counts as having its
default, unless ``study/store/migrate.py`` says what was done without it. Nothing heavy
is imported here, because ``--help`` reads this module.
"""

from __future__ import annotations

from argparse import BooleanOptionalAction
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, fields
from functools import partial
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

from .checks import check_int, check_number, check_option
from .kinds import KINDS, LABELLERS, artifact_kinds
from .methods import METHODS

if TYPE_CHECKING:
    from distributed import Client
    from mne.channels import DigMontage

Stage = Literal["read", "fit", "label", "remove", "write"]

MODES = ("component", "targeted")
SELECTIONS = ("eog", "template", "polarity", "both")
# Any of these asks for a published rule in place of the labels.
RULE = ("select", "rule", "threshold", "template", "vertical", "horizontal")
FORMATS = ("fif", "egi", "edf", "brainvision", "eeglab")
SEVERAL: dict[str, Any] = {"nargs": "+", "action": "extend"}
NAMES: dict[str, Any] = {"nargs": "+", "action": "names", "metavar": "NAME"}


@dataclass(frozen=True)
class Option:
    """One option, in Python and on the command line."""

    stage: Stage | None  # the first that it affects; None if it affects no output
    accepts: str  # the type, as numpydoc spells it
    help: str
    default: object
    check: Callable[[str, Any], object] | None  # raises, or gives the setting
    argument: str | None  # its name in Python, if that is not the field's
    derived: bool  # None stands for a value that follows from the other options
    flag: dict[str, Any]  # for argparse; under "flag" a name that is not the argument's

    def flag_name(self, argument: str) -> str:
        """Spell the option as the command line does."""
        return str(self.flag.get("flag", f"--{argument.replace('_', '-')}"))


def _option(
    stage: Stage | None,
    accepts: str | tuple[str, ...],
    help: str,
    *,
    default: object = None,
    check: Callable[[str, Any], object] | None = None,
    argument: str | None = None,
    derived: bool = False,
    **flag: Any,
) -> Any:
    """Declare a field. A tuple for ``accepts`` lists the choices."""
    if isinstance(accepts, tuple):
        flag["choices"] = choices = accepts
        allowed = (*choices, None) if default is None else choices
        accepts = " | ".join(map(repr, allowed))

        def check(name: str, value: object) -> object:
            check_option(name, value, allowed)
            return value

    option = Option(stage, accepts, help, default, check, argument, derived, flag)
    return field(metadata={"option": option})


def _optional(check: Callable[..., object], **limits: float) -> Callable[..., object]:
    return lambda name, value: None if value is None else check(name, value, **limits)


def _listed(value: object) -> list[Any]:
    if isinstance(value, Iterable) and not isinstance(value, str):
        return list(value)
    return [] if value is None else [value]


def _names(name: str, value: object) -> list[str]:
    names = _listed(value)
    if not all(isinstance(item, str) for item in names):
        raise TypeError(f"{name} must hold names; got {value!r}.")
    return sorted(set(names))


def _ordered_names(name: str, value: object) -> list[str]:
    names = _listed(value)
    if len(_names(name, names)) != len(names) or not all(names):
        raise ValueError(f"{name} must hold distinct names; got {value!r}.")
    return names


def _pair(name: str, value: tuple[str, ...]) -> tuple[str, ...]:
    if len(_names(name, value)) != 2 or len(value) != 2:
        raise ValueError(f"{name} must be two different channels; got {value!r}.")
    return tuple(value)


def _thresholds(name: str, value: object) -> list[float] | list[None]:
    scores = [check_number(name, item, low=0, high=1) for item in _listed(value)]
    return list(dict.fromkeys(scores)) or [None]


def _template(name: str, value: Mapping[str, float] | str) -> dict[str, float] | Path:
    if not isinstance(value, Mapping):
        return Path(value)
    return {
        str(ch_name): check_number(f"The {name}'s weight for {ch_name!r}", weight)
        for ch_name, weight in value.items()
    }


def _formats(name: str, value: object) -> list[str]:
    wanted = ["fif", *_listed(value)]
    for item in wanted:
        check_option(f"Each of {name}", item, FORMATS)
    return [item for item in FORMATS if item in wanted]


def _path(name: str, value: object) -> Path:
    if not isinstance(value, str | PathLike):
        raise TypeError(
            f"{name} must be the path of a file; got {type(value).__name__}."
        )
    return Path(value).expanduser()


def _truth(name: str, value: object) -> bool:
    check_option(name, value, (True, False))
    return bool(value)


def _switch(stage: Stage, help: str) -> Any:
    return _option(
        stage, "bool", help, default=False, check=_truth, action=BooleanOptionalAction
    )


def _channels(stage: Stage, help: str) -> Any:
    accepts = "str | list of str | None"
    return _option(
        stage, accepts, help, check=lambda *given: _names(*given) or None, **NAMES
    )


def _eye_pair(help: str, metavar: tuple[str, str]) -> Any:
    accepts, check = "tuple of str | None", _optional(_pair)
    return _option("label", accepts, help, check=check, nargs=2, metavar=metavar)


@dataclass(frozen=True, eq=False)
class Settings:
    """All that decides the outputs of a recording, checked, and with files read."""

    method: str = _option(
        "fit", tuple(METHODS), "The algorithm.", default="amica", type=str.lower
    )
    remove: list[str] | None = _option(
        "remove",
        "str | list of str | None",
        f"The artifacts to remove: all, or any of {', '.join(KINDS)}. The default is "
        "all, unless a published rule for the eyes is asked for.",
        derived=True,
        check=_optional(artifact_kinds),
        nargs="+",
        action="names",
        type=str.lower,
        metavar="KIND",
    )
    mode: str = _option(
        "remove",
        MODES,
        "Subtract the components whole, or only the artifacts in them. The default is "
        "targeted, or component with a published rule.",
        derived=True,
    )
    mark_bad: bool = _option(
        "remove",
        "bool | None",
        "Mark what can be neither cleaned nor repaired as BAD_unusable, or drop the "
        "epochs that hold it. This is the default, except with a published rule.",
        check=_optional(_truth),
        derived=True,
        action=BooleanOptionalAction,
    )
    labeller: str | None = _option(
        "label",
        LABELLERS,
        "Label the components by our own measurements, which is the default, or by "
        "ICLabel.",
        derived=True,
        type=str.lower,
    )
    select: str = _option(
        "label",
        SELECTIONS,
        "Remove only ocular components, by a published rule: their likeness to the eye "
        "signals, or their maps. A template, a pair, a threshold or ``--rule max`` "
        "implies it.",
        derived=True,
    )
    rule: str = _option(
        "label",
        ("auto", "max"),
        "For selection by EOG: any number of components, or always the best "
        "correlated one.",
        default="auto",
    )
    thresholds: list[float | None] = _option(
        "label",
        "float | list of float | None",
        "The least absolute score of a component; by default 0.7 for EOG and 0.9 for "
        "the maps. Several give one result each, from one decomposition.",
        check=_thresholds,
        argument="threshold",
        **SEVERAL,
        type=float,
        metavar="SCORE",
    )
    ch_name: list[str | tuple[str, str]] | None = _option(
        "label",
        "str | list | None",
        "Channels, or bipolar pairs like Fp1-EOG1, that show the "
        "eyes; by default the EOG and forehead channels. They keep their type, and are "
        "cleaned if that is EEG.",
        check=lambda _, value: _listed(value) or None,
        **NAMES,
    )
    template: dict[str, float] | None = _option(
        "label",
        "dict | path-like | None",
        "For the template test: a weight for each channel name, or a file of them.",
        check=_optional(_template),
        type=Path,
        metavar="FILE",
    )
    vertical: tuple[str, str] | None = _eye_pair(
        "For the polarity test: a channel above an eye and one below it.",
        metavar=("ABOVE", "BELOW"),
    )
    horizontal: tuple[str, str] | None = _eye_pair(
        "For the polarity test: a channel left of the eyes and one right of them.",
        metavar=("LEFT", "RIGHT"),
    )
    electrodes: list[str] | None = _option(
        "read",
        "list of str | None",
        "Names for the EEG channels, in their order, where a file only numbers them.",
        check=_optional(_ordered_names),
        **NAMES,
    )
    eog: list[str] | None = _channels(
        "read", "The EOG channels, in place of the guess."
    )
    montage: DigMontage | None = _option(
        "read",
        "str | path-like | mne.channels.DigMontage | None",
        "The electrode positions, in place of the file's or the guess: one of MNE's "
        "montages, or a file.",
        metavar="NAME|FILE",
    )
    bads: list[str] | None = _channels("read", "Channels to mark as bad and leave out.")
    picks: list[str] | None = _channels(
        "fit", "The names or types of the channels to use; by default all data."
    )
    l_freq: float | None = _option(
        "fit",
        "float | None",
        "The high-pass in Hz of the copy that is fitted. For no filter pass "
        "``--l-freq 0``, or None in Python.",
        default=1.0,
        check=_optional(check_number, positive=True),
        type=float,
        metavar="HZ",
    )
    n_components: int | None = _option(
        "fit",
        "int | None",
        "The number of components; by default the rank.",
        check=_optional(check_int, low=2),
        type=int,
        metavar="N",
    )
    rng: int = _option(
        "fit",
        "int",
        "The seed of every fit.",
        default=0,
        check=partial(check_int, low=0),
        type=int,
        metavar="SEED",
    )
    ica: Any = _option(
        "fit",
        "path-like | None",
        "A decomposition to use in place of a fit: an ICA file of MNE or of this "
        "package, or an EEGLAB ``.set``. A saved cleaner brings its labels and "
        "templates too.",
        check=_optional(_path),
        type=Path,
        metavar="FILE",
    )
    join_runs: bool = _switch(
        "fit",
        "Fit one ICA, with one table of components, to all runs of a subject and "
        "session; outside BIDS, to the recordings of each folder.",
    )
    stability: bool = _switch(
        "write",
        "Score how well each component comes back in fits to resampled data, for the "
        "table and the report. This takes several times as long as the fit.",
    )
    bids: bool = _switch(
        "write", "Write a BIDS derivative data set, with BrainVision in place of FIF."
    )
    raw_names: bool = _switch(
        "write",
        "With ``--bids``, keep the recordings' own names, without ``desc-clean``, for "
        "tools that take only raw data sets, such as mne-bids-pipeline.",
    )
    formats: list[str] = _option(
        "write",
        "str | list of str",
        "What to write besides FIF: any of ``egi`` (STEM_Mix, _Ica, _Fltd and _Blnks), "
        "``edf``, ``brainvision`` and ``eeglab``.",
        default="fif",
        check=_formats,
        flag="--format",
        **SEVERAL,
        type=str.lower,
        choices=FORMATS,
        metavar="FORMAT",
    )

    def of(self, *stages: Stage) -> dict[str, Any]:
        """Give the settings of these stages, by the names of their arguments."""
        return {
            name: getattr(self, key)
            for name, (key, option) in _declared(Settings).items()
            if option.stage in stages
        }


@dataclass(frozen=True, eq=False)
class Execution:
    """How and where a study runs. It is not stored, as it changes no result."""

    overwrite: bool = _option(
        None,
        "bool",
        "Do the work anew, and replace files that are in the way. An input is never "
        "replaced.",
        default=False,
        action="store_true",
    )
    update: bool = _option(
        None,
        "bool",
        "Clean again all that another version of mne_eegica cleaned into the output "
        "folder, with its ICA and your decisions.",
        default=False,
        action="store_true",
    )
    n_jobs: int | None = _option(
        None,
        "int | None",
        "The most recordings to clean at a time; by default one for each core. They "
        "share the cores.",
        check=_optional(check_int),
        type=int,
        metavar="N",
    )
    scheduler: str | Client | None = _option(
        None,
        "str | distributed.Client | None",
        "A Dask cluster to run on instead: its scheduler's address, or in Python a "
        "client or a cluster object.",
        metavar="ADDRESS",
    )


def _declared(group: type) -> dict[str, tuple[str, Option]]:
    """Give each field's name and option, by the name of its argument."""
    pairs = [(f.name, f.metadata["option"]) for f in fields(group)]
    return {option.argument or key: (key, option) for key, option in pairs}


OPTIONS = {
    name: option
    for group in (Settings, Execution)
    for name, (_, option) in _declared(group).items()
}


def checked(group: type, given: Mapping[str, object]) -> dict[str, Any]:
    """Give the value of each field of a group, from the arguments or the default."""
    values = {}
    for name, (key, option) in _declared(group).items():
        value = given.get(name, option.default)
        values[key] = option.check(name, value) if option.check else value
    return values
