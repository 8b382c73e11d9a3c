"""The viewer in a headless Chromium, for its test and its benchmark."""

import os
import shutil
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

CHROMIUM = shutil.which("chromium")
MODEL = "Bokeh.documents[0].get_model_by_name"
_PIXEL = f"""([time, row]) => {{
  const view = Bokeh.index.find_one({MODEL}("traces"))
  const box = view.el.getBoundingClientRect(), {{x_scale, y_scale}} = view.frame
  return [box.x + x_scale.compute(time), box.y + y_scale.compute(-row)]
}}"""


@contextmanager
def served(out: Path) -> Iterator[tuple[str, int]]:
    """Run ``mne-eegica review``, and give its address and its process's id."""
    command = [sys.executable, "-m", "mne_eegica", "review", str(out), "--no-browser"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        try:
            yield process.stdout.readline().split()[-1], process.pid
        finally:
            process.terminate()


@contextmanager
def browser_page(width: int = 1366, height: int = 768) -> Iterator[Any]:
    """Open an empty page. Chromium's sandbox cannot run as root."""
    from playwright.sync_api import sync_playwright

    root = hasattr(os, "geteuid") and os.geteuid() == 0
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(
            executable_path=CHROMIUM, chromium_sandbox=not root
        )
        page = browser.new_page(viewport={"width": width, "height": height})
        page.set_default_timeout(120_000)
        try:
            yield page
        finally:
            browser.close()


def wait_for_traces(page: Any) -> None:
    """Wait until a recording's page is drawn and listens to keys."""
    page.wait_for_function(
        f"window.Bokeh?.documents[0]?.is_idle && {MODEL}('traces') !== null"
    )


def pixel(page: Any, time: float, row: float) -> list[float]:
    """Give the place on the screen of a time in seconds, on a trace from the top."""
    return page.evaluate(_PIXEL, [time, row])


def drag(page: Any, start: float, stop: float, row: float) -> None:
    """Drag along a trace."""
    page.mouse.move(*pixel(page, start, row))
    page.mouse.down()
    page.mouse.move(*pixel(page, stop, row + 0.1), steps=4)
    page.mouse.up()
