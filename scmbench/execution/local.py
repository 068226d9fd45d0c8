"""The back ends for this machine: worker processes, or this very process."""

from __future__ import annotations

import os
import sys
from collections import deque
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import lru_cache
from pathlib import Path
from typing import Any

from scmbench.execution.stream import Done, pickled
from scmbench.execution.worker import Worker
from scmbench.fitting.filled import FilledPanel
from scmbench.fitting.jobs import Job, Outcome, Preparing, execute
from scmbench.fitting.verdict import Verdict
from scmbench.registry import PluginFile


class Processes:
    """Worker processes that map one copy of the panel."""

    def __init__(
        self, scratch: Path, files: Sequence[PluginFile], jobs: int, timeout: float | None
    ) -> None:
        self.slots = jobs + 1  # one waits, so that no worker idles while results are written
        self.workers = self.threads = jobs
        self._scratch = scratch
        self._workers = [Worker(scratch / "readings", files, timeout) for _ in range(jobs)]
        self._idle = deque(self._workers)
        self._threads = ThreadPoolExecutor(jobs)

    def submit(self, job: Job, group: int, done: Done) -> None:
        def run(request: bytes) -> None:
            worker = self._idle.pop()
            try:
                outcome = worker.run(request, self._shared(group) if job.recipe.prepares else None)
            except Exception as error:
                outcome = Outcome(Verdict.of(error))
            self._idle.append(worker)
            done(outcome)

        if request := pickled(job, done):
            self._threads.submit(run, request)

    def watch(self) -> None:
        """A worker that dies is started again by its next job."""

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


@lru_cache(maxsize=1)
def _thread_pools(modules: int) -> Any:
    """Finding them takes longer than a small job, and only an import can bring another."""
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


class Inline:
    """This very process, where a debugger works but nothing stops a hang or a crash."""

    slots = workers = threads = 1

    def __init__(self, panel: FilledPanel) -> None:
        self._panel = panel
        self._shared: dict[int, Any] = {}

    def submit(self, job: Job, group: int, done: Done) -> None:
        with _thread_pools(modules=len(sys.modules)).limit(limits=1):
            outcome = execute(job, self._panel, self._shared.get(group))
        if isinstance(job, Preparing):
            self._shared[group] = outcome.value
            outcome = replace(outcome, value=None)
        done(outcome)

    def watch(self) -> None:
        """There is nothing to lose."""

    def release(self, group: int) -> None:
        self._shared.pop(group, None)

    def close(self) -> None:
        self._shared.clear()
