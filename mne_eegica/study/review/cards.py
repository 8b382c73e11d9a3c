"""What the page says of a recording, a place, an event or a component."""

from functools import partial

import numpy as np
from markupsafe import Markup

from ..._core.aliases import Array
from ...artifacts import (
    ELECTRODE,
    KIND_OF,
    UNUSABLE,
    Mark,
    channels_of,
    samples_of,
)
from ..report.components import relative_spectrum, time_course
from ..report.maps import Maps
from ..report.markup import render
from ..store.details import event_key
from .draft import span_mark
from .montages import Montage
from .session import ReviewSession
from .stops import Stop, is_decided, stops_of
from .window import read_window

_LONGEST = 10.0  # seconds of a mark that its map is made from
_MOST_LINKS = 12  # of a finding
_WIDTH = 280  # pixels


def verdict_card(session: ReviewSession) -> str:
    """Give the verdict, who signed it off, and the findings with their places."""
    saved = session.saved
    return render(
        "viewer/verdict.html",
        row=saved.item.row,
        foreign=saved.item.record.is_foreign,
        stops=stops_of(session),
        is_decided=partial(is_decided, session),
        most=_MOST_LINKS,
        n_epochs=len(saved.kept),
        n_dropped=saved.kept.count(False),
        fellows=[run.name for run in saved.job.joined if run.name != session.name],
    )


def component_title(k: int, entry: str) -> str:
    """Name a component, with its kind and its fate."""
    status, kind, *rest = entry.split()
    name = "Blend" if "blend" in rest else f"Component {k}"
    label = "" if kind == "n/a" else f" {kind},"
    return f"{name}:{label} {'cleaned' if status == 'bad' else 'kept'}" + " by you" * (
        "manual" in rest
    )


def _card(title: str, lines: list[str], **more: object) -> str:
    parts = {"pictures": "", "others": {}} | more
    return render("viewer/card.html", title=title, lines=lines, **parts)


def _picture(maps: Maps, values: Array) -> Markup:
    largest = np.abs(values[maps.rows]).max() or 1
    return maps.outline() + maps.draw((values / largest)[:, None])[0]


def _evidence(session: ReviewSession, k: int) -> list[str]:
    details = session.saved.details
    if not details["evidence"]:
        return ["", ""]
    confidence = f"Confidence in the label: {details['confidence'][k]:.2f}."
    return [confidence, details["evidence"][k]]


def component_card(session: ReviewSession, maps: Maps, k: int) -> str:
    """Give a component's map, evidence, spectrum and time course."""
    saved, title = session.saved, component_title(k, session.entries[k])
    if k >= len(saved.unmixing):
        return _card(title, ["No single component isolates this artifact."])
    weights = saved.unmixing[k].astype(np.float32)
    pictures = _picture(maps, saved.mixing[:, k])
    pictures += relative_spectrum(*saved.excerpt.spectra(0, weights[None]), (160, 124))
    pictures += time_course(saved.excerpt, weights, 1, _WIDTH)
    brain = [f"Probability of a brain source: {p:.2f}." for p in saved.details["brain"]]
    return _card(title, brain[k : k + 1] + _evidence(session, k), pictures=pictures)


def stop_card(session: ReviewSession, maps: Maps, stop: Stop) -> str:
    """Give the map of a place that a finding names, and say how to settle it."""
    where = ", ".join(stop.channels)
    if stop.span is None:
        said = "This finding has no time. Sign off if you accept it."
        return _card("The whole recording", [where, said])
    data = _samples(session, span_mark(stop.span, UNUSABLE, "bad"))
    said = "Press B if this is brain activity, or X if it is unusable."
    return _card(
        f"To check: {stop}", [where, said], pictures=_picture(maps, _peak(maps, data))
    )


def _peak(maps: Maps, data: Array) -> Array:
    return data[:, np.square(data[maps.rows]).sum(axis=0).argmax()]


def _fate(session: ReviewSession, mark: Mark) -> str:
    if mark.status == "good":
        return "kept by you" if mark.manual else "kept"
    if mark.description == ELECTRODE:
        return "repaired"
    if mark.description in KIND_OF:
        return "removed"
    if not (mark.manual or session.saved.job.settings.mark_bad):
        return "left in, as marking is off"
    return "its epochs are dropped" if session.saved.kept else "marked as BAD"


def mark_card(session: ReviewSession, maps: Maps, mark: Mark) -> str:
    """Give an event's own map, and its probability or else its component's."""
    saved, data = session.saved, _samples(session, mark)
    title = (
        f"{mark.description.capitalize()} at {mark.onset:.2f} s: {_fate(session, mark)}"
    )
    others = [
        (k, f"{other.description} at {other.onset:.2f} s")
        for k, other in enumerate(session.marks)
        if other != mark and other.onset < mark.end and other.end > mark.onset
    ]
    lines = [mark.channel, "You decided this." * mark.manual, mark.remark]
    probability = saved.details["probabilities"].get(
        event_key(mark.description, mark.onset)
    )
    if probability is not None and f"{probability:.2f}" not in mark.remark:
        lines.append(f"Probability of an artifact: {probability:.2f}.")
    field = _peak(maps, data)
    named = channels_of(mark, saved.info["ch_names"])
    if len(rows := np.flatnonzero(np.isin(saved.ica.ch_names, named))):
        field = data @ data[rows[0]]
    # An unsure event has no kind, and keeps the map of its peak.
    wanted, entries = (
        ["bad", KIND_OF.get(mark.description)],
        saved.entries[: len(saved.unmixing)],
    )
    if own := [k for k, entry in enumerate(entries) if entry.split()[:2] == wanted]:
        sizes = np.linalg.norm(saved.mixing[:, own], axis=0)
        k = own[np.argmax(sizes * np.linalg.norm(saved.unmixing[own] @ data, axis=1))]
        confidence, evidence = _evidence(session, k)
        place = f"It is largest in component {k}. {confidence * (probability is None)}"
        lines += [place, evidence]
        # The field that goes with its time course, whatever else happens meanwhile.
        wave = saved.unmixing[k] @ data
        field = data @ wave * np.sign(wave[np.abs(wave).argmax()])
    return _card(
        title,
        lines,
        pictures=_picture(maps, field),
        others=dict(others[: _MOST_LINKS // 2]),
    )


def _samples(session: ReviewSession, mark: Mark) -> Array:
    """Read the ICA's channels in a mark, before the cleaning and without drift.

    An electrode that fails meanwhile would rule the map, so it is read as repaired.
    """
    saved = session.saved
    start, stop = samples_of(mark, saved.sfreq, saved.before.n_samples)
    span = slice(start, min(stop, start + round(_LONGEST * saved.sfreq)))
    channels = Montage([], np.eye(saved.info["nchan"])[saved.rows], [])
    before, after = read_window(session, channels, slice(None), span, 0.5)
    for other in session.marks if mark.description != ELECTRODE else []:
        meets = other.onset < mark.end and other.end > mark.onset
        if meets and (other.description, other.status) == (ELECTRODE, "bad"):
            rows = np.isin(
                saved.ica.ch_names, channels_of(other, saved.info["ch_names"])
            )
            before[rows] = after[rows]
    return np.nan_to_num(before)
