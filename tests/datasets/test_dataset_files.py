"""Finding, checking and downloading data files, against a server on the loopback interface."""

import hashlib
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer
from types import SimpleNamespace

import pytest

from fwstats._core.errors import InputError
from fwstats.datasets import _files

CONTENT = b"a,b\n1,2\n"
SOURCE = _files.Source("lab/study", "abc", "my data/table.csv", hashlib.sha256(CONTENT).hexdigest())


@pytest.fixture
def server(monkeypatch, tmp_path):
    state = SimpleNamespace(body=CONTENT, status=200, requests=[], cache=tmp_path / "cache")

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            state.requests.append(self.path)
            self.send_response(state.status)
            self.end_headers()
            self.wfile.write(state.body)

        def log_message(self, *args):
            pass

    with HTTPServer(("127.0.0.1", 0), Handler) as http:
        threading.Thread(target=http.serve_forever, args=(0.01,), daemon=True).start()
        monkeypatch.setattr(_files, "HOST", f"http://127.0.0.1:{http.server_port}")
        monkeypatch.setattr(_files, "_cache", lambda: state.cache)
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        monkeypatch.delenv("FWSTATS_DATA", raising=False)
        yield state
        http.shutdown()


def test_a_file_is_downloaded_once_from_its_pinned_commit(server):
    assert _files.fetch(SOURCE).read_bytes() == CONTENT
    assert _files.fetch(SOURCE) == server.cache / "table.csv"
    assert server.requests == ["/lab/study/abc/my%20data/table.csv"]


def test_find_never_downloads(server):
    assert _files.find(SOURCE) is None
    assert server.requests == []


def test_a_download_with_the_wrong_sum_is_refused_and_not_kept(server):
    server.body = b"something else"
    with pytest.raises(OSError, match="SHA256"):
        _files.fetch(SOURCE)
    assert list(server.cache.iterdir()) == []


def test_a_failed_download_names_the_way_round(server):
    server.status = 404
    with pytest.raises(OSError, match=r"table\.csv.*404.*FWSTATS_DATA"):
        _files.fetch(SOURCE)


def test_a_damaged_cache_is_downloaded_again(server):
    _files.fetch(SOURCE).write_bytes(CONTENT[:3])
    assert _files.fetch(SOURCE).read_bytes() == CONTENT


def test_a_copy_in_fwstats_data_spares_the_download(server, monkeypatch, tmp_path):
    monkeypatch.setenv("FWSTATS_DATA", str(tmp_path))
    (tmp_path / "table.csv").write_bytes(CONTENT)
    assert _files.fetch(SOURCE) == tmp_path / "table.csv"
    assert server.requests == []


def test_a_different_file_in_fwstats_data_is_refused_and_left_alone(server, monkeypatch, tmp_path):
    monkeypatch.setenv("FWSTATS_DATA", str(tmp_path))
    (tmp_path / "table.csv").write_bytes(b"edited")
    with pytest.raises(InputError, match="not the published file"):
        _files.fetch(SOURCE)
    assert (tmp_path / "table.csv").read_bytes() == b"edited"
