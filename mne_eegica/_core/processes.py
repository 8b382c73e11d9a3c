"""A process's limits, and its tie to its parent. Nothing heavy is imported here."""

import math
import os
import signal
import threading
import time
from contextlib import suppress
from pathlib import Path

import psutil

_MEMBERSHIP = Path("/proc/self/cgroup")
_CGROUPS = Path("/sys/fs/cgroup")


def cgroup_folders(controller: str) -> list[Path]:
    """List the control groups that may limit this process: its own and those above.

    psutil and loky look only at the top one, and SLURM sets its limits further down.
    In a container, the top one is the container's, and those below may not exist.
    """
    folders = [_CGROUPS, _CGROUPS / controller]
    with suppress(OSError, ValueError):
        for line in _MEMBERSHIP.read_text(errors="surrogateescape").splitlines():
            _, names, path = line.split(":", 2)
            if not names or controller in names.split(","):  # version 2 has no names
                own = Path(path.lstrip("/"))
                if ".." not in own.parts:  # else it lies outside what can be seen
                    folders += [_CGROUPS / names / p for p in (own, *own.parents)]
    return list(dict.fromkeys(folders))


def available_cores() -> int:
    """Count the cores that this process may keep busy."""
    affinity = getattr(os, "sched_getaffinity", None)
    cores = len(affinity(0)) if affinity else os.cpu_count() or 1
    for folder in cgroup_folders("cpu"):
        for names in (["cpu.max"], ["cpu.cfs_quota_us", "cpu.cfs_period_us"]):
            with suppress(OSError, ValueError):  # no such file, or it says "max"
                text = " ".join((folder / name).read_text() for name in names)
                quota, period = map(int, text.split())
                if quota > 0 and period > 0:
                    cores = min(cores, math.ceil(quota / period))
    return cores


def is_alive(pid: int) -> bool:
    """Tell whether a process still runs."""
    try:
        return bool(psutil.Process(pid).status() != psutil.STATUS_ZOMBIE)
    except psutil.Error as error:
        return not isinstance(error, psutil.NoSuchProcess)


def follow_parent(parent: int) -> None:
    """Leave Ctrl-C and standard output to the parent, and end when it ends."""

    def watch() -> None:
        while is_alive(parent):
            time.sleep(0.1)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    os.dup2(2, 1)
    threading.Thread(target=watch, daemon=True).start()
