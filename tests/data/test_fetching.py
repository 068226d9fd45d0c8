"""The suite's datasets: found in the cache, or fetched from a server on loopback."""

import hashlib
import io
import shutil
import threading
import zipfile
from dataclasses import replace
from http.server import BaseHTTPRequestHandler, HTTPServer
from urllib.parse import unquote

import numpy as np
import pandas as pd
import pytest

import scmbench
from scmbench import InputError
from scmbench.builtin.datasets import ausgrid, cambridge, drammen, fetching, london
from scmbench.cli import main


@pytest.fixture(autouse=True)
def server(tmp_path, monkeypatch):
    """Every address leads here."""

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            self.server.agents.append(self.headers["User-Agent"])
            body = self.server.files.get(unquote(self.path))
            if self.server.faults:
                self.wfile.write(self.server.faults.pop(0))
                return
            self.send_response(404 if body is None else 200)
            self.end_headers()
            self.wfile.write(body or b"")

        def log_message(self, *_):
            pass

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        server.files, server.agents, root = {}, [], f"http://127.0.0.1:{server.server_port}"
        server.faults, server.waits = [], []  # Each fault is the whole answer to one request.
        monkeypatch.setattr(fetching, "sleep", server.waits.append)
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        monkeypatch.setenv("SCMBENCH_CACHE", str(tmp_path))
        monkeypatch.setattr(fetching, "GITHUB_FILES", root)
        monkeypatch.setattr(ausgrid, "URL", f"{root}/ausgrid.zip")
        monkeypatch.setattr(london, "ARCHIVE", replace(london.ARCHIVE, url=f"{root}/london.zip"))
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        yield server
        server.shutdown()


def zipped(files):
    with zipfile.ZipFile(content := io.BytesIO(), "w") as archive:
        for name, data in files.items():
            archive.writestr(name, data)
    return content.getvalue()


def serve(server, repository, files):
    server.files |= {f"/{repository.name}/{repository.commit}/{n}": b for n, b in files.items()}


@pytest.fixture
def schools(monkeypatch):
    """Two files in Drammen's layout, and their list."""
    head = "Header_line;3\nnotes;\nTimeStamp;Tout;ElImp\n"
    files = {
        f"raw data/building_{n}.txt": f"{head}2018-07-01T12:00:00+0100;20;{n}000\n".encode()
        for n in (1, 2)
    }
    rows = [f"{n},{len(data)},{hashlib.sha256(data).hexdigest()}" for n, data in files.items()]
    monkeypatch.setattr(fetching, "read_list", lambda _: ["path,bytes,sha256", *rows])
    return files


def is_the_schools(panel):
    return panel.load.loc["2018-07-01 13:00"].to_dict() == {"1": 1, "2": 2}


def test_it_downloads_what_is_lacking_once_with_progress_and_credit(server, schools, capsys):
    first, second = schools.items()
    serve(server, drammen.FILES, dict([first]))
    with pytest.raises(InputError, match=r"building_2.txt \(HTTPError: 404"):
        scmbench.read("drammen")
    serve(server, drammen.FILES, dict([second]))
    assert main(["inspect", "drammen"]) == 0
    printed = "".join(capsys.readouterr())
    assert all(text in printed for text in ("Downloading 1 file ", "bytes", "CC BY 4.0", "Lien"))
    assert is_the_schools(scmbench.read("drammen"))
    assert len(server.agents) == 3


def test_a_download_with_another_checksum_is_not_kept(server, schools, tmp_path):
    serve(server, drammen.FILES, {name: data + b"\n" for name, data in schools.items()})
    with pytest.raises(InputError, match="SHA-256 is not"):
        scmbench.read("drammen")
    assert not list(tmp_path.rglob("*.txt"))
    assert not server.waits


def too_many(retry_after=None):
    header = "" if retry_after is None else f"Retry-After: {retry_after}\r\n"
    return f"HTTP/1.0 429 Too Many Requests\r\n{header}\r\n".encode()


HUNG_UP = b""
CUT_SHORT = b"HTTP/1.0 200 OK\r\nContent-Length: 70\r\n\r\nHeader"
CUT_IN_A_CHUNK = b"HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n46\r\nHeader"
CUT_WITH_NO_LENGTH = b"HTTP/1.0 200 OK\r\n\r\nHeader"


@pytest.mark.parametrize(
    ("faults", "waits"),
    [
        ([too_many(), too_many(30), too_many(1), too_many(86_400)], [2, 30, 8, 120]),
        ([too_many("Thu, 01 Jan 1970 00:01:00 GMT"), too_many("soon")], [50, 4]),
        ([HUNG_UP], [2]),
        ([CUT_SHORT], [2]),
        ([CUT_IN_A_CHUNK], [2]),
        ([CUT_WITH_NO_LENGTH], [2]),
    ],
)
def test_a_passing_fault_is_waited_out(server, schools, monkeypatch, faults, waits):
    monkeypatch.setattr(fetching, "time", lambda: 10)
    serve(server, drammen.FILES, schools)
    server.faults += faults
    panel = drammen.load()
    assert is_the_schools(panel)
    assert not panel.notes
    assert server.waits == waits


@pytest.mark.parametrize(
    ("fault", "cause"),
    [
        (too_many(), "429"),
        (HUNG_UP, "the connection broke"),
        (CUT_WITH_NO_LENGTH, "it ended after 6 bytes"),
    ],
)
def test_the_last_try_says_why_and_what_to_do(server, schools, tmp_path, fault, cause):
    server.faults += [fault] * 6
    with pytest.raises(InputError, match=rf"building_1.txt \(.*{cause}.* last of 6 tries.* Put "):
        drammen.load()
    assert server.waits == [2, 4, 8, 16, 32]
    assert not list((tmp_path / "drammen").rglob("*.*"))


def test_a_missing_file_or_server_is_not_waited_for(server, schools):
    with pytest.raises(InputError, match="404"):
        drammen.load()
    server.shutdown()
    server.server_close()
    with pytest.raises(InputError, match="ConnectionError"):
        drammen.load()
    assert not server.waits


@pytest.mark.parametrize("form", ["zip", "flat", "renamed", "other line ends"])
def test_files_in_the_cache_need_no_download(server, schools, tmp_path, form):
    (folder := tmp_path / "drammen").mkdir()
    if form == "zip":
        inside = {f"copy-main/{name}": data for name, data in schools.items()}
        (folder / "any.zip").write_bytes(zipped(inside | {"__MACOSX/building_1.txt": b"x"}))
    for n, data in enumerate(schools.values() if form != "zip" else (), start=1):
        name = f"{n}.dat" if form == "renamed" else f"building_{n}.txt"
        (folder / name).write_bytes(data.replace(b"\n", b"\r\n") if "ends" in form else data)
    panel = scmbench.read("drammen")
    assert is_the_schools(panel)
    assert any("no checksum" in note for note in panel.notes) == ("ends" in form)
    assert not server.agents


def test_a_damaged_file_is_named(schools, tmp_path):
    (tmp_path / "drammen").mkdir()
    (tmp_path / "drammen/a.zip").write_bytes(zipped(dict.fromkeys(schools, b"<html>")))
    with pytest.raises(InputError, match=r"a.zip.raw data.building_1.txt: .* Replace a.zip,"):
        scmbench.read("drammen")


def test_a_refusal_names_the_altered_file_and_no_flag(schools, tmp_path):
    (folder := tmp_path / "drammen").mkdir()
    for n, data in enumerate(schools.values(), start=1):
        (folder / f"building_{n}.txt").write_bytes(data[:-3] if n == 2 else data)
    with (
        pytest.raises(InputError, match=r"^Cut short or changed: \S*building_2.txt. Replace"),
        drammen.FILES.fetch(folder).unpacked("schools"),
    ):
        raise InputError("--prices has no price")


def test_a_zip_in_a_zip_is_pointed_out(schools, tmp_path):
    (tmp_path / "drammen").mkdir()
    (tmp_path / "drammen/outer.zip").write_bytes(zipped({"inner.zip": zipped(schools)}))
    with pytest.raises(InputError, match=r"outer.zip holds another zip.*unpack it"):
        scmbench.read("drammen")


def test_with_no_network_suite_says_which_file_to_put_where(server, tmp_path, capsys):
    server.shutdown()
    server.server_close()
    assert main(["suite", "--out", str(tmp_path / "out")]) == 2
    error = capsys.readouterr().err
    for name, file in {"drammen": "building_6396.txt", "london": "Partitioned LCL Data"}.items():
        [line] = [line for line in error.splitlines() if f"{name}: Could not download" in line]
        assert file in line.partition("Put")[2]
        assert f"in {tmp_path / name}," in line
    assert all(file in error for file in ("Solar home 2010-2011", "meteostat.csv", "NSW1.csv"))
    assert not (tmp_path / "out").exists()


def as_published(wide):
    """A table of homes in the publisher's layout, with its quirks, as two files."""
    long = wide.rename_axis("stamp").melt(var_name="home", ignore_index=False).dropna()
    stamps = long.index.strftime("%Y-%m-%d %H:%M:%S.0000000")
    rows = list(long["home"] + ",Std," + stamps + ", " + long["value"].astype(str) + " ")
    rows += [rows[0], f"{wide.columns[0]},Std,2013-01-01 15:18:39.0000000,Null"]
    header = "LCLid,stdorToU,DateTime,KWH/hh (per half hour) "
    halves = rows[: len(rows) // 2 + 1], rows[len(rows) // 2 + 1 :]
    return zipped(
        {
            f"Small LCL Data/LCL-June2015v2_{n}.csv": "\r\n".join([header, *half, ""])
            for n, half in enumerate(halves)
        }
    )


def test_london_is_read_from_the_publishers_layout_once(server, tmp_path, monkeypatch):
    stamps = pd.date_range("2013-07-01 12:00", periods=3, freq="30min")
    kwh = {"MAC000002": [1.3609999, np.nan, 0], "MAC000003": [1, 2, 3], "MAC999999": [9, 9, 9]}
    body = server.files["/london.zip"] = as_published(pd.DataFrame(kwh, stamps, dtype=float))
    archive = replace(london.ARCHIVE, sha256=hashlib.sha256(body).hexdigest())
    monkeypatch.setattr(london, "ARCHIVE", archive)
    load = london.load().load
    # The stamp 12:00 ends an interval in GMT, which began at 12:30 by the summer's clock.
    starts = pd.date_range("2013-07-01 12:30", periods=3, freq="30min", tz="Europe/London")
    assert list(load.dropna(how="all").index) == list(starts)
    assert list(load) == ["MAC000002", "MAC000003"]
    np.testing.assert_array_equal(load.loc[starts], [[1.361, 1], [np.nan, 2], [0, 3]])
    (tmp_path / "london" / archive.path).unlink()
    assert london.load().load.equals(load)
    assert server.agents == ["scmbench"]


@pytest.mark.parametrize(
    ("name", "files", "shape", "kwh"),
    [
        ("drammen", drammen.FILES, (17_520, 45), 33_853_045),
        ("cambridge", cambridge.FILES, (8_760, 64), 70_175_765),
    ],
)
def test_the_real_files_download_and_give_their_totals(server, real_data, name, files, shape, kwh):
    with zipfile.ZipFile(real_data / name / "originals.zip") as archive:
        serve(server, files, {member: archive.read(member) for member in archive.namelist()})
    panel = scmbench.read(name)
    assert panel.load.shape == shape
    assert panel.load.sum().sum() == pytest.approx(kwh, abs=0.5)
    assert panel.weather["temperature"].notna().mean() > 0.999


def test_the_real_homes_are_the_same_in_the_publishers_layout(real_data, tmp_path):
    (folder := tmp_path / "london").mkdir()
    table = shutil.copy(real_data / "london/meters.parquet", folder)
    load = london.load().load
    assert load.shape == (17_519, 247)
    homes = load.isna().sum().nlargest(4).sort_index().index
    (folder / "parts.zip").write_bytes(as_published(pd.read_parquet(table)[homes]))
    (folder / "meters.parquet").unlink()
    assert london.load().load.equals(load[homes])


def test_a_path_or_a_plugin_keeps_a_name_that_it_had_first(tmp_path, monkeypatch, server):
    monkeypatch.chdir(tmp_path)
    load = pd.DataFrame({"mine": 1.0}, pd.date_range("2024-01-01", periods=48, freq="h"))
    (tmp_path / "london").mkdir()
    load.to_parquet("london/mine.parquet")
    assert list(scmbench.read("london").load) == ["mine"]
    (tmp_path / "own.py").write_text(
        "import pandas, scmbench\n@scmbench.hookimpl\ndef scmbench_datasets():\n"
        "    return [scmbench.Dataset('drammen', lambda: pandas.read_parquet('london'))]\n"
    )
    assert list(scmbench.read("drammen", plugin="own.py").load) == ["mine"]
    assert not server.agents


def test_a_long_list_of_holidays_is_not_taken_for_a_file_name(tmp_path):
    days = pd.date_range("2024-01-01", periods=40)
    load = pd.DataFrame({"a": 1.0}, pd.date_range("2024-01-01", periods=48, freq="h"))
    assert scmbench.read(load, holidays=days).holidays == set(days.date)
