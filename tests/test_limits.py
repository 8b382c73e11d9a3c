"""The limits of a job, on mock trees of control groups."""

import os
from types import SimpleNamespace

import psutil
import pytest

from mne_eegica._core import processes
from mne_eegica._core.memory import available_memory
from mne_eegica._core.processes import available_cores


@pytest.fixture
def limits(tmp_path, monkeypatch):
    monkeypatch.setattr(processes, "_CGROUPS", tmp_path)
    monkeypatch.setattr(processes, "_MEMBERSHIP", tmp_path / "self")
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(8), raising=False)
    monkeypatch.setattr(
        psutil, "virtual_memory", lambda: SimpleNamespace(available=9000)
    )

    def measure(files):
        for name, text in files.items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(f"{text}\n")
        return available_memory(), available_cores()

    return measure


def test_without_control_groups_the_machine_is_the_limit(limits):
    assert limits({}) == (9000, 8)


def test_version_2_takes_the_tightest_on_the_way_up(limits):
    files = {
        "self": "0::/slurm/job/step",
        "slurm/cpu.max": "600000 100000",
        "slurm/job/cpu.max": "250000 100000",
        "slurm/job/step/cpu.max": "max 100000",
        "slurm/other/cpu.max": "100000 100000",
        "slurm/job/step/memory.max": "max",
        "slurm/job/memory.max": 4000,
        "slurm/job/memory.current": 3500,
        "slurm/job/memory.stat": "anon 500\nactive_file 1000\ninactive_file 2000",
    }
    assert limits(files) == (3500, 3)
    assert limits({"slurm/job/memory.current": 7500}) == (0, 3)


@pytest.mark.parametrize("job", ["slurm/job/", ""])  # a container sees only its own
def test_version_1(limits, job):
    files = {
        "self": "5:memory:/slurm/job/step\n3:cpu,cpuacct:/slurm/job/step\n0::/",
        f"cpu,cpuacct/{job}cpu.cfs_quota_us": 50000,
        f"cpu,cpuacct/{job}cpu.cfs_period_us": 100000,
        "cpu,cpuacct/slurm/cpu.cfs_quota_us": -1,
        "cpu,cpuacct/slurm/cpu.cfs_period_us": 100000,
        "memory/slurm/memory.limit_in_bytes": 9223372036854771712,
        f"memory/{job}memory.limit_in_bytes": 2000,
        f"memory/{job}memory.usage_in_bytes": 900,
        f"memory/{job}memory.stat": "total_active_file 100\ntotal_inactive_file 200",
    }
    assert limits(files) == (1400, 1)
