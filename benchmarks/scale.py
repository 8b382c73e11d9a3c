"""Time and peak memory on a long recording, as ratios to MNE's fastica.

python benchmarks/scale.py [RECORDING] [--parts fits clean short night] [--against DIR]

RECORDING is any high-passed file that MNE reads. Without one, 64 channels of 20 minutes
are simulated, which converge sooner than real EEG. The parts are:

fits   each fitter's time and information reduction, beside MNE's fastica
clean  the whole `mne-eegica clean --remove all --mark-bad`, and its time beyond the fit
short  the same command on the first 2 minutes
night  the same on 48 minutes and on 8 hours of simulated data (1.1 GB of disk)

Run it on a quiet machine. Each measurement has a process of its own.
"""

import argparse
import compileall
import json
import os
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import machine
import mne
import numpy as np
import psutil
from scipy import stats

HERE = Path(__file__).resolve().parents[1]
PEER = "MNE fastica"
METHODS = (PEER, "AMICA", "Infomax", "FastICA")
PARTS = ("fits", "clean", "short", "night")
SFREQ = 250
# The command, which also leaves the seconds of each fit in the file $FIT_SECONDS.
COMMAND = """
import os, time
from importlib.metadata import entry_points
import mne_eegica

base = mne_eegica.AMICA
fit = base.fit

def timed(*args, **kwargs):
    began = time.perf_counter()
    try:
        return fit(*args, **kwargs)
    finally:
        with open(os.environ["FIT_SECONDS"], "a") as file:
            print(time.perf_counter() - began, file=file)

base.fit = timed
if __name__ == "__main__":
    (script,) = entry_points(group="console_scripts", name="mne-eegica")
    raise SystemExit(script.load()())
"""


class Simulated(mne.io.BaseRaw):
    """Mixed sources and blinks, made a minute at a time as they are read."""

    def __init__(self, n_channels: int, minutes: float) -> None:
        montage = mne.channels.make_standard_montage(f"biosemi{n_channels}")
        info = mne.create_info(montage.ch_names, SFREQ, "eeg").set_montage(montage)
        rng = np.random.default_rng(0)
        places = np.array([ch["loc"][:3] for ch in info["chs"]])
        distance = np.linalg.norm(places[:, None] - places, axis=2)
        mixing = np.exp(-distance / 0.06) * rng.normal(1, 0.2, distance.shape)
        mixing[:, 0] = np.exp(-np.linalg.norm(places - [0, 0.11, -0.02], axis=1) / 0.04)
        super().__init__(
            info,
            last_samps=[round(60 * SFREQ * minutes) - 1],
            raw_extras=[{"mixing": 1e-6 * mixing}],
        )

    def _read_segment_file(
        self, data: np.ndarray, idx: slice, fi: int, start: int, stop: int, *_: object
    ) -> None:
        mixing, size = self._raw_extras[fi]["mixing"], 60 * SFREQ
        for minute in range(start // size, -(-stop // size)):
            rng = np.random.default_rng(minute)
            sources = 5 * rng.laplace(size=(len(mixing), size))
            blinks = rng.random(size) < 0.2 / SFREQ
            sources[0] += np.convolve(blinks, 400 * np.hanning(75), "same")
            first = minute * size
            a, b = max(start, first), min(stop, first + size)
            piece = mixing[idx] @ sources[:, a - first : b - first]
            data[:, a - start : b - start] = piece


def reduction(ica: mne.preprocessing.ICA, raw: mne.io.BaseRaw) -> float:
    """Give the information reduction in bits outside BAD spans, by SciPy alone."""
    rng = np.random.default_rng(0)
    data = raw.get_data(ica.ch_names, reject_by_annotation="omit")
    for row in data:  # ties have no entropy, so spread them over the step of storage
        row += np.diff(np.unique(row)).min() * rng.uniform(-0.5, 0.5, len(row))
    axes = ica.pca_components_[: ica.n_components_]
    matrix = ica.unmixing_matrix_ @ axes / ica.pre_whitener_.T
    if len(axes) < len(data):  # below full rank, start from the principal components
        data, matrix = (axes / ica.pre_whitener_.T) @ data, ica.unmixing_matrix_
    window = round(np.sqrt(data.shape[1]) / 2)
    before, after = (
        sum(
            stats.differential_entropy(x, window_length=window, method="vasicek")
            for x in rows
        )
        for rows in (data, matrix @ data)
    )
    return (before - after + np.linalg.slogdet(matrix)[1]) / np.log(2)


def fit(path: Path, method: str) -> dict[str, float]:
    """Fit once, after a warm-up."""
    import mne_eegica as eegica

    mne.set_log_level("error")
    raw = mne.io.read_raw(path, preload=True)
    make = mne.preprocessing.ICA if method == PEER else getattr(eegica, method)
    options = {"random_state": 0} if method == PEER else {}
    picks = mne.pick_types(raw.info, eeg=True, ecog=True, seeg=True)
    make(**options).fit(raw, picks=picks[:4], stop=30_000)
    if method == PEER:  # it would keep only 99.9999% of the variance
        rank = eegica.FastICA(max_iter=1).fit(raw, picks=picks).n_components_
        options["n_components"] = rank
    ica, took = machine.timed(make(**options).fit, raw, picks)
    return {"seconds": took, "iterations": ica.n_iter_, "bits": reduction(ica, raw)}


def run(checkout: Path, *args: object, **env: str) -> tuple[str, float, int]:
    """Run Python on a checkout; give its output, seconds and peak MB with children."""
    compileall.compile_dir(checkout / "mne_eegica", quiet=1)  # as pip does
    began, peak = time.perf_counter(), 0
    with tempfile.TemporaryFile("w+") as output:
        process = psutil.Popen(
            [sys.executable, *map(str, args)],
            stdout=output,
            stderr=subprocess.STDOUT,
            env=os.environ | env | {"PYTHONPATH": str(checkout)},
        )
        family, looked = [process], 0.0
        while process.poll() is None:
            with suppress(psutil.Error):
                if time.perf_counter() > looked + 0.25:  # listing them is slow
                    family = [process, *process.children(recursive=True)]
                    looked = time.perf_counter()
                peak = max(peak, sum(each.memory_info().rss for each in family))
            time.sleep(0.02)
        took = time.perf_counter() - began
        output.seek(0)
        text = output.read()
    if process.returncode:
        raise RuntimeError(f"{args} failed on {checkout}:\n{text}")
    return text, took, round(peak / 1e6)


def clean(checkout: Path, path: Path) -> dict[str, float]:
    """Clean one file; with `--remove all --mark-bad` if the checkout has them."""
    with tempfile.TemporaryDirectory() as name:
        script, log = Path(name) / "command.py", Path(name) / "seconds"
        script.write_text(COMMAND)
        log.touch()
        usage = run(checkout, script, "clean", "--help")[0]
        known = "--remove " in usage
        flags = ["--out", Path(name) / "out", *["--remove", "all"] * known]
        flags += ["--mark-bad"] * ("--mark-bad" in usage)
        _, took, peak = run(
            checkout, script, "clean", path, *flags, FIT_SECONDS=str(log)
        )
        fitting = sum(map(float, log.read_text().split()))
    return {
        "removes": "all" if known else "eye",
        "seconds": round(took, 1),
        "beyond the fit": round(took - fitting, 1) if fitting else np.nan,
        "peak MB": peak,
    }


def main(args: argparse.Namespace, folder: Path) -> None:
    """Print a table for each part."""
    from mne_eegica.io._text import format_table

    checkouts = [HERE, *args.against]
    path, peer = args.recording, args.peer_seconds
    if path is None and set(args.parts) != {"night"}:
        path = folder / "long_raw.fif"
        Simulated(64, 20).save(path)

    if "fits" in args.parts:
        rows = []
        for method in args.methods:
            for checkout in checkouts[: 1 if method == PEER else None]:
                text, _, _ = run(checkout, __file__, path, "--fit", method)
                found = json.loads(text.splitlines()[-1])
                peer = found["seconds"] if method == PEER else peer
                rows.append({"fit": method, "checkout": checkout.name} | found)
                print(f"{method}: {found['seconds']:.1f} s", file=sys.stderr)
        for row in rows:
            row["times as fast"] = round(peer / row["seconds"], 1)
            row["seconds"], row["bits"] = f"{row['seconds']:.1f}", f"{row['bits']:.3f}"
        print(format_table(rows), end="\n\n", flush=True)

    files = {"whole": path} if "clean" in args.parts else {}
    if "short" in args.parts:
        raw = mne.io.read_raw(path)
        files["2 minutes"] = folder / "short_raw.fif"
        raw.crop(0, min(120, raw.times[-1])).save(files["2 minutes"])
    if "night" in args.parts:
        for minutes in (args.night_minutes / 10, args.night_minutes):
            name = f"simulated, {minutes:g} minutes"
            files[name] = folder / f"night{len(files)}_raw.fif"
            Simulated(32, minutes).save(files[name], buffer_size_sec=60)
    rows = [
        {"clean": name, "checkout": checkout.name} | clean(checkout, file)
        for name, file in files.items()
        for checkout in checkouts
    ]
    for row in rows:
        if row["clean"] == "whole":
            row["that / MNE fastica"] = round(row["beyond the fit"] / peer, 3)
    if rows:
        print(format_table(rows))
    if "night" in args.parts:
        tenth, night = rows[-2 * len(checkouts) :: len(checkouts)]
        ratio = night["seconds"] / tenth["seconds"]
        print(f"Ten times the data take {ratio:.1f} times as long.")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    add = parser.add_argument
    add("recording", nargs="?", type=Path)
    add("--parts", nargs="+", choices=PARTS, default=PARTS[:3])
    add("--methods", nargs="+", choices=METHODS, default=METHODS)
    add("--against", nargs="+", type=Path, default=(), help="other checkouts to time")
    add("--peer-seconds", type=float, default=np.nan, help="if MNE's is left out")
    add("--night-minutes", type=float, default=480)
    add("--fit", choices=METHODS, help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    if arguments.fit:
        print(json.dumps(fit(arguments.recording, arguments.fit), default=float))
    else:
        machine.start("scikit-learn")
        with tempfile.TemporaryDirectory() as temporary:
            main(arguments, Path(temporary))
