"""Score the cleaning on planted signals: what goes, and what stays.

python benchmarks/planted.py [--parts artifacts brain presets] [--channels 19 64]

There are two families of shapes. The weights were fitted with some of ``signals``, and
never with ``unseen``, which is the default. Whatever is planted is drawn with five
seeds, since a single one can move a median by 10 dB.

artifacts: each is added to quiet recordings at an ordinary size and at four times that,
and each tool removes that kind. The score is the artifact's variance over that of the
difference from the recording without it, in dB. Nothing is forgiven.
brain: each of 14 signals is added to 10 recordings, and every kind is removed.
presets: the simulated blinks of APECS, with each subject's own template.
"""

import argparse
from collections.abc import Iterator
from concurrent.futures import Executor, ProcessPoolExecutor
from contextlib import suppress
from functools import cache, partial
from itertools import product

import cases
import machine
import mne
import numpy as np
import signals
import train
import unseen
from scipy import signal
from troubles import Raw, decibels, plus

import mne_eegica as eegica
from mne_eegica.io import format_table
from mne_eegica.simulation import BLINK_PRESETS, simulate_blinks, template_from_blinks

FAMILIES = {"unseen": unseen, "signals": signals}
ICLABEL = ("brain", "muscle", "eye", "heart", "line", "channel", "other")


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


def _artifact(args: argparse.Namespace, case: tuple) -> dict[str, float]:
    count, name, times, file, seed = case
    train.use_weights_without(file)
    quiet, kind = cases.background(file, count, quiet=True), signals.ARTIFACTS[name][2]
    added = cases.artifact_case(quiet, file, name, seed, times, FAMILIES[args.shapes])
    result = eegica.remove_artifacts(raw := plus(quiet, added), kinds=kind)
    others = peers(raw, kind, result.ica) if times > 1 and not args.alone else ()
    return {
        tool: decibels(added, data - quiet.get_data())
        for tool, data in [("ours", result.cleaned.get_data()), *others]
    }


def artifacts(args: argparse.Namespace, pool: Executor) -> None:
    """Print the median and the worst score of each kind, and the best peer's median."""
    for count in args.channels:
        table = []
        for name in filter(args.chosen, signals.ARTIFACTS):
            row: dict[str, object] = {f"{count} channels": name}
            for times in (1, 4):
                listed = product(
                    [count], [name], [times], cases.QUIET[count], args.seeds
                )
                scores = [*pool.map(partial(_artifact, args), listed)]
                ours = [score.pop("ours") for score in scores]
                row |= {f"x{times}": np.median(ours), f"worst x{times}": min(ours)}
            medians = {
                tool: np.median([score[tool] for score in scores if tool in score])
                for tool in set().union(*scores)
            }
            if best := max(medians, key=medians.get, default=""):
                row["best peer x4"] = f"{medians[best]:.1f} ({best})"
            table.append(row)
        print(format_table(table), end="\n\n", flush=True)


@cache
def _removed_without(file: str) -> np.ndarray:
    return eegica.remove_artifacts(cases.background(file)).removed.get_data()


def _brain(args: argparse.Namespace, case: tuple) -> tuple[float, bool]:
    kind, file, seed = case
    train.use_weights_without(file)
    raw = cases.background(file)
    added = cases.brain_case(raw, file, kind, seed, FAMILIES[args.shapes])
    result = eegica.remove_artifacts(plus(raw, added))
    share = cases.kept(added, result.removed.get_data(), _removed_without(file))
    if (ok := result.check.verdict == "ok") and share < 0.8:
        print(f'"ok" with {share:.0%} kept: {kind}, {file}, {seed}')
    return share, ok


def brain(args: argparse.Namespace, pool: Executor) -> None:
    """Print the amplitude that is kept of each signal."""
    table, every = [], []
    for kind in filter(args.chosen, signals.BRAIN):
        listed = product([kind], cases.BACKGROUNDS, args.seeds)
        shares, ok = np.transpose([*pool.map(partial(_brain, args), listed)])
        every += [*shares]
        table.append(
            {
                "brain signal": kind,
                "median kept": f"{np.median(shares):.0%}",
                "least": f"{shares.min():.0%}",
                "under 90%": np.sum(shares < 0.9),
                'under 80% and "ok"': np.sum(ok[shares < 0.8] > 0),
            }
        )
    print(format_table(table))
    print(f"90% is kept in {np.mean(np.array(every) >= 0.9):.1%} of {len(every)}.\n")


def _preset(case: tuple) -> dict[str, float]:
    preset, subject = case
    train.use_weights_without(f"S00{subject}")
    template = template_from_blinks(eegica.datasets.load_eegmmidb(subject, 4))
    baseline = eegica.datasets.load_eegmmidb(subject, 2).filter(1, None)
    truth = simulate_blinks(
        baseline.pick(baseline.ch_names[::2]), template, preset=preset
    )
    peer = mne.preprocessing.ICA(random_state=0).fit(raw := truth.recording)
    found = peer.find_bads_eog(raw, ch_name="Fpz")[0]
    cleaned = {"MNE": peer.apply(raw.copy(), exclude=found)}
    for mode in ("component", "targeted"):
        cleaned[mode] = eegica.remove_blinks(raw, mode=mode).cleaned
    return {
        how: eegica.score_blink_removal(x, truth).score_db for how, x in cleaned.items()
    }


def presets(args: argparse.Namespace, pool: Executor) -> None:
    """Print the median score in dB of each preset, beside MNE's default ICA."""
    table = []
    for preset in BLINK_PRESETS:
        scores = [*pool.map(_preset, product([preset], (1, 2, 3)))]
        medians = {how: np.median([one[how] for one in scores]) for how in scores[0]}
        table.append({"preset": preset} | medians)
    print(format_table(table), end="\n\n", flush=True)


def main() -> None:
    """Run the parts that are asked for."""
    parts = {part.__name__: part for part in (artifacts, brain, presets)}
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--parts", nargs="+", default=[*parts], choices=parts)
    parser.add_argument("--channels", nargs="+", type=int, default=[19, 64])
    parser.add_argument("--seeds", nargs="+", type=int, default=range(3000, 3005))
    parser.add_argument("--shapes", default="unseen", choices=FAMILIES)
    parser.add_argument(
        "--only", nargs="+", default=[*signals.ARTIFACTS, *signals.BRAIN]
    )
    parser.add_argument("--alone", action="store_true", help="Leave the peers out.")
    args = parser.parse_args()
    args.chosen = args.only.__contains__
    machine.start()
    with ProcessPoolExecutor(initializer=train.quiet) as pool:
        for name in args.parts:
            parts[name](args, pool)


if __name__ == "__main__":
    main()
