"""The memory that a job may take, and what it no longer needs."""

import ctypes
from contextlib import suppress
from pathlib import Path

import psutil

from .processes import cgroup_folders

# The limit, the use, and the prefix of the statistics, in cgroup versions 2 and 1.
_FILES = (
    ("memory.max", "memory.current", ""),
    ("memory.limit_in_bytes", "memory.usage_in_bytes", "total_"),
)


def available_memory() -> int:
    """Return the bytes that this process can still take, also within a job's limits."""
    available = psutil.virtual_memory().available
    for folder in cgroup_folders("memory"):
        for limit, use, prefix in _FILES:
            with suppress(OSError, ValueError):  # no such file, or it says "max"
                room = int((folder / limit).read_text()) - _held(folder / use, prefix)
                available = min(available, max(room, 0))
    return int(available)


def _held(use: Path, prefix: str) -> int:
    """Give the bytes that a group holds, less the file cache, which gives way."""
    try:
        lines = use.with_name("memory.stat").read_text().splitlines()
        stats = dict(line.split() for line in lines)
        cache = sum(int(stats[f"{prefix}{s}_file"]) for s in ("active", "inactive"))
        return max(int(use.read_text()) - cache, 0)
    except (OSError, ValueError, KeyError):
        return int(psutil.Process().memory_info().rss)


def trim_heap() -> None:
    """Return freed memory to the system, which glibc would hold on to."""
    with suppress(OSError, AttributeError, TypeError):  # another C library
        ctypes.CDLL(None).malloc_trim(0)


def check_memory(n_bytes: float, job: str, remedy: str) -> None:
    """Raise MemoryError if ``job`` needs more than is available."""
    available = available_memory()
    if n_bytes > available:
        raise MemoryError(
            f"{job} needs about {n_bytes / 1e9:.1f} GB of memory, and "
            f"{available / 1e9:.1f} GB is available. {remedy}"
        )
