"""Long runs: kills, full disks, changes and locks."""

import errno
import json
import os
import signal
import subprocess
import time
from pathlib import Path

import psutil
import pytest
from support import HOLD, SCMBENCH, frame, plugin_file, run

import scmbench


def stamps(folder):
    return {path.name: path.stat().st_mtime_ns for path in folder.glob("jobs/*.json")}


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def wait_for(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


@pytest.mark.skipif(os.name == "nt", reason="it sends POSIX signals")
def test_a_run_killed_again_and_again_ends_with_the_same_scores(tmp_path):
    from mlflow import MlflowClient

    frame().to_parquet(tmp_path / "meters.parquet")
    plugin = plugin_file(tmp_path / "slow.py", slow="time.sleep(0.05)\n" + HOLD)
    out, whole = tmp_path / "out", tmp_path / "whole"
    run(tmp_path / "meters.parquet", "slow", "scm-dpast", plugin=plugin, out=whole)
    flags = "run --data meters.parquet --methods slow,scm-dpast --plugin slow.py --reference none"
    command = [*SCMBENCH, *flags.split(), "--jobs", "2", "--out", "out"]

    def logging_has_begun():
        database = out / "mlflow.db"
        return database.exists() and b"scmbench.content" in database.read_bytes()

    kept = {}
    for moment, blow in [
        ((out / "run.json").exists, signal.SIGKILL),
        (lambda: len(stamps(out)) >= 1, signal.SIGINT),
        (lambda: len(stamps(out)) > len(kept), signal.SIGKILL),
        ((out / ".scmbench-scratch/mlflow.db").exists, signal.SIGKILL),
        (logging_has_begun, signal.SIGKILL),
    ]:
        process = subprocess.Popen(
            command, cwd=tmp_path, stderr=subprocess.PIPE, text=True, preexec_fn=heed_ctrl_c
        )
        wait_for(moment)
        workers = psutil.Process(process.pid).children()
        process.send_signal(blow)
        assert "Traceback" not in process.communicate()[1]
        assert process.returncode != 0
        wait_for(lambda workers=workers: not any(map(is_running, workers)))
        assert kept.items() <= stamps(out).items()
        kept.update(stamps(out))

    subprocess.run(command, cwd=tmp_path, check=True, capture_output=True)
    assert stamps(out) == kept
    assert (out / "scores.csv").read_bytes() == (whole / "scores.csv").read_bytes()
    client = MlflowClient(f"sqlite:///{out}/mlflow.db")
    logged = client.search_runs([e.experiment_id for e in client.search_experiments()], "", 3)
    assert [entry.info.status for entry in logged] == ["FINISHED"] * 4


def heed_ctrl_c():
    """Tests started in a shell's background inherit an ignored SIGINT."""
    signal.signal(signal.SIGINT, signal.SIG_DFL)


def is_running(process):
    try:
        return process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def test_a_full_disk_keeps_finished_work(tmp_path, monkeypatch):
    expected, write, writes = run(frame(), "scm-s1"), Path.write_bytes, iter(range(99))

    def filling(path, content):
        if next(writes) < 9:
            return write(path, content)
        write(path, content[: len(content) // 2])
        raise OSError(errno.ENOSPC, "No space left on device")

    with monkeypatch.context() as patch:
        patch.setattr(Path, "write_bytes", filling)
        with pytest.raises(scmbench.InputError, match=r"No space.*Finished work is kept"):
            run(frame(), "scm-s1", out=tmp_path)
    kept = stamps(tmp_path)
    assert 0 < len(kept) < 5
    assert run(frame(), "scm-s1", out=tmp_path).equals(expected)
    assert kept.items() <= stamps(tmp_path).items()


def test_adding_a_method_runs_only_that_method(tmp_path):
    run(frame(), "scm-s1", out=tmp_path)
    before = stamps(tmp_path)
    scores = run(frame(), "scm-free", "scm-s1", out=tmp_path)
    assert before.items() < stamps(tmp_path).items()
    assert scores.equals(run(frame(), "scm-s1", "scm-free"))


def test_damaged_files_and_failures_are_run_again(tmp_path, monkeypatch):
    plugin = plugin_file(tmp_path / "p.py", flaky="os.environ['SCMBENCH_LUCK']\n" + HOLD)
    out = tmp_path / "out"
    first = run(frame(), "flaky", "scm-s1", plugin=plugin, out=out)
    assert set(first["status"]) == {"ok", "failed"}
    monkeypatch.setenv("SCMBENCH_LUCK", "1")
    next(out.glob("predictions/*_m0_*")).write_bytes(b"PAR1")
    next(out.glob("jobs/scm*_m1_*")).write_text('{"method"')
    again = run(frame(), "flaky", "scm-s1", plugin=plugin, out=out)
    assert again.equals(run(frame(), "flaky", "scm-s1", plugin=plugin))


def test_changed_code_is_run_again_and_its_old_results_are_kept(tmp_path):
    plugin, out = plugin_file(tmp_path / "p.py", mine=HOLD), tmp_path / "out"
    first = run(frame(), "mine", plugin=plugin, out=out)
    plugin_file(plugin, mine=HOLD + " + 1")
    second = run(frame(), "mine", plugin=plugin, out=out)
    assert (second["bias"] - first["bias"]).tolist() == pytest.approx([1] * 10)
    assert len(list(out.glob("superseded/*/predictions/*"))) == 5


@pytest.mark.parametrize(
    ("change", "named"),
    [
        ({"data": frame(seed=1)}, "data"),
        ({"holidays": "GB"}, "data"),
        ({"params": {"scm-s1": {"lam": 3}}}, "scm-s1.lam was None"),
        ({"buildings": 2}, "buildings"),
        ({"notice": 1}, "windows"),
        ({"seed": 1}, "seed"),
    ],
)
def test_a_different_run_never_overwrites_a_folder(tmp_path, change, named):
    run(frame(), "scm-s1", out=tmp_path)
    before, options = contents(tmp_path), dict(change)
    with pytest.raises(scmbench.InputError, match=f"different run.*{named}"):
        run(options.pop("data", frame()), "scm-s1", out=tmp_path, **options)
    assert contents(tmp_path) == before


def test_foreign_files_and_later_formats_are_left_alone(tmp_path):
    (tmp_path / "scores.csv").write_text("mine")
    with pytest.raises(scmbench.InputError, match=r"already holds scores\.csv"):
        run(frame(), "scm-s1", out=tmp_path)
    (tmp_path / "run.json").write_text(json.dumps({"format_version": 99}))
    with pytest.raises(scmbench.InputError, match="later scmbench"):
        run(frame(), "scm-s1", out=tmp_path)
    assert (tmp_path / "scores.csv").read_text() == "mine"


def test_two_runs_cannot_share_a_folder(tmp_path):
    frame().to_parquet(tmp_path / "meters.parquet")
    plugin_file(tmp_path / "slow.py", slow="time.sleep(120)\n" + HOLD)
    flags = "run --data meters.parquet --methods slow --plugin slow.py --reference none --out out"
    with subprocess.Popen([*SCMBENCH, *flags.split(), "--jobs", "1"], cwd=tmp_path) as first:
        try:
            wait_for((tmp_path / "out/run.json").exists)
            with pytest.raises(scmbench.InputError, match="another run"):
                run(frame(), "scm-s1", out=tmp_path / "out")
        finally:
            first.kill()
