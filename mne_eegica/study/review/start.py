"""Starting the viewer. Bokeh is imported only then."""

import asyncio
from collections.abc import Callable
from importlib.util import find_spec
from pathlib import Path

from mne.utils import logger, use_log_level

from ..._core.checks import check_int, name_list
from ..store.items import find_items
from ..store.moved import relocate
from ..store.overview import write_overview


def serve_review(
    folder: Path, port: int, recordings: Path | None, ready: Callable[[str], None]
) -> None:
    """Serve a study until interrupted, and pass its address to ``ready``."""
    if find_spec("bokeh") is None:
        raise ImportError("The viewer needs Bokeh: pip install 'mne-eegica[review]'.")
    if check_int("--port", port, low=0) > 65535:
        raise ValueError(f"--port must be at most 65535; got {port}.")
    out = folder.expanduser().resolve()
    if not (items := find_items(out)):
        raise FileNotFoundError(
            f"{out} holds no cleaned recording. Name the folder that mne-eegica clean "
            "was given as --out."
        )
    if recordings is not None:
        if not (place := recordings.expanduser().resolve()).is_dir():
            raise NotADirectoryError(f"{place} is no folder. --recordings takes one.")
        found = relocate(items.values(), [place, *place.rglob("*/")])
        logger.info(
            f"Found in {recordings}: {name_list(found) or 'no moved recording'}."
        )
        if found:
            write_overview(out)
    with use_log_level("error"):
        asyncio.run(_serve(out, port, ready))


async def _serve(out: Path, port: int, ready: Callable[[str], None]) -> None:
    from .server import make_server

    server, address = make_server(out, port)
    server.start()
    # In a thread, because a browser that is being opened may wait for its page.
    await asyncio.to_thread(ready, address)
    await asyncio.Event().wait()
