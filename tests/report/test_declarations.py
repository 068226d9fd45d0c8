"""A plugin's protocol and metric reach every view, and no stored folder depends on that plugin."""

from pathlib import Path

import pandas as pd
import pytest
from report import toys
from report.toys import Flat, Last, run

import scmbench
from scmbench.benchmark.summary import is_summarised
from scmbench.builtin import metrics
from scmbench.cli import main
from scmbench.registry import Registry

RELEASED = sorted(Path(__file__).parents[1].glob("released/*/run"))


def test_a_protocol_and_a_metric_of_one_file_each_reach_the_terminal_and_mlflow(tmp_path, capsys):
    from mlflow import MlflowClient

    toys.meters().to_csv(tmp_path / "meters.csv")
    plugins = f"--plugin {toys.DAY_AHEAD} --plugin {toys.metric_file(tmp_path)}"
    flags = "--methods meter-before --reference none --protocol day-ahead --jobs 0"
    words = f"run --data {tmp_path}/meters.csv --out {tmp_path}/out {flags} {plugins}"
    assert main(words.split()) == 0

    load = toys.meters()
    events = toys.event_load(load)
    errors = load.shift().at_time("00:00").reindex(events.index, method="ffill") - events
    expected = errors.max().mean()
    printed = capsys.readouterr().out
    assert "day-ahead: the building's load, its donors" in printed
    assert "Worst <miss>" in printed
    assert f"{expected:.2f}" in printed
    client = MlflowClient(f"sqlite:///{tmp_path}/out/mlflow.db")
    (logged,) = client.search_runs([each.experiment_id for each in client.search_experiments()])
    assert logged.data.tags["protocol"] == "day-ahead"
    assert logged.data.metrics["worst_miss"] == pytest.approx(expected)


def test_a_folder_and_its_export_open_without_their_plugins(tmp_path):
    plugins = [toys.DAY_AHEAD, toys.metric_file(tmp_path)]
    out = run(tmp_path / "out", [Flat, Last], protocol="event,day-ahead", plugin=plugins)
    stored = pd.read_csv(out / "leaderboard.csv")[["protocol", "method", "mse", "worst_miss"]]
    assert stored["worst_miss"].notna().all()
    for results in (out, scmbench.export(out, tmp_path / "scores.json")):
        pd.testing.assert_frame_equal(scmbench.leaderboard(results)[stored.columns], stored)


def test_an_edited_column_is_recomputed_if_it_can_be_and_else_marked(tmp_path):
    plugin = toys.metric_file(tmp_path)
    out = run(tmp_path / "out", [Flat], plugin=plugin)
    true = scmbench.leaderboard(out)["worst_miss"].item()
    pd.read_csv(out / "scores.csv").assign(worst_miss=0).to_csv(out / "scores.csv", index=False)
    assert scmbench.leaderboard(out, plugin=plugin)["worst_miss"].item() == true
    scmbench.leaderboard(out, out=tmp_path / "site")
    assert "not recomputed" in (tmp_path / "site/leaderboard.md").read_text()


@pytest.mark.parametrize("folder", RELEASED, ids=lambda path: path.parent.name)
def test_released_folders_gain_a_new_metric(tmp_path, folder):
    table = scmbench.leaderboard(folder, plugin=toys.metric_file(tmp_path)).query("rank > 0")
    assert table["worst_miss"].notna().all()
    assert table["pinball"].notna().any()


def test_a_folder_is_checked_against_its_own_metrics_alone(tmp_path, monkeypatch):
    """As when a release adds a built-in one, and the run is then resumed."""
    out = run(tmp_path / "out", [Flat])
    added = scmbench.Metric("readings", lambda actual, baseline: len(actual))
    monkeypatch.setattr(metrics, "_METRICS", [*metrics._METRICS, added])
    assert scmbench.leaderboard(out)["readings"].tolist() == [18]
    run(out, [Last])
    assert scmbench.leaderboard(out)["readings"].tolist() == [18, 18]


def test_two_plugins_metrics_of_one_name_never_share_a_column(tmp_path):
    ours = run(tmp_path / "ours", [Flat], plugin=toys.metric_file(tmp_path))
    theirs = run(tmp_path / "theirs", [Last], plugin=toys.metric_file(tmp_path, formula="0"))
    table = scmbench.leaderboard([ours, theirs]).set_index("method")
    assert table["worst_miss"].notna().to_dict() == {"flat": True, "last": False}


@pytest.mark.parametrize("name", ["pinball", "skill", "max"])
def test_a_released_plugins_metric_keeps_its_column_whatever_its_name(tmp_path, caplog, name):
    plugin = toys.metric_file(tmp_path, name, "7")
    out = run(tmp_path / "out", [Flat, Last], reference="flat", plugin=plugin)
    assert set(pd.read_csv(out / "scores.csv")[name]) == {7}
    shown = scmbench.leaderboard(out, plugin=plugin)[name]
    assert (shown == 7).all() == (name == "pinball") != ("scores.csv alone" in caplog.text)


def test_no_metric_can_take_a_column_of_the_standings():
    table = scmbench.leaderboard(RELEASED[0])
    assert set(filter(is_summarised, table)) == set(Registry().metrics)


@pytest.mark.parametrize("exported", [False, True])
def test_no_file_can_redefine_what_is_built_in(tmp_path, exported):
    honest, other = run(tmp_path / "honest", [Flat]), run(tmp_path / "other", [Last])
    file = scmbench.export(other, tmp_path / "other.json") if exported else other / "run.json"
    results = (
        [file, scmbench.export(honest, tmp_path / "honest.json")] if exported else [other, honest]
    )
    scmbench.leaderboard(results, out=tmp_path / "before")

    def redefine(content):
        own = content["runs"][0] if exported else content
        own["protocols"]["event"] |= {"events": False, "occasion": "of all time"}
        own["metrics"]["bias"] |= {"plugin": "mine", "header": "Luck"}

    toys.edit_json(file, redefine)
    scmbench.leaderboard(results, out=tmp_path / "after")
    before, after = (
        (tmp_path / site / "leaderboard.md").read_text() for site in ("before", "after")
    )
    assert after == before


def test_a_metrics_figure_is_never_taken_for_what_it_is_not(tmp_path, caplog):
    (tmp_path / "odd.py").write_text(
        "from scmbench import Metric, hookimpl\n@hookimpl\ndef scmbench_metrics(): return [\n"
        "    Metric('mse_low', lambda baseline, actual: (baseline - actual).mean()),\n"
        "    Metric('some', lambda a, b: 1 if a.mean() < 1.2 else float('nan')),\n"
        "    Metric('size', lambda a, b: -1, signed=False)]\n"
    )
    out = run(tmp_path / "out", [Flat], plugin=tmp_path / "odd.py")
    scores, text = pd.read_csv(out / "scores.csv"), (out / "leaderboard.md").read_text()
    assert scores["mse_low"].tolist() == scores["bias"].tolist()
    assert f"| {scores['mse'].mean():.4f} |" in text  # with no interval
    assert "some has no value on some buildings" in text
    assert "size" not in scores
    assert "signed=False" in caplog.text
