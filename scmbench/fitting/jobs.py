"""The unit of work that any back end runs: one method, on one building or on the whole panel."""

from __future__ import annotations

import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

from scmbench.fitting.caches import Caches
from scmbench.fitting.core import Fitter, Recipe, prepare
from scmbench.fitting.filled import FilledPanel
from scmbench.fitting.verdict import Verdict


@dataclass(frozen=True)
class Job:
    recipe: Recipe
    work: Callable[[Fitter], Any]
    """What to do for one building."""
    column: int | None = None
    """The building, or None for the method's `prepare` step."""


@dataclass(frozen=True)
class Outcome:
    verdict: Verdict = field(default_factory=Verdict)
    value: Any = None
    seconds: float = 0
    log: str = ""
    caches: Sequence[str] = ()
    """The names of what grew on the method's class or in its module, for later jobs to find."""


def execute(job: Job, panel: FilledPanel, shared: Any) -> Outcome:
    """Run a job. Whatever its method raises becomes the outcome's verdict."""
    started = time.perf_counter()
    try:
        caches = Caches(job.recipe.method)
        if job.column is None:
            value = prepare(job.recipe, panel)
        else:
            value = job.work(Fitter(job.recipe, panel, job.column, shared))
        return Outcome(value=value, seconds=time.perf_counter() - started, caches=caches.grown())
    except (Exception, SystemExit) as error:
        return Outcome(Verdict.of(error), seconds=time.perf_counter() - started)
