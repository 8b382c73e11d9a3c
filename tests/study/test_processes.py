"""Real worker processes and a real cluster, with some of them killed."""

import os
import signal
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import mne
import psutil
import pytest
from numpy.testing import assert_array_equal
from study_fixtures import clean, listing, read_csv, recording, save, wait_for

import mne_eegica as eegica
from mne_eegica._core.processes import is_alive
from mne_eegica.study.run import processes

pytestmark = pytest.mark.usefixtures("bytecode")


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    folder = tmp_path_factory.mktemp("study")
    for seed, name in enumerate(["s1/rest.fif", "s2/rest.fif"]):
        save(folder / name, recording(seed))
    (folder / "z.fif").write_bytes((folder / name).read_bytes()[:50_000])
    return folder


@pytest.fixture(scope="module")
def undisturbed(study, tmp_path_factory, bytecode):
    out = tmp_path_factory.mktemp("undisturbed")
    rows = clean(study, out, n_jobs=2).rows
    assert [row.status for row in rows] == ["cleaned", "cleaned", "failed"]
    return out


def assert_same(out, expected):
    assert listing(out) == listing(expected)
    for path in expected.glob("*_raw.fif"):
        ours, theirs = (mne.io.read_raw_fif(f / path.name) for f in (out, expected))
        assert_array_equal(ours.get_data(), theirs.get_data())
    for path in expected.glob("*_ica.fif"):
        ours, theirs = (eegica.read_ica(f / path.name) for f in (out, expected))
        assert_array_equal(ours.unmixing_matrix_, theirs.unmixing_matrix_)
    ours, theirs = (read_csv(f / "summary.csv") for f in (out, expected))
    assert [r | {"seconds": ""} for r in ours] == [r | {"seconds": ""} for r in theirs]


def start(study, out):
    command = [sys.executable, "-m", "mne_eegica", "clean", study, "--out", out]
    return subprocess.Popen(
        [*command, "--method", "infomax", "--n-jobs", "1"],
        stdout=subprocess.DEVNULL,
        stderr=subprocess.PIPE,
        text=True,
    )


def workers(pid=None):
    found = []
    for child in psutil.Process(pid).children(recursive=True):
        try:
            if "LokyProcess" in " ".join(child.cmdline()):
                found.append(child)
        except psutil.Error:
            continue
    return found


def is_busy(out):
    return any(any(folder.iterdir()) for folder in out.glob(".eegica-*"))


def test_a_killed_run_resumes_to_the_same_outputs(study, undisturbed, tmp_path):
    with start(study, tmp_path) as process:
        wait_for((tmp_path / "s1_rest_report.html").exists)
        children = workers(process.pid)
        process.kill()
    assert children
    wait_for(lambda: not any(is_alive(child.pid) for child in children))
    assert list(tmp_path.glob(".eegica-*"))
    rows = clean(study, tmp_path, n_jobs=1).rows
    assert [row.status for row in rows] == ["skipped", "cleaned", "failed"]
    assert_same(tmp_path, undisturbed)


@pytest.mark.skipif(os.name == "nt", reason="SIGINT cannot be sent to one process")
def test_ctrl_c_leaves_nothing_behind(study, tmp_path):
    # A job in the background inherits an ignored SIGINT, but no handler.
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    with start(study, tmp_path) as process:
        signal.signal(signal.SIGINT, before)
        wait_for(lambda: is_busy(tmp_path))
        children = workers(process.pid)
        process.send_signal(signal.SIGINT)
        assert process.communicate()[1].strip() == "mne-eegica: interrupted"
    assert process.returncode == 130
    assert not any(is_alive(child.pid) for child in children)
    assert not listing(tmp_path)


def test_a_crash_fails_only_its_file(study, tmp_path):
    def crash():
        wait_for(workers)[-1].kill()

    with ThreadPoolExecutor() as pool:
        pool.submit(crash)
        first, second, _ = clean(study, tmp_path, n_jobs=1).rows
    assert "died" in first.error
    assert second.status == "cleaned"
    assert not workers()


@pytest.mark.filterwarnings("ignore::ResourceWarning")
def test_a_cluster_gives_the_same_when_a_worker_dies(study, undisturbed, tmp_path):
    distributed = pytest.importorskip("distributed")
    killed = []

    def kill_a_busy_worker(pids):
        wait_for(lambda: is_busy(tmp_path))
        killed.append(next(pid for pid in pids if workers(pid)))
        psutil.Process(killed[0]).kill()

    with (
        distributed.LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address=None,
            scheduler_kwargs={"dashboard_address": "127.0.0.1:0", "dashboard": False},
            silence_logs=50,
        ) as cluster,
        ThreadPoolExecutor() as pool,
    ):
        pool.submit(kill_a_busy_worker, [n.pid for n in cluster.workers.values()])
        clean(study, tmp_path, scheduler=cluster.scheduler_address)
    assert killed
    assert_same(tmp_path, undisturbed)


def test_an_absent_scheduler_is_told(study, tmp_path):
    dask = pytest.importorskip("dask")
    with pytest.raises(TypeError, match="scheduler must be"):
        clean(study, tmp_path, scheduler=8786)
    with (
        dask.config.set({"distributed.comm.timeouts.connect": "0.2s"}),
        pytest.raises(ConnectionError, match="No Dask scheduler"),
    ):
        clean(study, tmp_path, scheduler="inproc://127.0.0.1/0/0")


def test_jobs_together_fit_in_memory(monkeypatch):
    monkeypatch.setattr(processes, "available_memory", lambda: 100)
    budget, began = processes.MemoryBudget(), threading.Event()

    def large():
        with budget.reserve(500):  # alone it begins, to give its own refusal
            began.set()

    with ThreadPoolExecutor() as pool, budget.reserve(60), budget.reserve(40):
        pool.submit(large)
        assert not began.wait(0.1)
    assert began.is_set()


@pytest.mark.parametrize(
    ("n_jobs", "n_files", "memory", "expected"),
    [
        (None, 20, 1e12, (8, 1)),
        (None, 1, 1e12, (1, 8)),
        (3, 20, 1e12, (3, 2)),
        (64, 20, 1e12, (8, 1)),
        (None, 20, 2e9, (2, 4)),
    ],
)
def test_workers_share_the_cores(monkeypatch, n_jobs, n_files, memory, expected):
    monkeypatch.delenv("OMP_NUM_THREADS", raising=False)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(8), raising=False)
    monkeypatch.setattr(processes, "available_memory", lambda: memory)
    assert processes.share_cores(n_jobs, n_files) == expected
