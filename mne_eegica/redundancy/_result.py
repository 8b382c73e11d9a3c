"""What find_redundancy returns."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from mne.io import BaseRaw

from .._core.aliases import Array, PathArg, Seed
from .._core.checks import name_list
from ._components import Components, fit_components


@dataclass(frozen=True)
class Dependence:
    """How kept channels reproduce a redundant one. ``str`` gives the formula.

    Attributes
    ----------
    ch_name : str
        The redundant channel.
    weights : dict of str to float
        The weight of each kept channel that matters, in the redundant channel's
        unit per unit of the kept one.
    offset : float
        The constant to add, in the redundant channel's unit. The formula omits it.
    residual : float
        The standard deviation of the error, as a share of the channel's own.
    """

    ch_name: str
    weights: dict[str, float]
    offset: float
    residual: float

    def __str__(self) -> str:
        text = ""
        for name, weight in self.weights.items():
            factor = f"{abs(weight):.3g}"
            text += " - " if weight < 0 else " + "
            text += f"[{name}]" if factor == "1" else f"{factor} [{name}]"
        return f"[{self.ch_name}] = {'-' if text[1] == '-' else ''}{text[3:]}"

    def __repr__(self) -> str:
        return f"<Dependence | {self}, residual {self.residual:.2%}>"


@dataclass(frozen=True, eq=False)
class Group:
    """The findings for one group of channels."""

    name: str
    rates: dict[str, float]  # of every channel, in Hz
    status: dict[str, str]  # "keep", "redundant", "flat" or "no data"
    slow: list[str]
    explained: dict[str, float]
    dependences: dict[str, Dependence]
    counts: Array


@dataclass(frozen=True, eq=False)
class Redundancy:
    """The independent signals in one or more groups of channels.

    Every attribute covers all groups, and counts are sums over them.
    ``result["eeg"]`` is the same kind of object for one group alone, and
    ``print(result)`` gives the counts and formulas.

    Attributes
    ----------
    threshold : float
        The largest residual of a redundant channel, as a share of its standard
        deviation.
    window : float
        The length of a window in seconds.
    ungrouped : list of str
        Channels that fell into no automatic group and were not examined.
    """

    _groups: tuple[Group, ...]
    threshold: float
    window: float
    ungrouped: list[str]

    @property
    def groups(self) -> dict[str, "Redundancy"]:
        """The result of each group, by name."""
        return {
            group.name: Redundancy((group,), self.threshold, self.window, [])
            for group in self._groups
        }

    @property
    def ch_names(self) -> list[str]:
        """All channels that were examined."""
        return [name for group in self._groups for name in group.status]

    @property
    def n_independent(self) -> int:
        """The number of independent signals in the whole recording."""
        return len(self.keep)

    @property
    def keep(self) -> list[str]:
        """A smallest set of channels that reproduces the redundant ones."""
        return self._with_status("keep")

    @property
    def redundant(self) -> dict[str, Dependence]:
        """How the kept channels reproduce each of the others, by its name."""
        return {k: v for group in self._groups for k, v in group.dependences.items()}

    @property
    def explained(self) -> dict[str, float]:
        """Each channel's adjusted R², 0 to 1, given all others of its group."""
        return {k: v for group in self._groups for k, v in group.explained.items()}

    @property
    def flat(self) -> list[str]:
        """Channels that never change. They are not counted."""
        return self._with_status("flat")

    @property
    def slow(self) -> list[str]:
        """Channels with too few stored samples in a window to be counted there."""
        return [name for group in self._groups for name in group.slow]

    @property
    def no_data(self) -> list[str]:
        """Channels with too few usable samples in all. They are not counted."""
        return self._with_status("no data")

    @property
    def times(self) -> Array:
        """The start of each window, in seconds from the start of the recording."""
        return np.arange(len(self._groups[0].counts)) * self.window

    @property
    def window_counts(self) -> Array:
        """The number of independent signals in each window; NaN where unknown."""
        return np.sum([group.counts for group in self._groups], axis=0)

    def table(self) -> list[dict[str, Any]]:
        """List the findings channel by channel.

        Returns
        -------
        list of dict
            One row a channel, as ``pandas.DataFrame`` takes them: ``group``,
            ``channel``, ``rate_hz`` (as stored), ``status`` (``"keep"``,
            ``"redundant"``, ``"flat"`` or ``"no data"``), ``slow``, ``explained``
            and, for a redundant channel, ``residual`` and ``formula``. What does
            not apply is None.
        """
        formulas = self.redundant
        return [
            {
                "group": group.name,
                "channel": name,
                "rate_hz": group.rates[name],
                "status": status,
                "slow": name in group.slow,
                "explained": group.explained.get(name),
                "residual": formulas[name].residual if name in formulas else None,
                "formula": str(formulas[name]) if name in formulas else None,
            }
            for group in self._groups
            for name, status in group.status.items()
        ]

    def components(
        self,
        inst: BaseRaw | PathArg,
        *,
        tmin: float = 0.0,
        tmax: float | None = None,
        method: str = "fastica",
        rng: Seed = 0,
    ) -> Components:
        """Separate a stretch of one group into its independent components.

        The channels are standardised, reduced to ``n_independent`` principal
        components, and unmixed. Only this stretch is loaded.

        Parameters
        ----------
        inst : mne.io.Raw | path-like
            The recording that was examined.
        tmin : float
            The start of the stretch in seconds.
        tmax : float | None
            Its end in seconds, excluded. None means ten minutes after ``tmin``, or
            the end of the recording if that comes first.
        method : str
            The name of a fitter in lower case, such as ``"amica"``. FastICA finds the
            components one by one, by deflation.
        rng : int | numpy.random.Generator | None
            The seed of the algorithm.

        Returns
        -------
        Components
            The channels at their common rate, the components, and the matrices
            between them.
        """
        if len(self._groups) > 1:
            raise ValueError(
                f"Components belong to one group. Choose among {name_list(self.groups)}"
                f", as in result[{self._groups[0].name!r}].components(...)."
            )
        if not self.keep:
            raise ValueError(f"Group {self._groups[0].name!r} holds no signal.")
        names = self._with_status("keep", "redundant")
        return fit_components(
            inst, names, len(self.keep), tmin=tmin, tmax=tmax, method=method, rng=rng
        )

    def _with_status(self, *wanted: str) -> list[str]:
        return [
            name
            for group in self._groups
            for name, status in group.status.items()
            if status in wanted
        ]

    def __getitem__(self, name: str) -> "Redundancy":
        """Give the result of one group."""
        groups = self.groups
        if name not in groups:
            raise KeyError(f"No group {name!r}; the groups are {name_list(groups)}.")
        return groups[name]

    __iter__ = None  # iterate over .groups; Python would try result[0], result[1], ...

    def __repr__(self) -> str:
        parts = ", ".join(
            f"{name}: {part.n_independent} of {len(part.ch_names)}"
            for name, part in self.groups.items()
        )
        return f"<Redundancy | independent signals, {parts}>"

    def __str__(self) -> str:
        lines = []
        for name, part in self.groups.items():
            lines.append(
                f"{name}: {part.n_independent} independent of {len(part.ch_names)}; "
                + _describe_windows(part.window_counts, self.window)
            )
            lines += [
                f"  {label}: {', '.join(names)}"
                for label, names in [
                    ("keep", part.keep),
                    ("flat", part.flat),
                    ("too slow for a window", part.slow),
                    ("too little data", part.no_data),
                ]
                if names
            ]
            lines += [
                f"  {dependence}  (residual {dependence.residual:.2%})"
                for dependence in part.redundant.values()
            ]
        if self.ungrouped:
            lines.append(f"In no group: {name_list(self.ungrouped, 5)}")
        return "\n".join(lines)


def _describe_windows(counts: Array, window: float) -> str:
    known = counts[np.isfinite(counts)]
    if not known.size:
        return f"no {window:g} s window could be judged"
    low, high = int(known.min()), int(known.max())
    span = f"{low}" if low == high else f"{low} to {high}"
    return f"{span} per {window:g} s window ({known.size} of {counts.size} judged)"
