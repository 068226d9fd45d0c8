"""What a release stored opens whole: its panels, config, run folder and estimate folder."""

import json
import shutil
from pathlib import Path

import pandas as pd
import pytest
from released.stored import assert_same_table, contents

import scmbench
from scmbench.cli import main
from scmbench.results.estimate_folder import EstimateFolder

ESTIMATE = (
    "estimate --data simulated-homes.parquet --events events.csv --participants participants.csv "
    "--method scm-s1 --jobs 0 --out"
)
# The release's towt was fitted once, and today's follows the season.
ITS_TOWT = {"towt": {"days": None, "segments": (1, 2, 4, 6), "select_on": "validation"}}


@pytest.fixture(autouse=True)
def released(tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(Path(__file__).parent / "e62f58c", tmp_path / "e62f58c"))


@pytest.mark.parametrize("suffix", ["csv", "parquet"])
def test_its_panels_read_back(suffix):
    stored = pd.read_parquet("simulated-homes.parquet").set_index("timestamp")
    pd.testing.assert_frame_equal(scmbench.read(f"simulated-homes.{suffix}").load, stored)


def test_its_run_is_ranked_as_before_and_left_untouched():
    before = contents("run")
    scmbench.leaderboard("run", out="site")
    assert_same_table("site/leaderboard.csv", "run/leaderboard.csv")
    assert contents("run") == before


def test_its_config_gives_its_scores_and_one_row_a_method():
    flags = "--set towt.days=none --set towt.segments=1,2,4,6 --set towt.select_on=validation"
    assert (
        main(["run", "--config", "run.toml", "--out", "today", "--jobs", "0", *flags.split()]) == 0
    )
    for table in ("scores", "donors", "portfolio"):
        assert_same_table(f"today/{table}.csv", f"run/{table}.csv")
    merged = scmbench.leaderboard(["run", "today"])
    assert merged["method"].tolist() == ["scm-s1", "hold", "towt"] * 3


def test_its_results_stay_apart_from_those_of_changed_code():
    Path("hold.py").write_text(Path("hold.py").read_text().replace("+ self", "- self"))
    scmbench.run(config="run.toml", out="today", jobs=0)
    merged = scmbench.leaderboard(["run", "today"]).query("protocol == 'event'")
    assert merged["method"].str.startswith("hold (code ").sum() == 2


def test_its_run_takes_a_further_method_and_keeps_the_rest():
    jobs, stored = contents("run", "jobs/*"), json.loads(Path("run/run.json").read_text())
    Path("run/run.json").write_text(json.dumps(stored | {"versions": {"numpy": "2.0.0"}}))
    options = {"methods": "scm-free", "reference": "none", "out": "run", "jobs": 0}
    scores = scmbench.run(config="run.toml", **options)
    assert set(scores["method"]) == {"hold", "scm-s1", "scm-free", "towt"}
    assert jobs.items() < contents("run", "jobs/*").items()
    assert json.loads(Path("run/run.json").read_text())["versions"] == {"numpy": "2.0.0"}
    assert len(scmbench.leaderboard("run")) == 4 * 3


def test_its_run_is_repeated_with_nothing_lost():
    shutil.copy("run/scores.csv", "before.csv")
    predictions = contents("run", "predictions/*")
    scmbench.run(config="run.toml", out="run", jobs=0, params=ITS_TOWT)
    assert_same_table("run/scores.csv", "before.csv")
    (attic,) = Path("run/superseded").iterdir()
    assert contents(attic, "predictions/*") == predictions


def test_every_option_that_it_recorded_is_still_a_keyword():
    config = json.loads(Path("run/run.json").read_text())["config"]
    assert len(scmbench.run(**config | {"out": None, "jobs": 0})) == 3 * 3 * 2
    config = json.loads(Path("estimate/estimate.json").read_text())["config"]
    result = scmbench.estimate(participants=["home-01"], **config | {"out": None, "jobs": 0})
    assert len(result.delivered) == 2


def test_its_estimate_opens_and_is_never_overwritten(capsys):
    before, stored = contents("estimate"), json.loads(Path("estimate/estimate.json").read_text())
    record = EstimateFolder(Path("estimate")).record().model_dump()
    assert {key: record[key] for key in stored} == stored | {"format_version": 4}
    assert main([*ESTIMATE.split(), "estimate"]) == 2
    assert "What differs: how this release of scmbench estimates" in capsys.readouterr().err
    assert contents("estimate") == before


def test_an_estimate_still_has_its_keys_columns_and_figures():
    assert main([*ESTIMATE.split(), "today"]) == 0
    old, new = (json.loads(Path(f, "estimate.json").read_text()) for f in ("estimate", "today"))
    assert set(old) <= set(new)
    for file in Path("estimate").glob("*.csv"):
        was, now = pd.read_csv(file), pd.read_csv(Path("today", file.name))
        # Baselines move a little, as the hours next to an event are no longer learned from.
        loose = [name for name in was if name in ("lower", "upper") or name.endswith("_pct")]
        kept = was.columns.drop(loose)
        assert set(loose) < set(now)
        pd.testing.assert_frame_equal(now[kept], was[kept], atol=0.3)
