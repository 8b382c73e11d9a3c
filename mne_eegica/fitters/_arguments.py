"""MNE's constructor arguments, in the terms of our fitters."""

from collections.abc import Callable, Collection, Mapping
from functools import wraps
from inspect import Parameter, signature
from numbers import Integral
from typing import Any, Literal, TypeAlias, TypedDict

import numpy as np
from mne import Covariance

from .._core.aliases import Seed, Verbose
from .._core.checks import check_option, name_list
from .._core.mne_private import log_level

MaxIter: TypeAlias = int | Literal["auto"]


class MNEArguments(TypedDict, total=False):
    """What ``mne.preprocessing.ICA`` takes, besides the options of an algorithm."""

    noise_cov: Covariance | None
    random_state: Seed | np.random.RandomState
    fit_params: dict[str, Any] | None
    allow_ref_meg: bool
    verbose: Verbose


# Those of them that stay as attributes, outside the options.
KEPT = ("noise_cov", "allow_ref_meg", "random_state")
_DEFAULTS = dict.fromkeys(MNEArguments.__annotations__) | {"allow_ref_meg": False}
# Our name for a key of scikit-learn's FastICA, and for the values that we name anew.
_KEYS = {"fun": "contrast", "random_state": "rng"}
_VALUES = {"parallel": "symmetric", "exp": "gauss", "cube": "kurtosis"}
_HINTS = {
    "extended": "write Infomax(extended=...)",
    "ortho": "write FastICA() for ortho=True, and Infomax() for ortho=False",
    "fun_args": "for alpha, write FastICA(a1=...)",
    "w_change": "write tol, which is a gain in log-likelihood",
    "w_init": "choose the start with rng",
    "weights": "choose the start with rng",
    "verbose": "pass verbose to fit",
}
_CLASSES = {
    "fastica": "FastICA(...)",
    "infomax": "Infomax(...), which is extended unless extended=False",
    "picard": "FastICA(...) for its default, or Infomax(...) for ortho=False",
    "jamica": "AMICA(...)",
}


def takes_mne_arguments(init: Callable[..., None]) -> Callable[..., None]:
    """Let a constructor of an algorithm's options take MNE's arguments as well.

    It never sees them: they become options, or attributes that are set after it.
    """
    own = [p for p in signature(init).parameters.values() if p.kind != p.VAR_KEYWORD]
    defaults = {p.name: p.default for p in own if p.kind == p.KEYWORD_ONLY}

    @wraps(init)
    def construct(self: Any, *args: Any, **given: Any) -> None:
        if "method" in given:
            other = _CLASSES.get(str(given["method"]), "AMICA(...) or another fitter")
            raise TypeError(
                f"The class chooses the algorithm, so leave out method. For "
                f"method={given['method']!r} write mne_eegica.{other}."
            )
        mne = {key: given.pop(key, default) for key, default in _DEFAULTS.items()}
        if mne["random_state"] is not None:
            _set(given, "rng", mne["random_state"], "random_state")
        _add_fit_params(given, mne["fit_params"], defaults, type(self).__name__)
        if isinstance(given.get("max_iter"), str):
            check_option("max_iter, if no number,", given.pop("max_iter"), ["auto"])
        cov, with_ref = mne["noise_cov"], mne["allow_ref_meg"]
        if not (cov is None or isinstance(cov, Covariance)):
            raise TypeError(
                f"noise_cov must be an mne.Covariance; got {type(cov).__name__}. Make "
                "one with mne.compute_covariance, or read it with mne.read_cov."
            )
        check_option("allow_ref_meg", with_ref, (True, False))
        if unknown := set(given) - {p.name for p in own}:
            raise TypeError(
                f"{type(self).__name__} has no argument {name_list(sorted(unknown))}. "
                f"Its options are {name_list(defaults, len(defaults))}."
            )
        with log_level(mne["verbose"]):
            init(self, *args, **given)
        self.noise_cov, self.allow_ref_meg = cov, with_ref
        seed = mne["random_state"]
        self.random_state = int(seed) if isinstance(seed, Integral) else None

    added = [
        Parameter(key, Parameter.KEYWORD_ONLY, default=default, annotation=kind)
        for (key, default), kind in zip(
            _DEFAULTS.items(), MNEArguments.__annotations__.values(), strict=True
        )
    ]
    construct.__signature__ = signature(init).replace(parameters=own + added)  # type: ignore[attr-defined]
    return construct


def _set(given: dict[str, Any], key: str, value: object, source: str) -> None:
    if given.get(key) is None or (key == "max_iter" and given[key] == "auto"):
        given[key] = value
    elif not np.array_equal(given[key], value):  # type: ignore[arg-type]
        raise TypeError(f"{key} and {source} contradict each other; give only one.")


def _add_fit_params(
    given: dict[str, Any], fit_params: object, options: Collection[str], name: str
) -> None:
    if fit_params is None:
        return
    if not isinstance(fit_params, Mapping):
        raise TypeError(f"fit_params must be a dict or None; got {fit_params!r}.")
    for key, value in fit_params.items():
        if key == "fun_args" and not value:  # MNE's own default
            continue
        option = _KEYS.get(key, str(key))
        if option not in options:
            raise ValueError(
                f"fit_params[{key!r}] means nothing to {name}; "
                f"{_HINTS.get(key, 'leave it out')}. The options of {name} are "
                f"{name_list(options, len(options))}."
            )
        value = _VALUES.get(value, value) if isinstance(value, str) else value
        _set(given, option, value, f"fit_params[{key!r}]")
