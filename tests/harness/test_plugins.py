"""Finding plugins, and their parameters."""

from dataclasses import dataclass
from typing import ClassVar

import pytest
from support import HOLD, METHODS, LastValue, cli, frame, plugin_file, run

import scmbench
from scmbench.contract import parameters
from scmbench.registry import Registry


def test_broken_plugins_are_reported_and_the_rest_load(tmp_path, monkeypatch):
    info = tmp_path / "broken-1.0.dist-info"
    info.mkdir()
    (info / "METADATA").write_text("Name: broken\nVersion: 1.0\n")
    (info / "entry_points.txt").write_text("[scmbench]\nbroken = no_such_module\n")
    monkeypatch.syspath_prepend(tmp_path)
    (tmp_path / "syntax.py").write_text("def (")
    (tmp_path / "exits.py").write_text("raise SystemExit(1)")
    good = plugin_file(tmp_path / "good.py", mid5of10=HOLD, fine=HOLD)

    registry = Registry([tmp_path / "syntax.py", tmp_path / "exits.py", good])
    expected = ["no_such_module", "SyntaxError", "SystemExit", "'mid5of10' is already taken"]
    for problem, words in zip(registry.problems, expected, strict=True):
        assert words in problem
    assert set(registry.methods) == {*METHODS, "fine"}
    assert registry.methods["mid5of10"] is METHODS["mid5of10"]


def test_a_method_named_like_a_family_is_reported(tmp_path):
    (problem,) = Registry([plugin_file(tmp_path / "p.py", scm=HOLD)]).problems
    assert "'scm' hides the family" in problem


def test_the_papers_four_families_hold_24_methods():
    assert len(Registry().select(["averaging", "regression", "clustering", "scm"])) == 24


class Attributes(LastValue):
    days: int = 3
    lam: float | None = 1.0
    widths: tuple[int, ...] = (8,)
    constant: ClassVar[int] = 1
    fitted: float


@dataclass
class Fields(LastValue):
    days: int = 3
    lam: float | None = 1.0
    widths: tuple[int, ...] = (8,)


class Constructor(LastValue):
    def __init__(self, days=3, lam: "float | None" = 1.0, widths: tuple[int, ...] = (8,)):
        self.days = days


@pytest.mark.parametrize("method", [Attributes, Fields, Constructor])
def test_parameters_are_typed_however_they_are_declared(method):
    assert parameters.resolve(method, {}) == {"days": 3, "lam": 1.0, "widths": (8,)}
    typed = parameters.resolve(method, {"days": "5", "lam": "none", "widths": "4,2"})
    assert typed == {"days": 5, "lam": None, "widths": (4, 2)}
    with pytest.raises(scmbench.InputError, match=r"last-value.days='soon'.*integer"):
        parameters.resolve(method, {"days": "soon"})


@pytest.mark.parametrize("name", METHODS)
def test_listed_defaults_can_be_typed_back(name):
    defaults = parameters.resolve(METHODS[name], {})
    spelled = {key: parameters.spell(value) for key, value in defaults.items()}
    assert parameters.resolve(METHODS[name], spelled) == defaults


def test_a_plugins_metric_becomes_a_column_and_a_broken_one_does_not(tmp_path):
    (tmp_path / "metrics.py").write_text(
        "import scmbench\n@scmbench.hookimpl\ndef scmbench_metrics():\n"
        "    return [scmbench.Metric('count', lambda actual, baseline: len(actual)),\n"
        "            scmbench.Metric('broken', lambda actual, baseline: 1 / 0)]\n"
    )
    scores = run(frame(), LastValue, buildings=1, plugin=tmp_path / "metrics.py")
    assert scores["count"].tolist() == [216, 27]
    assert "broken" not in scores


def test_listing_methods_imports_no_heavy_library():
    imports = cli("methods", env={"PYTHONPROFILEIMPORTTIME": "1"})
    loaded = {line.rpartition("|")[2].strip() for line in imports.stderr.splitlines()}
    assert "scmbench_scm.linear" in loaded
    assert not loaded & {"torch", "xgboost", "cvxpy", "tslearn", "mlflow", "sklearn", "scipy"}
    assert "pandas" not in loaded
    assert "scm-dpast" in imports.stdout
    assert "lam=none" in imports.stdout


def test_a_plugins_method_keeps_a_name_that_a_later_built_in_has(tmp_path):
    registry = Registry([plugin_file(tmp_path / "mine.py", linear=HOLD)])
    assert not registry.problems
    assert registry.methods.origins["linear"].plugin == "mine.py"
