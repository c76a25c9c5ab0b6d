"""Fetching the recordings, from a server of the test's own."""

import hashlib
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from threading import Thread

import pytest
import yaml

from artifact.planning.recordings import found_in

CONTENT = b"1,2\n"


@pytest.fixture
def address(tmp_path):
    (tmp_path / "served").mkdir()
    (tmp_path / "served/a file.csv").write_bytes(CONTENT)
    handler = partial(SimpleHTTPRequestHandler, directory=tmp_path / "served")
    with ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        Thread(target=server.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}"
        server.shutdown()


def test_only_a_file_with_its_checksum_is_kept(unbuilt, address):
    right = hashlib.sha256(CONTENT).hexdigest()
    files = {
        "sound.csv": {"address": f"{address}/a file.csv", "sha256": right},
        "changed.csv": {"address": f"{address}/a file.csv", "sha256": right[::-1]},
        "gone.csv": {"address": f"{address}/gone.csv", "sha256": right},
    }
    (unbuilt / "workflow/downloads.yaml").write_text(yaml.safe_dump(files))
    output = unbuilt.run("download", "--keep-going", fails=True, env={"no_proxy": "127.0.0.1"})
    kept = {path.name: path.read_bytes() for path in (unbuilt / "results/downloads").iterdir()}
    assert kept == {"sound.csv": CONTENT}
    assert f"has the SHA-256 {right}, not" in output
    assert "gone.csv cannot be fetched: HTTP Error 404" in output


def test_the_listed_files_serve_every_example(tmp_path, request, monkeypatch):
    monkeypatch.chdir(request.config.rootpath)
    listed = request.config.rootpath / "workflow/downloads.yaml"
    for name in yaml.safe_load(listed.read_text()):
        (tmp_path / name).touch()
    found = found_in(str(tmp_path))
    assert len(found) == 7
    assert sum(file.endswith(".mat") for file in found["battery"]["files"]) == 4
