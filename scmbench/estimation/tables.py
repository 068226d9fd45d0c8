"""The tables of an estimate. Delivered energy is baseline less actual: the paper's Eq. 1."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pandas as pd

from scmbench.estimation.baselines import Settled
from scmbench.estimation.totals import Totals
from scmbench.reading import NOTICE

_OURS = [
    "meter", "start", "end", "baseline_kwh", "actual_kwh", "delivered_kwh", "status", "lower",
    "upper", "reason", "filled_share", "before_kwh", "after_kwh", "reason_code", "final",
]  # fmt: skip
_MOST_GROUPS = 12


def labels(events: pd.DataFrame) -> pd.DataFrame:
    """The events file's other columns. One that has a name of ours gets a prefix."""
    others = events.drop(columns=["start", "end", "meter", NOTICE], errors="ignore")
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
        rows.append(
            {
                "baseline_kwh": baseline,
                "actual_kwh": actual,
                "delivered_kwh": baseline - actual,
                "status": result.verdict.status,
                "lower": baseline - actual - width,
                "upper": baseline - actual + width,
                "reason": result.verdict.reason,
                "filled_share": max(result.filled.values(), default=np.nan),
                "before_kwh": result.before_kwh,
                "after_kwh": result.after_kwh,
                "reason_code": result.reason_code,
                "final": result.final,
            }
        )
    copied = others.iloc[schedule["event"]].reset_index(drop=True)
    parts = [schedule[["meter", "start", "end"]], pd.DataFrame(rows), copied]
    return pd.concat(parts, axis="columns")


def by_group(table: pd.DataFrame, totals: Totals) -> pd.DataFrame:
    """Totals over all events, and over each value of any column that sorts them into few kinds."""
    rows = [{"group": "all events", **totals.of(table)}]
    events = len(table.drop_duplicates(["start", "end"]))
    for column in table.columns.difference(_OURS):
        kinds = table[column].astype(str).str.casefold()
        if 1 < kinds.nunique() <= min(_MOST_GROUPS, max(events - 1, 2)):
            for _, part in table.groupby(kinds):
                rows.append({"group": f"{column} {part[column].iloc[0]}", **totals.of(part)})
    return pd.DataFrame(rows)


def by_event(table: pd.DataFrame, totals: Totals) -> pd.DataFrame:
    rows = []
    for _, part in table.groupby(["start", "end"]):
        shared = [name for name in part.columns.difference(_OURS) if part[name].nunique() <= 1]
        about = part.iloc[0][["start", "end", *shared]].to_dict()
        rows.append(about | totals.of(part))
    return pd.DataFrame(rows).drop(columns="events")
