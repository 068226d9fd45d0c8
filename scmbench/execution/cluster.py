"""The Dask back end. Each Dask thread drives a `Worker`, so timeouts and crashes act as locally."""

from __future__ import annotations

import operator
import shutil
import tempfile
import threading
import uuid
from collections import deque
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from scmbench.errors import InputError, describe
from scmbench.execution.stream import Done, pickled
from scmbench.execution.worker import Worker
from scmbench.fitting.jobs import Job, Outcome, Preparing
from scmbench.fitting.verdict import Verdict
from scmbench.registry import PluginFile

try:
    import distributed
except ImportError:
    raise InputError(
        "--scheduler needs Dask. Install the `dask` extra, or: pip install distributed"
    ) from None


class _Station(distributed.WorkerPlugin):  # type: ignore[misc]
    """A run's state on one Dask worker. Dask delivers it once to each, also to late joiners."""

    def __init__(self, readings: bytes, files: Sequence[PluginFile], timeout: float | None) -> None:
        self._readings, self._files, self._timeout = readings, files, timeout

    def setup(self, worker: Any) -> None:
        self._folder = Path(tempfile.mkdtemp(prefix="scmbench-", dir=worker.local_directory))
        (self._folder / "readings").write_bytes(self._readings)
        self._readings = b""
        self._workers = [
            Worker(self._folder / "readings", self._files, self._timeout)
            for _ in range(worker.state.nthreads)
        ]
        self._idle = deque(self._workers)
        self._lock = threading.Lock()

    def teardown(self, worker: Any) -> None:
        for child in self._workers:
            child.close()
        shutil.rmtree(self._folder, ignore_errors=True)

    def run(self, job: bytes, shared: Path | None) -> Outcome:
        child = self._idle.pop()
        try:
            return child.run(job, shared)
        finally:
            self._idle.append(child)

    def prepare(self, job: bytes) -> tuple[Outcome, bytes]:
        path = self._folder / uuid.uuid4().hex
        outcome = self.run(job, path)
        shared = path.read_bytes() if path.exists() else b""
        path.unlink(missing_ok=True)
        return outcome, shared

    def work(self, job: bytes, group: int, prepared: tuple[Outcome, bytes] | None) -> Outcome:
        if prepared is None:
            return self.run(job, None)
        path = self._folder / f"shared-{group}"
        with self._lock:
            if not path.exists():
                path.with_suffix(".part").write_bytes(prepared[1])
                path.with_suffix(".part").replace(path)
        return self.run(job, path)


def _call(station: str, action: str, *arguments: Any) -> Any:
    return getattr(distributed.get_worker().plugins[station], action)(*arguments)


class Cluster:
    def __init__(
        self, address: str, readings: Path, files: Sequence[PluginFile], timeout: float | None
    ) -> None:
        self._name = f"scmbench-{uuid.uuid4().hex}"
        self._prepared: dict[int, Any] = {}
        self._pending: set[Any] = set()
        self._client = None
        try:
            self._client = distributed.Client(address, timeout=15, set_as_default=False)
            self._client.wait_for_workers(1, timeout=120)
            station = _Station(readings.read_bytes(), files, timeout)
            self._client.register_plugin(station, name=self._name)
            threads = self._client.nthreads().values()
            self.workers, self.threads = sum(threads), min(threads)
            self.slots = 2 * self.workers
        except Exception as error:
            self.close()
            raise InputError(
                f"--scheduler {address}: {describe(error)}. Check that the scheduler and a "
                "worker are running, with this version of scmbench installed."
            ) from None

    def submit(self, job: Job, group: int, done: Done) -> None:
        assert self._client
        if not (request := pickled(job, done)):
            return
        if self._client.status != "running":
            raise InputError("The Dask scheduler is gone. Restart it and repeat the command.")
        if isinstance(job, Preparing):
            prepared = self._client.submit(_call, self._name, "prepare", request, pure=False)
            self._prepared[group] = prepared  # it stays on the cluster
            future = self._client.submit(operator.getitem, prepared, 0)
        else:
            arguments = (request, group, self._prepared.get(group))
            future = self._client.submit(_call, self._name, "work", *arguments, pure=False)

        def deliver(future: Any) -> None:
            try:
                outcome = future.result()
            except BaseException as error:
                outcome = Outcome(Verdict("failed", f"Dask lost the job: {describe(error)}"))
            self._pending.discard(future)
            done(outcome)

        self._pending.add(future)  # Dask cancels a future that nobody holds
        future.add_done_callback(deliver)

    def release(self, group: int) -> None:
        self._prepared.pop(group, None)

    def close(self) -> None:
        if not self._client:
            return
        try:
            if self._client.status == "running":
                self._client.cancel(list(self._pending))
                self._client.unregister_worker_plugin(self._name)
        except (OSError, ValueError):  # the scheduler is gone, or never got the plugin
            pass
        self._client.close()
