"""The server: on loopback, under a secret address, and for its own pages only."""

import os
import secrets
from pathlib import Path
from typing import Any
from urllib.parse import quote
from weakref import WeakValueDictionary

from bokeh.application import Application
from bokeh.application.handlers.function import FunctionHandler
from bokeh.document import Document
from bokeh.server.auth_provider import NullAuth
from bokeh.server.server import BaseServer
from bokeh.server.tornado import BokehTornado
from bokeh.settings import settings
from tornado.httpserver import HTTPServer
from tornado.ioloop import IOLoop
from tornado.netutil import bind_sockets
from tornado.web import HTTPError, RequestHandler

from ..report.markup import table, text
from .catalog import by_urgency, failed_rows
from .desk import Desk
from .page import EXPECTED, Page
from .widgets import markup

_LOOPBACK = "127.0.0.1"
_TITLES = ("Recording", "Verdict", "Signed off", "Findings")


class _OwnPagesOnly(NullAuth):
    """Refuses a request that names another host, or comes from another site."""

    def __init__(self, hosts: list[str]) -> None:
        self._hosts = hosts
        super().__init__()

    @property
    def get_user(self) -> Any:
        return self._admit

    @property
    def login_url(self) -> Any:
        return "/"  # Bokeh asks for one, but nobody is sent there

    def _admit(self, handler: RequestHandler) -> str:
        host, origin = handler.request.host, handler.request.headers.get("Origin")
        if host not in self._hosts or origin not in (None, f"http://{host}"):
            raise HTTPError(403)
        return "reviewer"


class Study:
    """Makes each page. A desk stays while it is shown or holds unsaved changes."""

    def __init__(self, out: Path) -> None:
        self._out, self._desks = out, WeakValueDictionary[str, Desk]()
        self._unsaved: set[Desk] = set()

    def fill(self, document: Document) -> None:
        """Show the recording that the address names, or else the list."""
        context: Any = document.session_context
        asked = context.request.arguments.get("recording")
        document.title = "mne-eegica review"
        try:
            if not asked:
                document.add_root(markup(self._list(), margin=20))
                return
            self._show(document, os.fsdecode(asked[0]))
        except EXPECTED as error:
            said = f'<p class="box failed">{text(error)}</p>'
            document.add_root(
                markup(f'<a href="./">All recordings</a>{said}', margin=20)
            )

    def _show(self, document: Document, name: str) -> None:
        desk = self._desks.get(name) or self._desks.setdefault(
            name, Desk(self._out, name)
        )
        Page(document, desk)
        document.on_session_destroyed(lambda context: self._leave(desk))

    def _leave(self, desk: Desk) -> None:
        self._unsaved = {one for one in (*self._unsaved, desk) if one.draft}

    def _list(self) -> str:
        lines = []
        for row in by_urgency(self._out):
            name, desk = row.name, self._desks.get(row.name)
            link = f'<a href="?recording={quote(os.fsencode(name))}">{text(name)}</a>'
            cells = (
                link + " (not saved)" * bool(desk and desk.draft),
                f"<b>{text(row.verdict or 'unchecked')}</b>",
                text(row.signed_off or ""),
                text(" ".join(row.findings) or row.message),
            )
            lines.append(_line(cells, "" if row.signed_off else text(row.verdict)))
        for row in failed_rows(self._out):
            cells = (text(row.name), "<b>failed</b>", "", text(row.error))
            lines.append(_line(cells, "failed"))
        return f"<h1>Study {text(self._out.name)}</h1>{table(_TITLES, lines)}"


def _line(cells: tuple[str, ...], state: str) -> str:
    return f'<tr class="{state}">{"".join(f"<td>{cell}</td>" for cell in cells)}</tr>'


def make_server(out: Path, port: int) -> tuple[BaseServer, str]:
    """Give a server that listens on a port, or on any for 0, and its address."""
    try:
        sockets = bind_sockets(port, _LOOPBACK)
    except OSError as error:
        raise OSError(
            f"Port {port} cannot be used: {error.strerror}. Choose another --port, or "
            "leave it out."
        ) from None
    port, token = sockets[0].getsockname()[1], secrets.token_urlsafe(24)
    hosts = [f"{_LOOPBACK}:{port}", f"localhost:{port}"]
    # Bokeh's variables in the environment could admit others, or send for its scripts.
    settings.allowed_ws_origin.set_value(hosts)
    settings.resources.set_value("server")
    application = BokehTornado(
        {"/": Application(FunctionHandler(Study(out).fill))},
        prefix=f"/{token}",
        extra_websocket_origins=hosts,
        auth_provider=_OwnPagesOnly(hosts),
        use_index=False,
    )
    http = HTTPServer(application)
    http.add_sockets(sockets)
    server = BaseServer(IOLoop.current(), application, http)
    return server, f"http://{hosts[0]}/{token}/"
