"""How long the viewer takes to turn a page, and how much memory it needs.

    python benchmarks/review.py --hours 1 8 --study FOLDER...

Each recording of 32 channels is simulated and cleaned first, into ``--work``, where a
later run finds it. ``--study`` adds folders that ``clean`` has written; of each, the
first recording is opened. A turn is timed in headless Chromium, from the key to the
second frame after the new page has arrived. Memory is the server's, at the end.
"""

import argparse
import tempfile
import time
import warnings
from pathlib import Path
from typing import Any

import mne
import numpy as np
import psutil
from browser import MODEL, browser_page, served, wait_for_traces

import mne_eegica as eegica
from mne_eegica._core.mne_private import computed_raw
from mne_eegica.io import format_table

_TURN = f"""(key) => new Promise((resolve) => {{
  const plot = {MODEL}("traces"), changed = plot.properties.hold_render.change
  const start = performance.now(), done = () => resolve(performance.now() - start)
  const arrived = () => {{
    if (plot.hold_render) return
    changed.disconnect(arrived)
    requestAnimationFrame(() => requestAnimationFrame(done))
  }}
  changed.connect(arrived)
  document.dispatchEvent(new KeyboardEvent("keydown", {{key}}))
}})"""
_IS_CURRENT = f"Math.abs({MODEL}('lines').data.xs[0][0] - {MODEL}('times').start) < 0.1"


def simulated_study(hours: float, work: Path) -> Path:
    """Clean two simulated minutes, repeated, and give the output folder."""
    path, out = work / f"{hours:g}h_raw.fif", work / f"{hours:g}h"
    if not path.exists():
        raw = eegica.simulation.simulate_recording(duration=120).recording
        data = raw.resample(256).get_data()

        def read(start: int, stop: int) -> np.ndarray:
            return data.take(np.arange(start, stop), axis=1, mode="wrap")

        computed_raw(raw.info, round(hours * 3600 * 256), read).save(path)
    with warnings.catch_warnings(action="ignore"):
        (row,) = eegica.clean_files(path, out, remove="all", method="fastica").rows
    if row.error:
        raise SystemExit(row.error)
    return out


def turns(page: Any, count: int) -> list[float]:
    """Time turns forward, in seconds."""
    seconds = []
    for _ in range(count):
        seconds.append(page.evaluate(_TURN, "ArrowRight") / 1000)
        if not page.evaluate(_IS_CURRENT):
            raise SystemExit("The traces are not those of the new page.")
        page.wait_for_timeout(100)
    return seconds


def measure(out: Path, count: int) -> list[dict[str, object]]:
    """Give a row for the channels that show at first, and one for all if more."""
    rows = []
    with served(out) as (address, pid), browser_page(1920, 1080) as page:
        page.goto(address)
        page.locator("a[href*=recording]").first.wait_for()
        began = time.perf_counter()
        page.locator("a[href*=recording]").first.click()
        wait_for_traces(page)
        opening = time.perf_counter() - began
        select = page.get_by_label("Channels")
        most = select.locator("option").last.inner_text()
        for shown in dict.fromkeys([select.input_value(), most]):
            select.select_option(shown)
            page.wait_for_timeout(1000)
            seconds = turns(page, count)
            rows.append(
                {
                    "study": out.name,
                    "traces": int(shown),
                    "opening (s)": opening,
                    "median turn (s)": np.median(seconds),
                    "slowest (s)": max(seconds),
                    "memory (MB)": psutil.Process(pid).memory_info().rss / 1e6,
                }
            )
    return rows


def main() -> None:
    """Print the table."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--hours", type=float, nargs="*", default=[1, 8])
    parser.add_argument("--study", type=Path, nargs="*", default=[])
    parser.add_argument("--turns", type=int, default=20)
    parser.add_argument("--work", type=Path, help="by default a temporary folder")
    args = parser.parse_args()
    mne.set_log_level("error")
    with tempfile.TemporaryDirectory() as scratch:
        (work := args.work or Path(scratch)).mkdir(parents=True, exist_ok=True)
        studies = [*(simulated_study(hours, work) for hours in args.hours), *args.study]
        print(
            format_table([row for out in studies for row in measure(out, args.turns)])
        )


if __name__ == "__main__":
    main()
