"""A real scheduler and two worker processes on loopback."""

import json
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import pytest
from support import HOLD, frame, plugin_file, run

import scmbench

distributed = pytest.importorskip("distributed")


@pytest.fixture
def cluster(tmp_path):
    processes = []

    def start(folder, flags):
        (tmp_path / folder).mkdir()
        command = [sys.executable, "-m", "dask", *flags.split(), "--host", "127.0.0.1"]
        command += ["--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
        quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        processes.append(subprocess.Popen(command, cwd=tmp_path / folder, **quiet))

    try:
        start("scheduler", "scheduler --port 0 --scheduler-file address.json")
        file = tmp_path / "scheduler/address.json"
        for _ in range(600):
            if file.exists() and file.read_text().endswith("}"):
                break
            time.sleep(0.1)
        address = json.loads(file.read_text())["address"]
        for folder in ("one", "two"):
            start(folder, f"worker {address} --nthreads 1 --no-nanny --local-directory .")
        with distributed.Client(address, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=60)
        yield address, processes[1:]
    finally:
        for process in processes:
            process.kill()
            process.wait()


def test_a_cluster_gives_the_local_scores_though_a_worker_is_killed(cluster, tmp_path):
    address, workers = cluster
    plugin = plugin_file(
        tmp_path / "p.py", slow="time.sleep(0.05)\n" + HOLD, crashes="os.kill(os.getpid(), 9)"
    )
    data, options = frame(meters=8), {"plugin": plugin, "jobs": 2}
    methods = ["scm-dpast", "slow", "scm-s1"]
    local = run(data, *methods, **options)
    assert run(data, *methods, scheduler=address, **options).equals(local)
    crashed = run(data, "crashes", "scm-s1", buildings=1, scheduler=address, **options)
    assert crashed["status"].tolist() == ["failed", "failed", "ok", "ok"]

    out = tmp_path / "out"
    with ThreadPoolExecutor(1) as thread:
        running = thread.submit(run, data, *methods, scheduler=address, out=out, **options)
        while len(list(out.glob("jobs/*.json"))) < 3 and not running.done():
            time.sleep(0.01)
        plugin.unlink()  # the workers have its text, and need no shared disk
        workers[0].kill()
        assert len(list(out.glob("jobs/*.json"))) < 24
        assert running.result(timeout=120).equals(local)


def test_a_bad_address_is_a_clear_error():
    with pytest.raises(scmbench.InputError, match="--scheduler nonsense://"):
        run(frame(), "scm-s1", scheduler="nonsense://127.0.0.1:1")
