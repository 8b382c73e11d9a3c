"""A fitter's arguments as scikit-learn asks for them, without importing it."""

from copy import deepcopy
from inspect import signature
from typing import Any, Self

# These become options, and are given back as those.
_ALIASES = ("random_state", "fit_params", "verbose")


class Parameters:
    """What ``sklearn.clone`` and a search over parameters need."""

    def _argument(self, name: str) -> Any:
        return getattr(self, name)

    def get_params(self, deep: bool = True) -> dict[str, Any]:
        """Give the arguments that make an unfitted object like this one.

        Parameters
        ----------
        deep : bool
            For scikit-learn. It has no effect, as no argument is an estimator.

        Returns
        -------
        params : dict
            By name. ``random_state`` and ``fit_params`` appear as the options that
            they have set.
        """
        # A subclass may hand arguments on to its base as **kwargs.
        names: list[str] = []
        for cls in type(self).__mro__:
            if "__init__" in vars(cls):
                _, *own = signature(vars(cls)["__init__"]).parameters.values()
                names += [
                    p.name
                    for p in own
                    if p.kind not in (p.VAR_POSITIONAL, p.VAR_KEYWORD)
                ]
                if all(p.kind != p.VAR_KEYWORD for p in own):
                    break
        return {name: self._argument(name) for name in names if name not in _ALIASES}

    def set_params(self, **params: Any) -> Self:
        """Change arguments, which are checked as in the constructor.

        Parameters
        ----------
        **params : dict
            Any arguments of the constructor.

        Returns
        -------
        self : object
            This object. If an argument was given, it is no longer fitted.
        """
        if params:
            kept = self.get_params()
            if params.get("random_state") is not None:
                kept.pop("rng", None)
            self.__dict__ = vars(type(self)(**kept | params))
        return self

    def __sklearn_clone__(self) -> Self:
        # scikit-learn's own way refuses a constructor that converts its arguments.
        return type(self)(**deepcopy(self.get_params()))
