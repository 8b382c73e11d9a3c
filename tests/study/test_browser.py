"""Real recordings are settled in a browser, also through a tunnel and in two tabs."""

import asyncio
import os
import re
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from urllib.parse import urlsplit

import browser
import pytest
from study_fixtures import clean, read_csv, read_tsv

from mne_eegica.artifacts import read_marks
from mne_eegica.study.run import batch
from mne_eegica.study.run.processes import run_here

pytestmark = pytest.mark.skipif(
    not (browser.CHROMIUM or os.environ.get("MNE_EEGICA_REQUIRE_BROWSER")),
    reason="there is no Chromium",
)
CLIPS = "chbmit/chb01_03_nonseizure.edf", "chbmit/chb01_03_seizure.edf"


@pytest.fixture(scope="module")
def study(tmp_path_factory, data_file):
    """Give the output folder, the viewer's address and a browser."""
    pytest.importorskip("bokeh")
    pytest.importorskip("playwright")
    out = tmp_path_factory.mktemp("real")
    paths = [data_file(name) for name in (*CLIPS, "unlike/preterm_bursts.edf")]
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(batch, "run_locally", lambda jobs, _: (run_here(j) for j in jobs))
        assert len(clean(paths, out, method="amica").to_review) == 3
    with browser.served(out) as (address, _), browser.browser_page() as page:
        yield out, address, page.context.browser


class Tab:
    def __init__(self, chromium, address, name, width=1366):
        self.page = chromium.new_page(viewport={"width": width, "height": 768})
        self.page.set_default_timeout(120_000)
        self.errors = []
        self.page.on("pageerror", lambda error: self.errors.append(error))
        self.page.goto(f"{address}?recording={name}")
        browser.wait_for_traces(self.page)

    def expect(self, words):
        found = self.page.get_by_text(re.compile(words)).first
        found.wait_for()
        return found.inner_text()

    def press(self, key, words):
        self.page.keyboard.press(key)
        return self.expect(words)

    def sign(self, words):
        self.page.keyboard.press("o")
        self.page.keyboard.press("Control+a")
        self.page.keyboard.type("Ann")
        self.press("Enter", words)

    def close(self):
        self.page.close()
        assert not self.errors


class Tunnel:
    """Passes another port of this computer on to the viewer's, as ssh -L does."""

    def __init__(self, address):
        self._target, self._writers, self.up = urlsplit(address).port, [], True
        self._loop = asyncio.new_event_loop()
        starting = asyncio.start_server(self._join, "127.0.0.1", 0)
        self._server = self._loop.run_until_complete(starting)
        port = self._server.sockets[0].getsockname()[1]
        self.address = f"http://localhost:{port}{urlsplit(address).path}"
        self._thread = threading.Thread(target=self._loop.run_forever, daemon=True)
        self._thread.start()

    async def _join(self, reader, writer):
        if not self.up:
            writer.close()
            return
        far = await asyncio.open_connection("127.0.0.1", self._target)
        self._writers += [writer, far[1]]
        await asyncio.gather(self._copy(reader, far[1]), self._copy(far[0], writer))

    async def _copy(self, reader, writer):
        with suppress(OSError):
            while data := await reader.read(1 << 16):
                writer.write(data)
        writer.close()

    async def _cut(self):
        self.up = False
        for writer in self._writers:
            writer.transport.abort()
        await asyncio.gather(*asyncio.all_tasks() - {asyncio.current_task()})

    def cut(self):
        asyncio.run_coroutine_threadsafe(self._cut(), self._loop).result()

    def close(self):
        self.cut()
        self._loop.call_soon_threadsafe(self._loop.stop)
        self._thread.join()
        self._server.close()
        self._loop.close()


def row_of(out, name):
    return next(row for row in read_csv(out / "summary.csv") if row["name"] == name)


def call_all_brain(tab):
    """Visit each place and press B, and give their number."""
    total = int(re.search(r"of (\d+)", tab.press("n", "Place 1 of"))[1])
    for k in range(1, total + 1):
        tab.press("b", "^Not saved yet")
        tab.press("n", f"Place {k + 1} of" if k < total else "Nothing to check lies")
    return total


def save_and_sign(tab, out, name):
    tab.press("s", r"^Saved\.")
    tab.expect("Verdict: ok")
    tab.press("n", "there is no finding")
    tab.sign("signed off by Ann")
    row = row_of(out, name)
    assert (row["verdict"], row["signed_off"][:3]) == ("ok", "Ann")


def test_bursts_are_settled_with_the_keys_through_a_tunnel_that_breaks(study):
    out, address, chromium = study
    with ThreadPoolExecutor(1) as pool:  # Playwright runs this thread's event loop
        tunnel = pool.submit(Tunnel, address).result()
    tab = Tab(chromium, tunnel.address, "preterm_bursts", 1024)
    total = call_all_brain(tab)
    tunnel.cut()
    tab.expect("The connection is lost")
    tunnel.up = True
    tab.expect("The traces show what Save will write")
    browser.wait_for_traces(tab.page)
    for name in ("Save", "Sign off"):
        box = tab.page.get_by_role("button", name=name).bounding_box()
        assert box["x"] + box["width"] <= 1024 and box["y"] + box["height"] <= 768
    labels = f"{browser.MODEL}('traces').left[0].major_label_overrides.values()"
    assert "÷" in tab.page.evaluate(f"[...{labels}].at(-1).text")  # the ECG
    save_and_sign(tab, out, "preterm_bursts")
    theirs = [m for m in read_marks(out / "preterm_bursts_marks.tsv") if m.manual]
    assert [(m.description, m.status) for m in theirs] == [("brain", "good")] * total
    tab.close()
    tunnel.close()


def test_a_clip_is_settled_with_the_keys_and_the_pages_link_both_ways(study):
    out, address, chromium = study
    tab = Tab(chromium, address, name := "chb01_03_nonseizure")
    call_all_brain(tab)
    save_and_sign(tab, out, name)
    for link, title in (("Report", name), ("All recordings", "Study")):
        tab.page.get_by_role("link", name=link, exact=True).click()
        tab.page.get_by_role("heading", name=title, level=1).wait_for()
    tab.page.get_by_role("link", name=name, exact=True).click()
    tab.page.get_by_role("link", name="Open in the viewer").click()
    tab.expect("signed off by Ann")
    tab.close()


def test_a_stale_tab_decides_nothing_and_a_reload_waits_for_the_save(study):
    out, address, chromium = study
    first, second = (Tab(chromium, address, name := "chb01_03_seizure") for _ in "12")
    first.page.locator("a[data-go]").first.click()
    first.expect("Place 1 of")
    for tab in (first, second):
        tab.page.get_by_role("option", name="Component 3:").click()
        tab.page.get_by_role("img", name="Time course").wait_for()
        tab.page.get_by_role("img", name="Spectrum").wait_for()
        tab.expect("Probability of a brain source")
    before = read_tsv(out / f"{name}_components.tsv")[3]["status"]
    first.press("k", "^Not saved yet")
    second.press("k", "changed outside this page.*Nothing was done")
    first.press("s", "Cleaning the recording again")
    assert first.page.get_by_label("Montage").is_disabled()
    first.page.reload()
    first.expect(r"^Saved\.")
    assert first.page.get_by_label("Montage").is_enabled()
    assert read_tsv(out / f"{name}_components.tsv")[3]["status"] != before
    second.sign("Component 3 was|signed off by")
    second.expect("Nothing was done")
    assert not row_of(out, name)["signed_off"]
    first.close()
    second.close()
