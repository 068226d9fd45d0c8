"""The unit of work that any back end runs: one method, on one building or on the whole panel."""

from __future__ import annotations

import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

from scmbench.errors import Skip
from scmbench.fitting.filled import Readings, Split
from scmbench.fitting.model import Model, Verdict, derive_seed, lacking, seed_globals
from scmbench.method import BaselineMethod
from scmbench.windows import Scene

Fit = Callable[[int], Model]
"""Fits the job's method, for a repeat."""

Work = Callable[["Job", Scene, Fit], Any]
"""What to do for one building."""


@dataclass(frozen=True)
class Job:
    method: type[BaselineMethod]
    params: Mapping[str, Any]
    split: Split
    seed: int
    device: str
    work: Work
    column: int | None = None
    """The building, or None for the method's `prepare` step."""

    @property
    def prepares(self) -> bool:
        return self.method.prepare is not BaselineMethod.prepare


@dataclass
class Outcome:
    verdict: Verdict = field(default_factory=Verdict)
    value: Any = None
    seconds: float = 0
    log: str = ""


def execute(job: Job, readings: Readings, shared: Any) -> Outcome:
    """Run a job. Whatever its method raises becomes the outcome's verdict."""
    started = time.perf_counter()
    try:
        value = _prepare(job, readings) if job.column is None else _work(job, readings, shared)
        return Outcome(value=value, seconds=time.perf_counter() - started)
    except (Exception, SystemExit) as error:
        return Outcome(Verdict.of(error), seconds=time.perf_counter() - started)


def _prepare(job: Job, readings: Readings) -> Any:
    method = job.method(**job.params)
    split = job.split
    donors = min(len(split.pool), len(readings.meters) - 1, split.pool_size or len(split.pool))
    days = split.n_train / readings.calendar.per_day
    if reason := lacking(method.needs, donors, readings.weather_names, days):
        raise Skip(reason)
    seed = derive_seed(job.seed)
    seed_globals(seed)
    return method.prepare(readings.training_panel(split, seed, job.device))


def _work(job: Job, readings: Readings, shared: Any) -> Any:
    column = job.column
    assert column is not None
    with readings.scene(job.split, column) as scene:

        def fit(repeat: int) -> Model:
            method = job.method(**job.params)
            method.shared = shared
            seed = derive_seed(job.seed, scene.building, repeat)
            return Model(method, readings.training(scene, job.split, column, seed, job.device))

        return job.work(job, scene, fit)
