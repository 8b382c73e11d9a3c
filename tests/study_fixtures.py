"""What the tests of studies and of the command line share."""

import csv
import os
import sys
import time
import warnings
from functools import cache
from pathlib import Path

import pytest

from mne_eegica import clean_files
from mne_eegica.simulation import simulate_recording
from mne_eegica.study.report.page import CleaningReport
from mne_eegica.study.run import batch
from mne_eegica.study.run.clean import memory_needed, run_job
from mne_eegica.study.store.ledger import LEDGER

CHANNELS = ["Fp1", "Fpz", "Fp2", "Fz", "C3", "C4", "Pz", "Oz", "VEOG"]


@cache
def simulation(seed=0, blinks=True):
    return simulate_recording(duration=30, blinks=blinks, rng=seed)


def recording(seed=0, blinks=True):
    return simulation(seed, blinks).recording.copy().pick(CHANNELS)


def save(path, inst=None):
    path.parent.mkdir(parents=True, exist_ok=True)
    inst = recording() if inst is None else inst
    inst.save(path, fmt="double", overwrite=True, verbose="error")
    return path


def clean(paths, out, **options):
    """Clean quickly, and leave the failures to the rows."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".* (could not be cleaned|need review)")
        return clean_files(paths, out, **{"method": "infomax"} | options)


def listing(folder):
    """Name what is in a folder, but for the ledger that goes with every summary."""
    return sorted(path.name for path in folder.iterdir() if path.name != LEDGER)


def read_csv(path):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def contents(folder):
    """Give the bytes of each recording's outputs."""
    files = (p for p in folder.rglob("*_*") if p.is_file())
    return {path: path.read_bytes() for path in files}


def edit(table, statuses, **cells):
    """Set the status, and other cells, of some components; give the new bytes."""
    with table.open(encoding="utf-8", newline="") as file:
        rows = list(csv.DictReader(file, delimiter="\t"))
    for k, status in statuses.items():
        rows[k] |= {"status": status, **cells}
    with table.open("w", encoding="utf-8", newline="") as file:
        writer = csv.DictWriter(file, list(rows[0]), delimiter="\t")
        writer.writeheader()
        writer.writerows(rows)
    return table.read_bytes()


def read_tsv(path):
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file, delimiter="\t"))


def add_mark(table, *cells):
    """Add a row: onset, duration, description, channel, status."""
    with table.open("a", encoding="utf-8") as file:
        print(*cells, sep="\t", file=file)
    return table.read_bytes()


def flip(table, description, status="good", which=0):
    """Set the status of one mark of a description, and give its span in seconds."""
    rows = read_tsv(table)
    k = [k for k, row in enumerate(rows) if row["description"] == description][which]
    edit(table, {k: status})
    return float(rows[k]["onset"]), float(rows[k]["onset"]) + float(rows[k]["duration"])


def killed_at(step, out, function, *args, **kwargs):
    """Stop before that change to the outputs; tell whether there were as many."""
    steps = iter(range(step))

    def stopping(change):
        def call(*paths, **options):
            shown = paths[-1].is_relative_to(out) and ".eegica" not in str(paths[-1])
            if shown and next(steps, None) is None:
                raise KeyboardInterrupt
            return change(*paths, **options)

        return call

    with pytest.MonkeyPatch.context() as patch:
        for name in ("replace", "unlink"):
            patch.setattr(Path, name, stopping(getattr(Path, name)))
        try:
            function(*args, **kwargs)
        except KeyboardInterrupt:
            return True
    return False


def wait_for(condition, seconds=300):
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "the awaited event never came"
        time.sleep(0.01)
    return value


@pytest.fixture
def in_process(monkeypatch):
    """Do the jobs here, which spares each test the start of a worker."""

    def run(jobs, n_jobs):
        return (run_job(job, 1, memory_needed(job)) for job in jobs)

    monkeypatch.setattr(batch, "run_locally", run)


@pytest.fixture
def quick(in_process, monkeypatch, request):
    """Also leave the report empty, unless the test asks for ``reported``."""
    if "reported" not in request.fixturenames:
        report = CleaningReport
        monkeypatch.setattr(report, "add_removal", lambda *args: [])
        monkeypatch.setattr(report, "save", lambda _, path, *a, **k: path.touch())


@pytest.fixture
def reported():
    """Have ``quick`` write the report."""


@pytest.fixture(scope="module")
def bytecode(tmp_path_factory):
    """Where bytecode is turned off, keep each new process from compiling SciPy."""
    with pytest.MonkeyPatch.context() as patch:
        if sys.dont_write_bytecode and "PYTHONPYCACHEPREFIX" not in os.environ:
            patch.delenv("PYTHONDONTWRITEBYTECODE", raising=False)
            folder = tmp_path_factory.getbasetemp() / "bytecode"
            patch.setenv("PYTHONPYCACHEPREFIX", str(folder))
        yield
