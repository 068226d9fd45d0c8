"""Run the fits that predict some meters' windows."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from scmbench.contract.method import BaselineMethod
from scmbench.contract.training import Pool
from scmbench.estimation.folds import Fold, Folds, Wanted, fits_of
from scmbench.estimation.options import EstimateOptions
from scmbench.estimation.plan import Plan
from scmbench.estimation.predicting import Asked, Baselines, predict_fold
from scmbench.execution.backends import open_backend
from scmbench.execution.stream import Finished, Group, run_jobs
from scmbench.execution.worker import CodeCheck
from scmbench.fitting.batches import Span
from scmbench.fitting.core import Recipe
from scmbench.fitting.filled import FilledPanel
from scmbench.fitting.jobs import Fitting
from scmbench.fitting.split import Split, seen_rows
from scmbench.registry import PluginFile

LEAST_TRAINING_DAYS = 6
"""With the validation rows, a week."""


@dataclass(frozen=True)
class Estimator:
    """A method, and where it runs."""

    method: type[BaselineMethod]
    params: Mapping[str, Any]
    options: EstimateOptions
    files: Sequence[PluginFile]
    scratch: Path
    check: CodeCheck | None

    @cached_property
    def training_days(self) -> float:
        """How many days of readings a fit needs."""
        try:
            return max(LEAST_TRAINING_DAYS, self.method(**self.params).needs.history_days)
        except Exception:  # Its jobs will fail alike, and each row then says why.
            return LEAST_TRAINING_DAYS

    @property
    def days_needed(self) -> int:
        """With the validation rows."""
        return seen_rows(math.ceil(self.training_days))


class Errand(NamedTuple):
    """Whose windows are wanted."""

    meter: str
    again_for: Span | None = None
    """The one event for which they are predicted a second time."""


@dataclass(frozen=True)
class Fits:
    estimator: Estimator
    plan: Plan
    panel: FilledPanel
    folds: Folds
    donors: frozenset[str]
    """The plan's, less those that play participants in the placebo."""
    explain: bool

    def predict(self, wanted: Mapping[Errand, Wanted]) -> dict[Errand, Baselines]:
        estimator, panel = self.estimator, self.panel
        by_fold: dict[Fold, dict[int, Wanted]] = defaultdict(dict)
        for errand, own in wanted.items():
            column = panel.columns[errand.meter]
            fits = fits_of(
                panel.observed[column], estimator.training_days, panel.calendar, estimator.options
            )
            for fold, part in self.folds.dealt(own, fits, errand.again_for).items():
                by_fold[fold][column] = part
        planned = sorted(by_fold, key=_in_time_order)
        found = {errand: Baselines() for errand in wanted}

        def collect(finished: Finished) -> None:
            if finished.column is not None:
                fold, outcome = planned[finished.group], finished.outcome
                asked = by_fold[fold][finished.column]
                failed = Baselines(dict.fromkeys(asked.events | asked.others, outcome.verdict))
                errand = Errand(panel.meters[finished.column], fold.again_for)
                found[errand].update(outcome.value or failed)

        if groups := [self._group(fold, by_fold[fold]) for fold in planned]:
            backend = open_backend(
                panel, estimator.scratch, estimator.files, estimator.options, estimator.check
            )
            run_jobs(backend, groups, collect)
        return found

    def _group(self, fold: Fold, wanted: Mapping[int, Wanted]) -> Group:
        estimator, options, panel = self.estimator, self.estimator.options, self.panel
        choice = self.plan.pool_at(fold.rows.n_seen)
        donors = choice.donors if choice else []
        kept = [donor for donor in donors if donor in self.donors and donor not in fold.without]
        pool = Pool(np.array([panel.columns[donor] for donor in kept], int))
        split = Split(*fold.rows, pool, self.folds.held_out(fold, wanted.values()))
        # By the participants' pool, so that the placebo's smaller one is treated alike.
        if cap := options.donor_cap(len(donors)):
            split = split.capped(panel.readings, list(wanted), cap)
        recipe = Recipe(estimator.method, estimator.params, split, options.seed, options.device)
        jobs = []
        for column, own in wanted.items():
            name = self.folds.name(fold) + self._for_event(fold, own.events)
            asked = Asked(name, own, options.known, self.explain)
            jobs.append(Fitting.of(recipe, partial(predict_fold, asked), column))
        return Group(recipe, jobs)

    def _for_event(self, fold: Fold, events: Iterable[Span]) -> str:
        """What tells a fit that lacks some donors from the meter's others."""
        if not fold.without or not events:
            return ""
        return f", for {self.panel.calendar.index[min(events).start]:%Y-%m-%d %H:%M}"


def _in_time_order(fold: Fold) -> tuple[int, int, int, list[str]]:
    block = -1 if fold.held_out is None else fold.held_out
    return fold.rows.n_seen, fold.rows.n_train, block, sorted(fold.without)
