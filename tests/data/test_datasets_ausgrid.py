"""The download is tried only against a server on the loopback interface."""

import csv
import hashlib
import runpy
import shutil
import threading
import zipfile
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path

import pandas as pd
import pytest

from scmbench import InputError
from scmbench.builtin.datasets import ausgrid
from scmbench.registry import Registry

SCRIPT = Path(__file__).parents[2] / "benchmarks" / "make_ausgrid.py"


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    return runpy.run_path(str(SCRIPT))["write"](tmp_path_factory.mktemp("years"), homes=3)


@pytest.fixture(scope="module")
def archive(files):
    path = files[0].with_name(ausgrid.ARCHIVE)
    with zipfile.ZipFile(path, "w") as packed:
        for file in files:
            packed.write(file, f"Ausgrid_solar_home_data/{file.name}")
        packed.writestr("Ausgrid_solar_home_data/notes.pdf", b"%PDF-1.4\n\x00\xff")
    return path


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("SCMBENCH_CACHE", str(tmp_path))
    return tmp_path / "ausgrid"


@pytest.fixture(autouse=True)
def server(archive, folder, monkeypatch):
    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            self.server.requests += 1
            self.send_response(self.server.status)
            self.send_header("Content-Length", str(len(self.server.body)))
            self.end_headers()
            self.wfile.write(self.server.body)

        def log_message(self, *_):
            pass

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        server.requests, server.status, server.body = 0, 200, archive.read_bytes()
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        monkeypatch.setattr(ausgrid, "URL", f"http://127.0.0.1:{server.server_port}/data.zip")
        monkeypatch.setattr(ausgrid, "SHA256", hashlib.sha256(server.body).hexdigest())
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        yield server
        server.shutdown()


def load():
    return Registry().datasets["ausgrid"].load()


def rows(path):
    with path.open(newline="") as file:
        return list(csv.reader(file))


def test_downloads_once_and_reads_every_kwh(server, files):
    load()
    panel = load()
    assert server.requests == 1
    assert (panel.name, panel.default_buildings) == ("ausgrid", 50)
    assert panel.load.shape == (52_608, 3)
    assert panel.index[0] == pd.Timestamp("2010-07-01", tz="Australia/Sydney")
    assert not any("checksum" in note for note in panel.notes)
    assert panel.load["2"]["2012-10-12":"2012-12-31"].isna().all()
    totals = dict.fromkeys("123", 0)
    for row in (row for file in files for row in rows(file)[2:]):
        totals[row[0]] += sum(map(float, row[5:53])) * (-1 if row[3] == "GG" else 1)
    assert panel.load.sum().to_dict() == pytest.approx(totals)


@pytest.mark.parametrize(
    ("fault", "cause"),
    [("checksum", "SHA-256 is not"), ("missing", "404"), ("offline", "ConnectionError")],
)
def test_a_failed_download_says_where_to_put_the_files(server, folder, fault, cause):
    server.body = b"something else"
    server.status = 404 if fault == "missing" else 200
    if fault == "offline":
        server.shutdown()
        server.server_close()
    with pytest.raises(InputError, match=cause) as caught:
        load()
    assert f"in {folder}" in str(caught.value)
    assert "Solar home 2011-2012.csv" in str(caught.value)
    assert not list(folder.iterdir())


@pytest.mark.parametrize("form", ["repacked", "unpacked", "renamed"])
def test_files_put_in_the_folder_are_read_with_no_request(
    server, folder, files, archive, form, monkeypatch
):
    folder.mkdir()
    if form == "repacked":
        shutil.copy(archive, folder)
        monkeypatch.setattr(ausgrid, "SHA256", "0" * 64)
    elif form == "unpacked":
        shutil.unpack_archive(archive, folder)
    else:
        for file in files:
            shutil.copy(file, folder / f"{file.stem[-9:]} Solar home electricity data.csv")
    panel = load()
    assert server.requests == 0
    assert panel.load.shape == (52_608, 3)
    assert "no checksum vouches" in panel.notes[-1]


def test_two_years_of_three_are_not_taken_for_the_dataset(server, folder, files):
    folder.mkdir()
    for file in files[:2]:
        shutil.copy(file, folder)
    assert len(load().load) == 52_608
    assert server.requests == 1


def test_a_damaged_archive_is_named(folder, archive):
    folder.mkdir()
    (folder / archive.name).write_bytes(archive.read_bytes()[:5000])
    with pytest.raises(InputError, match=f"Replace {archive.name}, or delete it"):
        load()


def test_generated_files_have_the_quirks_of_the_originals(files):
    first, second, third = map(rows, files)
    assert (first[2][4], second[2][4]) == ("1-Jul-10", "1/07/2011")
    assert (first[1][-1], third[1][-1]) == ("0:00", "Row Quality")
    assert {row[-1] for row in second[2:] + third[2:]} == {"", "NA"}
    assert 0 < len({row[0] for row in first if row[3] == "CL"}) < 3
    forward = next(row for row in first if row[3:5] == ["GC", "3-Oct-10"])
    assert [value == "0" for value in forward[8:12]] == [False, True, True, False]


def test_generated_headers_are_the_originals(real_data, files):
    originals = sorted((real_data / "ausgrid/original-heads").glob("*.csv"))
    for made, original in zip(map(rows, files), map(rows, originals), strict=True):
        assert made[1] == original[1]
        assert made[2][4] == original[2][4]
        assert list(map(len, made[:3])) == list(map(len, original))
