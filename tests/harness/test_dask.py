"""A real scheduler and worker processes on loopback."""

import json
import os
import shutil
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from importlib import import_module
from pathlib import Path

import psutil
import pytest
from suite.world import World
from support import HOLD, SCMBENCH, estimate, events_at, frame, plugin_file, run

import scmbench

distributed = pytest.importorskip("distributed")

SLOW = "time.sleep(0.05)\n" + HOLD


def until(condition, seconds=90):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


class Cluster:
    def __init__(self, folder):
        self.folder, self.processes = folder, {}

    def start(self, name, flags, **environment):
        (self.folder / name).mkdir()
        command = [sys.executable, "-m", "dask", *flags.split(), "--host", "127.0.0.1"]
        command += ["--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
        quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        self.processes[name] = subprocess.Popen(
            command, cwd=self.folder / name, env=os.environ | environment, **quiet
        )

    def open(self):
        self.start("scheduler", "scheduler --port 0 --scheduler-file address.json")
        file = self.folder / "scheduler/address.json"
        until(lambda: file.exists() and file.read_text().endswith("}"))
        self.address = json.loads(file.read_text())["address"]
        self.client = distributed.Client(self.address, set_as_default=False)

    def add(self, name, threads=1, **environment):
        flags = f"--name {name} --nthreads {threads} --no-nanny --local-directory ."
        before = set(self.client.nthreads())
        self.start(name, f"worker {self.address} {flags}", **environment)
        until(lambda: set(self.client.nthreads()) - before)

    def readings(self):
        return list(self.folder.glob("*/**/scmbench-*"))

    def children(self, name):
        found = psutil.Process(self.processes[name].pid).children()
        return [child for child in found if child.status() != psutil.STATUS_ZOMBIE]


@pytest.fixture
def cluster(tmp_path):
    cluster = Cluster(tmp_path)
    try:
        cluster.open()
        with cluster.client:
            cluster.add("one")
            yield cluster
    finally:
        for process in cluster.processes.values():
            process.kill()
            process.wait()


def finished(out):
    return len(list(out.glob("jobs/*.json")))


def test_a_cluster_gives_the_local_scores_though_a_worker_is_killed(cluster, tmp_path):
    cluster.add("two")
    plugin = plugin_file(tmp_path / "p.py", slow=SLOW, crashes="os.kill(os.getpid(), 9)")
    data, options = frame(meters=8), {"plugin": plugin, "jobs": 2}
    methods = ["scm-dpast", "slow", "scm-s1"]
    local = run(data, *methods, **options)
    options["scheduler"] = cluster.address
    crashed = run(data, "crashes", "scm-s1", buildings=1, **options)
    assert crashed["status"].tolist() == ["failed", "failed", "ok", "ok"]

    out = tmp_path / "out"
    with ThreadPoolExecutor(1) as thread:
        running = thread.submit(run, data, *methods, out=out, **options)
        until(lambda: finished(out) >= 3 or running.done())
        plugin.unlink()  # the workers have its text, and need no shared disk
        cluster.processes["one"].kill()
        assert finished(out) < 24
        assert running.result(timeout=120).equals(local)


def test_the_panel_goes_in_blocks_and_is_gone_after_the_run(cluster, monkeypatch):
    sizes, send = [], distributed.Client.set_metadata
    monkeypatch.setattr("scmbench.execution.cluster.BLOCK_BYTES", 5000)
    monkeypatch.setattr(
        distributed.Client, "set_metadata", lambda *a: (sizes.append(len(a[-1])), send(*a))
    )
    assert run(frame(), "scm-s1", scheduler=cluster.address).equals(run(frame(), "scm-s1"))
    assert max(sizes) == 5000 < frame().to_numpy().nbytes < sum(sizes)
    until(lambda: not cluster.readings() and not cluster.children("one"))


PACKAGED = """
import os, time
import numpy as np
import scmbench

class Packaged(scmbench.BaselineMethod):
    name = "packaged"
    def fit(self, training):
        while {waits} and not os.path.exists({gate!r}): time.sleep(0.02)
    def predict(self, windows):
        return np.full(windows.shape, {level})
"""


def test_a_late_worker_with_an_altered_package_is_refused_by_name(cluster, tmp_path, monkeypatch):
    gate, out = tmp_path / "gate", tmp_path / "out"
    for folder, level in {"ours": 3, "theirs": 4}.items():
        (tmp_path / folder).mkdir()
        text = PACKAGED.format(waits=folder == "ours", gate=str(gate), level=level)
        (tmp_path / folder / "packaged.py").write_text(text)
    monkeypatch.syspath_prepend(tmp_path / "ours")
    method = import_module("packaged").Packaged
    cluster.processes["one"].kill()
    cluster.add("good", PYTHONPATH=str(tmp_path / "ours"))
    refusal = r"worker altered at tcp://127.* other code .*theirs.packaged.py differs"
    with ThreadPoolExecutor(1) as thread:
        try:
            running = thread.submit(run, frame(), method, scheduler=cluster.address, out=out)
            until(lambda: cluster.children("good"))
            cluster.add("altered", PYTHONPATH=str(tmp_path / "theirs"))
            with pytest.raises(scmbench.InputError, match=refusal):
                running.result(timeout=60)
        finally:
            gate.touch()
    assert not finished(out)


def test_a_packages_data_files_count_where_both_sides_have_them(cluster, tmp_path, monkeypatch):
    ours, theirs = tmp_path / "ours/fitted", tmp_path / "theirs/fitted"
    for package in (ours, theirs):
        (package / "model").mkdir(parents=True)
        (package / "__init__.py").write_text(PACKAGED.format(waits=False, gate="", level=3))
    (ours / "notes.txt").write_text("not in the wheel")
    (ours / "model/level.json").write_bytes(b"1\n")
    (theirs / "model/level.json").write_bytes(b"1\r\n")
    monkeypatch.syspath_prepend(ours.parent)
    method = import_module("fitted").Packaged
    cluster.processes["one"].kill()
    cluster.add("other", PYTHONPATH=str(theirs.parent))
    assert set(run(frame(), method, scheduler=cluster.address)["status"]) == {"ok"}
    (theirs / "model/level.json").write_bytes(b"2\n")
    with pytest.raises(scmbench.InputError, match=r"worker other at .*model.level.json differs"):
        run(frame(), method, scheduler=cluster.address)


def test_a_worker_may_lack_only_what_a_method_never_imports(cluster, tmp_path, monkeypatch):
    (tmp_path / "ours").mkdir()
    (tmp_path / "ours/shifting.py").write_text("SHIFT = 1\n")
    monkeypatch.syspath_prepend(tmp_path / "ours")
    plugin = plugin_file(
        tmp_path / "p.py",
        spares="if self.shift: import shifting\n" + HOLD,
        tries="try: from shifting import SHIFT\nexcept ImportError: SHIFT = 0\n"
        + HOLD
        + " + SHIFT",
    )
    options = {"plugin": plugin, "scheduler": cluster.address}
    assert set(run(frame(), "spares", **options)["status"]) == {"ok"}
    with pytest.raises(scmbench.InputError, match=r"worker one at .* it lacks shifting"):
        run(frame(), "tries", **options)


def test_a_worker_with_another_scmbench_never_gets_the_readings(cluster, tmp_path):
    copy = shutil.copytree(Path(scmbench.__file__).parent, tmp_path / "other/scmbench")
    with (copy / "fitting/core.py").open("a") as file:
        file.write("ALTERED = True\n")
    cluster.add("altered", PYTHONPATH=str(copy.parent))
    with pytest.raises(scmbench.InputError, match=r"worker altered at .*other.scmbench differs"):
        run(frame(), "scm-s1", scheduler=cluster.address)

    cluster.processes["altered"].kill()
    (copy / "execution/station.py").unlink()
    cluster.add("older", PYTHONPATH=str(copy.parent))
    with pytest.raises(scmbench.InputError, match=r"worker tcp://127.* cannot load this scmbench"):
        run(frame(), "scm-s1", scheduler=cluster.address)
    assert not cluster.readings()


def test_estimate_and_suite_give_the_local_results(cluster, tmp_path):
    given = (frame(days=60), events_at("2024-02-20 17:00"), ["m0"])
    there = estimate(*given, method="scm-s1", scheduler=cluster.address)
    assert there.delivered.equals(estimate(*given, method="scm-s1").delivered)

    world, chosen = World.published(tmp_path), {"tasks": "town", "methods": "scm-s1"}
    there = world.suite(scheduler=cluster.address, **chosen)
    assert there["mse"].equals(world.suite(**chosen)["mse"])


FIRST_ALONE = """
if not os.path.exists({first!r}): os.makedirs(os.path.join({first!r}, self.building))
while self.building not in os.listdir({first!r}) and not os.path.exists({gate!r}): time.sleep(0.02)
"""


def test_workers_that_join_are_used_and_losing_all_stops_the_run(cluster, tmp_path, caplog):
    gate, out = tmp_path / "gate", tmp_path / "out"
    waits = FIRST_ALONE.format(first=str(tmp_path / "first"), gate=str(gate))
    plugin = plugin_file(tmp_path / "p.py", waits=waits + HOLD)
    options = {"plugin": plugin, "scheduler": cluster.address, "out": out}
    with ThreadPoolExecutor(1) as thread, pytest.MonkeyPatch.context() as patch:
        patch.setattr("scmbench.execution.cluster.PATIENCE", 2)
        try:
            running = thread.submit(run, frame(meters=9), "waits", **options)
            until(lambda: finished(out) == 1)
            cluster.add("two", threads=3)
            until(lambda: len(cluster.children("two")) == 3)
            for name in ("one", "two"):
                cluster.processes[name].kill()
            with pytest.raises(scmbench.InputError, match=r"no worker for 2 s.*work is kept"):
                running.result(timeout=60)
        finally:
            gate.touch()
    assert "The last Dask worker is gone" in caplog.text
    assert finished(out) == 1


@contextmanager
def hanging_client(cluster, folder):
    """A command whose first job has begun on the cluster, and never ends."""
    frame().to_parquet(folder / "meters.parquet")
    plugin_file(folder / "p.py", hangs="time.sleep(600)")
    flags = "run --data meters.parquet --plugin p.py --methods hangs --reference none --no-mlflow"
    command = [*SCMBENCH, *flags.split(), "--out", "out", "--scheduler", cluster.address]
    with subprocess.Popen(command, cwd=folder, stderr=subprocess.PIPE, text=True) as client:
        try:
            until(lambda: cluster.children("one"))
            yield client
        finally:
            client.terminate()


def test_readings_leave_the_cluster_with_a_client_that_is_terminated(cluster, tmp_path):
    with hanging_client(cluster, tmp_path):
        assert cluster.readings()
    until(lambda: not cluster.readings() and not cluster.children("one"))
    cluster.add("late")
    assert not cluster.readings()
    assert not cluster.client.run_on_scheduler(lambda dask_scheduler: dask_scheduler.task_metadata)


def test_losing_the_scheduler_stops_the_run_and_blames_no_method(cluster, tmp_path):
    with hanging_client(cluster, tmp_path) as client:
        cluster.client.close()
        cluster.processes["scheduler"].kill()
        _, said = client.communicate(timeout=60)
    assert client.returncode == 2
    assert "scheduler is gone" in said
    assert "Traceback" not in said
    assert not finished(tmp_path / "out")
    until(lambda: not cluster.readings())


INTERRUPTED_WHILE_FETCHING = """
import _thread, signal, sys, threading, distributed
from scmbench.cli import main

def result(future):
    _thread.interrupt_main()
    threading.Event().wait()  # as it does once the client has closed

signal.signal(signal.SIGINT, signal.default_int_handler)
distributed.Future.result = result
sys.exit(main(sys.argv[1:]))
"""


def test_a_run_that_stops_while_it_fetches_a_result_exits(cluster, tmp_path):
    frame().to_parquet(tmp_path / "meters.parquet")
    flags = f"run --data meters.parquet --methods scm-s1 --no-mlflow --scheduler {cluster.address}"
    command = [sys.executable, "-c", INTERRUPTED_WHILE_FETCHING, *flags.split()]
    assert subprocess.run(command, cwd=tmp_path, timeout=60).returncode == 130


def test_a_bad_address_is_a_clear_error():
    with pytest.raises(scmbench.InputError, match="--scheduler nonsense://"):
        run(frame(), "scm-s1", scheduler="nonsense://127.0.0.1:1")
