"""The results that ship in the package."""

import shutil

import pytest

import scmbench
from scmbench.benchmark.published import stored_scores, why_stale
from scmbench.contract import parameters
from scmbench.registry import Registry
from scmbench.results.provenance import plain

REGISTRY = Registry()
TASKS = ["drammen", "cambridge", "london", "ausgrid", "ausgrid-batteries"]
REBUILD = "Run benchmarks/publish.py."


@pytest.mark.parametrize("name", TASKS)
def test_they_are_not_stale_and_hold_every_method(name):
    task = REGISTRY.tasks[name]
    stored = stored_scores(task)
    assert why_stale(stored, task) is None, REBUILD
    for method, origin in REGISTRY.methods.origins.items():
        if origin.plugin == "scmbench":
            defaults = plain(parameters.resolve(REGISTRY.methods[method], {}))
            assert method in stored.methods, REBUILD
            assert stored.methods[method].params == defaults, REBUILD
    assert {"chronos-2", "chronos-2-scm"} <= set(stored.methods)
    outcomes = [own for scores in stored.scores.values() for own in scores.values()]
    assert {each.status for own in outcomes for each in own.unscored.values()} <= {"skipped"}


def test_they_are_under_two_megabytes():
    assert sum(REGISTRY.tasks[name].published.stat().st_size for name in TASKS) < 2_000_000


def test_they_are_drawn_with_no_data(tmp_path, monkeypatch):
    monkeypatch.setenv("SCMBENCH_CACHE", str(tmp_path / "cache"))
    table = scmbench.leaderboard(out=tmp_path / "site")
    assert set(table["dataset"]) == {*TASKS, "overall"}
    assert set(table["source"]) == {"published"}
    assert set(table.query("simulated")["dataset"]) == {"ausgrid-batteries", "overall"}
    pooled = table.query("method == 'pooled' and protocol == 'event'").set_index("dataset")
    real = (1 - pooled["skill"][TASKS[:-1]]).prod() ** (1 / 4)
    assert pooled["skill_real"]["overall"] == pytest.approx(1 - real)
    assert (tmp_path / "site/index.html").stat().st_size < 4_000_000
    assert not (tmp_path / "cache").exists()


def test_the_real_files_give_the_published_data_and_scores(real_data, tmp_path, monkeypatch):
    monkeypatch.setenv("SCMBENCH_CACHE", str(tmp_path))
    for name in ("drammen", "cambridge", "london", "ausgrid"):
        shutil.copytree(real_data / name, tmp_path / name)
    published = scmbench.leaderboard()
    table = scmbench.suite(methods="moving-average,scm-s1", rivals=False, jobs=0)
    assert len(table) == len(published)
    rerun = table.query("source == 'recomputed' and dataset != 'overall'")
    assert len(rerun) == 2 * 3 * len(TASKS)
    both = rerun.merge(published, on=["board", "method"], suffixes=("", "_published"))
    assert both["mse"].tolist() == pytest.approx(both["mse_published"].tolist(), rel=1e-4)
