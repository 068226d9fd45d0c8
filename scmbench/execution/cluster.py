"""The Dask back end. Jobs run in a `Worker` there too, so timeouts and crashes act as locally."""

from __future__ import annotations

import logging
import operator
import queue
import threading
import time
import uuid
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

from scmbench.base.errors import InputError, describe
from scmbench.execution.stream import WATCH_SECONDS, Done, pickled
from scmbench.execution.worker import CodeCheck, OtherCode
from scmbench.fitting.jobs import Job, Outcome, Preparing
from scmbench.fitting.verdict import Verdict
from scmbench.registry import PluginFile

try:
    import distributed

    from scmbench.execution import station
except ImportError:
    raise InputError(
        "--scheduler needs Dask. Install the `dask` extra, or: pip install distributed"
    ) from None

log = logging.getLogger("scmbench")

BLOCK_BYTES = 2**25  # Dask cannot serialise 4 GiB in one piece.
PATIENCE = 120
"""Seconds to wait while the cluster has no worker."""
_KEPT = "Then repeat the command; finished work is kept."


class Cluster:
    def __init__(
        self,
        address: str,
        readings: Path,
        files: Sequence[PluginFile],
        timeout: float | None,
        check: CodeCheck,
    ) -> None:
        self._name, self._address = f"scmbench-{uuid.uuid4().hex}", address
        self._prepared: dict[int, Any] = {}
        self._pending: dict[Any, Done] = {}  # Dask cancels a future that nobody holds
        self._ended: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self._stop: InputError | None = None
        self._patience = min(PATIENCE, timeout or PATIENCE)
        self._client: Any = None
        try:
            self._client = distributed.Client(address, timeout=15, set_as_default=False)
            if not self._client.nthreads():
                log.info("Waiting up to %d s for a Dask worker.", PATIENCE)
            self._client.wait_for_workers(1, timeout=PATIENCE)
            self._check_workers(check)
            self._client.register_plugin(station.Cleanup(self._name, self._client.id))
            blocks = self._send(readings)
            self._client.register_plugin(station.Station(self._name, blocks, files, timeout, check))
            self.workers = self.threads = 1
            self._count_workers()
        except BaseException as error:
            self.close()
            if isinstance(error, OtherCode):
                raise _refused(error) from None
            if not isinstance(error, Exception):
                raise
            raise InputError(
                f"--scheduler {address}: {describe(error)}. Check that the scheduler and a "
                "worker are running, with this version of scmbench installed."
            ) from None
        self._counted = time.monotonic()
        self._alone_since: float | None = None
        threading.Thread(target=self._deliver, daemon=True).start()

    def _check_workers(self, check: CodeCheck) -> None:
        answers = self._client.run(station.refuse_other_code, check, on_error="return")
        for address, error in answers.items():
            if isinstance(error, OtherCode):
                raise error
            if error and not isinstance(error, OSError):  # which is a worker that has just died
                raise OtherCode(
                    f"The Dask worker {address} cannot load this scmbench ({describe(error)})"
                )

    def _send(self, readings: Path) -> int:
        """Leave the readings with the scheduler, and return in how many blocks."""
        blocks = 0
        with readings.open("rb") as file:
            for block in iter(partial(file.read, BLOCK_BYTES), b""):
                self._client.set_metadata([self._name, str(blocks)], block)
                blocks += 1
        return blocks

    @property
    def slots(self) -> int:
        return 2 * self.workers

    def _count_workers(self) -> bool:
        """Whether there are any."""
        if threads := list(self._client.nthreads().values()):
            self.workers, self.threads = sum(threads), min(threads)
        return bool(threads)

    def watch(self) -> None:
        if self._stop:
            raise self._stop
        if (now := time.monotonic()) - self._counted < WATCH_SECONDS:
            return
        self._counted = now
        self._require_scheduler()
        try:
            staffed = self._count_workers()
        except Exception:
            raise _gone() from None
        if staffed:
            self._alone_since = None
        elif self._alone_since is None:
            self._alone_since = now
            log.warning("The last Dask worker is gone. Waiting %g s for one.", self._patience)
        elif now - self._alone_since > self._patience:
            raise InputError(
                f"--scheduler {self._address}: no worker for {self._patience:g} s. Start one. "
                + _KEPT
            )

    def _require_scheduler(self) -> None:
        if self._client.status != "running":
            raise _gone()

    def submit(self, job: Job, group: int, done: Done) -> None:
        if not (request := pickled(job, done)):
            return
        self._require_scheduler()
        submit = partial(self._client.submit, station.call, self._name, pure=False)
        if isinstance(job, Preparing):
            self._prepared[group] = submit("prepare", request)  # it stays on the cluster
            future = self._client.submit(operator.getitem, self._prepared[group], 0)
        else:
            future = submit("work", request, group, self._prepared.get(group))

        self._pending[future] = done
        future.add_done_callback(self._ended.put)

    def _deliver(self) -> None:
        """A result that is being fetched as the client closes never comes.

        So this has a daemon thread: Python would wait at exit for that of Dask's callbacks.
        """
        for future in iter(self._ended.get, None):
            done = self._pending.pop(future)
            try:
                done(future.result())
            except OtherCode as error:
                self._stop = _refused(error)
            except BaseException as error:
                if self._client.status == "running":
                    done(Outcome(Verdict("failed", f"Dask lost the job: {describe(error)}")))
                else:
                    self._stop = _gone()

    def release(self, group: int) -> None:
        self._prepared.pop(group, None)

    def close(self) -> None:
        """Dask then drops the jobs, and the `Cleanup` all else."""
        self._ended.put(None)
        if self._client:
            with _no_dask_tracebacks():
                self._client.close()


@contextmanager
def _no_dask_tracebacks() -> Iterator[None]:
    """Dask logs one if its client closes amid a message, or while it seeks a lost scheduler."""

    def plain(record: logging.LogRecord) -> bool:
        return not record.exc_info

    loggers = [logging.getLogger(f"distributed.{name}") for name in ("batched", "client")]
    for logger in loggers:
        logger.addFilter(plain)
    try:
        yield
    finally:
        for logger in loggers:
            logger.removeFilter(plain)


def _gone() -> InputError:
    return InputError(f"The Dask scheduler is gone. Restart it. {_KEPT}")


def _refused(error: OtherCode) -> InputError:
    return InputError(f"{error}. Install the same there, or stop that worker. {_KEPT}")
