"""The season track, on a third party's tasks: the overall scores, `--dev`, and submissions."""

import gzip
import json
import shutil

import numpy as np
import pandas as pd
import pytest
from report import toys
from report.toys import Flat, Last, Unable, Zero
from suite.world import World

import scmbench
from scmbench import InputError
from scmbench.benchmark.season_scores import SeasonScores
from scmbench.cli import main
from scmbench.report import resampling
from scmbench.results import score_file
from scmbench.results.manifest import EventEntry, SeasonEntry

SEASON = {
    "track": "season",
    "buildings": ["m0", "m1"],
    "period": ["2024-04-08", "2024-05-12"],
    "split": "2024-04-29",
    "season_events": 6,
}
EARLIER = ["2024-03-18", "2024-04-08", "2024-04-21"]
TASKS = [
    SEASON | {"name": "dawn", "dataset": "town", "kind": "homes", "event_window": "06:00-09:00"},
    SEASON | {"name": "dusk", "dataset": "town", "kind": "homes", "dev": EARLIER},
    SEASON | {"name": "noon", "dataset": "campus", "kind": "commercial", "weather": []},
]
NAMES = "dawn,dusk,noon"
PLUGIN = f"""
from functools import partial
from pathlib import Path

import pandas as pd

import scmbench

HERE = Path(__file__).parent


def load(name):
    load = pd.read_parquet(HERE / f"{{name}}.parquet")
    return scmbench.Panel(load, load.index.day.to_series(load.index).to_frame("temperature"))


@scmbench.hookimpl
def scmbench_datasets():
    return [scmbench.Dataset(name, partial(load, name)) for name in ("town", "campus")]


@scmbench.hookimpl
def scmbench_tasks():
    dev = HERE / "dev.json"
    return [
        scmbench.SuiteTask(**task, published=HERE / "all.json.gz", published_dev=dev)
        for task in {TASKS!r}
    ]
"""


class Poor(Unable):
    name = "poor"
    level: float = 3.0


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    world = World(tmp_path_factory.mktemp("seasons"))
    world.plugin.write_text(PLUGIN)
    for seed, name in enumerate(["town", "campus"]):
        toys.meters(4, days=56, seed=seed).to_parquet(world.folder / f"{name}.parquet")
    runs = world.folder / "runs"
    world.suite(tasks=NAMES, methods=[Flat, Unable, Poor], out=runs / "all")
    scmbench.export(runs / "all", world.folder / "all.json.gz")
    world.suite(tasks="dusk", dev=True, methods=[Flat], out=runs / "dev")
    scmbench.export(runs / "dev", world.folder / "dev.json")
    world.suite(tasks=NAMES, methods=[Last], out=runs / "mine")
    scmbench.export(runs / "mine", world.folder / "mine.json")
    shutil.rmtree(runs)
    return world


@pytest.fixture
def world(original, tmp_path):
    return original.copy(tmp_path / "world")


def ranked(world, *files):
    table = scmbench.leaderboard([*files, world.folder / "mine.json"], plugin=world.plugin)
    return table.set_index(["dataset", "method"])


@pytest.fixture(scope="module")
def table(original):
    return ranked(original)


def by_source(table, method, score):
    dawn, dusk, noon = (table[score][task, method] for task in NAMES.split(","))
    return (dawn + dusk) / 2, noon


def test_each_source_has_an_equal_say(table):
    table = table.assign(log_ratio=np.log(1 - table["skill"]))
    overall = table.loc["overall-season", "last"]
    for score in ("log_ratio", "portfolio_mae_pct", "portfolio_bias_pct", "worst_gain"):
        assert overall[score] == pytest.approx(np.mean(by_source(table, "last", score)))
    homes, commercial = 1 - np.exp(by_source(table, "last", "log_ratio"))
    assert overall[["skill_homes", "skill_commercial"]].tolist() == pytest.approx(
        [homes, commercial]
    )
    assert overall["skill_low"] < overall["skill"] < overall["skill_high"]
    assert overall[["protocol", "reference"]].tolist() == ["season", "caiso-10in10"]


def test_lacking_weather_flatters_neither_a_good_method_nor_a_poor_one(table):
    table = table.assign(log_ratio=np.log(1 - table["skill"]))
    (good, _), (poor, _) = (by_source(table, name, "log_ratio") for name in ("unable", "poor"))
    assert good < 0 < poor
    overall = table.loc["overall-season"]
    assert overall["log_ratio"][["unable", "poor"]].tolist() == pytest.approx([good / 2, poor])
    assert overall["skill_high"]["poor"] < 0
    assert overall["reason"]["unable"] == "skipped on noon"
    assert overall["portfolio_mae_pct"]["poor"] > 5 * overall["portfolio_mae_pct"]["caiso-10in10"]


def test_a_lead_that_rests_on_one_week_is_not_sure():
    """Every building agrees, so resampling buildings alone would give an interval of no width."""
    buildings, weeks = list("abcdefgh"), [0, 0, 0, 1, 2, 3]
    ours, theirs = (
        pd.DataFrame([row] * 8, buildings) for row in ([0.1] * 3 + [1.2] * 3, [1.0] * 6)
    )
    events = [
        EventEntry(start=f"2024-01-0{n + 1}T", week=week, temperature=None)
        for n, week in enumerate(weeks)
    ]
    sample = resampling.SeasonSample(
        SeasonEntry(events=events, usual_kwh=dict.fromkeys(buildings, 1.0)),
        pd.DataFrame({"ours": ours.mean(axis=1), "theirs": theirs.mean(axis=1)}),
        {"ours": SeasonScores(ours, ours, None), "theirs": SeasonScores(theirs, theirs, None)},
        reference="theirs",
        gaming={},
    )
    skill = sample.standings(1, with_skill=True).loc["ours", ["skill", "skill_low", "skill_high"]]
    # Four draws miss the good week 32% of the time, and hold it thrice or more 5% of the time.
    assert skill.tolist() == pytest.approx([0.35, -0.2, 1 - (9 * 0.1 + 1.2) / 10])


def test_dev_scores_an_earlier_season_among_its_own_results(world, tmp_path):
    table = world.suite(tasks="dusk", dev=True, methods=[Last], out=tmp_path / "out")
    assert set(table["dataset"]) == {"dusk-dev"}
    rows = table.set_index("method")
    assert rows["source"][["flat", "last"]].tolist() == ["published", "recomputed"]
    assert "--tasks dusk --methods last" in rows["command"]["last"]
    assert rows["command"]["last"].endswith("--dev")
    assert scmbench.predictions(tmp_path / "out")["timestamp"].max() < pd.Timestamp("2024-04-22")
    with pytest.raises(InputError, match=r"--dev: noon has no earlier season\. These have: .*dusk"):
        world.suite(tasks="noon", dev=True)
    with pytest.raises(InputError, match="it is of the season track"):
        world.suite(tasks="noon", track="event")


def test_run_warns_of_a_tasks_test_rows_by_its_name_or_its_ids(world, caplog):
    def warned(data):
        caplog.clear()
        options = {"reference": "none", "protocol": "event", "buildings": 1, "jobs": 0}
        scmbench.run(data, methods=[Zero], plugin=world.plugin, **options)
        return "test rows of the suite's dawn" in caplog.text

    load = world.load("town")
    assert warned("town")
    assert warned(load)
    assert not warned(load[:"2024-04-28"])
    assert not warned(load.add_prefix("other "))


def test_an_events_error_and_a_paired_comparison_can_be_studied(world, table):
    compared = scmbench.compare(
        "last", "caiso-10in10", world.folder / "mine.json", plugin=world.plugin
    )
    for row in compared.to_dict("records"):
        for name in ("skill", "skill_low", "skill_high"):
            assert row[name] == pytest.approx(table[name][row["dataset"], "last"])
    assert compared["tasks"].tolist() == [1, 1, 1, 3]

    events = scmbench.published_scores("event", plugin=world.plugin)
    events = events.query("task == 'dusk' and method == 'flat' and building == 'm1'")
    starts, load = pd.to_datetime(events["start"]), world.load("town")["m1"]
    actual = [load[start : start + pd.Timedelta(hours=2)].sum() for start in starts]
    assert events["error_kwh"].tolist() == pytest.approx([3 - kwh for kwh in actual])
    assert events["temperature"].tolist() == starts.dt.day.tolist()


def submission(world, change, name="theirs"):
    """`mine.json` with its method under this name, and `change` made to each run."""
    content = json.loads((world.folder / "mine.json").read_text())
    for run in content["runs"]:
        for part in ("methods", "scores"):
            run[part] = {name: run[part]["last"]}
        change(run)
    file = world.folder / "theirs.json"
    file.write_text(json.dumps(content))
    return file


def season_of(run):
    [scores] = run["scores"].values()
    return scores["season"]


def as_a_task_of_its_own(run):
    run["suite"] |= {"name": "overall-season", "unlike_published": True}
    run["task"]["fingerprint"] += "0"


def with_another_description(run):
    run["suite"] |= {"name": "dawn", "source": "mine", "kind": "commercial", "dev": True}
    run["data"] |= {"simulated": "all of it", "weather": ["temperature"]}
    run["season"]["usual_kwh"] = dict.fromkeys(run["season"]["usual_kwh"], 1e6)
    run["reference"] = "theirs"
    run["protocols"]["season"]["season"] = False


def with_the_published_code(run):
    run["methods"]["flat"] |= {"plugin": "another", "params": {"level": 1.0}}


def with_another_score(run):
    season_of(run)["metrics"] = {"mse": [0.0, 0.0]}
    season_of(run)["by_event"] |= dict.fromkeys(["error", "mse"], [[0.0] * 6] * 2)


def with_the_same_errors(run):
    season_of(run)["metrics"]["worst_gain"] = [9.0, 9.0]
    season_of(run)["by_event"]["error"][0][0] = None


def with_a_metric_of_its_own(run):
    run["methods"]["flat"]["params"] = {"level": 1.0}
    run["metrics"]["self"] = run["metrics"]["mae"] | {"plugin": "theirs 1"}


@pytest.mark.parametrize(
    ("change", "name"),
    [
        (as_a_task_of_its_own, "theirs"),
        (with_another_description, "theirs"),
        (with_the_published_code, "flat"),
        (with_another_score, "caiso-10in10"),
        (with_a_metric_of_its_own, "flat"),
        (with_the_same_errors, "last"),
    ],
)
def test_a_submission_touches_no_other_row(world, table, change, name):
    after = ranked(world, submission(world, change, name))
    if name == "last":  # Two files claim it, so each is named after its own.
        after = after.rename(index={"last (run mine.json)": "last"})
    kept = table.filter(
        regex="^(skill|portfolio|worst|passed|mse|status|simulated|reference|board)"
    )
    pd.testing.assert_frame_equal(after.loc[kept.index, kept.columns], kept, check_dtype=False)
    assert after.loc[table.index, "rank"].isna().equals(table["rank"].isna())


def test_a_submission_cannot_complete_a_published_row(world):
    file = world.folder / "all.json.gz"
    content = json.loads(gzip.decompress(file.read_bytes()))
    (world.folder / "theirs.json").write_text(json.dumps(content))
    for part in ("methods", "scores"):
        del content["runs"][0][part]["flat"]
    file.write_bytes(gzip.compress(json.dumps(content).encode()))
    assert (
        ranked(world, world.folder / "theirs.json")["status"]["overall-season", "flat"]
        == "incomplete"
    )


def test_a_submission_that_leaves_out_an_event_has_no_rank(world):
    def without_one(run):
        season_of(run)["by_event"]["error"][0][0] = None

    assert ranked(world, submission(world, without_one))["status"]["dusk", "theirs"] == "unscored"


@pytest.mark.parametrize(
    ("change", "fault"),
    [
        (lambda run: season_of(run)["metrics"].update(coverage=[7.0, 1.0]), "7 is more than"),
        (lambda run: season_of(run)["metrics"].update(bias=[99.0, 0.0]), "square of its bias"),
        (lambda run: season_of(run).update(metrics={"mse": [1e-3] * 2}), "not the mean"),
        (lambda run: season_of(run)["by_event"].update(error=[[1e3] * 6] * 2), "too large"),
        (lambda run: season_of(run)["by_event"]["mse"].pop(), "each building and event"),
        (lambda run: season_of(run).pop("by_event"), "by_event"),
        (lambda run: run.pop("season"), "season: not given"),
        (lambda run: run["data"].update(name="a\ud800"), "not valid text"),
        (lambda run: run["versions"].update(a=json.loads("[" * 99 + "]" * 99)), "nested"),
    ],
)
def test_impossible_scores_are_refused(world, change, fault):
    with pytest.raises(InputError, match=f"theirs.json: .*{fault}"):
        scmbench.leaderboard(submission(world, change), published=False)


def test_a_bad_or_large_file_is_reported_and_the_page_is_drawn(world, monkeypatch, capsys):
    mine, site = world.folder / "mine.json", world.folder / "site"
    large = world.folder / "large.json.gz"
    large.write_bytes(gzip.compress(mine.read_bytes() + b" " * 10**6))
    monkeypatch.setattr(score_file, "MOST_SUBMITTED_BYTES", 10**6)
    bad = submission(world, lambda run: run.pop("season"))
    words = ["leaderboard", bad, large, mine, "--plugin", world.plugin, "--out", site]
    assert main(list(map(str, words))) == 0
    assert "last" in set(pd.read_csv(site / "leaderboard.csv")["method"])
    for told in (capsys.readouterr().err, (site / "index.html").read_text()):
        assert "theirs.json: season: not given" in told
        assert "large.json.gz: its scores are over the limit of 1 MB" in told
