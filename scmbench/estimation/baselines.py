"""Run the fits for a schedule of events, and set each baseline beside what was metered."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from scmbench.arrays import Floats
from scmbench.estimation import folds
from scmbench.estimation.options import EstimateOptions
from scmbench.estimation.schedule import event_mask
from scmbench.execution.backends import open_backend, stream
from scmbench.execution.progress import progress
from scmbench.fitting.conformal import half_width
from scmbench.fitting.filled import Readings
from scmbench.fitting.jobs import Job
from scmbench.fitting.model import Verdict
from scmbench.method import BaselineMethod
from scmbench.panel import Panel
from scmbench.registry import PluginFile

Answers = dict[tuple[int, int], Floats | Verdict]
"""One meter's baselines, or why there is none, by (start, steps)."""


@dataclass(frozen=True, eq=False)
class Settled:
    """One meter in one event."""

    verdict: Verdict
    baseline: Floats | None = None
    actual: Floats | None = None
    half_widths: Floats | None = None
    """For each step, then for the total."""
    errors: Floats | None = None
    """The error in the total over the same hours, on each nearby day; NaN where unknown."""


@dataclass(frozen=True)
class Estimator:
    method: type[BaselineMethod]
    params: Mapping[str, Any]
    options: EstimateOptions
    files: Sequence[PluginFile]
    scratch: Path

    def settle(self, panel: Panel, table: pd.DataFrame, donors: Sequence[str]) -> list[Settled]:
        """One result for each row of the schedule `table`."""
        treated = list(table.loc[table["reason"] == "", "meter"].unique())
        meters = [*treated, *(donor for donor in donors if donor not in treated)]
        notice = self.options.notice_steps(panel.step)
        readings = Readings.of(panel, meters, event_mask(table, meters, len(panel.index), notice))
        answers = self._answers(readings, table, treated, notice)

        place, results = {meter: column for column, meter in enumerate(treated)}, []
        for row in table.to_dict("records"):
            meter, first, steps = row["meter"], row["first"], row["stop"] - row["first"]
            if row["reason"]:
                results.append(Settled(Verdict("skipped", row["reason"])))
            elif isinstance(baseline := answers[meter].get((first, steps), self._early()), Verdict):
                results.append(Settled(baseline))
            else:
                actual = panel.load[meter].to_numpy()[first : first + steps]
                errors = self._errors(readings, place[meter], answers[meter], first, steps, notice)
                verdict = Verdict()
                if missing := np.isnan(actual).sum():
                    verdict = Verdict("incomplete", f"{missing} of {steps} readings are missing")
                results.append(
                    Settled(verdict, baseline, actual, half_width(errors), errors[:, -1])
                )
        return results

    def _early(self) -> Verdict:
        reason = "too early: no reading precedes the event"
        if self.options.fit == "before":
            reason = f"too early: --fit before needs {folds.FIRST_FIT_DAYS} days before an event"
        return Verdict("skipped", reason)

    def _answers(
        self, readings: Readings, table: pd.DataFrame, treated: Sequence[str], notice: int
    ) -> dict[str, Answers]:
        calendar, options = readings.calendar, self.options
        series = {
            str(meter): folds.make_series(
                calendar, list(zip(own["first"], own["stop"] - own["first"], strict=True)), options
            )
            for meter, own in table[table["reason"] == ""].groupby("meter")
        }
        pool = np.arange(len(treated), len(readings.meters))
        plan, groups = list(folds.make_folds(calendar, pool, options)), []

        def served(meter: str, fold: folds.Fold) -> list[tuple[int, int]]:
            return [
                (start, steps)
                for steps, starts in series[meter].items()
                for start in starts[fold.serves[starts - notice]].tolist()
            ]

        for fold in plan:
            work = partial(folds.predict_fold, series, fold.serves, notice)
            job = Job(self.method, self.params, fold.split, options.seed, options.device, work)
            groups.append((job, [n for n, meter in enumerate(treated) if served(meter, fold)]))

        answers: dict[str, Answers] = defaultdict(dict)
        backend = open_backend(readings, self.scratch, self.files, options)
        with closing(backend), progress(sum(len(todo) for _, todo in groups)) as advance:
            for group, column, outcome in stream(backend, groups):
                if column is None:
                    continue
                meter = treated[column]
                found = outcome.value or dict.fromkeys(served(meter, plan[group]), outcome.verdict)
                for window, answer in found.items():
                    skipped = isinstance(answer, str)
                    answers[meter][window] = Verdict("skipped", answer) if skipped else answer
                advance(self.method.name)
        return answers

    def _errors(
        self, readings: Readings, column: int, answers: Answers, first: int, steps: int, notice: int
    ) -> Floats:
        """(nearby days, steps + 1): baseline less load at the event's hours, then their sum."""
        calendar = readings.calendar
        shifts = folds.nearby_days(self.options, calendar.days_spanned(notice + steps))
        days = calendar.day[first] + shifts
        errors = np.full((len(days), steps), np.nan)
        inside = (days >= 0) & (days <= calendar.day[-1])
        starts = calendar.day_rows[days * inside, calendar.slot[first]]
        for place, start in enumerate(np.where(inside, starts, -1).tolist()):
            if isinstance(baseline := answers.get((start, steps)), np.ndarray):
                errors[place] = baseline
        rows = (starts[:, None] + np.arange(steps)).clip(0, len(calendar) - 1)
        errors -= np.where(readings.observed[column, rows], readings.values[column, rows], np.nan)
        return np.column_stack([errors, errors.sum(axis=1)])
