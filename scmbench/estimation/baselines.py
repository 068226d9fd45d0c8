"""Run the fits for a schedule of events, and set each baseline beside what was metered."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from scmbench.arrays import Floats
from scmbench.estimation import folds
from scmbench.estimation.options import EstimateOptions
from scmbench.estimation.predicting import Baselines, predict_fold
from scmbench.estimation.schedule import event_mask
from scmbench.execution.backends import open_backend
from scmbench.execution.stream import Finished, Group, run_jobs
from scmbench.fitting import intervals
from scmbench.fitting.batches import Span
from scmbench.fitting.core import Recipe
from scmbench.fitting.filled import FilledPanel
from scmbench.fitting.jobs import Job
from scmbench.fitting.verdict import Verdict
from scmbench.method import BaselineMethod
from scmbench.panel import Panel
from scmbench.registry import PluginFile


@dataclass(frozen=True, eq=False)
class Settled:
    """One meter in one event."""

    verdict: Verdict
    baseline: Floats | None = None
    actual: Floats | None = None
    half_widths: intervals.HalfWidths | None = None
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
        rows = table.to_dict("records")
        spans = [Span(row["first"], row["stop"] - row["first"]) for row in rows]
        events: dict[str, list[Span]] = {}
        for row, span in zip(rows, spans, strict=True):
            if not row["reason"]:
                events.setdefault(row["meter"], []).append(span)
        meters = [*events, *(donor for donor in donors if donor not in events)]
        notice = self.options.notice_steps(panel.step)
        filled = FilledPanel.of(panel, meters, event_mask(table, meters, len(panel.index), notice))
        baselines = self._baselines(filled, events)

        column_of, results = {meter: column for column, meter in enumerate(events)}, []
        for row, span in zip(rows, spans, strict=True):
            meter = row["meter"]
            if row["reason"]:
                results.append(Settled(Verdict("skipped", row["reason"])))
            elif isinstance(baseline := baselines[meter].get(span, self._early()), Verdict):
                results.append(Settled(baseline))
            else:
                actual = panel.load[meter].to_numpy()[row["first"] : row["stop"]]
                errors = self._nearby_errors(filled, column_of[meter], baselines[meter], span)
                verdict = Verdict()
                if missing := np.isnan(actual).sum():
                    reason = f"{missing} of {span.steps} readings are missing"
                    verdict = Verdict("incomplete", reason)
                widths = intervals.from_other_days(errors)
                results.append(Settled(verdict, baseline, actual, widths, errors.sum(axis=1)))
        return results

    def _early(self) -> Verdict:
        reason = "too early: no reading precedes the event"
        if self.options.fit == "before":
            reason = f"too early: --fit before needs {folds.FIRST_FIT_DAYS} days before an event"
        return Verdict("skipped", reason)

    def _baselines(
        self, panel: FilledPanel, events: Mapping[str, Sequence[Span]]
    ) -> dict[str, Baselines]:
        """By meter, for its events and the windows around them. These meters lead the panel."""
        options, pool = self.options, np.arange(len(events), len(panel.meters))
        plan, groups = list(folds.make_folds(panel.calendar, events, pool, options)), []
        for fold in plan:
            recipe = Recipe(self.method, self.params, fold.split, options.seed, options.device)
            columns = [column for column, meter in enumerate(events) if fold.batches[meter]]
            groups.append(Group(Job(recipe, partial(predict_fold, fold.batches)), columns))

        found: dict[str, Baselines] = {meter: {} for meter in events}

        def collect(finished: Finished) -> None:
            if finished.column is not None:
                meter, outcome = panel.meters[finished.column], finished.outcome
                asked = (span for b in plan[finished.group].batches[meter] for span in b.spans)
                found[meter] |= outcome.value or dict.fromkeys(asked, outcome.verdict)

        run_jobs(open_backend(panel, self.scratch, self.files, options), groups, collect)
        return {meter: _void_if_leaked(own) for meter, own in found.items()}

    def _nearby_errors(
        self, panel: FilledPanel, column: int, baselines: Baselines, event: Span
    ) -> Floats:
        """(nearby days, steps): baseline less load at the event's hours; NaN where unknown."""
        calendar, load, observed = panel.calendar, panel.load[column], panel.observed[column]
        days = calendar.day[event.start] + folds.nearby_days(calendar, event.steps, self.options)
        start_on = dict(enumerate(calendar.day_rows[:, calendar.slot[event.start]].tolist()))
        errors = np.full((len(days), event.steps), np.nan)
        for error, day in zip(errors, days.tolist(), strict=True):
            if day in start_on:
                baseline = baselines.get(Span(start_on[day], event.steps))
                if isinstance(baseline, np.ndarray):
                    rows = slice(start_on[day], start_on[day] + event.steps)
                    np.subtract(baseline, load[rows], out=error, where=observed[rows])
        return errors


def _void_if_leaked(baselines: Baselines) -> Baselines:
    """The audit samples, so a leak in any of a meter's windows leaves none of them trusted."""
    verdicts = (found for _, found in sorted(baselines.items()) if isinstance(found, Verdict))
    leak = next((verdict for verdict in verdicts if verdict.status == "leaked"), None)
    return dict.fromkeys(baselines, leak) if leak else baselines
