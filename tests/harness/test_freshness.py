"""Results are rerun when their code may behave otherwise, and kept when it cannot."""

import importlib
import json
import os
import shutil
import subprocess
import sys
from importlib import metadata
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from support import HOLD, LastValue, cli, frame, plugin_file, run

import scmbench


def write(folder, files):
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)
    importlib.invalidate_caches()


def records(folder):
    return {path.name: path.read_bytes() for path in folder.glob("jobs/*.json")}


@pytest.fixture
def project(tmp_path, monkeypatch):
    """A folder on the path, whose modules are forgotten afterwards."""
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    yield tmp_path
    for name in ("helper", "deep", "tools", "tools.helper", "tools.deep"):
        sys.modules.pop(name, None)


# The lines above the class, those inside `predict`, and the files that lead to deep.py's SHIFT.
IMPORTS = {
    "at the top": ("from deep import SHIFT", "", {}),
    "inside predict": ("", "from deep import SHIFT", {}),
    "through another": ("from helper import SHIFT", "", {"helper.py": "from deep import *"}),
    "by name": ("", "import importlib; SHIFT = importlib.import_module('deep').SHIFT", {}),
    "through a package": (
        "from tools import SHIFT",
        "",
        {"tools/__init__.py": "from .deep import SHIFT", "tools/deep.py": "from deep import *"},
    ),
    "through a bare folder": (
        "from tools.helper import SHIFT",
        "",
        {"tools/helper.py": "from .deep import SHIFT", "tools/deep.py": "from deep import *"},
    ),
    "by its path": (
        "import importlib.util as u\n"
        "spec = u.spec_from_file_location('x', os.path.dirname(__file__) + '/deep.py')\n"
        "x = u.module_from_spec(spec); spec.loader.exec_module(x); SHIFT = x.SHIFT",
        "",
        {},
    ),
}


@pytest.mark.parametrize("how", IMPORTS)
def test_an_edited_helper_reruns_its_method_alone(project, how):
    top, inside, files = IMPORTS[how]
    plugin = plugin_file(project / "p.py", mine=f"{inside}\n{HOLD} + SHIFT")
    write(project, {**files, "p.py": f"import os\n{top}\n{plugin.read_text()}"})

    def bias(shift):
        write(project, {"deep.py": f"SHIFT = {shift}"})
        options = {"plugin": plugin, "out": project / "out", "buildings": 1, "protocol": "event"}
        return run(frame(), "mine", "mid5of10", **options).set_index("method")["bias"]["mine"]

    # With no worker, too, where Python still holds the helper as it was.
    assert bias(0) + 10 == pytest.approx(bias(10))
    assert [path.name[:4] for path in project.glob("out/superseded/*/jobs/*")] == ["mine"]


def test_helpers_that_trade_places_are_an_edit(project):
    body = f"import deep, helper\n{HOLD} + deep.SHIFT - helper.SHIFT"
    plugin, biases = plugin_file(project / "p.py", mine=body), []
    for one, other in [("deep.py", "helper.py"), ("helper.py", "deep.py")]:
        write(project, {one: "SHIFT = 0", other: "SHIFT = 10"})
        biases.append(run(frame(), "mine", plugin=plugin, out=project / "out")["bias"].mean())
    assert np.diff(biases).item() == pytest.approx(20)


def test_a_reloaded_helper_runs_in_this_process(project, caplog):
    plugin = plugin_file(project / "p.py", mine=HOLD + " + SHIFT")
    write(project, {"deep.py": "SHIFT = 0", "p.py": "from deep import *\n" + plugin.read_text()})
    first = run(frame(), "mine", plugin=plugin, out=project / "out")
    write(project, {"deep.py": "SHIFT = 10"})
    importlib.reload(sys.modules["deep"])
    second = run(frame(), "mine", plugin=plugin, out=project / "out")
    assert (second["bias"] - first["bias"]).tolist() == pytest.approx([10] * 10)
    assert "worker process" not in caplog.text


def test_a_notebooks_class_is_rerun_only_when_it_or_its_helper_changes(project):
    write(project, {"deep.py": "SHIFT = 0"})
    deep = importlib.import_module("deep")

    def run_the_cell(extra=0):
        class Mine(LastValue):
            def predict(self, windows):
                return super().predict(windows) + deep.SHIFT + extra

        return run(frame(), Mine, out=project / "out")["bias"].to_numpy()

    first, made = run_the_cell(), records(project / "out")
    run_the_cell()
    assert records(project / "out") == made
    assert run_the_cell(extra=1) == pytest.approx(first + 1)
    write(project, {"deep.py": "SHIFT = 10"})
    assert run_the_cell(extra=1) == pytest.approx(first + 11)


SCRIPT = """
import sys, numpy as np, scmbench
from dataclasses import dataclass
SHIFT = float(sys.argv[1])
@dataclass
class Adder:
    def __call__(self, load): return load + SHIFT
class Mine(scmbench.BaselineMethod):
    name = "mine"
    def fit(self, training): pass
    def predict(self, windows): return np.broadcast_to(Adder()(windows.history(1)), windows.shape)
options = dict(methods=[Mine], reference="none", mlflow=False, jobs=0, out="out")
print(scmbench.run("meters.parquet", **options)["bias"].mean())
"""


def test_a_scripts_class_is_rerun_only_when_what_it_uses_changes(tmp_path):
    def bias(shift, more=""):
        (tmp_path / "script.py").write_text(more + SCRIPT)
        command = [sys.executable, "script.py", str(shift)]
        return float(subprocess.check_output(command, cwd=tmp_path))

    frame().to_parquet(tmp_path / "meters.parquet")
    first, made = bias(0), records(tmp_path / "out")
    bias(0, more="UNUSED = 1")
    assert records(tmp_path / "out") == made
    assert bias(10) == pytest.approx(first + 10)


def test_an_edited_helper_never_overwrites_an_estimate(project):
    plugin = plugin_file(project / "p.py", mine=f"import deep\n{HOLD} + deep.SHIFT")
    events = pd.DataFrame({"start": ["2024-01-20 17:00"], "end": ["2024-01-20 20:00"]})

    def estimate(text):
        write(project, {"deep.py": text})
        options = {"plugin": plugin, "method": "mine", "out": project / "out", "jobs": 0}
        scmbench.estimate(frame(), events, ["m0"], **options)

    estimate("SHIFT = 0")
    estimate("SHIFT = 0  # kWh")
    with pytest.raises(scmbench.InputError, match="What differs: the method's code"):
        estimate("SHIFT = 10")


def test_a_plugins_comments_layout_and_place_supersede_nothing(tmp_path):
    plugin, out = plugin_file(tmp_path / "p.py", mine=HOLD), tmp_path / "out"
    run(frame(), "mine", plugin=plugin, out=out)
    made, version = records(out), scmbench.leaderboard(out)["version"]
    text = plugin.read_text().replace("    name =", '    """Better said."""\n\n    name   =')
    write(tmp_path, {"elsewhere/q.py": f"# A remark.\n{text}"})
    run(frame(), "mine", plugin=tmp_path / "elsewhere/q.py", out=out)
    assert records(out) == made
    assert scmbench.leaderboard(out)["version"].equals(version)


def test_of_edits_to_scmbench_only_the_toolkits_code_supersedes(tmp_path):
    frame().to_parquet(tmp_path / "meters.parquet")
    copy = tmp_path / "copy"
    for package in ("scmbench", "scmbench_scm"):
        source = Path(importlib.import_module(package).__file__).parent
        shutil.copytree(source, copy / package, ignore=shutil.ignore_patterns("__pycache__"))

    def run_the_copy(out):
        flags = "--data meters.parquet --methods scm-s1 --reference none --no-mlflow --jobs 0"
        environment = os.environ | {"PYTHONPATH": str(copy)}
        assert not cli(
            "run", *flags.split(), "--out", out, cwd=tmp_path, env=environment
        ).returncode

    def append(files, text):
        for file in files:
            file.write_text(file.read_text() + text)

    run(tmp_path / "meters.parquet", "scm-s1", out=tmp_path / "out")
    made = records(tmp_path / "out")
    append(copy.rglob("*.py"), "# A remark.\n")
    append([copy / "scmbench/cli/run.py"], "UNUSED = 1\n")
    run_the_copy("out")
    assert records(tmp_path / "out") == made
    run_the_copy("other")
    rows = scmbench.leaderboard([tmp_path / "out", tmp_path / "other"])
    assert rows["method"].tolist() == ["scm-s1"] * 2  # one for each protocol

    append([copy / "scmbench/toolkit/least_squares.py"], "UNUSED = 1\n")
    run_the_copy("out")
    assert len(list(tmp_path.glob("out/superseded/*/jobs/*"))) == 5


def test_another_device_is_run_again(tmp_path):
    class Device(LastValue):
        def fit(self, training):
            self.shift = float(training.device == "cuda")

        def predict(self, windows):
            return super().predict(windows) + self.shift

    cpu, cuda = (run(frame(), Device, out=tmp_path, device=name) for name in ("cpu", "cuda"))
    assert (cuda["bias"] - cpu["bias"]).tolist() == pytest.approx([1] * 10)


def test_each_result_keeps_the_versions_that_made_it(tmp_path, monkeypatch):
    def manifest():
        return json.loads((tmp_path / "run.json").read_text())

    run(frame(), "scm-s1", out=tmp_path)
    made, today = records(tmp_path), metadata.version("numpy")
    monkeypatch.setattr("scmbench.results.provenance.version", lambda package: "99")
    run(frame(), "scm-s1", out=tmp_path)
    assert manifest()["versions"]["numpy"] == today
    assert manifest()["later_versions"] == []

    run(frame(), "scm-s1", "scm-free", out=tmp_path)
    assert made.items() < records(tmp_path).items()
    stored = map(json.loads, records(tmp_path).values())
    assert {(record["method"], record["versions"]["numpy"]) for record in stored} == {
        ("scm-s1", today),
        ("scm-free", "99"),
    }
    assert [each["numpy"] for each in manifest()["later_versions"]] == ["99"]
    assert manifest()["versions"]["numpy"] == today


def test_a_new_scoring_version_supersedes_all_and_is_ranked_apart(tmp_path, monkeypatch):
    run(frame(), "scm-s1", "scm-free", out=tmp_path / "out", protocol="event")
    shutil.copytree(tmp_path / "out", tmp_path / "old")
    monkeypatch.setattr("scmbench.benchmark.describing.SCORING_VERSION", 1000)
    scores = run(frame(), "scm-s1", out=tmp_path / "out", protocol="event")
    assert set(scores["method"]) == {"scm-s1"}
    assert len(list(tmp_path.glob("out/superseded/*/jobs/*"))) == 10
    table = scmbench.leaderboard([tmp_path / "old", tmp_path / "out"], out=tmp_path / "site")
    assert table["board"].nunique() == 2
    assert "the scoring (version" in (tmp_path / "site/leaderboard.md").read_text()
