"""Back ends for this machine, and the loop that feeds any back end."""

from __future__ import annotations

import os
import queue
from collections import Counter, deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path
from typing import Any, Protocol

import cloudpickle

from scmbench.benchmark.options import FitOptions
from scmbench.execution import sharing
from scmbench.execution.worker import Worker
from scmbench.fitting.filled import Readings
from scmbench.fitting.jobs import Job, Outcome, execute
from scmbench.fitting.model import Verdict
from scmbench.registry import PluginFile

Done = Callable[[Outcome], None]


class Backend(Protocol):
    @property
    def slots(self) -> int:
        """How many jobs to keep submitted."""

    def submit(self, job: Job, group: int, done: Done) -> None:
        """Start a job, and call `done` from any thread. A group shares one `prepare`."""

    def release(self, group: int) -> None:
        """Forget what the group's `prepare` returned."""

    def close(self) -> None: ...


def stream(
    backend: Backend, groups: Sequence[tuple[Job, Sequence[int]]]
) -> Iterator[tuple[int, int | None, Outcome]]:
    """Run each job on its columns, and yield (group, column, outcome) as they finish.

    A `prepare` step has the column None. If it fails, so do its buildings.
    """
    finished: queue.SimpleQueue[tuple[int, int | None, Outcome]] = queue.SimpleQueue()
    waiting = deque(group for group, (_, columns) in enumerate(groups) if columns)
    ready: deque[tuple[int, int | None]] = deque()
    left = Counter({group: len(groups[group][1]) for group in waiting})
    running = 0

    def submit(group: int, column: int | None) -> None:
        job = replace(groups[group][0], column=column)
        backend.submit(job, group, lambda outcome: finished.put((group, column, outcome)))

    while waiting or ready or running:
        # A new group starts only when a slot would idle, so few shared results exist at once.
        while running < backend.slots and (ready or waiting):
            if not ready:
                group = waiting.popleft()
                job, columns = groups[group]
                ready.extend((group, column) for column in ([None] if job.prepares else columns))
            submit(*ready.popleft())
            running += 1
        group, column, outcome = finished.get()
        running -= 1
        yield group, column, outcome
        if column is not None:
            left[group] -= 1
        elif outcome.verdict.status == "ok":
            ready.extend((group, column) for column in groups[group][1])
        else:
            left[group] = 0
            for column in groups[group][1]:
                yield group, column, Outcome(outcome.verdict, log=outcome.log)
        if not left[group]:
            backend.release(group)


def pickled(job: Job, done: Done) -> bytes | None:
    """The job's bytes; or nothing, after failing a job that cannot be sent."""
    try:
        return bytes(cloudpickle.dumps(job))
    except Exception as error:
        done(Outcome(Verdict.of(error)))
        return None


class Processes:
    """Worker processes that map one copy of the panel."""

    def __init__(
        self, scratch: Path, files: Sequence[PluginFile], jobs: int, timeout: float | None
    ) -> None:
        self.slots = jobs + 1  # one waits, so that no worker idles while results are written
        self._scratch = scratch
        self._workers = [Worker(scratch / "readings", files, timeout) for _ in range(jobs)]
        self._idle = deque(self._workers)
        self._threads = ThreadPoolExecutor(jobs)

    def submit(self, job: Job, group: int, done: Done) -> None:
        def run(request: bytes) -> None:
            worker = self._idle.pop()
            try:
                outcome = worker.run(request, self._shared(group) if job.prepares else None)
            except Exception as error:
                outcome = Outcome(Verdict.of(error))
            self._idle.append(worker)
            done(outcome)

        if request := pickled(job, done):
            self._threads.submit(run, request)

    def _shared(self, group: int) -> Path:
        return self._scratch / f"shared-{group}"

    def release(self, group: int) -> None:
        if os.name == "posix":  # elsewhere a mapped file cannot be removed
            self._shared(group).unlink(missing_ok=True)

    def close(self) -> None:
        self._threads.shutdown(wait=False, cancel_futures=True)
        for worker in self._workers:
            worker.close()
        self._threads.shutdown()


class Inline:
    """This very process, where a debugger works but nothing stops a hang or a crash."""

    slots = 1

    def __init__(self, readings: Readings) -> None:
        self._readings = readings
        self._shared: dict[int, Any] = {}

    def submit(self, job: Job, group: int, done: Done) -> None:
        from threadpoolctl import threadpool_limits

        with threadpool_limits(1):
            outcome = execute(job, self._readings, self._shared.get(group))
        if job.column is None:
            self._shared[group], outcome.value = outcome.value, None
        done(outcome)

    def release(self, group: int) -> None:
        self._shared.pop(group, None)

    def close(self) -> None:
        self._shared.clear()


def open_backend(
    readings: Readings, scratch: Path, files: Sequence[PluginFile], options: FitOptions
) -> Backend:
    if options.jobs == 0 and not options.scheduler:
        return Inline(readings)
    sharing.dump(readings, scratch / "readings")
    if options.scheduler:
        from scmbench.execution.cluster import Cluster

        return Cluster(options.scheduler, scratch / "readings", files, options.timeout)
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return Processes(scratch, files, options.jobs or cores or 1, options.timeout)
