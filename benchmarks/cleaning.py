"""Score remove_artifacts: the brain activity that it keeps, and the artifacts that go.

python benchmarks/cleaning.py [--parts brain artifacts real seeds] [--channels 19 64]

The shapes, the seeds and half of the backgrounds are held out; see cases.py. While you
work on a cue, pass --shapes signals and other seeds. Whatever is planted is drawn with
five seeds, since a single one can move a median by 10 dB.

brain: each of 14 signals is added to 10 recordings, and every kind is removed.
artifacts: each is added to quiet recordings at an ordinary size and at four times that,
and each tool removes that kind. The score is the artifact's variance over that of the
difference from the recording without it, in dB. Nothing is forgiven.
real: the verdicts and the blinks of recordings as they are.
seeds: how much the removed part changes with another seed, or without the first 3 s.
"""

import argparse
from collections.abc import Iterator
from contextlib import suppress
from itertools import product

import cases
import machine
import mne
import numpy as np
import signals
import unseen
from scipy import signal
from troubles import DATA, TEN_TWENTY, Raw, decibels, plus

import mne_eegica as eegica
from mne_eegica._core.eyes import forehead_channels
from mne_eegica._core.names import standard_name
from mne_eegica.io import format_table

FAMILIES = {"unseen": unseen, "signals": signals}
ICLABEL = ("brain", "muscle", "eye", "heart", "line", "channel", "other")
ORDINARY = [
    *(f"eegmmidb/S00{s}/S00{s}R{r:02}.edf" for s in (1, 2, 3) for r in (1, 2, 4)),
    "eegmmidb/S005/S005R04.edf",
    "eeglab/eeglab_data.set",
    "eegmat/Subject00_1.edf",
    "muse/p300_subject1.csv",
    "psg_nox/subject1.edf",
    *(
        f"unlike/{name}.edf"
        for name in (
            "rest_30",
            "dry_cap_clinical",
            "eyes_closed_1khz",
            "parkinson_rest",
        )
    ),
]


def asr(raw: Raw) -> np.ndarray:
    """Clean by artifact subspace reconstruction, with the usual cut-off of 20."""
    from meegkit.asr import ASR

    data, step = raw.get_data() * 1e6, round(raw.info["sfreq"])
    model = ASR(sfreq=raw.info["sfreq"], cutoff=20)
    model.fit(data)
    pieces = np.array_split(data, data.shape[1] // step, axis=1)
    return 1e-6 * np.hstack([model.transform(piece) for piece in pieces])


def peers(
    raw: Raw, kind: str, ica: mne.preprocessing.ICA
) -> Iterator[tuple[str, np.ndarray]]:
    """Yield each peer's cleaning. MNE's detectors get our decomposition."""
    from mne_icalabel.iclabel import iclabel_label_components

    with suppress(
        ValueError, np.linalg.LinAlgError
    ):  # it cannot calibrate on every rank
        yield "ASR", asr(raw)
    if kind == "line":  # as one would, after a look at the spectrum
        freqs, power = signal.welch(raw.get_data(), raw.info["sfreq"], nperseg=2048)
        line = freqs[np.argmax(power.mean(axis=0) * (freqs > 15))]
        yield "notch", raw.copy().notch_filter(line).get_data()
    if kind in ("eye", "muscle"):
        ica = ica.copy()
        ica.exclude = []  # MNE's detector of muscle fails on excluded components
        found = (
            ica.find_bads_muscle(raw)
            if kind == "muscle"
            else ica.find_bads_eog(raw, ["Fp1", "F7"])
        )
        yield "MNE", ica.apply(raw.copy(), exclude=found[0]).get_data()
    # ICLabel wants extended Infomax on the average reference. It is scored there, with
    # what it removes put back on the recording's own reference.
    averaged = raw.copy().set_eeg_reference()
    own = eegica.Infomax().fit(averaged)
    classes = iclabel_label_components(averaged, own, inplace=False).argmax(axis=1)
    chosen = np.flatnonzero(classes == ICLABEL.index(kind))
    sources = own.get_sources(averaged).get_data()
    maps = np.linalg.lstsq(sources.T, raw.get_data().T)[0].T
    yield "ICLabel", raw.get_data() - maps[:, chosen] @ sources[chosen]


def artifacts(args: argparse.Namespace) -> None:
    """Print the median and the worst score of each kind, and the best peer's median."""
    for count in args.channels:
        table = []
        for name, (_, _, kind) in signals.ARTIFACTS.items():
            row: dict[str, object] = {f"{count} channels": name}
            for times in (1, 4):
                scores: dict[str, list[float]] = {}
                for file, seed in product(cases.QUIET[count], args.seeds):
                    quiet = cases.background(file, count, quiet=True)
                    added = cases.artifact_case(
                        quiet, file, name, seed, times, FAMILIES[args.shapes]
                    )
                    raw = plus(quiet, added)
                    result = eegica.remove_artifacts(raw, kinds=kind, mark_bad=False)
                    others = (
                        peers(raw, kind, result.ica)
                        if times > 1 and not args.alone
                        else ()
                    )
                    for tool, data in [("ours", result.cleaned.get_data()), *others]:
                        scores.setdefault(tool, []).append(
                            decibels(added, data - quiet.get_data())
                        )
                ours = scores.pop("ours")
                row |= {
                    f"x{times}": round(float(np.median(ours)), 1),
                    f"worst x{times}": round(min(ours), 1),
                }
                if scores:
                    best = max(scores, key=lambda tool: np.median(scores[tool]))
                    row["best peer x4"] = f"{np.median(scores[best]):.1f} ({best})"
            table.append(row)
        print(format_table(table), end="\n\n", flush=True)


def _events(raw: Raw) -> tuple[np.ndarray, str, list]:
    cleaning = eegica.remove_artifacts(raw, mark_bad=False)
    weighed = [event for event in cleaning.plan.events if event.probability is not None]
    return cleaning.removed.get_data(), cleaning.check.verdict, weighed


def brain(args: argparse.Namespace) -> None:
    """Print the amplitude that is kept, and how often a probability is right."""
    shares: dict[str, list[tuple[float, bool]]] = {}
    judged = []  # each event's probability, and whether it is no planted one
    for file in cases.FITTED + cases.HELD_OUT:
        raw = cases.background(file)
        without = _events(raw)[0]
        for kind, seed in product(signals.BRAIN, args.seeds):
            added = cases.brain_case(raw, file, kind, seed, FAMILIES[args.shapes])
            removed, verdict, events = _events(plus(raw, added))
            share = cases.kept(added, removed, without)
            shares.setdefault(kind, []).append((share, verdict == "ok"))
            if share < 0.8 and verdict == "ok":
                site = raw.ch_names[added.std(axis=1).argmax()]
                print(f'"ok" with {share:.0%} kept: {kind} at {site}, {file}, {seed}')
            # An event is the planted one if that makes up a third of what lies in it.
            trace = plus(raw, added).get_data()
            for event in events:
                span = slice(event.start, event.stop)
                planted = np.sum(added[:, span] ** 2) > np.sum(trace[:, span] ** 2) / 3
                judged.append((event.probability, not planted))
    table = [
        {
            "brain signal": kind,
            "median kept": f"{np.median(np.array(found)[:, 0]):.0%}",
            "least": f"{min(found)[0]:.0%}",
            "under 90%": sum(share < 0.9 for share, _ in found),
            'under 80% and "ok"': sum(share < 0.8 and ok for share, ok in found),
        }
        for kind, found in shares.items()
    ]
    every = np.vstack([*shares.values()])
    print(format_table(table))
    print(
        f"90% is kept in {np.mean(every[:, 0] >= 0.9):.1%} of {len(every)} cases; "
        f'{every[:, 1].mean():.0%} are "ok".'
    )
    odds, true = np.transpose(judged)
    for low, high in [(0, 0.3), (0.3, 0.7), (0.7, 0.85), (0.85, 0.95), (0.95, 1.01)]:
        some = true[(odds >= low) & (odds < high)]
        print(
            f"Probability {low} to {min(high, 1)}: {some.mean():.0%} of {len(some)} "
            "events were not planted."
        )
    print(flush=True)


def _blink_peaks(raw: Raw) -> np.ndarray | None:
    """List the peaks over 100 µV on the forehead, if there are five."""
    if not (names := forehead_channels(raw.info)):
        return None
    rate = raw.info["sfreq"]
    trace = mne.filter.filter_data(raw.get_data(names[:1])[0], rate, 1, 10)
    peaks = signal.find_peaks(trace, height=100e-6, distance=rate / 2)[0]
    return peaks if len(peaks) >= 5 else None


def blink_left(raw: Raw, cleaned: Raw) -> float | None:
    """Give the mean blink's peak after over before, on the forehead at 1-10 Hz."""
    if (peaks := _blink_peaks(raw)) is None:
        return None
    name, rate = forehead_channels(raw.info)[0], raw.info["sfreq"]
    before, after = (
        mne.filter.filter_data(x.get_data([name])[0], rate, 1, 10)[peaks].mean()
        for x in (raw, cleaned)
    )
    return float(abs(after / before))


def blink_left_anywhere(raw: Raw, cleaned: Raw) -> float | None:
    """Give the same for the largest value on any channel, with no high-pass.

    The mean runs for 0.5 s on each side, and its first 0.2 s are the baseline. What
    the background leaves in it counts too.
    """
    if (peaks := _blink_peaks(raw)) is None:
        return None
    rate, sizes = raw.info["sfreq"], []
    places = peaks[:, None] + np.arange(-round(rate / 2), round(rate / 2))
    for one in (raw, cleaned):
        slow = mne.filter.filter_data(one.get_data("eeg"), rate, None, 10)
        mean = slow.take(places, 1, mode="clip").mean(axis=1)
        sizes.append(np.abs(mean - mean[:, : round(rate / 5)].mean(1)[:, None]).max())
    return float(sizes[1] / sizes[0])


def real(args: argparse.Namespace) -> None:
    """Print each ordinary recording's verdict, and what is left of its blinks."""
    table = []
    for file in ORDINARY:
        whole = eegica.io.read_recording(DATA / file, preload=True)
        for count in args.channels if "eegmmidb" in file else [None]:
            raw = whole.copy()
            if count == 19:
                raw.pick([n for n in raw.ch_names if standard_name(n) in TEN_TWENTY])
            result = eegica.remove_artifacts(raw, mark_bad=False)
            row = {"recording": file, "channels": len(result.ica.ch_names)}
            row["verdict"] = " ".join(result.check.codes) or "ok"
            for title, measure in [
                ("blink left", blink_left),
                ("on any channel", blink_left_anywhere),
            ]:
                # With the eyes closed, what passes 100 µV on the forehead is no blink.
                left = None if "R02" in file else measure(raw, result.cleaned)
                row[title] = left and f"{left:.0%}"
            left = result.check.artifact_left.get("blink")
            table.append(row | {"by the check": left and f"{left:.0%}"})
    print(format_table(table), end="\n\n", flush=True)


def seeds(args: argparse.Namespace) -> None:
    """Print the variance of the change of the removed part, over its own."""
    table = []
    for file in [
        *cases.FITTED,
        *cases.HELD_OUT,
        "eegmmidb/S001/S001R04.edf",
        "eegmmidb/S003/S003R04.edf",
        "unlike/dry_cap_clinical.edf",
    ]:
        for count in args.channels if "eegmmidb" in file else [19]:
            raw = cases.background(file, count)
            skip = round(3 * raw.info["sfreq"])
            first = eegica.remove_artifacts(raw, mark_bad=False).removed.get_data(
                start=skip
            )
            others = {
                "another seed": eegica.remove_artifacts(
                    raw, rng=1, mark_bad=False
                ).removed.get_data(start=skip),
                "3 s less": eegica.remove_artifacts(
                    raw.copy().crop(3), mark_bad=False
                ).removed.get_data(),
            }
            changes = {
                how: f"{np.var(other - first) / (first.var() or other.var() or 1):.1%}"
                for how, other in others.items()
            }
            table.append({"recording": file, "channels": len(raw.ch_names)} | changes)
    print(format_table(table), end="\n\n", flush=True)


def main() -> None:
    """Run the parts that are asked for."""
    parts = {part.__name__: part for part in (brain, artifacts, real, seeds)}
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--parts", nargs="+", default=[*parts], choices=parts)
    parser.add_argument("--channels", nargs="+", type=int, default=[19, 64])
    parser.add_argument("--seeds", nargs="+", type=int, default=range(3000, 3005))
    parser.add_argument("--shapes", default="unseen", choices=FAMILIES)
    parser.add_argument("--alone", action="store_true", help="Leave the peers out.")
    args = parser.parse_args()
    machine.start("meegkit", "mne_icalabel")
    for name in args.parts:
        parts[name](args)


if __name__ == "__main__":
    main()
