"""One flat stream of jobs, which feeds any back end."""

from __future__ import annotations

import logging
import queue
from collections import Counter, deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from typing import Protocol

import cloudpickle

from scmbench.execution.progress import progress
from scmbench.fitting.jobs import Job, Outcome
from scmbench.fitting.verdict import Verdict

log = logging.getLogger("scmbench")

Done = Callable[[Outcome], None]
_CACHE_WARNING = (
    "%s adds to `%s`, which outlives its calls. If that holds fits or predictions, later calls "
    "reuse what they must not, and its results are wrong. Keep such things on `self`."
)


class Backend(Protocol):
    @property
    def slots(self) -> int:
        """How many jobs to keep submitted."""

    def submit(self, job: Job, group: int, done: Done) -> None:
        """Start a job, and call `done` from any thread. A group shares one `prepare`."""

    def release(self, group: int) -> None:
        """Forget what the group's `prepare` returned."""

    def close(self) -> None: ...


@dataclass(frozen=True)
class Group:
    """One job, for each of some buildings."""

    job: Job
    columns: Sequence[int]


@dataclass(frozen=True)
class Finished:
    group: int
    """Its place among the groups."""
    column: int | None
    """None for a `prepare` step."""
    outcome: Outcome


def run_jobs(
    backend: Backend, groups: Sequence[Group], receive: Callable[[Finished], None]
) -> None:
    """Pass each job to `receive` as it ends, showing progress. Then close the back end."""
    warned = set()
    with closing(backend), progress(sum(len(group.columns) for group in groups)) as advance:
        for finished in stream(backend, groups):
            receive(finished)
            method = groups[finished.group].job.recipe.method.name
            if finished.column is not None:
                advance(method)
            if finished.outcome.caches and method not in warned:
                warned.add(method)
                log.warning(_CACHE_WARNING, method, ", ".join(finished.outcome.caches))


def stream(backend: Backend, groups: Sequence[Group]) -> Iterator[Finished]:
    """Yield jobs as they end. If a `prepare` step fails, so do its buildings."""
    ended: queue.SimpleQueue[Finished] = queue.SimpleQueue()
    waiting = deque(place for place, group in enumerate(groups) if group.columns)
    ready: deque[tuple[int, int | None]] = deque()
    left = Counter({place: len(groups[place].columns) for place in waiting})
    running = 0

    def submit(place: int, column: int | None) -> None:
        job = replace(groups[place].job, column=column)
        backend.submit(job, place, lambda outcome: ended.put(Finished(place, column, outcome)))

    while waiting or ready or running:
        # A new group starts only when a slot would idle, so few shared results exist at once.
        while running < backend.slots and (ready or waiting):
            if not ready:
                place = waiting.popleft()
                firsts = [None] if groups[place].job.recipe.prepares else groups[place].columns
                ready.extend((place, column) for column in firsts)
            submit(*ready.popleft())
            running += 1
        finished = ended.get()
        running -= 1
        yield finished
        place, outcome = finished.group, finished.outcome
        if finished.column is not None:
            left[place] -= 1
        elif outcome.verdict.ok:
            ready.extend((place, column) for column in groups[place].columns)
        else:
            left[place] = 0
            for column in groups[place].columns:
                yield Finished(place, column, Outcome(outcome.verdict, log=outcome.log))
        if not left[place]:
            backend.release(place)


def pickled(job: Job, done: Done) -> bytes | None:
    """The job's bytes; or nothing, after failing a job that cannot be sent."""
    try:
        return bytes(cloudpickle.dumps(job))
    except Exception as error:
        done(Outcome(Verdict.of(error)))
        return None
