"""Count the independent signals in groups of channels."""

from collections.abc import Mapping
from itertools import compress

import numpy as np
from mne.io import BaseRaw
from mne.utils import warn

from .._core.aliases import Array, PathArg
from .._core.checks import check_number, name_list
from .._core.names import Picks
from . import _criterion as criterion
from ._groups import looks_derived, make_groups
from ._result import Dependence, Group, Redundancy
from ._scan import Moments, samples_needed, scan
from ._stream import Stream, as_raw, is_flat, unit_factors

# Subsets that are tried one by one, before a local search takes over.
_BUDGET = 50_000


def find_redundancy(
    inst: BaseRaw | PathArg,
    *,
    picks: Picks = None,
    groups: Mapping[str, Picks] | None = None,
    threshold: float = 0.05,
    window: float = 4.0,
) -> Redundancy:
    """Count the independent signals among channels, and name the redundant ones.

    A channel is redundant if a weighted sum of the kept channels of its group
    reproduces it to within ``threshold`` times its own standard deviation. The
    count is the size of the smallest such set to keep. Units and offsets play no
    part. Samples in BAD annotations, and NaNs, are left out.

    Parameters
    ----------
    inst : mne.io.Raw | path-like
        The recording. A file, or a Raw that is not loaded, is streamed. The
        channels of an EDF or BDF file may differ in rate.
    picks : str | array-like | slice | None
        Channels to examine together, as the one group ``"picks"``: names, types or
        indices, as in MNE. Bad channels count only if named or indexed.
    groups : dict | None
        The name and the picks of each of several groups, in place of ``picks``.
        With neither, channel types and names decide: ``"eeg"``, ``"eog"``,
        ``"emg"``, ``"ecg"``, ``"resp"``, and any other type of brain signal.
    threshold : float
        The largest residual amplitude of a redundant channel, from 0.0001 to 0.25.
        The default of 5% means that 99.75% of its variance is explained. Set it to
        about three times the noise that should not count as a signal.
    window : float
        The length in seconds of the consecutive windows that get a count of their
        own. A shorter rest at the end serves only the whole recording's count.

    Returns
    -------
    Redundancy
        The counts, the channels to keep, and formulas for the others.

    References
    ----------
    Ungureanu, Bigan, Strungaru and Lazarescu, *Independent Component Analysis Applied
    in Biomedical Signal Processing*.

    Examples
    --------
    >>> import mne
    >>> import numpy as np
    >>> a, b = np.random.default_rng(0).normal(size=(2, 1000))
    >>> info = mne.create_info(["A", "B", "A-B"], 100.0, "eeg")
    >>> raw = mne.io.RawArray([a, b, a - b], info, verbose=False)
    >>> result = find_redundancy(raw, picks="eeg")
    >>> result.n_independent
    2
    >>> print(result.redundant["A-B"])
    [A-B] = [A] - [B]
    """
    threshold = check_number("threshold", threshold, low=1e-4, high=0.25)
    window = check_number("window", window, positive=True)
    raw = as_raw(inst)
    per_window = window * raw.info["sfreq"]
    if per_window < 1:
        raise ValueError(f"window is in seconds, and {window:g} s holds no sample.")
    members, ungrouped = make_groups(raw, picks, groups)
    n_windows = int(raw.n_times / per_window + 1e-9)
    factors = unit_factors(inst, raw)
    found = tuple(
        _examine(raw, factors, name, ch_names, threshold, window, n_windows)
        for name, ch_names in members.items()
    )
    result = Redundancy(found, threshold, window, ungrouped)
    if result.no_data:
        message = (
            f"Too few usable samples in {name_list(result.no_data)}: a channel needs "
            "20, and twice as many as its group has channels, outside BAD annotations "
            "and NaNs. Use a longer recording or fewer channels."
        )
        if result.no_data == result.ch_names:
            raise ValueError(message)
        warn(message + " The count leaves these channels out.")
    for name, part in result.groups.items():
        _warn_if_undercounted(name, part)
    return result


def _warn_if_undercounted(name: str, result: Redundancy) -> None:
    """Warn if most windows hold clearly more signals than the whole recording."""
    counts = result.window_counts[np.isfinite(result.window_counts)]
    whole = result.n_independent
    if counts.size and np.median(counts) - whole >= max(1, 0.2 * whole):
        warn(
            f"Group {name!r} counts {whole} over the whole recording but typically "
            f"{np.median(counts):g} in a window. Drift or artifacts probably swamp its "
            "smaller signals: high-pass filter it or mark the artifacts as BAD before "
            "you drop any channel."
        )


def _examine(
    raw: BaseRaw,
    factors: Array,
    name: str,
    ch_names: list[str],
    threshold: float,
    window: float,
    n_windows: int,
) -> Group:
    """Judge one group, for the whole recording and window by window."""
    stream = Stream(raw, ch_names, factors)
    rates = dict(zip(ch_names, stream.rates.tolist(), strict=True))
    status = dict.fromkeys(ch_names, "no data")
    found = scan(stream, window, n_windows, threshold)
    # A channel that is mostly NaN would take those samples from all the others.
    present = found.n_finite >= found.n_finite.max() / 2
    if not present.all():
        ch_names = list(compress(ch_names, present))
        stream = Stream(raw, ch_names, factors)
        found = scan(stream, window, n_windows, threshold)

    moments = found.moments
    n_stored = moments.n_samples * stream.rates / stream.sfreq
    enough = n_stored >= samples_needed(len(ch_names)) - 1e-6
    flat = enough & is_flat(moments.high - moments.low, np.abs(moments.high))
    status.update(dict.fromkeys(compress(ch_names, flat), "flat"))
    live = enough & ~flat
    explained: dict[str, float] = {}
    dependences: dict[str, Dependence] = {}
    if live.any():
        names = list(compress(ch_names, live))
        explained, dependences = _relate(
            moments, live, names, n_stored[live].min(), threshold
        )
        status.update({n: "redundant" if n in dependences else "keep" for n in names})
    slow = list(compress(ch_names, found.slow))
    return Group(name, rates, status, slow, explained, dependences, found.counts)


def _relate(
    moments: Moments, live: Array, names: list[str], n_stored: float, threshold: float
) -> tuple[dict[str, float], dict[str, Dependence]]:
    """Give each channel's adjusted R², and a formula for each redundant one."""
    corr, scale = criterion.correlation(moments.scatter[np.ix_(live, live)])
    mean, n_channels = moments.mean[live], len(names)
    left = criterion.residual_given_all(corr)
    shares = np.clip(1 - left / criterion.dof_ratio(n_stored, n_channels - 1), 0, 1)

    keep = criterion.smallest_subset(corr, n_stored, threshold, budget=_BUDGET)
    cost = np.arange(n_channels) + n_channels * np.array(looks_derived(names))
    keep = criterion.preferred_subset(corr, keep, n_stored, threshold, cost)

    # The samples that would carry a flat spectrum as rough as the channel's.
    steps = np.sqrt(3 * moments.squared_steps[live]) / (np.pi * scale)
    n_effective = moments.n_samples * steps
    dependences, doubtful = {}, []
    for target in criterion.others(keep, n_channels):
        terms = criterion.fewest_terms(corr, keep, target, n_stored, threshold)
        weights, residual = criterion.regress(corr, terms, [target])
        weights = weights[:, 0] * scale[target] / scale[terms]
        dependences[names[target]] = Dependence(
            names[target],
            {names[i]: float(w) for i, w in zip(terms, weights, strict=True)},
            float(mean[target] - weights @ mean[terms]),
            float(np.sqrt(residual[0] / criterion.dof_ratio(n_stored, len(terms)))),
        )
        if n_effective[target] < 2 * len(terms):
            doubtful.append(names[target])
    if doubtful:
        warn(
            f"The fit of {name_list(doubtful)} may be chance, and the count too low: "
            "the signals change too slowly for a recording this short. Use a longer "
            "recording or fewer channels."
        )
    return dict(zip(names, shares.tolist(), strict=True)), dependences
