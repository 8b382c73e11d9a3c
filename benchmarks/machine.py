"""What the timed benchmarks share."""

import os
import platform
import time
import warnings
from collections.abc import Callable
from importlib.metadata import version
from pathlib import Path
from typing import Any

import mne


def start(*peers: str) -> None:
    """Silence the libraries, and say where this runs."""
    mne.set_log_level("error")
    warnings.simplefilter("ignore")
    processor, listing = platform.processor(), Path("/proc/cpuinfo")
    if listing.exists():
        lines = [x for x in listing.read_text().splitlines() if "model name" in x]
        processor = lines[0].partition(": ")[2] if lines else processor
    names = ("mne", "numpy", "numba", *peers)
    print(f"{processor}, {os.cpu_count()} cores, Python {platform.python_version()}")
    print(", ".join(f"{name} {version(name)}" for name in names), end="\n\n")


def timed(call: Callable[..., Any], *args: Any) -> tuple[Any, float]:
    """Give the result of a call and its seconds."""
    began = time.perf_counter()
    return call(*args), time.perf_counter() - began
