"""The server: on loopback, under a secret address, and for its own pages only."""

import os
import secrets
from pathlib import Path
from typing import Any
from weakref import WeakValueDictionary

from bokeh.application import Application
from bokeh.application.handlers.function import FunctionHandler
from bokeh.document import Document
from bokeh.server.server import BaseServer
from bokeh.server.tornado import BokehTornado
from bokeh.settings import settings
from tornado.httpserver import HTTPServer
from tornado.httputil import HTTPServerRequest
from tornado.ioloop import IOLoop
from tornado.netutil import bind_sockets
from tornado.web import ErrorHandler, HTTPError, RequestHandler

from ..report.index import INDEX, headline, report_link
from ..report.markup import quoted, render
from ..store.overview import read_overview
from .page import EXPECTED, Page
from .session import ReviewSession
from .widgets import markup

_LOOPBACK = "127.0.0.1"
_HOSTS = (_LOOPBACK, "localhost")  # with any port, as a tunnel may have another
_TOKEN_SECONDS = 30 * 24 * 3600  # in which a page that was sent may still connect
_POLICY = "default-src 'none'; style-src 'unsafe-inline'; img-src data:"
_SERVED = b"<style>.served{display:inline}.on-disk{display:none}</style></head>"


class _OwnPagesOnly(BokehTornado):
    """Refuses a request that names another host, or comes from another site."""

    def find_handler(self, request: HTTPServerRequest, **options: Any) -> Any:
        own = request.headers.get("Origin") in (None, f"http://{request.host}")
        if own and request.host_name in _HOSTS:
            return super().find_handler(request, **options)
        return self.get_handler_delegate(request, ErrorHandler, {"status_code": 403})


class _Pages(RequestHandler):
    """Serves the index and the reports, with their links to the viewer shown."""

    def initialize(self, out: Path) -> None:
        self._out = out

    def decode_argument(self, value: bytes, name: str | None = None) -> str:
        return os.fsdecode(value)

    def get(self, path: str) -> None:
        overview = read_overview(self._out)
        if path == INDEX:
            page = overview.index().encode()
        elif quoted(path) in (report_link(row, self._out) for row in overview.rows):
            page = (self._out / path).read_bytes()
        else:
            raise HTTPError(404)
        self.set_header("Content-Security-Policy", _POLICY)
        self.write(page.replace(b"</head>", _SERVED, 1))


class Study:
    """Makes each page. A session stays while it is shown or holds unsaved changes."""

    def __init__(self, out: Path) -> None:
        self._out, self._sessions = out, WeakValueDictionary[str, ReviewSession]()
        self._unsaved: set[ReviewSession] = set()

    def fill(self, document: Document) -> None:
        """Show the recording that the address names, or else the list."""
        context: Any = document.session_context
        asked = context.request.arguments.get("recording")
        document.title = "mne-eegica review"
        try:
            if not asked:
                document.add_root(markup(self.listing(), margin=20))
                return
            self._show(document, os.fsdecode(asked[0]))
        except EXPECTED as error:
            said = render("viewer/title.html", name="", report=None)
            said += render("viewer/status.html", words=error, failed=True)
            document.add_root(markup(said, margin=20))

    def _show(self, document: Document, name: str) -> None:
        session = self._sessions.get(name) or self._sessions.setdefault(
            name, ReviewSession(self._out, name)
        )
        Page(document, session)
        document.on_session_destroyed(lambda context: self._leave(session))

    def _leave(self, session: ReviewSession) -> None:
        self._unsaved = {one for one in (*self._unsaved, session) if one.draft}

    def listing(self) -> str:
        """Give the list of the recordings, as the files are now."""
        rows = read_overview(self._out).rows
        return render(
            "viewer/list.html",
            out=self._out,
            rows=rows,
            counts=headline(rows),
            report=lambda row: report_link(row, self._out),
            unsaved=[name for name, one in self._sessions.items() if one.draft],
        )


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
    hosts = [f"{host}:*" for host in _HOSTS]
    # Bokeh's variables in the environment could admit others, or send for its scripts.
    settings.allowed_ws_origin.set_value(hosts)
    settings.resources.set_value("server")
    application = _OwnPagesOnly(
        {"/": Application(FunctionHandler(Study(out).fill))},
        prefix=f"/{token}",
        extra_websocket_origins=hosts,
        extra_patterns=[(r"/(.+\.html)", _Pages, {"out": out})],
        session_token_expiration=_TOKEN_SECONDS,
        use_index=False,
    )
    http = HTTPServer(application)
    http.add_sockets(sockets)
    server = BaseServer(IOLoop.current(), application, http)
    return server, f"http://{_LOOPBACK}:{port}/{token}/"
