"""The unit of work that any back end runs: one method, on one building or on the whole panel."""

from __future__ import annotations

import sys
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from scmbench.fitting.caches import Caches
from scmbench.fitting.core import Fitter, Recipe, prepare
from scmbench.fitting.filled import FilledPanel
from scmbench.fitting.verdict import Verdict


@dataclass(frozen=True)
class Preparing:
    """The method's `prepare` step."""

    recipe: Recipe
    threads: int


@dataclass(frozen=True)
class Fitting:
    """Some work on one building."""

    recipe: Recipe
    work: Callable[[Fitter], Any]
    column: int

    @classmethod
    def of(cls, recipe: Recipe, work: Callable[[Fitter], Any], column: int) -> Fitting:
        """It carries no other building's donors, as all jobs together would grow with a square."""
        split = replace(recipe.split, pool=recipe.split.pool.for_building(column))
        return cls(replace(recipe, split=split), work, column)


Job = Preparing | Fitting


@dataclass(frozen=True)
class Outcome:
    verdict: Verdict = field(default_factory=Verdict)
    value: Any = None
    seconds: float = 0
    """By the clock."""
    core_seconds: float = 0
    """The same, or summed over threads if it used several."""
    imported: bool = False
    """Whether some of that time went on imports, which later jobs are spared."""
    log: str = ""
    caches: Sequence[str] = ()
    """The names of what grew on the method's class or in its module, for later jobs to find."""


def execute(job: Job, panel: FilledPanel, shared: Any) -> Outcome:
    """Run a job. Whatever its method raises becomes the outcome's verdict."""
    started, cpu, modules = time.perf_counter(), time.process_time(), len(sys.modules)
    try:
        caches = Caches(job.recipe.classes)
        if isinstance(job, Preparing):
            value = prepare(job.recipe, panel, job.threads)
        else:
            value = job.work(Fitter(job.recipe, panel, job.column, shared))
        outcome = Outcome(value=value, caches=caches.grown())
    except (Exception, SystemExit) as error:
        outcome = Outcome(Verdict.of(error))
    seconds = time.perf_counter() - started
    threaded = isinstance(job, Preparing) and job.threads > 1
    return replace(
        outcome,
        seconds=seconds,
        core_seconds=max(seconds, time.process_time() - cpu) if threaded else seconds,
        imported=len(sys.modules) > modules,
    )
