import hashlib
import json
import shutil

import pandas as pd
import pytest
from report.toys import Flat, Peers, Picky, Zero, edit_json, meters, run

import scmbench


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    return run(tmp_path_factory.mktemp("run"), [Flat, Peers, Picky, Zero], donors=[1])


@pytest.fixture
def folder(original, tmp_path):
    return shutil.copytree(original, tmp_path / "run")


def one(folder, kind, method="zero"):
    return next((folder / kind).glob(f"{method}_m0_*"))


def refused(folder, pattern):
    with pytest.raises(scmbench.InputError, match=pattern):
        scmbench.leaderboard(folder)


def edit_csv(file, change):
    change(pd.read_csv(file, dtype=str)).to_csv(file, index=False)


def cell(row, column, text):
    def change(table):
        table.loc[row, column] = text
        return table

    return change


def forge(folder, change):
    """Edit predictions, and mend the checksum."""
    file = one(folder, "predictions")
    change(pd.read_parquet(file)).to_parquet(file)
    mend_checksum(folder)


def mend_checksum(folder):
    checksum = hashlib.sha256(one(folder, "predictions").read_bytes()).hexdigest()
    edit_json(one(folder, "jobs"), lambda record: record["sha256"].update(predictions=checksum))


@pytest.mark.parametrize(
    ("name", "change", "pattern"),
    [
        ("scores", cell(1, "mse", "0.001"), r"row 3 \(flat, event, m1\): mse"),
        ("scores", cell(1, "mse", ""), "row 3 .*: mse"),
        ("scores", cell(1, "bias", "low"), "row 3 .*: bias"),
        ("scores", cell(7, "status", "ok"), r"row 9 \(picky, event, m1\): status"),
        ("scores", lambda t: t.drop(index=7), r"\(picky, event, m1\) is missing"),
        ("scores", lambda t: pd.concat([t, t[:1]]), "row 14 .*repeated"),
        ("scores", lambda t: pd.concat([t, t[:1].assign(method="mine")]), r"row 14 \(mine"),
        ("scores", lambda t: t.drop(columns="mse"), "row 1: .*column mse"),
        ("donors", cell(0, "mse", "0"), "row 2 .*: mse"),
        ("portfolio", cell(0, "mae_kwh", "0"), "row 2 .*: mae_kwh"),
    ],
)
def test_an_edited_table_is_caught(folder, name, change, pattern):
    edit_csv(folder / f"{name}.csv", change)
    refused(folder, rf"{name}\.csv.*{pattern}")


def test_reordered_rows_and_a_plugins_column_are_no_edit(folder, original):
    edit_csv(folder / "scores.csv", lambda table: table[::-1].assign(peak_error=1))
    pd.testing.assert_series_equal(*(scmbench.leaderboard(f)["mse"] for f in (folder, original)))


@pytest.mark.parametrize(
    ("change", "pattern"),
    [
        (lambda r: r["scores"]["event"].update(mse=0.001), r"scores\.event\.mse"),
        (lambda r: r["status"].update(event="skipped"), "whose status is ok"),
        (lambda r: r.update(status=["ok"]), "status"),
        (lambda r: r.update(reason={}), "status and reason"),
        (lambda r: r.update(building="../../elsewhere"), "no building"),
        (lambda r: r.update(building="m1"), "another job"),
        (lambda r: r.update(method="mine"), "no method"),
        (lambda r: r.update(donors="../up"), "donors"),
        (lambda r: r["seconds"].update(fit=-5), "impossible time"),
        (lambda r: r.clear(), "required"),
    ],
)
def test_an_edited_record_is_caught(folder, change, pattern):
    edit_json(one(folder, "jobs"), change)
    refused(folder, rf"zero_m0_\w+\.json.*{pattern}")


def test_predictions_edited_or_lost_are_caught(folder):
    file = one(folder, "predictions")
    pd.read_parquet(file).assign(baseline=1.0).to_parquet(file)
    refused(folder, rf"{file.name}: missing, or changed")
    file.write_bytes(b"not parquet")
    mend_checksum(folder)
    refused(folder, rf"{file.name}: unreadable")
    file.unlink()
    refused(folder, rf"{file.name}: missing")


@pytest.mark.parametrize(
    ("change", "pattern"),
    [
        (lambda t: t.assign(baseline=t["actual"]), r"scores\.event\.mse"),
        (cell(4, "actual", 0.0), r"zero_m0.*row 5 .*actual differs from .*flat_m0"),
        (cell(4, "actual", float("nan")), "row 5 .*actual differs"),
        (cell(4, "baseline", float("nan")), "row 5 .*not a finite"),
        (lambda t: t.assign(timestamp=t["timestamp"] + pd.Timedelta("1h")), "timestamp differs"),
        (lambda t: t[3:], "not the 6 whole windows"),
        (lambda t: t.assign(actual="1"), "column actual"),
        (lambda t: t.drop(columns="step"), "column step"),
    ],
)
def test_predictions_with_a_mended_checksum_are_caught(folder, change, pattern):
    forge(folder, change)
    refused(folder, pattern)


def test_a_run_that_claims_anothers_data_is_caught(original, tmp_path):
    other = run(tmp_path, [Flat], meters() / 2)
    claim = json.loads((original / "run.json").read_text())["task"]
    edit_json(other / "run.json", lambda manifest: manifest.update(task=claim))
    refused([original, other], "actual differs")


@pytest.mark.parametrize(
    ("change", "pattern"),
    [
        (lambda m: m.update(complete=False), "unfinished. Repeat"),
        (lambda m: m.update(format_version=99), "Upgrade"),
        (lambda m: m.update(format_version=float("inf")), "OverflowError"),
        (lambda m: m.update(reference=[]), "reference"),
        (lambda m: m["task"].update(buildings=[]), r"task\.buildings"),
        (lambda m: m["task"]["buildings"].append("m0"), "listed twice"),
        (lambda m: m["task"]["windows"].update(other=m["task"]["windows"]["event"]), "protocol"),
        (lambda m: m["data"].pop("name"), r"data\.name"),
        (lambda m: m["methods"].update(flat=3), r"methods\.flat"),
    ],
)
def test_a_malformed_manifest_is_explained(folder, change, pattern):
    edit_json(folder / "run.json", change)
    refused(folder, rf"run\.json.*{pattern}")


@pytest.mark.parametrize(
    "content", [b"", b"\xff\xfe{", b"[" * 100_000], ids=["empty", "bytes", "deep"]
)
@pytest.mark.parametrize("pattern", ["run.json", "scores.csv", "jobs/zero_m0_*"])
def test_a_garbled_file_is_named(folder, pattern, content):
    file = next(folder.glob(pattern))
    file.write_bytes(content)
    refused(folder, file.name)
