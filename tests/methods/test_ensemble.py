"""Methods that are made of others."""

import json
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from support import HOLD, LastValue, estimate, events_at, frame, plugin_file, run

import scmbench
from scmbench import InputError
from scmbench.toolkit import Ensemble, method_named


class Blend(Ensemble):
    name = "blend"
    members = ("scm-s1", "caiso-10in10")


def test_an_ensemble_of_two_built_ins_passes_the_checks():
    table = scmbench.check(Blend)
    assert set(table["status"]) == {"ok"}
    assert "members" in set(table["check"])


def test_it_is_the_weighted_mean_of_its_members_run_alone(tmp_path):
    params = {
        "blend": {"weights": "3,1", "member_params": '{"scm-s1": {"lam": 50}}'},
        "scm-s1": {"lam": 50},
    }
    run(frame(), Blend, *Blend.members, params=params, buildings=1, protocol="event", out=tmp_path)
    table = pd.read_parquet(tmp_path / "predictions")
    alone = table.pivot(index="timestamp", columns="method", values="baseline")
    np.testing.assert_allclose(alone["blend"], (3 * alone["scm-s1"] + alone["caiso-10in10"]) / 4)
    weights = pd.read_parquet(tmp_path / "weights").pivot(index="donor", columns="method")["weight"]
    np.testing.assert_allclose(weights["blend"], 0.75 * weights["scm-s1"])


def test_a_wrapper_changes_its_members_baseline_and_its_trail_adds_up():
    class Raised(Ensemble):
        name = "raised"
        members = (Blend,)

        def predict(self, windows):
            return super().predict(windows) + 1

    events = events_at("2024-01-25 17:00")
    plain, raised = (estimate(frame(), events, ["m0"], method=each) for each in (Blend, Raised))
    assert raised.delivered["baseline_kwh"][0] == pytest.approx(
        plain.delivered["baseline_kwh"][0] + 3
    )
    assert "rest" not in set(plain.audit["kind"])
    assert raised.audit.query("kind == 'rest'")["kwh"].item() == pytest.approx(3)
    assert "blend: caiso-10in10: 2024-01-24" in set(raised.audit["name"])


def test_each_member_gets_the_later_hours_that_it_would_get_alone():
    def member(hours):
        def predict(self, windows):
            return np.full(windows.shape, windows.rows_after.shape[1])

        body = {
            "name": f"{hours} h",
            "needs": scmbench.Needs(hours_after=hours),
            "predict": predict,
        }
        return type("Member", (LastValue,), body)

    options = {"method": Blend, "params": {"blend": {"members": (member(5), member(13))}}}
    result = estimate(frame(), events_at("2024-01-25 17:00"), ["m0"], **options)
    assert set(result.baselines["baseline"]) == {(2 + 10) / 2}  # Three hours of rebound are hidden.


WRAPPERS = {
    "member": "class Mine(Ensemble):\n    name = 'mine'\n    members = ('inner',)\n",
    "looked up": (
        "class Mine(scmbench.BaselineMethod):\n    name = 'mine'\n    def fit(self, t): pass\n"
        "    def predict(self, w): return method_named('inner')().predict(w)\n"
    ),
}


@pytest.mark.parametrize(("how", "jobs"), [("member", 1), ("looked up", 0)])
def test_another_files_method_is_found_by_name_and_an_edit_to_it_reruns(tmp_path, how, jobs):
    (tmp_path / "mine.py").write_text(
        f"import scmbench\nfrom scmbench.toolkit import Ensemble, method_named\n{WRAPPERS[how]}"
        "@scmbench.hookimpl\ndef scmbench_methods(): return [Mine]\n"
    )
    biases = []
    for body in (HOLD, f"{HOLD} + 1"):
        plugins = [tmp_path / "mine.py", plugin_file(tmp_path / "inner.py", inner=body)]
        options = {"plugin": plugins, "buildings": 1, "out": tmp_path / "out", "jobs": jobs}
        biases.append(run(frame(), "mine", **options)["bias"][0])
    assert biases[1] == pytest.approx(biases[0] + 1)


def test_it_is_pretrained_and_needs_weather_if_a_member_does(tmp_path):
    member = type("Learned", (LastValue,), {"pretrained": True})
    params = {"blend": {"members": (member, "towt")}}
    scores = run(frame(), Blend, params=params, buildings=1, out=tmp_path)
    assert "needs air temperature" in scores["reason"][0]
    assert json.loads((tmp_path / "run.json").read_text())["methods"]["blend"]["pretrained"]


@pytest.mark.parametrize(
    ("params", "advice"),
    [
        ({"members": "scm-s2"}, "blend.members: .* Did you mean 'scm-s1'"),
        ({"members": ()}, "give a tuple of methods"),
        ({"weights": "1"}, "one for each member"),
        ({"member_params": {"scm-s1": {"lamb": 1}}}, "Did you mean 'lam'"),
        ({"member_params": {"caiso": {}}}, "Did you mean 'caiso-10in10'"),
    ],
)
def test_a_mistake_is_refused_before_any_work_and_fails_its_check(params, advice):
    with pytest.raises(InputError, match=advice):
        run(frame(), Blend, params={"blend": params})
    table = scmbench.check(Blend, params=params, strict=False)
    assert table.query("status == 'failed'")["check"].tolist() == ["members"]


def test_one_that_holds_itself_is_refused():
    class Circle(Ensemble):
        name = "circle"

    Circle.members = (Circle,)
    with pytest.raises(InputError, match="among its own members"):
        run(frame(), Circle)


def test_built_ins_are_found_once_the_backport_of_importlib_metadata_is_loaded():
    """MLflow imports it, and entry points are then of its classes."""
    code = "import importlib_metadata, scmbench.toolkit as t; print(t.method_named('sdid').name)"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "sdid"


def test_a_method_can_be_extended_by_name():
    class Uncapped(method_named("caiso-10in10")):
        name = "uncapped"
        cap = None

    params = {"caiso-10in10": {"cap": None}}
    scores = run(frame(), Uncapped, "caiso-10in10", params=params, buildings=1, protocol="event")
    assert scores["mse"][0] == scores["mse"][1]
