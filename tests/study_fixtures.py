"""What the tests of studies and of the command line share."""

import csv
import os
import sys
import time
import warnings
from functools import cache

import mne
import pytest

from mne_eegica import clean_files
from mne_eegica.simulation import simulate_recording
from mne_eegica.study import _batch
from mne_eegica.study._clean import memory_needed, run_job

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
    return sorted(path.name for path in folder.iterdir())


def read_csv(path):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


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

    monkeypatch.setattr(_batch, "run_locally", run)


@pytest.fixture
def quick(in_process, monkeypatch):
    """Also leave the figures of the report unrendered."""
    monkeypatch.setattr(mne.Report, "add_figure", lambda *args, **kwargs: None)
    monkeypatch.setattr(mne.viz, "plot_topomap", lambda *args, **kwargs: None)


@pytest.fixture(scope="module")
def bytecode(tmp_path_factory):
    """Where bytecode is turned off, keep each new process from compiling SciPy."""
    with pytest.MonkeyPatch.context() as patch:
        if sys.dont_write_bytecode and "PYTHONPYCACHEPREFIX" not in os.environ:
            patch.delenv("PYTHONDONTWRITEBYTECODE", raising=False)
            folder = tmp_path_factory.getbasetemp() / "bytecode"
            patch.setenv("PYTHONPYCACHEPREFIX", str(folder))
        yield
