"""The tables of an estimate. Delivered energy is baseline less actual: the paper's Eq. 1."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from scmbench.arrays import Floats
from scmbench.estimation.baselines import Settled
from scmbench.fitting.conformal import half_width

_FIGURES = ["baseline_kwh", "actual_kwh", "delivered_kwh", "lower", "upper"]
_OURS = ["meter", "start", "end", *_FIGURES, "status", "reason"]
_MOST_GROUPS = 12
_LEAST_SHARE = 1 / 3  # of a portfolio that must be known on a shifted day for that day to count


def labels(events: pd.DataFrame) -> pd.DataFrame:
    """The events file's other columns. One that has a name of ours gets a prefix."""
    others = events.drop(columns=["start", "end", "meter"], errors="ignore")
    others = others.reset_index(drop=True)
    return others.rename(columns={name: f"event_{name}" for name in others if name in _OURS})


def baselines(
    schedule: pd.DataFrame, results: Sequence[Settled], index: pd.DatetimeIndex
) -> pd.DataFrame:
    rows: list[int] = []
    meters, values = [], [np.empty((0, 4))]
    for meter, first, result in zip(schedule["meter"], schedule["first"], results, strict=True):
        if result.baseline is not None and result.half_widths is not None:
            baseline, width = result.baseline, result.half_widths.steps
            meters += [meter] * len(baseline)
            rows += range(first, first + len(baseline))
            values.append(np.array([baseline, result.actual, baseline - width, baseline + width]).T)
    table = pd.DataFrame(np.vstack(values), columns=["baseline", "actual", "lower", "upper"])
    table.insert(0, "timestamp", index[rows])
    table.insert(0, "meter", meters)
    return table


def delivered(
    schedule: pd.DataFrame, results: Sequence[Settled], others: pd.DataFrame
) -> pd.DataFrame:
    """`lower` and `upper` bound the delivered kWh."""
    rows = []
    for result in results:
        baseline, actual = (
            np.nan if part is None else part.sum() for part in (result.baseline, result.actual)
        )
        width = np.nan if result.half_widths is None else result.half_widths.total
        saved, verdict = baseline - actual, result.verdict
        rows.append(
            (baseline, actual, saved, verdict.status, saved - width, saved + width, verdict.reason)
        )
    figures = pd.DataFrame(rows, columns=[*_FIGURES[:3], "status", *_FIGURES[3:], "reason"])
    copied = others.iloc[schedule["event"]].reset_index(drop=True)
    return pd.concat([schedule[["meter", "start", "end"]], figures, copied], axis="columns")


def by_group(table: pd.DataFrame, results: Sequence[Settled]) -> pd.DataFrame:
    """Totals over all events, and over each value of any column that sorts them into few kinds."""
    rows = [{"group": "all events", **_total(table, results)}]
    events = len(table.drop_duplicates(["start", "end"]))
    for column in table.columns.difference(_OURS):
        if 1 < table[column].nunique() <= min(_MOST_GROUPS, max(events - 1, 2)):
            for value, part in table.groupby(column):
                rows.append({"group": f"{column} {value}", **_total(part, results)})
    return pd.DataFrame(rows)


def by_event(table: pd.DataFrame, results: Sequence[Settled]) -> pd.DataFrame:
    rows = []
    for _, part in table.groupby(["start", "end"]):
        shared = [name for name in part.columns.difference(_OURS) if part[name].nunique() <= 1]
        about = part.iloc[0][["start", "end", *shared]].to_dict()
        rows.append(about | _total(part, results))
    return pd.DataFrame(rows).drop(columns="events")


def _total(part: pd.DataFrame, results: Sequence[Settled]) -> dict[str, Any]:
    ok = part[part["status"] == "ok"]
    baseline, actual, saved = (ok[name].sum(min_count=1) for name in _FIGURES[:3])
    width = np.nan
    if len(ok):
        errors = np.array([results[row].errors for row in ok.index])
        width = _portfolio_half_width(errors, ok["baseline_kwh"].abs().to_numpy())
    percent = 100 / abs(baseline) if baseline else np.nan
    return {
        "meters": ok["meter"].nunique(),
        "events": len(ok.drop_duplicates(["start", "end"])),
        "left_out": len(part) - len(ok),
        "baseline_kwh": baseline,
        "actual_kwh": actual,
        "delivered_kwh": saved,
        "lower": saved - width,
        "upper": saved + width,
        "delivered_pct": saved * percent,
        "half_width_pct": width * percent,
    }


def _portfolio_half_width(errors: Floats, sizes: Floats) -> float:
    """`errors` is (meter-events, shifts): each one's error had it been that many days away.

    Moving the whole schedule at once keeps whatever errors share across meters and events.
    Where a shift lands on real events or gaps, the rest is scaled up to stand for the whole.
    """
    sizes = sizes + 1e-12
    share = sizes @ np.isfinite(errors) / sizes.sum()
    totals = np.nansum(errors, axis=0)[share >= _LEAST_SHARE] / share[share >= _LEAST_SHARE]
    return float(half_width(totals[:, None])[0])
