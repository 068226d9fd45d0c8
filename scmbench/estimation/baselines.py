"""Run the fits for a schedule of events, and set each baseline beside what was metered."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from scmbench.base.arrays import Bools, Floats, Ints
from scmbench.contract.method import BaselineMethod
from scmbench.contract.panel import Panel
from scmbench.contract.training import Pool
from scmbench.estimation import folds
from scmbench.estimation.calibrating import NONE, Calibration, calibration
from scmbench.estimation.checks import Checks
from scmbench.estimation.options import EstimateOptions
from scmbench.estimation.plan import Plan
from scmbench.estimation.predicting import Asked, Baselines, Detail, predict_fold
from scmbench.estimation.schedule import settleable
from scmbench.execution.backends import open_backend
from scmbench.execution.stream import Finished, Group, run_jobs
from scmbench.execution.worker import CodeCheck
from scmbench.fitting import intervals
from scmbench.fitting.batches import Span
from scmbench.fitting.core import Recipe
from scmbench.fitting.events import EventMask
from scmbench.fitting.filled import FilledPanel
from scmbench.fitting.jobs import Fitting
from scmbench.fitting.options import steps_in
from scmbench.fitting.verdict import Verdict
from scmbench.registry import PluginFile


@dataclass(frozen=True, eq=False)
class Errors:
    """A method's errors in the total over an event's hours, on days with no event."""

    shifted: Floats
    """As `Calibration.shifted`; NaN where unknown."""
    by_day: Mapping[int, float]
    crowded: bool


@dataclass(frozen=True, eq=False)
class Settled:
    """One meter in one event."""

    verdict: Verdict
    baseline: Floats | None = None
    actual: Floats | None = None
    half_widths: intervals.HalfWidths | None = None
    errors: Errors | None = None
    detail: Detail | None = None
    filled: Mapping[str, float] = field(default_factory=dict)
    """The share of each kind of input that was filled."""
    before_kwh: float = np.nan
    after_kwh: float = np.nan
    reason_code: str = ""
    final: bool = True


@dataclass(frozen=True)
class Estimator:
    method: type[BaselineMethod]
    params: Mapping[str, Any]
    options: EstimateOptions
    files: Sequence[PluginFile]
    scratch: Path
    check: CodeCheck | None

    def settle(
        self,
        panel: Panel,
        plan: Plan,
        table: pd.DataFrame,
        *,
        calibrate: bool = True,
        explain: bool = False,
    ) -> list[Settled]:
        """One result for each row of the schedule `table`, whose meters are then no donors."""
        spans = _spans(table)
        events: dict[str, list[Span]] = {}
        for meter, span in zip(settleable(table)["meter"], _spans(settleable(table)), strict=True):
            events.setdefault(meter, []).append(span)
        meters = [*events, *(donor for donor in plan.donors if donor not in events)]
        rebound = steps_in(self.options.margin_after, panel.step)
        mask = EventMask.of(table[table["took_place"]], meters, len(panel.index), rebound)
        filled = FilledPanel.of(plan.clean, meters, mask)
        column_of = {meter: column for column, meter in enumerate(meters)}
        calibrations = {
            (meter, span): self._calibration(filled, column_of[meter], mask.hidden, span)
            for meter, own in events.items()
            for span in own
            if calibrate and folds.has_room(filled.calendar, span, self.options)
        }
        found = self._baselines(filled, plan, events, calibrations, explain)
        causal = self.options.fit == "before"
        checks = Checks(panel, plan, filled, mask.hidden, causal, self.method.as_written)

        results = []
        for row, span in zip(table.to_dict("records"), spans, strict=True):
            if row["reason"]:
                results.append(Settled(Verdict("skipped", row["reason"])))
                continue
            meter = row["meter"]
            column, own, readings = column_of[meter], found[meter], panel.load[meter].to_numpy()
            if isinstance(baseline := own.baselines.get(span, self._early()), Verdict):
                results.append(Settled(baseline))
                continue
            detail, chosen = own.details[span], calibrations.get((meter, span))
            shares = checks.filled(column, span, detail.fit)
            verdict = checks.verdict(meter, span, baseline, shares, row["remark"])
            errors = _errors(
                filled, column, own, span, chosen.starts if chosen else np.empty(0, int)
            )
            free = np.where(mask.during[column], np.nan, readings)
            results.append(
                Settled(
                    verdict,
                    baseline,
                    readings[span.rows],
                    intervals.from_other_days(errors),
                    _totals(filled, errors, chosen) if chosen else None,
                    detail,
                    shares,
                    before_kwh=_saved(detail.lead, free[span.notified : span.start]),
                    after_kwh=_saved(detail.tail, free[span.rows.stop :][: len(detail.tail)]),
                )
            )
        return results

    def _calibration(
        self, panel: FilledPanel, column: int, hidden: Bools, span: Span
    ) -> Calibration:
        calendar, causal = panel.calendar, self.options.fit == "before"
        earliest = min(folds.cuts(calendar, self.options), default=0) if causal else 1
        return calibration(calendar, span, panel.observed[column], hidden[column], earliest, causal)

    def _early(self) -> Verdict:
        reason = "too early: no reading precedes the event"
        if self.options.fit == "before":
            reason = f"too early: --fit before needs {folds.FIRST_FIT_DAYS} days before an event"
        return Verdict("skipped", reason)

    def _baselines(
        self,
        panel: FilledPanel,
        plan: Plan,
        events: folds.Spans,
        calibrations: Mapping[tuple[str, Span], Calibration],
        explain: bool,
    ) -> dict[str, Baselines]:
        """By meter, for its events and the windows around them. These meters lead the panel."""
        options, others = self.options, {meter: set[Span]() for meter in events}
        for (meter, span), chosen in calibrations.items():
            others[meter].update(span._replace(start=start) for start in chosen.starts.tolist())
        spare = {m: column for column, m in enumerate(panel.meters) if m not in events}
        pools = {
            cut: Pool(np.array([spare[m] for m in pool.donors if m in spare], int))
            for cut, pool in plan.pools.items()
        }
        planned = list(
            folds.make_folds(panel.calendar, events, others, pools, options.fit == "before")
        )
        after, groups = steps_in(options.margin_after, panel.calendar.step), []
        for fold in planned:
            asked = {
                column: Asked(
                    fold.name,
                    fold.events[meter],
                    fold.windows[meter],
                    options.known,
                    after,
                    explain,
                )
                for column, meter in enumerate(events)
                if fold.windows.get(meter)
            }
            # By the participants' pool, so that the placebo's smaller one is treated alike.
            split, cap = fold.split, options.donor_cap(len(plan.pools[fold.split.n_seen].donors))
            if cap:
                split = split.capped(panel.readings, list(asked), cap)
            recipe = Recipe(self.method, self.params, split, options.seed, options.device)
            jobs = [Fitting.of(recipe, partial(predict_fold, own), c) for c, own in asked.items()]
            groups.append(Group(recipe, jobs))

        found = {meter: Baselines() for meter in events}

        def collect(finished: Finished) -> None:
            if finished.column is not None:
                meter, outcome = panel.meters[finished.column], finished.outcome
                asked = planned[finished.group].windows[meter]
                new = outcome.value or Baselines(dict.fromkeys(asked, outcome.verdict))
                found[meter].baselines.update(new.baselines)
                found[meter].details.update(new.details)

        backend = open_backend(panel, self.scratch, self.files, options, self.check)
        run_jobs(backend, groups, collect)
        return {meter: _void_if_leaked(own) for meter, own in found.items()}


def _spans(table: pd.DataFrame) -> list[Span]:
    columns = (table["first"], table["stop"] - table["first"], table["notice"])
    return list(map(Span, *(column.tolist() for column in columns)))


def _errors(panel: FilledPanel, column: int, found: Baselines, event: Span, starts: Ints) -> Floats:
    """(starts, steps): baseline less load in windows like the event's; NaN where unknown."""
    errors = np.full((len(starts), event.steps), np.nan)
    for error, start in zip(errors, starts.tolist(), strict=True):
        span = event._replace(start=start)
        if isinstance(baseline := found.baselines.get(span), np.ndarray):
            known = panel.observed[column, span.rows]
            np.subtract(baseline, panel.load[column][span.rows], out=error, where=known)
    return errors


def _totals(panel: FilledPanel, errors: Floats, chosen: Calibration) -> Errors:
    totals, shifted = errors.sum(axis=1), np.full(len(chosen.shifted), np.nan)
    near = chosen.shifted != NONE
    shifted[near] = totals[: near.sum()]
    days = panel.calendar.day[chosen.starts].tolist()
    return Errors(shifted, dict(zip(days, totals.tolist(), strict=True)), chosen.crowded)


def _saved(baseline: Floats, actual: Floats) -> float:
    """Over the readings that there are, outside other events."""
    known = np.isfinite(actual)
    return float(np.sum((baseline - actual)[known])) if known.any() else np.nan


def _void_if_leaked(found: Baselines) -> Baselines:
    """The audit samples, so a leak in any of a meter's windows leaves none of them trusted."""
    verdicts = (each for _, each in sorted(found.baselines.items()) if isinstance(each, Verdict))
    leak = next((verdict for verdict in verdicts if verdict.status == "leaked"), None)
    return Baselines(dict.fromkeys(found.baselines, leak)) if leak else found
