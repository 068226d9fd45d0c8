"""Signs in the readings that a clock or a calendar is wrong."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import pandas as pd

from scmbench.base.text import listed
from scmbench.contract.calendar import Calendar
from scmbench.estimation.plan import Plan
from scmbench.estimation.schedule import settleable
from scmbench.fitting.events import EventMask
from scmbench.fitting.filled import filled

_WEEKENDS_DIFFER = 0.15
_MOST_HOURS_OFF = 14
_NEAR_WEEKS = (-3, -2, -1, 1, 2, 3)
_STANDS_OUT = 7


def hints(plan: Plan) -> Iterator[str]:
    panel, table = plan.clean, settleable(plan.schedule)
    if table.empty:
        return
    calendar = Calendar.of(panel.index, panel.holidays, panel.weekend)
    meters = list(table["meter"].unique())
    total = sum(filled(panel.load[meter].to_numpy(), calendar) for meter in meters)
    busy = EventMask.of_anyone(table, len(calendar)).during
    if days := _unlisted_days_off(np.asarray(total), busy, calendar):
        yield (
            f"The participants' load on {listed(days)} is that of a day off. If so, give "
            "--holidays: as workdays, such days distort the baselines on and after them."
        )
    if hours := _hours_off(np.asarray(total), table, calendar):
        side = "after" if hours > 0 else "before"
        yield (
            f"The participants' load changes most {abs(hours)} h {side} the events' times. "
            "Check that the events and the meters are on one clock (--timezone)."
        )


def _unlisted_days_off(total: np.ndarray, busy: np.ndarray, calendar: Calendar) -> list[str]:
    """Workdays nearer to the weekends around them than to the workdays."""
    daytime = (calendar.hour >= 8) & (calendar.hour < 16) & ~busy
    level = pd.Series(np.where(daytime, total, np.nan)).groupby(calendar.day).mean()
    workday = pd.Series(calendar.workday).groupby(calendar.day).first()
    work, rest = (
        level.where(kind).rolling(29, center=True, min_periods=3).median()
        for kind in (workday, ~workday)
    )
    clear = (work - rest) > np.maximum(
        _WEEKENDS_DIFFER * work.abs(), 6 * (level - work)[workday].abs().median()
    )
    off = workday & clear & (level < rest + (work - rest) / 3)
    return [f"{calendar.index[calendar.day_starts[day]]:%Y-%m-%d}" for day in off.index[off]]


def _hours_off(total: np.ndarray, table: pd.DataFrame, calendar: Calendar) -> int:
    """The shift of the events at which the load departs far more from nearby weeks' than at 0."""
    series, hour = pd.Series(total), calendar.steps(hours=1)
    nearby = pd.concat([series.shift(7 * n * calendar.per_day) for n in _NEAR_WEEKS], axis=1)
    change = (series - nearby.median(axis=1)).fillna(0).to_numpy()
    spans = table[["first", "stop"]].drop_duplicates().to_numpy()
    rows = np.concatenate([np.arange(first, stop) for first, stop in spans])

    def effect(steps: int) -> float:
        return float(change[(rows + steps) % len(change)].mean())

    by_shift = {
        hours: effect(hours * hour) for hours in range(-_MOST_HOURS_OFF, _MOST_HOURS_OFF + 1)
    }
    middle = np.median(list(by_shift.values()))
    sizes = {hours: abs(value - middle) for hours, value in by_shift.items()}
    best = max(sizes, key=sizes.__getitem__)
    by_chance = np.median(
        [abs(effect(days * calendar.per_day + best * hour)) for days in range(2, 40)]
    )
    stands_out = sizes[best] > _STANDS_OUT * by_chance and sizes[best] > 1.4 * sizes[0]
    return best if stands_out else 0
