"""Refusing, before any work is done, a job that cannot fit in memory."""

from pathlib import Path

import psutil

# The limit of a container or of a cluster job (cgroup v2, then v1).
_LIMIT_FILES = ("memory.max", "memory/memory.limit_in_bytes")


def available_memory() -> int:
    """Return the bytes that this process can still take."""
    available = psutil.virtual_memory().available
    for name in _LIMIT_FILES:
        try:
            limit = int(Path("/sys/fs/cgroup", name).read_text())
        except (OSError, ValueError):  # no such file, or it says "max"
            continue
        available = min(available, limit - psutil.Process().memory_info().rss)
    return available


def check_memory(n_bytes: float, job: str, remedy: str) -> None:
    """Raise MemoryError if ``job`` needs more than is available."""
    available = available_memory()
    if n_bytes > available:
        raise MemoryError(
            f"{job} needs about {n_bytes / 1e9:.1f} GB of memory, and "
            f"{available / 1e9:.1f} GB is available. {remedy}"
        )
