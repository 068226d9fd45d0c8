"""`suite`, `export` and `leaderboard` together, on a third party's tasks."""

import json

import numpy as np
import pandas as pd
import pytest
from report import toys
from report.toys import Flat, Last, Peers, Picky, Unable
from suite.world import CAMPUS, World

import scmbench
from scmbench import InputError
from scmbench.cli import main
from scmbench.registry import Registry


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    return World.published(tmp_path_factory.mktemp("world"))


@pytest.fixture
def world(original, tmp_path):
    return original.copy(tmp_path / "world")


def board(table, dataset="town", protocol="event"):
    rows = table[(table["dataset"] == dataset) & (table["protocol"] == protocol)]
    assert not rows["method"].duplicated().any()
    return rows.set_index("method")


def test_a_method_is_ranked_among_the_published_with_no_rival_run(world, tmp_path):
    table = world.suite(tasks="town", methods=[Last], out=tmp_path / "out")
    town = board(table)
    assert town["source"].to_dict() == {
        **dict.fromkeys(["flat", "peers", "unable", "kmeans-lasso"], "published"),
        "last": "recomputed",
    }
    assert set(pd.read_csv(tmp_path / "out/tasks/town/scores.csv")["method"]) == {"last"}
    assert set(table["protocol"]) == {"event", "gaming", "gaming-days"}
    assert town["command"]["last"].startswith("scmbench suite --tasks town --methods last")

    # By hand: every second day from 8 April, to the period's last, for the treated homes alone.
    load = world.load("town")[["m0", "m2", "m3"]]
    days = load.index.normalize().isin(pd.date_range("2024-04-08", "2024-04-14", freq="2D"))
    actual = load[days].between_time("18:00", "19:59")
    held = load[days].between_time("17:00", "17:00").to_numpy().repeat(2, axis=0)
    assert town["mse"]["last"] == pytest.approx(((actual - held) ** 2).mean().mean())
    assert town["mse"]["flat"] == pytest.approx(((actual - 1) ** 2).mean().mean())
    assert list(town["skill"].dropna()) == sorted(town["skill"].dropna(), reverse=True)


def test_gaming_has_its_own_days(world, tmp_path):
    world.suite(tasks="town", methods=[Last], out=tmp_path)
    rows = pd.read_parquet(tmp_path / "tasks/town/predictions")
    days = rows.groupby("protocol", observed=True)["timestamp"].agg(lambda t: set(t.dt.day))
    assert days.to_dict() == {"event": {8, 10, 12, 14}, "gaming": {8, 13}, "gaming-days": {8, 13}}


def test_a_rerun_gives_one_row_even_of_the_reference_under_other_code(world):
    for task in ("town", "campus"):
        world.edit(task, lambda run: run["methods"]["kmeans-lasso"].update(code="0", key="0"))
    out = world.folder / "out"
    world.suite(tasks="town", methods="kmeans-lasso", out=out)
    table = world.suite(tasks="campus", methods=[Flat], out=out)
    assert board(table)["source"]["kmeans-lasso"] == "recomputed"
    overall = board(table, "overall")
    assert overall["skill"]["kmeans-lasso"] == 0
    assert overall["source"]["flat"] == "published, recomputed"
    assert "largest change in mean MSE is +0.0%" in (out / "leaderboard.md").read_text()


def test_other_parameters_are_another_row(world):
    town = board(world.suite(tasks="town", methods=[Flat], params={"flat": {"level": 2}}))
    assert town["source"][["flat (level=1.0)", "flat (level=2.0)"]].tolist() == [
        "published",
        "recomputed",
    ]


def test_a_variant_of_the_reference_moves_no_other_methods_skill(world):
    out = world.folder / "out"
    before = scmbench.leaderboard(world.files, published=False)
    variant = {"methods": "kmeans-lasso", "params": {"kmeans-lasso": {"alpha": 0.001}}}
    world.suite(tasks="town,campus", out=out, **variant)
    for given in (out, scmbench.export(out, world.folder / "mine.json")):
        after = scmbench.leaderboard(given, plugin=world.plugin)
        for dataset in ("town", "campus", "overall"):
            assert board(after, dataset)["skill"]["peers"] == pytest.approx(
                board(before, dataset)["skill"]["peers"]
            )
            assert board(after, dataset)["skill"]["kmeans-lasso (alpha=0.001)"] != 0


def test_a_rerun_that_fails_is_told_and_leaves_the_published(world, monkeypatch, caplog):
    before = board(world.suite(tasks="town", methods=[Last]))
    monkeypatch.setattr(Registry().methods["kmeans-lasso"], "fit", lambda *_: 1 / 0)
    after = board(world.suite(tasks="town", methods=[Last, "kmeans-lasso"]))
    assert after["skill"].equals(before["skill"])
    assert after["source"]["kmeans-lasso"] == "published"
    assert (
        "town: under event, gaming and gaming-days, kmeans-lasso failed on 3 of 3 buildings: Zero"
        in caplog.text
    )


def test_the_reference_is_run_if_the_published_results_lack_it(world):
    whole = board(world.suite(tasks="town", methods=[Last]))
    world.edit(
        "town", lambda run: [run[part].pop("kmeans-lasso") for part in ("methods", "scores")]
    )
    town = board(world.suite(tasks="town", methods=[Last]))
    assert town["source"]["kmeans-lasso"] == "recomputed"
    assert town["skill"].equals(whole["skill"])


def test_a_submissions_own_task_takes_no_overall_rank_away(world, caplog):
    caplog.set_level("INFO", "scmbench")
    alone, joined = (scmbench.leaderboard(given, published=True) for given in ([], world.files))
    assert "town: for this task's published results" in caplog.text
    assert board(joined, "town")["rank"].notna().any()
    assert board(joined, "overall")["skill"].equals(board(alone, "overall")["skill"])


def test_export_warns_of_a_method_that_changed_between_tasks(world, caplog):
    out = world.folder / "out"
    world.suite(tasks="town", methods=[Flat, Last], out=out)
    world.suite(tasks="campus", methods=[Flat, Last], params={"flat": {"level": 2}}, out=out)
    scmbench.export(out, world.folder / "mine.json")
    assert "flat: its code or parameters differ between tasks" in caplog.text
    assert "last: its code" not in caplog.text


def test_overall_skill_gives_each_task_an_equal_say(world):
    table = world.suite(tasks="town,campus", methods=[Last])
    ratios = [1 - board(table, task)["skill"]["last"] for task in ("town", "campus")]
    overall = board(table, "overall").loc["last"]
    assert overall["skill"] == pytest.approx(1 - np.sqrt(np.prod(ratios)))
    assert overall["skill_low"] < overall["skill"] < overall["skill_high"]
    assert overall["win_rate_low"] <= overall["win_rate"] <= overall["win_rate_high"]
    # Holding the last of four raised hours gains a quarter of their sum, in each of two steps.
    assert overall["gain"] == pytest.approx(0.5, abs=0.1)
    assert overall["gain_days"] == 0


def test_a_method_that_skips_a_task_has_no_overall_figure(world):
    table = world.suite(tasks="town,campus", methods=[Picky])
    assert board(table, "campus")["status"]["unable"] == "ok"
    overall = board(table, "overall")
    assert overall.loc[["unable", "picky"], ["rank", "skill", "win_rate"]].isna().all(axis=None)
    assert overall["reason"][["unable", "picky"]].tolist() == [
        "skipped on town",
        "failed on campus",
    ]


@pytest.mark.parametrize("rivals", [True, False])
def test_other_data_is_never_ranked_with_the_published(world, caplog, rivals):
    def add_a_built_in(run):
        for part in ("methods", "scores"):
            run[part]["moving-average"] = run[part]["flat"]

    world.edit("town", add_a_built_in)
    load = world.load("town")
    load.iloc[30, 1] += 0.001  # one donor's reading, in the training rows
    load.to_parquet(world.folder / "town.parquet")
    out, unlike = world.folder / "out", "town (not as published)"
    town = board(world.suite(tasks="town", methods=[Last], rivals=rivals, out=out), unlike)
    assert set(town.index) == {"last", "kmeans-lasso", *["moving-average"] * rivals}
    assert set(town["source"]) == {"recomputed"}
    assert "is not that of the published results" in caplog.text

    file = scmbench.export(out, world.folder / "mine.json")
    assert set(scmbench.leaderboard(file, published=False)["dataset"]) == {unlike}
    toys.edit_json(file, lambda content: content["runs"][0]["suite"].pop("unlike_published"))
    table = scmbench.leaderboard(file, plugin=world.plugin, published=True)
    assert set(table.query("method == 'last'")["dataset"]) == {unlike}


def test_data_that_is_cut_short_gets_a_remedy_that_suite_has(world):
    load = world.load("town")
    load.iloc[300:, 0] = np.nan
    load.to_parquet(world.folder / "town.parquet")
    with pytest.raises(InputError, match=r"town: .*buildings m0: .*left out.*Replace") as caught:
        world.suite(tasks="town", methods=[Last])
    assert "--" not in str(caught.value)


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        (lambda run: run.update(scoring_version=0), "scored by version 0"),
        (lambda run: run["suite"].update(version=7), "version 7, not 1"),
        (lambda run: run["suite"].update(definition="0"), "has been edited"),
    ],
)
def test_stale_results_are_left_out(world, caplog, change, reason):
    world.edit("town", change)
    assert set(board(world.suite(tasks="town", methods=[Last])).index) == {"last", "kmeans-lasso"}
    assert reason in caplog.text


def test_it_resumes_and_leaves_what_leaderboard_does(world, tmp_path, caplog):
    out, site = tmp_path / "out", tmp_path / "site"
    world.suite(tasks="town,campus", methods=[Last], out=out)
    caplog.set_level("INFO", "scmbench")
    world.suite(tasks="town,campus", methods=[Last], out=out)
    assert caplog.text.count("jobs are finished, 0 remain") == 2
    scmbench.leaderboard(out, out=site, plugin=world.plugin)
    for name in ("index.html", "leaderboard.csv"):
        assert (out / name).read_bytes() == (site / name).read_bytes()


def test_an_interrupted_rerun_does_not_displace_the_published(world, tmp_path):
    world.suite(tasks="town", methods=[Flat], out=tmp_path)
    next((tmp_path / "tasks/town/jobs").iterdir()).unlink()
    flat = board(world.suite(tasks="town", methods=[Last], out=tmp_path)).loc["flat"]
    assert (flat["status"], flat["source"]) == ("ok", "published")


def test_a_submission_is_declared_and_cannot_displace_the_published(world, tmp_path):
    own = world.suite(tasks="town", methods=[Last, Flat], out=tmp_path / "out")
    file = scmbench.export(tmp_path / "out", tmp_path / "mine.json")

    def slander(content):
        leaked = {"status": "leaked", "reason": "so they say"}
        content["runs"][0]["scores"]["flat"]["event"]["unscored"] = {"m0": leaked}

    toys.edit_json(file, slander)
    table = scmbench.leaderboard(file, plugin=world.plugin)
    assert set(table["dataset"]) == {"town"}
    assert board(table)["source"][["last", "flat"]].tolist() == ["declared", "published"]
    assert board(table)["rank"].equals(board(own)["rank"])
    alone = scmbench.leaderboard(file, plugin=world.plugin, published=False)
    assert set(alone["method"]) == {"last", "flat"}


def test_an_export_ranks_as_its_run_does_and_holds_no_reading(tmp_path):
    load = toys.meters() + 0.000123
    methods, protocols = [Flat, Last, Peers, Picky, Unable], "one-step,event,gaming"
    run = toys.run(tmp_path / "run", methods, load, reference="flat", protocol=protocols)
    file = scmbench.export(run, tmp_path / "scores.json")
    recomputed, declared = (scmbench.leaderboard(each) for each in (run, file))
    assert set(declared["source"]) == {"declared"}
    about = ["run", "source"]
    pd.testing.assert_frame_equal(recomputed.drop(columns=about), declared.drop(columns=about))
    both = scmbench.leaderboard([file, run])
    assert both["source"].tolist() == recomputed["source"].tolist()
    numbers = []
    json.loads(file.read_text(), parse_float=lambda text: numbers.append(float(text)))
    assert numbers
    assert not np.isin(np.round(numbers, 9), load.round(9)).any()


def flat_event(run):
    return run["scores"]["flat"]["event"]


@pytest.mark.parametrize(
    ("change", "fault"),
    [
        (lambda run: flat_event(run)["metrics"]["mse"].pop(), "not one value for each building"),
        (lambda run: flat_event(run)["metrics"].update(mse=[-1, 1, 1]), "below 0"),
        (lambda run: flat_event(run)["metrics"].update(mse=[0, 1, 1]), "square of its mae"),
        (lambda run: flat_event(run)["metrics"].update(mse=["1", 1, 1]), "valid number"),
        (lambda run: flat_event(run)["metrics"].update(rank=[1, 1, 1]), "not a metric"),
        (lambda run: flat_event(run).update(portfolio={"x": 1}), "portfolio"),
        (lambda run: run["scores"]["flat"].pop("gaming"), "task's protocols"),
        (lambda run: run["methods"].pop("flat"), "listed methods"),
        (lambda run: run["outlines"].clear(), "outlines"),
        (lambda run: run["suite"].update(name="<b>"), "suite.name"),
    ],
)
def test_a_malformed_file_is_refused_by_name_and_place(world, change, fault):
    world.edit("town", change)
    with pytest.raises(InputError, match=f"town.json: .*{fault}"):
        scmbench.leaderboard(world.folder / "town.json", published=False)


def test_other_files_are_neither_read_nor_overwritten(world, tmp_path):
    notes = tmp_path / "notes.json"
    notes.write_text("{}")
    with pytest.raises(InputError, match="not a file that `scmbench export` wrote"):
        scmbench.leaderboard(notes)
    with pytest.raises(InputError, match="exists"):
        scmbench.export(toys.run(tmp_path / "run", [Flat]), notes)
    assert notes.read_text() == "{}"
    toys.edit_json(world.folder / "town.json", lambda content: content.update(format_version=99))
    with pytest.raises(InputError, match="later scmbench"):
        scmbench.leaderboard(world.folder / "town.json")


def test_what_a_task_fixes_cannot_be_set(world):
    with pytest.raises(InputError, match="Unknown option 'seed'"):
        world.suite(tasks="town", seed=1)
    with pytest.raises(InputError, match=r"--set kmeans-lasso: .* Add it to --methods"):
        world.suite(tasks="town", methods=[Last], params={"kmeans-lasso": {"alpha": 1}})
    with pytest.raises(InputError, match="Did you mean 'town'"):
        world.suite(tasks="tow")
    with pytest.raises(ValueError, match="name"):
        scmbench.SuiteTask(**CAMPUS | {"name": "../campus"})


def test_the_command_runs_new_methods_unasked_and_prints_their_rank(world, tmp_path, capsys):
    mine = tmp_path / "mine.py"
    mine.write_text(
        "import scmbench\nfrom report.toys import Zero\n"
        "@scmbench.hookimpl\ndef scmbench_methods(): return [Zero]\n"
    )
    words = f"suite --tasks town,campus --plugin {world.plugin} --plugin {mine} --jobs 0"
    assert main([*words.split(), "--no-mlflow", "--out", str(tmp_path / "out")]) == 0
    printed = capsys.readouterr().out
    assert "zero ranks 4 of 4, with a skill of -" in printed
    assert "Its lead over each other method holds at 95% confidence." in printed
    assert main(["export", str(tmp_path / "out"), "--out", str(tmp_path / "zero.json")]) == 0
    assert len(json.loads((tmp_path / "zero.json").read_text())["runs"]) == 2
