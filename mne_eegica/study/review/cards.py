"""What the page says of a recording, an event or a component, as markup.

Whatever comes from a user goes through ``text``.
"""

import numpy as np

from ..._core.aliases import Array
from ...artifacts import (
    ELECTRODE,
    KIND_OF,
    UNSURE,
    UNUSABLE,
    Mark,
    channels_of,
    samples_of,
)
from ..report.maps import Maps
from ..report.markup import items, text
from ..store.details import event_key
from .desk import Desk
from .montages import Montage
from .preview import marked
from .window import read_window

_LONGEST = 10.0  # seconds of a mark that its map is made from
_FATES = {
    (ELECTRODE, "bad"): "repaired",
    (UNUSABLE, "bad"): "marked",
    (UNSURE, "bad"): "unusable",
}


def verdict_card(desk: Desk) -> str:
    """Give the verdict, who signed it off, and the findings."""
    row = desk.saved.item.row
    signed = f" · signed off by {text(row.signed_off)}" if row.signed_off else ""
    said = [*row.findings, *row.warnings]
    if desk.saved.item.record.is_foreign:
        said.append(
            f"mne_eegica {row.version} cleaned this recording. Before you correct it, "
            "run mne-eegica clean with --update."
        )
    return (
        f'<div class="box {text(row.verdict)}"><b>Verdict: '
        f"{text(row.verdict or 'unchecked')}</b>{signed}{items(said)}"
        f"<p>{text(row.message)}</p></div>"
    )


def component_title(k: int, entry: str) -> str:
    """Name a component, with its kind and its fate."""
    status, kind, *rest = entry.split()
    name = "Blend" if "blend" in rest else f"Component {k}"
    label = "" if kind == "n/a" else f" {kind},"
    return f"{name}:{label} {'cleaned' if status == 'bad' else 'kept'}"


def _card(title: str, picture: str, lines: list[str]) -> str:
    words = "".join(f"<p>{text(line)}</p>" for line in lines if line)
    return f'<h4>{text(title)}</h4><div class="map">{picture}</div>{words}'


def _picture(maps: Maps, values: Array) -> str:
    largest = np.abs(values[maps.rows]).max() or 1
    return maps.outline() + maps.draw((values / largest)[:, None])[0]


def _evidence(desk: Desk, k: int) -> list[str]:
    details = desk.saved.details
    if not details["evidence"]:
        return ["", ""]
    confidence = f"Confidence in the label: {details['confidence'][k]:.2f}."
    return [confidence, details["evidence"][k]]


def component_card(desk: Desk, maps: Maps, k: int) -> str:
    """Give a component's map, its evidence and the confidence in its label."""
    title = component_title(k, desk.entries[k])
    if k >= len(desk.saved.unmixing):
        return _card(title, "", ["No single component isolates this artifact."])
    return _card(title, _picture(maps, desk.saved.mixing[:, k]), _evidence(desk, k))


def mark_card(desk: Desk, maps: Maps, mark: Mark) -> str:
    """Give an event's own map, and its probability or else its component's."""
    saved, data = desk.saved, _samples(desk, mark)
    fate = "kept" if mark.status == "good" else "removed"
    fate = _FATES.get((mark.description, mark.status), fate)
    title = f"{mark.description.capitalize()} at {mark.onset:.2f} s: {fate}"
    lines = [mark.channel, "You decided this." * mark.manual, mark.remark]
    probability = saved.details["probabilities"].get(
        event_key(mark.description, mark.onset)
    )
    if probability is not None and f"{probability:.2f}" not in mark.remark:
        lines.append(f"Probability of an artifact: {probability:.2f}.")
    field = data[:, np.square(data[maps.rows]).sum(axis=0).argmax()]
    named = channels_of(mark, saved.info["ch_names"])
    if len(rows := np.flatnonzero(np.isin(saved.ica.ch_names, named))):
        field = data @ data[rows[0]]
    # An unsure event has no kind, and keeps the map of its peak.
    if own := sorted(marked(saved.entries, KIND_OF.get(mark.description, ""))):
        sizes = np.linalg.norm(saved.mixing[:, own], axis=0)
        k = own[np.argmax(sizes * np.linalg.norm(saved.unmixing[own] @ data, axis=1))]
        confidence, evidence = _evidence(desk, k)
        place = f"It is largest in component {k}. {confidence * (probability is None)}"
        lines += [place, evidence]
        # The field that goes with its time course, whatever else happens meanwhile.
        wave = saved.unmixing[k] @ data
        field = data @ wave * np.sign(wave[np.abs(wave).argmax()])
    return _card(title, _picture(maps, field), lines)


def _samples(desk: Desk, mark: Mark) -> Array:
    """Read the ICA's channels in a mark, before the cleaning and without drift.

    An electrode that fails meanwhile would rule the map, so it is read as repaired.
    """
    saved = desk.saved
    start, stop = samples_of(mark, saved.sfreq, saved.before.n_samples)
    span = slice(start, min(stop, start + round(_LONGEST * saved.sfreq)))
    channels = Montage([], np.eye(saved.info["nchan"])[saved.rows], [])
    before, after = read_window(desk, channels, slice(None), span, 0.5)
    for other in desk.marks if mark.description != ELECTRODE else []:
        meets = other.onset < mark.end and other.end > mark.onset
        if meets and (other.description, other.status) == (ELECTRODE, "bad"):
            rows = np.isin(
                saved.ica.ch_names, channels_of(other, saved.info["ch_names"])
            )
            before[rows] = after[rows]
    return np.nan_to_num(before)
