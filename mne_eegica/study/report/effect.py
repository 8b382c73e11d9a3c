"""What a cleaning did: the figures of its check, and the data before and after."""

import numpy as np
from markupsafe import Markup
from mne import Info
from mne.defaults import DEFAULTS

from ..._core.aliases import Array
from ..._core.spectra import BANDS
from ...artifacts import KINDS, Check
from . import charts
from .charts import label, rule
from .excerpt import HIGHPASS, SECONDS, Excerpt
from .maps import Maps
from .markup import percent, render

_FIGURES = {
    key: words for kind in KINDS.values() for key, words in kind.figures.items()
}
_MOST_TRACES = 12
_FULL_COLOUR = 0.5  # the change of power at which a map or a cell is darkest


def check_figures(check: Check, maps: Maps) -> Markup:
    """Tabulate what is left of the artifacts, and what was lost beside them."""
    names, growth = list(check.growth), np.array(list(check.growth.values()))
    kept = np.array([[band[n] for n in names] for band in check.power_kept.values()])
    bands = [f"{b}, {BANDS[b][0]}–{BANDS[b][1]} Hz" for b in check.power_kept]
    figures: dict[str, object] = {
        f"Amplitude left of the {_FIGURES.get(name, name)}": percent(share)
        for name, share in check.artifact_left.items()
    }
    grown = f"{growth.max() - 1:.1%} at {names[growth.argmax()]}"
    figures |= {
        "Alpha power kept, back": percent(check.alpha_kept_occipital),
        "Alpha power kept, front": percent(check.alpha_kept_forehead),
        "Most growth of a channel": grown if growth.max() >= 1.0005 else "none grew",
        "Time repaired": [f"{name} {x:.1%}" for name, x in check.repaired.items()],
        "Usable time": f"{check.usable:.1%}",
        "Events in usable time that kept over half their size": [
            f"{name} {n}" for name, n in check.events_left.items() if n
        ],
        "Rank": f"{check.rank_after} of {check.rank_before}",
    }
    changed = maps and np.abs(kept - 1).max() >= 0.005
    return render(
        "check.html",
        check=check,
        figures=figures,
        names=names,
        bands=dict(zip(bands, kept, strict=True)),
        maps=maps.draw((kept.T - 1) / _FULL_COLOUR) if changed else [],
        darkest=_FULL_COLOUR,
        median=np.median,
        shade=_shade,
    )


def _shade(ratio: float) -> str:
    depth = 0.55 * min(abs(ratio - 1) / _FULL_COLOUR, 1)
    return f"rgba({'33,102,172' if ratio < 1 else '178,24,43'},{depth:.2f})"


def before_and_after(excerpt: Excerpt, info: Info) -> Markup:
    """Draw the spectra and two stretches, for each type of channel."""
    figures = []
    (freqs, before), (_, after) = excerpt.spectra(0), excerpt.spectra(1)
    types = np.array(info.get_channel_types())
    for kind in dict.fromkeys(types):
        rows = np.flatnonzero(types == kind)
        names = [info["ch_names"][row] for row in rows]
        scale = DEFAULTS["scalings"].get(kind, 1.0)
        unit = DEFAULTS["units"].get(kind, "AU")
        powers = scale**2 * np.array([before[rows], after[rows]])
        traces = [scale * side[rows] for side in excerpt.traces]
        windows, taken = excerpt.windows(traces[0] - traces[1], SECONDS)
        most = int(np.abs(powers[0] - powers[1]).sum(axis=1).argmax())
        spectra = {f"Mean of {len(rows)} {kind.upper()} channels": powers.mean(axis=1)}
        left = excerpt.windows(traces[1], SECONDS)[1]
        stretches = {"The largest activity that is left": left}
        if taken.sum() > 1e-8 * left.sum():
            spectra[f"{names[most]}, which changed most"] = powers[:, most]
            stretches = {"Where much was removed": taken} | stretches
        for title, pair in spectra.items():
            chart = charts.spectrum_chart(freqs, pair, (545, 210), title)
            figures.append((f"{title}; 0 dB is 1 ({unit})²/Hz", chart))
        for title, energy in stretches.items():
            # One huge event would say little about all the others.
            rank = 0.95 if energy is taken else 1
            order = np.argsort(energy.sum(axis=0))
            k = order[int(np.ceil(rank * (len(order) - 1)))]
            shown = _choose_channels(energy[:, k])
            pair = np.array([side[shown, windows[k]] for side in traces])
            chart = _traces(excerpt, windows[k], pair, [names[r] for r in shown], unit)
            start = excerpt.describe(windows[k].start)
            figures.append((f"{title}, from {start}", chart))
    return render("effect.html", figures=figures, excerpt=excerpt, highpass=HIGHPASS)


def _choose_channels(energy: Array) -> list[int]:
    """Take the channels with the most energy, and others from all over the list."""
    largest = np.argsort(-energy)[: _MOST_TRACES // 3]
    rest = np.setdiff1d(np.arange(len(energy)), largest)
    count = min(len(rest), _MOST_TRACES - len(largest))
    return sorted([*largest, *rest[np.linspace(0, len(rest) - 1, count).astype(int)]])


def _traces(
    excerpt: Excerpt, window: slice, pair: Array, names: list[str], unit: str
) -> Markup:
    """Stack the channels of ``pair`` (2, n_channels, n_samples) on one scale."""
    left, across, gap, n_samples = 96, 940, 34, pair.shape[-1]
    down = gap * (len(names) + 2)
    usual = 6 * np.median(pair[1].std(axis=1))
    per_gap = max(usual, np.abs(pair).max() / 1.5) or 1.0
    bar = charts.round_step(per_gap / 2)
    parts = [
        rule(left + across + 8, gap, 0, gap * bar / per_gap, "after"),
        label(left + across + 12, gap + 12, f"{bar:g} {unit}", "start"),
    ]
    first = excerpt.sample(window.start) if excerpt.timeline.kind == "raw" else 0
    start, seconds = first / excerpt.sfreq, n_samples / excerpt.sfreq
    for time in charts.ticks(start, start + seconds, 11):
        x = left + across * (time - start) / seconds
        parts += [rule(x, 0, 0, down), label(x, down + 13, f"{time:g} s")]
    for place in excerpt.breaks(window):
        x = left + across * place / n_samples
        parts.append(f'<path stroke-dasharray="2 4" d="M{x:.1f} 0v{down}"/>')
    for row, name in enumerate(names):
        y = gap * (row + 1.5)
        parts.append(label(left - 6, y + 4, name, "end"))
        parts += charts.curves(y - gap * pair[:, row] / per_gap, left, across)
    return charts.svg(1120, down + 18, "Traces before and after", parts)
