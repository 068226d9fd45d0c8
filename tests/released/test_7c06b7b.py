"""What this release stored opens whole: its run, suite and estimate folders, scores and layout."""

import io
import json
import shutil
from pathlib import Path

import pandas as pd
import pytest
from released.stored import assert_same_table, contents

import scmbench
from scmbench.results.estimate_folder import EstimateFolder

SETTLED = ("baselines", "delivered", "portfolio", "portfolio_events", "placebo", "audit")
CORRECTION = "meter,timestamp,kwh\nhome-01,2024-04-04 17:00,1"


@pytest.fixture(autouse=True)
def released(tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(Path(__file__).parent / "7c06b7b", tmp_path / "7c06b7b"))


def settle(events="events.csv", **options):
    files = "simulated-homes.parquet", events, "participants.csv"
    return scmbench.estimate(*files, fit="before", jobs=0, **options)


def test_its_run_is_ranked_as_before_and_left_untouched():
    before = contents("run")
    scmbench.leaderboard("run", out="site")
    assert_same_table("site/leaderboard.csv", "run/leaderboard.csv")
    assert contents("run") == before


def test_its_config_gives_its_scores_and_its_plugins_metric():
    scmbench.run(config="run.toml", out="today", jobs=0)
    for table in ("scores", "portfolio"):
        assert_same_table(f"today/{table}.csv", f"run/{table}.csv")


def test_its_run_takes_a_further_method_and_keeps_the_rest():
    jobs = contents("run", "jobs/*")
    options = {"methods": "scm-free", "reference": "none", "out": "run", "jobs": 0}
    scores = scmbench.run(config="run.toml", **options)
    assert set(scores["method"]) == {"hold", "scm-s1", "scm-free"}
    assert jobs.items() < contents("run", "jobs/*").items()
    assert len(scmbench.leaderboard("run")) == 3 * 4


def test_its_file_of_scores_gives_the_table_of_its_run():
    table, stored = scmbench.leaderboard("scores.json"), pd.read_csv("run/leaderboard.csv")
    figures = ["method", "protocol", *stored.select_dtypes("float").dropna(axis=1, how="all")]
    pd.testing.assert_frame_equal(table[figures], stored[figures], check_dtype=False)


def test_its_layout_reads_its_export():
    """Only the layout says that these readings are in Wh."""
    load = scmbench.read("simulated-export.csv", layout="layout.toml").load
    assert load.sum().to_dict() == pytest.approx({"home-01": -5.630, "home-02": 21.101})


def test_its_estimate_has_todays_figures():
    settle(out="today", method="scm-like-days")
    for table in SETTLED:
        old, new = (pd.read_csv(f"{folder}/{table}.csv") for folder in ("estimate", "today"))
        if "lower" in old:  # Intervals now rest on more days, so its first event has one too.
            widths = (new["upper"] - new["lower"]) / (old["upper"] - old["lower"])
            assert widths[old["lower"].notna()].between(0.8, 1.25).all()
        bounds = old.columns.intersection(["lower", "upper", "half_width_pct"])
        new[bounds] = old[bounds]
        if "after_kwh" in old:  # It is not counted, and now comes from a longer window.
            stored = old["after_kwh"].dropna()  # The placebo had none.
            today = new["after_kwh"][stored.index]
            assert today.tolist() == pytest.approx(stored.tolist(), abs=0.1)
            new["after_kwh"] = old["after_kwh"]
        new.to_csv(f"today/{table}.csv", index=False)
        assert_same_table(f"today/{table}.csv", f"estimate/{table}.csv")


def test_its_estimate_goes_on_with_a_further_event():
    paid = Path("estimate/delivered.csv").read_bytes()
    with Path("events.csv").open("a") as events:
        events.write("2024-04-05 17:00,2024-04-05 19:00,peak\n")
    result = settle(out="estimate")
    assert len(result.delivered) == 3
    assert result.revisions.empty
    assert Path("estimate/superseded/1/delivered.csv").read_bytes() == paid


def test_its_estimate_opens_whole():
    stored = json.loads(Path("estimate/estimate.json").read_text())
    record = EstimateFolder(Path("estimate")).record().model_dump()
    assert record == stored | {"format_version": 4, "inputs": None}


def test_its_estimate_is_restated_only_when_asked_and_keeps_its_revisions():
    """Its delivered.csv has been through a spreadsheet, which the other tables make good."""
    with Path("estimate/revisions.csv").open("a") as revisions:
        revisions.write("1,home-01,2024-03-28 17:00:00+11:00,2024-03-28 20:00:00+11:00,ok,ok,")
        revisions.write("2,2,3,3.5,-1,-1.5\n")
    paid = pd.read_csv("estimate/delivered.csv")
    paid.round(1).assign(start="28/03/2024").to_csv("estimate/delivered.csv", sep=";")
    stored, fix = contents("estimate"), pd.read_csv(io.StringIO(CORRECTION))
    with pytest.raises(scmbench.InputError, match=r"settled rows? would change.*--restate"):
        settle(out="estimate", corrections=fix)
    assert contents("estimate") == stored

    revisions = settle(out="estimate", corrections=fix, restate=True).revisions
    earlier, latest = revisions.iloc[0], revisions.iloc[-1]
    assert earlier[["revision", "actual_kwh", "cause"]].tolist() == [1, 3.5, "not recorded"]
    assert latest["revision"] == 2
    assert latest["delivered_kwh_was"] == pytest.approx(paid["delivered_kwh"][1])
    assert "readings in the event differ" in latest["cause"]
    assert contents("estimate/superseded/2") == stored


def test_its_suite_folder_is_ranked_among_the_published_results(real_data):
    table = scmbench.leaderboard(real_data / "released-suite").query("protocol == 'event'")
    assert table.set_index("method")["skill"]["mine"] == pytest.approx(0.270, abs=5e-4)
    assert len(table) > 30


def test_the_import_path_that_its_docs_name_still_works():
    from scmbench.data.datasets.simulator import simulate

    assert simulate(meters=2, days=1, kind="offices").load.shape == (48, 2)
