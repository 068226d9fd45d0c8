"""What other systems do otherwise, played on this one."""

import os
import sys
from pathlib import Path

import pandas as pd
import pytest
from support import HOLD, cli, frame, plugin_file, run

import scmbench
from scmbench.report.mlflow_store import sqlite_uri


def test_each_jobs_log_is_its_own_clean_text(tmp_path):
    plugin = plugin_file(tmp_path / "p.py", loud="print('of', self.building)\n" + HOLD)
    run(frame(meters=3), "loud", plugin=plugin, jobs=1, out=tmp_path / "out")
    logs = [set(file.read_text().splitlines()) for file in sorted(tmp_path.glob("out/logs/*"))]
    assert logs == [{"of m0"}, {"of m1"}, {"of m2"}]


@pytest.mark.parametrize("jobs", [0, 1])
def test_nothing_fails_on_printing_in_a_narrow_encoding(tmp_path, jobs):
    frame().add_prefix("Ł").to_csv(tmp_path / "Łódź.csv")
    plugin = plugin_file(tmp_path / "p.py", loud="print(self.building)\n" + HOLD)
    flags = f"--methods loud --reference none --no-mlflow --jobs {jobs} --buildings 1 --out Łódź"
    narrow = {"env": os.environ | {"PYTHONIOENCODING": "cp1252"}, "encoding": "cp1252"}
    done = cli(
        "run", "--data", "Łódź.csv", "--plugin", plugin, *flags.split(), cwd=tmp_path, **narrow
    )
    assert done.returncode == 0, done.stderr
    assert "\\u0141ód\\u017a" in done.stdout
    assert set(pd.read_csv(tmp_path / "Łódź/scores.csv")["status"]) == {"ok"}


def test_the_printed_address_of_mlflow_survives_any_encoding(tmp_path):
    from sqlalchemy import make_url

    uri = sqlite_uri(tmp_path / "Łódź 100%41" / "mlflow.db")
    printed = uri.encode("ascii", "backslashreplace").decode()
    assert Path(make_url(printed).database) == tmp_path / "Łódź 100%41" / "mlflow.db"


def test_files_are_utf_8_whatever_the_systems_encoding(tmp_path):
    frame().add_prefix("Ł").to_csv(tmp_path / "meters.csv")
    ascii_only = os.environ | {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    flags = "--data meters.csv --methods scm-s1 --reference none --no-mlflow --out out"
    for command in (f"run {flags}", "leaderboard out --out site", "inspect meters.csv"):
        done = cli(*command.split(), cwd=tmp_path, env=ascii_only)
        assert done.returncode == 0, done.stderr
    assert "Łm0" in (tmp_path / "out/scores.csv").read_text(encoding="utf-8")


@pytest.mark.skipif(sys.platform != "linux", reason="elsewhere a file's name is always text")
def test_names_that_are_no_text_are_spelled_out(tmp_path):
    name = os.fsdecode("Łódź".encode("cp1250"))
    (folder := tmp_path / name).mkdir()
    for meter, load in frame().items():
        load.rename("kwh").to_csv(folder / f"{name}-{meter}.csv")
    plugin = plugin_file(tmp_path / f"{name}.py", holds=HOLD)
    scores = run(folder, "holds", plugin=plugin, out=tmp_path / f"{name} run")
    assert set(scores["status"]) == {"ok"}
    assert scores["building"][0] == r"\udca3\udcf3d\udc9f-m0"
    scmbench.convert(folder, folder / "panel.parquet")
    assert scmbench.read(folder / "panel.parquet").load.shape == frame().shape


WITHOUT_OPENMP = """
import ctypes

def load(path, real=ctypes.cdll.LoadLibrary):
    if "xgboost" in str(path):
        raise OSError(f"dlopen({path}): Library not loaded: @rpath/libomp.dylib")
    return real(path)

ctypes.cdll.LoadLibrary = load
"""


def test_xgboost_without_openmp_says_what_to_install(tmp_path):
    frame(days=90).to_csv(tmp_path / "meters.csv")
    plugin = plugin_file(tmp_path / "p.py", holds=HOLD)
    plugin.write_text(plugin.read_text() + WITHOUT_OPENMP)
    flags = "--methods xgboost,pooled,holds --reference none --no-mlflow --buildings 1 --out out"
    done = cli("run", "--data", "meters.csv", "--plugin", plugin, *flags.split(), cwd=tmp_path)
    assert done.returncode == 1
    assert "brew install libomp" in done.stdout
    scores = pd.read_csv(tmp_path / "out/scores.csv")
    told = scores["reason"] == "xgboost cannot load OpenMP; on macOS, run `brew install libomp`"
    assert set(scores["method"][told]) == {"xgboost", "pooled"}
