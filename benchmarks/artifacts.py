"""Score the removal of each kind of artifact, beside the tools in use.

python benchmarks/artifacts.py [--parts planted real iclabel] [--channels 19 64]

planted: each kind is added to real runs, at an ordinary size and at four times that,
and the sum is high-passed at 1 Hz. Each tool removes that kind. The score is the
artifact's variance over the error's, in dB. The runs have artifacts of their own, so
what a tool removes from a run before anything is added is no error (but for the notch,
as the runs have no 50 Hz); "strict" is our score with that counted too.

real: every kind is removed from recordings as they are. iclabel: both labellers on
those recordings. Nothing is timed.
"""

import argparse
import warnings
from collections import Counter
from collections.abc import Iterator

import mne
import numpy as np
from scipy import linalg, ndimage, signal
from troubles import DATA, TEN_TWENTY, Raw, decibels, forgiven

import mne_eegica as eegica
from mne_eegica.io import format_table

# What is planted, its ordinary size in volts, and the kind that it is labelled.
PLANTED = {
    "heartbeat": (15e-6, "heart"),
    "muscle": (30e-6, "muscle"),
    "saccades": (60e-6, "eye"),
    "line": (20e-6, "line"),
    "pops": (100e-6, "channel"),
    "blinks": (50e-6, "eye"),
}
BACKGROUNDS = [(1, 2), (2, 2), (3, 2), (1, 4), (2, 4), (3, 4)]  # subject and run
ICLABEL = ("brain", "muscle", "eye", "heart", "line", "channel", "other")


def load(subject: int, run: int, n_channels: int = 64) -> Raw:
    """Load a run without the zeros at its end."""
    raw = eegica.datasets.load_eegmmidb(subject, run).load_data()
    raw.crop(0, raw.times[-1] - 1)
    return raw.pick(TEN_TWENTY) if n_channels == 19 else raw


def plant(background: Raw, subject: int, kind: str, size: float, seed: int) -> Raw:
    """Add an artifact to a background."""
    simulation = eegica.simulation
    if kind != "blinks":
        return simulation.simulate_artifact(
            background, kind, amplitude=size, rng=seed
        ).recording
    template = simulation.template_from_blinks(load(subject, 8))
    heights = (0.8 * size, 1.2 * size)
    return simulation.simulate_blinks(
        background, template, preset="realistic", height=heights, rng=seed
    ).recording


def iclabel(ica: mne.preprocessing.ICA, raw: Raw) -> list[str]:
    """Give ICLabel's likeliest class for each component."""
    from mne_icalabel.iclabel import iclabel_label_components

    table = iclabel_label_components(raw, ica, inplace=False)
    return [ICLABEL[best] for best in table.argmax(axis=1)]


def wiener(raw: Raw) -> np.ndarray:
    """Remove blinks by the multichannel Wiener filter of Somers, Francart and Bertrand.

    Blinks are marked on the forehead, and the filter has the rank of one blink map.
    """
    data, sfreq = raw.get_data(), raw.info["sfreq"]
    trace = raw.copy().pick(["Fp1", "Fp2"]).filter(1, 10).get_data().mean(axis=0)
    marks = ndimage.maximum_filter1d(
        trace > 4.5 * np.median(np.abs(trace)), round(0.4 * sfreq)
    )
    if not 2 * len(data) < marks.sum() < len(marks) - 2 * len(data):
        return data
    lagged = np.vstack([np.roll(data, lag, axis=1) for lag in (0, -2, 2)])
    during, between = np.cov(lagged[:, marks]), np.cov(lagged[:, ~marks])
    ratios, filters = linalg.eigh(during, between)
    gains = (1 - 1 / ratios[-3:]).clip(0)
    blinks = (between @ filters[:, -3:] * gains)[: len(data)] @ (
        filters[:, -3:].T @ lagged
    )
    return data - blinks * ndimage.gaussian_filter1d(marks.astype(float), 0.05 * sfreq)


def asr(raw: Raw) -> np.ndarray:
    """Clean by artifact subspace reconstruction, with the usual cut-off of 20."""
    from meegkit.asr import ASR

    data, step = raw.get_data() * 1e6, round(raw.info["sfreq"])
    model = ASR(sfreq=raw.info["sfreq"], cutoff=20)
    model.fit(data)
    return 1e-6 * np.hstack(
        [
            model.transform(piece)
            for piece in np.array_split(data, data.shape[1] // step, axis=1)
        ]
    )


def cleanings(
    raw: Raw,
    kind: str,
    args: argparse.Namespace,
    ica: mne.preprocessing.ICA | None = None,
) -> Iterator[tuple[str, np.ndarray]]:
    """Yield each tool's cleaning. All that choose components get our decomposition."""
    options = {"ica": ica, "method": args.method, "n_jobs": args.n_jobs}
    result = eegica.remove_artifacts(raw, kinds=PLANTED[kind][1], **options)
    if ica is not None:  # the run's own artifacts count, even those that we leave
        faint = [k for k, own in enumerate(result.outcomes) if own.action == "faint"]
        labels = result.labels.overrule(remove=faint)
        result = eegica.remove_artifacts(raw, kinds=PLANTED[kind][1], labels=labels)
    yield "ours", result.cleaned.get_data()
    if not args.peers:
        return
    ica = result.ica
    ica.exclude = []

    def without(components: list[int]) -> np.ndarray:
        return ica.apply(raw.copy(), exclude=components).get_data()

    label = PLANTED[kind][1]
    yield (
        "ICLabel",
        without([k for k, own in enumerate(iclabel(ica, raw)) if own == label]),
    )
    yield "ASR", asr(raw)
    if kind == "muscle":
        yield "MNE", without(ica.find_bads_muscle(raw)[0])
    elif kind == "heartbeat":
        yield "MNE", without(ica.find_bads_ecg(raw, ch_name="P7")[0])
    elif label == "eye":
        names = ["Fp1", "Fp2"] if kind == "blinks" else ["F7", "F8"]
        yield "MNE", without(ica.find_bads_eog(raw, ch_name=names)[0])
    if kind == "line":
        yield "notch", raw.copy().notch_filter(50).get_data()
    if kind == "blinks":
        yield "Wiener", wiener(raw)


def planted(n_channels: int, args: argparse.Namespace) -> None:
    """Print the median scores, and our lowest."""
    scores: dict[tuple[str, int], list[dict[str, float]]] = {}
    for seed, (subject, run) in enumerate(BACKGROUNDS[: args.backgrounds], args.seed):
        background = load(subject, run, n_channels)
        truth = background.copy().filter(1, None)
        clean = truth.get_data()
        ica = eegica.remove_artifacts(truth, method=args.method, n_jobs=args.n_jobs).ica
        for kind in args.kinds:
            own = {
                name: clean - data for name, data in cleanings(truth, kind, args, ica)
            }
            own["notch"] = 0 * clean
            for times in (1, 4):
                given = truth if args.filter_first else background
                raw = plant(given, subject, kind, times * PLANTED[kind][0], seed)
                raw = raw if args.filter_first else raw.filter(1, None)
                artifact, row = raw.get_data() - clean, {}
                for name, data in cleanings(raw, kind, args):
                    row[name] = decibels(artifact, forgiven(data - clean, own[name]))
                    if name == "ours":
                        row["strict"] = decibels(artifact, data - clean)
                scores.setdefault((kind, times), []).append(row)
                if args.verbose:
                    print(subject, run, kind, times, np.round([*row.values()], 1))
    rows = [
        {"channels": n_channels, "kind": kind, "size": f"{times}x"}
        | {
            name: round(float(np.median([row[name] for row in own])), 1)
            for name in own[0]
        }
        | {"our lowest": round(min(row["ours"] for row in own), 1)}
        for (kind, times), own in scores.items()
    ]
    print(format_table(rows), flush=True)


def band(raw: Raw, low: float, high: float, picks: str | list[str]) -> np.ndarray:
    """Band-pass some channels."""
    return mne.filter.filter_data(raw.get_data(picks), raw.info["sfreq"], low, high)


def real_recordings() -> dict[str, Raw]:
    """Load the recordings that have blinks and a dense cap."""
    eeglab = eegica.datasets.load_eeglab().load_data().rename_channels({"FPz": "Fpz"})
    return {"eeglab": eeglab} | {f"S00{s} run 4": load(s, 4) for s in (1, 2, 3)}


def real(args: argparse.Namespace) -> None:
    """Print what is left of blinks, alpha, a seizure and an evoked response."""
    rows, results = [], {}
    for name, raw in real_recordings().items():
        results[name] = (
            raw,
            (result := eegica.remove_artifacts(raw, n_jobs=args.n_jobs)),
        )
        before, after = (band(x, 1, 10, "Fpz")[0] for x in (raw, result.cleaned))
        sfreq, sites = raw.info["sfreq"], ["Fpz", "Cz", "Oz"]
        peaks = signal.find_peaks(before, 100e-6, distance=sfreq / 2)[0]
        near = ndimage.maximum_filter1d(
            np.isin(np.arange(len(before)), peaks), round(sfreq)
        )
        notes, beats = result.annotations, np.zeros(len(before), bool)
        beats[
            raw.time_as_index(
                notes.onset[notes.description == "heartbeat"] + 0.06
            ).clip(max=len(beats) - 1)
        ] = True
        beats = ndimage.maximum_filter1d(beats, round(0.5 * sfreq))
        alpha = np.array([band(x, 8, 13, sites) for x in (raw, result.cleaned)])
        was, now = alpha[..., ~near].var(axis=2)
        between = alpha[..., ~near & ~beats].var(axis=2)
        rows.append(
            {"recording": name, "verdict": result.check.verdict}
            | {
                "blink left, %": 100
                * np.median(np.abs(after[peaks]))
                / np.median(before[peaks])
            }
            | {
                f"alpha at {s}, %": x
                for s, x in zip(sites, 100 * now / was, strict=True)
            }
            | {"between heartbeats, %": 100 * (between[1] / between[0]).min()}
        )
    print(format_table(rows))
    seizure = eegica.io.read_recording(
        DATA / "chbmit/chb01_03_seizure.edf", preload=True
    )
    was, now = (
        band(x, 1, 15, "eeg").var(axis=1).sum()
        for x in (seizure, eegica.remove_artifacts(seizure).cleaned)
    )
    print(f"Of the seizure's power at 1-15 Hz, {now / was:.1%} stays.")
    raw, result = results["eeglab"]
    for word, inst in (("before", raw), ("after", result.cleaned)):
        epochs = mne.Epochs(inst, event_id="square", tmin=-0.2, tmax=0.8)
        means = epochs.get_data(["Pz", "Fpz"], tmin=0.3, tmax=0.5, units="uV").mean(
            axis=2
        )
        error = means[:, 1].std(ddof=1) / np.sqrt(len(means))
        print(
            f"ERP at 0.3-0.5 s {word}: {means[:, 0].mean():.2f} µV at Pz, standardized "
            f"measurement error {error:.2f} µV at Fpz"
        )


def agreement(args: argparse.Namespace) -> None:
    """Count our labels (rows) against ICLabel's (columns), on the average reference."""
    pairs: Counter[tuple[str, str]] = Counter()
    for name, raw in real_recordings().items():
        raw.set_eeg_reference().filter(1, None, picks="all")
        ica = eegica.Infomax(n_jobs=args.n_jobs).fit(raw)
        ours, theirs = (
            eegica.label_components(ica, raw, labeller=x) for x in ("eegica", "iclabel")
        )
        pairs.update(zip(ours.kinds, theirs.kinds, strict=True))
        for k in range(len(ours)) if args.verbose else ():
            if ours.kinds[k] != theirs.kinds[k]:
                print(name, k, ours.evidence[k], theirs.evidence[k])
    kinds = ("eye", "heart", "muscle", "line", "channel", "other")
    print(format_table([{"ours": a} | {b: pairs[a, b] for b in kinds} for a in kinds]))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parts = ("planted", "real", "iclabel")
    parser.add_argument("--parts", nargs="+", choices=parts, default=parts)
    parser.add_argument(
        "--channels", nargs="+", type=int, choices=(19, 64), default=(19, 64)
    )
    parser.add_argument("--kinds", nargs="+", choices=PLANTED, default=list(PLANTED))
    parser.add_argument("--backgrounds", type=int, help="use only so many")
    parser.add_argument("--method", default="amica")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--n-jobs", type=int)
    parser.add_argument("--no-peers", dest="peers", action="store_false")
    parser.add_argument(
        "--filter-first", action="store_true", help="plant after filtering"
    )
    parser.add_argument("--verbose", action="store_true", help="print every case")
    arguments = parser.parse_args()
    mne.set_log_level("ERROR")
    warnings.simplefilter("ignore")
    for count in arguments.channels if "planted" in arguments.parts else ():
        planted(count, arguments)
    if "real" in arguments.parts:
        real(arguments)
    if "iclabel" in arguments.parts:
        agreement(arguments)
