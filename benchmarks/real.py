"""Score cleanings on real recordings, by measures that need no planted truth.

python benchmarks/real.py [--quick] [--parts gaze ...] [--tools ours ICLabel ...]

gaze: in eegmmidb people look at the cue. The share of the difference between the
conditions at F7 - F8 that is left, and the slow wave that is left after blinks.
error: the standardized measurement error of known effects, which counts lost trials,
and the effect's change on the quietest trials.
flicker: the power that is kept of a flicker response and of its harmonic.
patients: what is kept, along its two main maps, of each pattern that most experts saw.
donors: the same patterns, added to recordings with real eye activity.
variants: the share of real blinks that go, in other forms of the same recording.
verdict: how often ordinary recordings are sent to review, and why.
spoilt: how often the check names the place where a cleaning was spoilt on purpose.
planted: a few planted cases; planted.py has them all.

If train.py has been run, each recording is cleaned with weights that never saw its
people. --quick scores only our cleaning, with cached fits, in under five minutes.
"""

import argparse
import hashlib
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from itertools import product

import cases
import donors
import mne
import numpy as np
import recordings
import spoil
import train
import unseen
from measures import after_blinks, band, blink_peaks, gaze_difference
from recordings import PEOPLE, fold_of
from scipy import signal
from troubles import DATA, TEN_TWENTY, Raw, bipolar, decibels, plus

import mne_eegica as eegica
from mne_eegica._core.mne_private import standard_montage
from mne_eegica.io import format_table

Tool = Callable[[Raw], Raw]
Rows = list[dict[str, object]]
_AWAKE = [
    f for files in PEOPLE.values() for f in files if f[-6:-4] in ("01", "04", "12")
]
_AWAKE += [*PEOPLE["parkinson"], *PEOPLE["dry_cap"]]
_ORDINARY = [file for files in PEOPLE.values() for file in files]
_ORDINARY += [
    "eeglab/eeglab_data.set",
    "muse/p300_subject1.csv",
    "psg_nox/subject1.edf",
]


def ours(inst: Raw, *, cached: bool = False, **options: object) -> Raw:
    """Clean with the defaults."""
    if cached:
        key = hashlib.sha256(inst.get_data().tobytes() + repr(options).encode())
        fit = lambda: eegica.remove_artifacts(inst, **options).ica  # noqa: E731
        options |= {"ica": recordings.stored(f"fit-{key.hexdigest()[:16]}", fit)}
    result = eegica.remove_artifacts(inst, **options)
    result.cleaned.info["temp"] = result.check.verdict
    return result.cleaned


def _lost_with_ok(cleaned: Raw, lost: bool) -> dict[str, object]:
    """Count a loss of brain activity that our verdict is silent about."""
    verdict = cleaned.info.get("temp")
    return {'lost, with "ok"': verdict == "ok" if lost else np.nan} if verdict else {}


def highpass(raw: Raw) -> Raw:
    """Do nothing beyond the high-pass that every tool's input has had."""
    return raw


def reject(raw: Raw) -> Raw:
    """Mark what exceeds ±100 µV."""
    data, rate = raw.get_data("eeg"), raw.info["sfreq"]
    large = np.abs(mne.filter.filter_data(data, rate, 0.1, 30)).max(axis=0) > 100e-6
    starts, stops = np.flatnonzero(np.diff(large, prepend=0, append=0)).reshape(-1, 2).T
    marked = raw.copy()
    marked.annotations.append(
        raw.first_time + starts / rate, (stops - starts) / rate, "BAD"
    )
    return marked


def detectors(raw: Raw) -> Raw:
    """Remove what MNE's detectors of eyes and muscle find in an Infomax fit."""
    fitted = raw.copy().filter(1, None)
    ica = eegica.Infomax().fit(fitted, picks="eeg")
    near = [n for n in ("Fp1", "F7", "AF7", "EOG1", "EOG2") if n in raw.ch_names]
    found = ica.find_bads_eog(fitted, near)[0] + ica.find_bads_muscle(fitted)[0]
    return ica.apply(raw.copy(), exclude=found)


def iclabel(raw: Raw) -> Raw:
    """Remove what ICLabel calls an artifact, on the recording's own reference."""
    from mne_icalabel.iclabel import iclabel_label_components

    averaged = raw.copy().pick("eeg").set_eeg_reference()
    fitted = averaged.copy().filter(1, None)
    ica = eegica.Infomax().fit(fitted)
    classes = iclabel_label_components(fitted, ica, inplace=False).argmax(axis=1)
    chosen = (classes > 0) & (classes < 6)
    own = raw.copy().pick("eeg").filter(1, None).get_data()
    maps = np.linalg.lstsq(ica.get_sources(fitted).get_data().T, own.T)[0].T
    taken = maps[:, chosen] @ ica.get_sources(averaged).get_data()[chosen]
    return raw.copy().apply_function(lambda x: x - taken, "eeg", channel_wise=False)


TOOLS = {
    "ours": ours,
    "high-pass": highpass,
    "100 µV": reject,
    "MNE": detectors,
    "ICLabel": iclabel,
}


def gaze(tool: Tool, who: str, count: int) -> dict[str, object]:
    """Measure one person's task runs, joined."""
    runs = [recordings.scalp(f) for f in PEOPLE[who] if f[-6:-4] in ("04", "08", "12")]
    raw = mne.concatenate_raws([run.filter(0.1, None) for run in runs])
    cleaned = tool(raw.pick(TEN_TWENTY) if count == 19 else raw)
    # With one run, the 15 trials leave a difference that is mostly noise.
    left = abs(gaze_difference(cleaned) / gaze_difference(raw)) if runs[1:] else np.nan
    wave = after_blinks(cleaned, blink_peaks(raw))
    return {"gaze left, %": 100 * left, "after blinks, µV": 1e6 * wave}


def _muse(name: str) -> Raw:
    raw = eegica.io.read_recording(DATA / f"muse/{name}.csv", preload=True)
    if "ssvep" in name:
        raw.set_channel_types({"Right AUX": "eeg"}).rename_channels(
            {"Right AUX": "POz"}
        )
        raw.set_montage(standard_montage())
    return raw


def error(tool: Tool, name: str) -> dict[str, object]:
    """Measure the P3 at Pz of ``eeglab``, or the oddball effect of ``muse``."""
    if name == "eeglab":
        raw = eegica.datasets.load_eeglab().load_data().filter(0.1, None)
        signs, sites, window = {"square": 1}, ["Pz"], (0.3, 0.5)
    else:
        runs = [_muse(f"p300_run{k}").filter(0.1, None) for k in range(1, 5)]
        raw = mne.concatenate_raws(runs)
        signs, sites, window = {"2": 1, "1": -1}, ["TP9", "TP10"], (0.3, 0.4)
    cleaned, variance, bias = tool(raw), 0, 0
    for event, sign in signs.items():
        before, after = (
            mne.Epochs(x, None, event, -0.2, 0.8, picks="eeg", preload=True)
            for x in (raw, cleaned)
        )
        was, now = (
            x.get_data(sites, None, None, *window).mean((1, 2)) for x in (before, after)
        )
        variance += now.var(ddof=1) / len(now)
        slow = band(before.get_data(), raw.info["sfreq"], 0.5, 20)
        shared = np.isin(before.selection, after.selection)
        spread = np.ptp(slow, axis=2).max(axis=1)
        quiet = (spread < np.median(spread))[shared]
        bias += sign * np.mean((now - was[shared])[quiet])
    return {"error, µV": 1e6 * np.sqrt(variance), "bias, µV": 1e6 * abs(bias)}


def flicker(tool: Tool, name: str) -> dict[str, object]:
    """Measure the response at POz while each light flickers, above its neighbours."""
    runs = [_muse(f"ssvep_run{k}").filter(0.1, None) for k in name.split("+")]
    raw = mne.concatenate_raws(runs)
    cleaned, kept = tool(raw), {}
    for event, hertz in [("1", 30), ("2", 20), ("2", 40)]:
        peaks = []
        for one in (raw, cleaned):
            epochs = mne.Epochs(
                one, None, event, 0.5, 3, None, "POz", reject_by_annotation=False
            )
            freqs, power = signal.welch(epochs.get_data()[:, 0], 256, nperseg=512)
            apart, power = np.abs(freqs - hertz), power.mean(axis=0)
            beside = np.median(power[(apart > 1.5) & (apart < 4)])
            peaks.append(np.sum(power[apart <= 1] - beside))
        kept[f"kept at {hertz} Hz, %"] = 100 * peaks[1] / peaks[0]
    return kept


def patients(tool: Tool, name: str, ecg: str) -> dict[str, object]:
    """Measure the 10 s that the experts judged, from 0.5 to 20 Hz."""
    raw = recordings.icu(name)
    raw = raw if ecg == "with ECG" else raw.drop_channels("EKG")
    cleaned, first = tool(raw), 200 * recordings.votes()[name]["onset"]
    before, after = (
        band(x.get_data("eeg"), 200, 0.5, 20)[:, first : first + 2000]
        for x in (raw, cleaned)
    )
    maps = np.linalg.svd(before - before.mean(axis=0), full_matrices=False)[0][:, :2].T
    kept = np.sum((maps @ before) * (maps @ after), 1) / np.sum((maps @ before) ** 2, 1)
    return {"pattern kept, %": 100 * kept.min()} | _lost_with_ok(
        cleaned, kept.min() < 0.85
    )


def _donor_case(name: str) -> tuple[Raw, np.ndarray]:
    """Give an awake person of a clip's fold, and runs of its pattern to add."""
    rng = np.random.default_rng([*name.encode()])
    file = rng.choice([f for f in _AWAKE if fold_of(f) == fold_of(name)])
    raw = recordings.scalp(file).pick(TEN_TWENTY).resample(donors.RATE)
    giver = donors.patient(name)
    added = giver.at(TEN_TWENTY, donors.in_runs(giver.data, raw.n_times, rng))
    added -= added[raw.ch_names.index("Cz")] * (np.ptp(raw.get_data("Cz")) < 1e-9)
    return raw, added


def with_donor(tool: Tool, name: str) -> dict[str, object]:
    """Measure a pattern that was added to a recording with real eye activity."""
    raw, added = _donor_case(name)
    left = (cleaned := tool(plus(raw, added))).get_data() - tool(raw).get_data()
    added, left = (band(x, donors.RATE, 0.5, 20) for x in (added, left))
    kept = np.vdot(left, added) / np.vdot(added, added)
    return {"donor kept, %": 100 * kept} | _lost_with_ok(cleaned, kept < 0.85)


def spoilt(tool: Tool, name: str) -> dict[str, object]:
    """Leave the gaze or one blink in, or take a clip's pattern out."""
    if name in recordings.votes():
        raw, added = _donor_case(name)
        raw, options = plus(raw, added), {"method": "infomax"}
        ways = {"discharges taken": (spoil.discharges_go(added), ("brain_removed",))}
    else:
        raw = recordings.scalp(name).pick(TEN_TWENTY)
        options = {"ica": (result := eegica.remove_artifacts(raw)).ica}
        eyes = "blinks_left", "gaze_left", "confound", "large_left"
        ways = {
            f"blink {k + 1} left": (spoil.huge_blink_stays(result, k), eyes)
            for k in range(3)
        }
        if "T1" in raw.annotations.description:
            ways["gaze left"] = spoil.gaze_stays(result), eyes
    checks = {
        way: (spoil.spoilt_check(raw, taken, **options), where, codes)
        for way, ((taken, where), codes) in ways.items()
    }
    return {
        f"{way}, {what}": value
        for way, (check, where, codes) in checks.items()
        for what, value in {
            '"review"': check.verdict == "review",
            "named": spoil.names(check, raw, where, codes),
        }.items()
    }


def variants(tool: Tool, file: str) -> dict[str, object]:
    """Count the blinks of which under 30% is left at Fp1 - F3."""
    raw = recordings.scalp(file).pick(TEN_TWENTY).set_annotations(None)
    size, peaks = round(2 * raw.info["sfreq"]), blink_peaks(raw)
    whole = raw.n_times // size * size

    def gone(inst: Raw, **options: object) -> float:
        weights = [{"Fp1": 1, "F3": -1, "Fp1-F3": 1}.get(n, 0) for n in inst.ch_names]
        before, after = (
            band(np.ravel(weights @ x.get_data()), raw.info["sfreq"], 0.5, 8)
            for x in (inst, tool(inst, mark_bad=False, **options))
        )
        at = peaks[peaks < whole]
        return 100 * float(np.mean(np.abs(after[at] / before[at]) < 0.3))

    data = raw.get_data()[:, :whole].reshape(19, -1, size).swapaxes(0, 1)
    others = {
        "inverted": gone(mne.io.RawArray(-raw.get_data(), raw.info)),
        "average": gone(raw.copy().set_eeg_reference()),
        "bipolar": gone(bipolar(raw)),
        "epochs": gone(mne.EpochsArray(data, raw.info)),
        "seed": gone(raw, rng=1),
    }
    usual = gone(raw)
    return {"blinks gone, %": usual} | {
        f"{how}, points": abs(share - usual) for how, share in others.items()
    }


def planted(tool: Tool, kind: str, file: str) -> dict[str, object]:
    """Plant an artifact at four times its ordinary size, or a brain signal."""
    if kind in unseen.BRAIN:
        raw = cases.background(file)
        added = cases.brain_case(raw, file, kind, 0, unseen)
        left = tool(plus(raw, added)).get_data() - tool(raw).get_data()
        return {"brain kept, %": 100 * np.vdot(left, added) / np.vdot(added, added)}
    raw = cases.background(file, quiet=True)
    added = cases.artifact_case(raw, file, kind, 0, 4, unseen)
    cleaned = tool(plus(raw, added), kinds=unseen.ARTIFACTS[kind][2])
    return {f"{kind}, dB": decibels(added, cleaned.get_data() - raw.get_data())}


def verdict(tool: Tool, file: str) -> dict[str, object]:
    """Tell whether an ordinary recording needs no review."""
    check = eegica.remove_artifacts(eegica.io.read_recording(DATA / file)).check
    return {'"ok"': check.verdict == "ok"} | dict.fromkeys(check.codes, 1)


def _cases(quick: bool) -> dict[str, tuple[Callable, Iterator[tuple]]]:
    voted = [name for name in recordings.votes() if recordings.seen_by_most(name)]
    subjects = [f"S00{s}" for s in range(1, 6)]
    spoilable = [*_AWAKE, *filter(donors.patient, voted)]
    kinds = [*unseen.ARTIFACTS, *[*unseen.BRAIN][:7]]
    return {
        "gaze": (gaze, product(subjects, (19,) if quick else (19, 64))),
        "error": (error, zip(["eeglab", "muse"])),
        "flicker": (flicker, zip(["1", "2", "1+2"])),
        "patients": (patients, product(voted, ("with ECG", "without"))),
        "donors": (with_donor, zip(filter(donors.patient, voted))),
        "variants": (variants, zip(_AWAKE[:: 3 if quick else 1])),
        "verdict": (verdict, zip(_ORDINARY[:: 4 if quick else 1])),
        "spoilt": (spoilt, zip(spoilable[:: 6 if quick else 1])),
        "planted": (planted, product(kinds, cases.QUIET[19][1:3])),
    }


def _score(measure: Callable, tool: Tool, case: tuple) -> dict[str, object]:
    train.use_weights_without(next((x for x in case if fold_of(x) is not None), ""))
    return measure(tool, *case)


def _summary(scores: Rows) -> Rows:
    table = []
    for title in dict.fromkeys(title for row in scores for title in row):
        values = np.array([row.get(title, np.nan) for row in scores], float)
        low, middle, high = np.nanquantile(values, (0, 0.5, 1)).round(2)
        row = {"measure": title, "least": low, "median": middle, "most": high}
        row["cases"] = f"{np.sum(values > 0)} of {np.sum(values == values)} above 0"
        if "kept" in title:
            row["cases"] = (
                f"{np.sum(values >= 90)} of {np.sum(values == values)} reach 90"
            )
        table.append(row)
    return table


def main() -> None:
    """Run the parts that are asked for."""
    train.quiet()
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--parts", nargs="+", choices=_cases(True))
    parser.add_argument("--tools", nargs="+", default=[*TOOLS], choices=TOOLS)
    parser.add_argument("--quick", action="store_true")
    parser.add_argument("--jobs", type=int)
    parser.add_argument("--each", action="store_true", help="Print every case.")
    args = parser.parse_args()
    if not train.weights_file(0).exists():
        print("Not cross-validated: run train.py first for that.")
    every = _cases(args.quick)
    with ProcessPoolExecutor(args.jobs, initializer=train.quiet) as pool:
        for part in args.parts or every:
            measure, listed = every[part][0], [*every[part][1]]
            alone = args.quick or part in ("variants", "verdict", "spoilt", "planted")
            for name in ["ours"] if alone else args.tools:
                tool = partial(ours, cached=True) if args.quick else TOOLS[name]
                scores = [*pool.map(partial(_score, measure, tool), listed)]
                print(f"{part}, {name}")
                if args.each or len(listed) < 4:
                    for case, score in zip(listed, scores, strict=True):
                        print(*case, {k: round(float(x), 1) for k, x in score.items()})
                print(format_table(_summary(scores)), end="\n\n", flush=True)


if __name__ == "__main__":
    main()
