"""The real download code, against a server on the loopback interface."""

import hashlib
import re
import socket
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest

from mne_eegica.datasets import _fetch, fetch

FILES = {"a/x.set": b"header", "a/x.fdt": b"samples", "a/y.edf": b"y", "ab/z": b"z"}


def _point_at(monkeypatch, port):
    registry = {
        name: (hashlib.sha256(data).hexdigest(), f"http://127.0.0.1:{port}/{name}")
        for name, data in FILES.items()
    }
    monkeypatch.setattr(_fetch, "registry", lambda: registry)


@pytest.fixture
def cache(tmp_path, monkeypatch):
    monkeypatch.setenv("MNE_EEGICA_DATA", str(tmp_path / "cache é"))
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    return tmp_path / "cache é"


@pytest.fixture
def server(cache, monkeypatch):
    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            self.server.asked.append(self.path[1:])
            body = self.server.files.get(self.path[1:])
            self.send_response(404 if body is None else 200)
            self.end_headers()
            self.wfile.write(body or b"")

        def log_message(self, *args):
            pass

    with HTTPServer(("127.0.0.1", 0), Handler) as httpd:
        httpd.asked, httpd.files = [], dict(FILES)
        thread = threading.Thread(target=httpd.serve_forever, args=(0.01,))
        thread.start()
        _point_at(monkeypatch, httpd.server_port)
        yield httpd
        httpd.shutdown()
        thread.join()


def test_file_brings_its_companion_once(server, cache):
    assert fetch("a/x.set") == cache / "a" / "x.set"
    assert fetch("a/x.set").with_suffix(".fdt").read_bytes() == b"samples"
    assert sorted(server.asked) == ["a/x.fdt", "a/x.set"]


def test_folder(server, cache):
    assert fetch("a/") == cache / "a"
    assert sorted(server.asked) == ["a/x.fdt", "a/x.set", "a/y.edf"]


def test_damaged_copy_is_replaced(server):
    fetch("a/y.edf").write_bytes(b"rotten")
    assert fetch("a/y.edf").read_bytes() == b"y"


@pytest.mark.parametrize(
    ("body", "message"), [(b"login page", "wrong SHA-256"), (None, "HTTPError")]
)
def test_bad_answer_leaves_nothing(server, cache, body, message):
    server.files["a/y.edf"] = body
    with pytest.raises(OSError, match=message):
        fetch("a/y.edf")
    assert not list((cache / "a").iterdir())


def test_offline(cache, monkeypatch):
    with socket.socket() as closed:  # bound, so ours, but not listening
        closed.bind(("127.0.0.1", 0))
        _point_at(monkeypatch, closed.getsockname()[1])
        with pytest.raises(
            OSError, match=r"y\.edf is not in .*MNE_EEGICA_DATA"
        ) as info:
            fetch("a/y.edf")
    assert info.value.__suppress_context__


def test_read_only_cache(server, monkeypatch):
    path = fetch("a/y.edf")
    monkeypatch.setattr(_fetch.os, "access", lambda *args: False)
    assert fetch("a/y.edf") == path
    with pytest.raises(PermissionError, match="cannot be written"):
        fetch("a/x.set")
    assert server.asked == ["a/y.edf"]


def test_unknown_name(server):
    with pytest.raises(ValueError, match=r"Did you mean 'a/x\.set'"):
        fetch("a/x.sett")
    with pytest.raises(ValueError, match="no data file"):
        fetch("../a")


def test_default_folder(monkeypatch):
    monkeypatch.delenv("MNE_EEGICA_DATA", raising=False)
    assert "mne_eegica" in _fetch.cache_dir().parts


def test_shipped_registry():
    registry = _fetch.registry()
    assert "eeglab/eeglab_data.set" in registry
    for digest, url in registry.values():
        assert re.fullmatch("[0-9a-f]{64}", digest)
        assert url.startswith("https://")
