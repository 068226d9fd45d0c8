"""Set each baseline beside what was metered, and give the row its status."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from scmbench.base.arrays import Floats, Ints, marked
from scmbench.contract.method import Term
from scmbench.contract.panel import Panel
from scmbench.estimation.calibrating import NONE, Calibration, as_on_the_events_day
from scmbench.estimation.checks import Checks, Masks
from scmbench.estimation.donors import Conduct
from scmbench.estimation.explaining import Preheating
from scmbench.estimation.fits import Estimator
from scmbench.estimation.plan import Plan
from scmbench.estimation.predicting import Baselines, Detail
from scmbench.estimation.programme import Predicted, Programme
from scmbench.estimation.reasons import Code, Finding, verdict_of
from scmbench.estimation.schedule import spans_of
from scmbench.fitting import intervals
from scmbench.fitting.batches import Span
from scmbench.fitting.filled import FilledPanel
from scmbench.fitting.verdict import Verdict

_NO_BASELINE: dict[str, Code] = {
    "skipped": "method_skipped",
    "failed": "method_failed",
    "leaked": "method_leaked",
}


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
    """Whether all the readings that the checks need have arrived."""
    preheating: Preheating | None = None
    donors: Conduct | None = None
    set_aside: frozenset[str] = frozenset()
    """The donors that strayed, and that the baseline does without."""


def settle_rows(
    estimator: Estimator,
    panel: Panel,
    plan: Plan,
    table: pd.DataFrame,
    *,
    calibrate: bool = True,
    explain: bool = False,
) -> list[Settled]:
    """One result for each row of the schedule `table`."""
    programme = Programme.of(estimator, plan, table, calibrate)
    found = programme.predict(explain)
    masks = Masks.of(table, programme.panel, estimator.options)
    checks = Checks(panel, plan, programme.panel, masks, programme.margins, programme.causal)
    results = []
    for row, event in zip(table.to_dict("records"), spans_of(table), strict=True):
        if row["reason"]:
            verdict, code = Verdict("skipped", row["reason"]), row["reason_code"]
            to_come = code == "outside_data" and event.rows.stop > len(panel.index)
            results.append(Settled(verdict, reason_code=code, final=not to_come))
        else:
            meter = row["meter"]
            reasons = [Finding(row["reason_code"], row["remark"], False)] if row["remark"] else []
            results.append(_settled(programme, checks, meter, event, found[meter, event], reasons))
    return results


def _settled(
    programme: Programme,
    checks: Checks,
    meter: str,
    event: Span,
    predicted: Predicted,
    remarks: list[Finding],
) -> Settled:
    found = predicted.windows
    baseline = found.baselines.get(event)
    if baseline is None:
        needs = f"the method needs {programme.estimator.days_needed} days of readings"
        needs += " before the event" if programme.causal else ", and some before the event"
        return Settled(Verdict("skipped", f"too early: {needs}"), reason_code="too_early")
    if isinstance(baseline, Verdict):
        final = checks.have_arrived(meter, event, programme.estimator.options.known)
        return Settled(baseline, reason_code=_NO_BASELINE[baseline.status], final=final)

    panel, margins, column = programme.panel, programme.margins, programme.panel.columns[meter]
    detail, chosen = found.details[event], programme.calibrations.get((meter, event))
    errors = _errors(panel, column, found, event, chosen.starts if chosen else np.empty(0, int))
    widths, shares = intervals.from_other_days(errors), checks.filled(meter, event, detail.fit)
    readings = checks.panel.load[meter].to_numpy()
    yardstick = programme.yardstick(meter, event, found, checks.outside_events(meter, event))
    final = checks.have_arrived(meter, event, detail.fit.known, detail.fit)
    reasons = [
        *checks.of_readings(meter, event),
        *yardstick.reasons(programme.weather(meter, event), final),
        *predicted.reasons(),
        *checks.of_inputs(event, detail.fit, shares, programme.conduct(event)),
    ]
    if (baseline < 0).any() and not checks.has_exported(meter, event):
        reasons.append(_below_zero(baseline))
        baseline, detail = _raised_to_zero(baseline, detail)
    verdict, code = verdict_of([*reasons, *remarks])
    if missing := np.count_nonzero(np.isnan(readings[event.rows])):
        verdict = Verdict("incomplete", f"{missing} of {event.steps} readings are missing")
        code = "missing_readings"

    free = np.where(marked(panel.withheld[column].event_rows, len(readings)), np.nan, readings)
    longer = margins.carried_on(event)
    tail = found.probes.get(longer, np.empty(0))[longer.notice + event.steps :][: margins.rebound]
    return Settled(
        verdict,
        baseline,
        readings[event.rows],
        widths,
        _totals(panel, errors, chosen) if chosen else None,
        detail,
        shares,
        before_kwh=_saved(detail.lead, free[event.notified : event.start]),
        after_kwh=_saved(tail, free[event.rows.stop :][: len(tail)]),
        reason_code=code,
        final=final,
        preheating=yardstick.preheating(),
        donors=programme.conduct(event),
        set_aside=predicted.strays if predicted.could_refit else frozenset(),
    )


def _below_zero(baseline: Floats) -> Finding:
    if baseline.sum() < 0:
        reason = "the method's baseline is below zero, though the meter has never exported"
        return Finding("negative_baseline", reason)
    steps = f"{np.count_nonzero(baseline < 0)} of {len(baseline)} intervals"
    remark = f"the baseline is raised to zero in {steps}, as the meter has never exported"
    return Finding("raised_to_zero", remark, doubts=False)


def _raised_to_zero(baseline: Floats, detail: Detail) -> tuple[Floats, Detail]:
    raised = np.maximum(baseline, 0)
    floor = Term("adjustment", "raised to zero", float(np.sum(raised - baseline)))
    return raised, replace(detail, terms=[*detail.terms, floor] if detail.terms else None)


def _errors(panel: FilledPanel, column: int, found: Baselines, event: Span, starts: Ints) -> Floats:
    """(starts, steps): baseline less load in windows like the event's; NaN where unknown."""
    rows = starts[:, None] + np.arange(event.steps)
    windows = [event._replace(start=start) for start in starts.tolist()]
    baselines = np.reshape([found.of(window) for window in windows], rows.shape)
    errors = np.where(panel.observed[column, rows], baselines - panel.load[column][rows], np.nan)
    return as_on_the_events_day(errors, baselines, found.of(event))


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
