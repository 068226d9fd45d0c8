"""What each meter read on the days around each of its events, which is where faults show."""

from __future__ import annotations

import math

import numpy as np
import pandas as pd

from scmbench.base.arrays import Floats, Ints
from scmbench.contract.panel import Panel

HOURS_AROUND = 6
"""The least that is kept before an event's notice, and after its rebound."""
TIMES = ["start", "end", "notified", "counted_from", "counted_until"]
KEYS = ["meter", *TIMES, "date", "utc_offset"]
"""The other columns are times of day, such as 17:30."""
_DIGITS = 6


def event_days(panel: Panel, schedule: pd.DataFrame, rebound_hours: float) -> pd.DataFrame:
    """A row for each meter, event and day, since one for each reading would be far too many.

    A day on which the clocks change has a row for each `utc_offset`, which is in hours.
    """
    index, step = panel.index, panel.step
    known = schedule["meter"].isin(panel.load.columns)
    rows = schedule[known & (schedule["stop"] > 0) & (schedule["first"] < len(index))]
    notified = rows["first"] - rows["notice"]
    before, after = (
        math.ceil(pd.Timedelta(hours=hours) / step)
        for hours in (HOURS_AROUND, rebound_hours + HOURS_AROUND)
    )
    clock = _clock(index)
    days = clock.drop_duplicates("day")
    dates, last = clock["date"].to_numpy(), len(index) - 1
    first_day = days["date"].searchsorted(dates[np.clip(notified - before, 0, last)])
    last_date = dates[np.clip(rows["stop"] + after - 1, 0, last)]
    counts = days["date"].searchsorted(last_date, side="right") - first_day

    table = rows[["meter", "start", "end"]].assign(
        notified=index[0] + notified * step,
        counted_from=index[0] + rows["first"] * step,
        counted_until=index[0] + rows["stop"] * step,
    )
    table = table.loc[table.index.repeat(counts)]
    day = np.repeat(first_day, counts) + table.groupby(level=0).cumcount().to_numpy()
    table = table.reset_index(drop=True).assign(
        date=days["date"].dt.strftime("%Y-%m-%d").to_numpy()[day],
        utc_offset=days["utc_offset"].to_numpy()[day],
    )
    slots, times = pd.factorize(clock["time"], sort=True)
    readings = _readings(panel, clock.assign(slot=slots), table["meter"], day)
    form = "%H:%M:%S" if index.second.any() else "%H:%M"
    headers = (pd.Timestamp(0) + pd.TimedeltaIndex(times)).strftime(form)
    return pd.concat([table, pd.DataFrame(readings, columns=headers, copy=False)], axis="columns")


def _clock(index: pd.DatetimeIndex) -> pd.DataFrame:
    """A row for each reading. `day` numbers the runs of one date and one offset."""
    wall = index.tz_localize(None)
    utc = index.tz_convert(None) if index.tz else wall
    offset = (wall - utc) / pd.Timedelta(hours=1) if index.tz else np.nan
    date = wall.normalize()
    clock = pd.DataFrame({"date": date, "time": wall - date, "utc_offset": offset})
    return clock.assign(
        day=clock.groupby(["date", "utc_offset"], sort=False, dropna=False).ngroup()
    )


def _readings(panel: Panel, clock: pd.DataFrame, meters: pd.Series, day: Ints) -> Floats:
    """(meter-days, times of day)."""
    columns = panel.load.columns.get_indexer(pd.Index(meters))
    readings = np.full((len(day), clock["slot"].nunique()), np.nan)
    slots, rows_of = clock["slot"].to_numpy(), clock.groupby("day").indices
    for number, wanted in meters.groupby(day).indices.items():
        rows = rows_of[number]
        load = panel.load.iloc[rows].to_numpy(float)[:, columns[wanted]]
        readings[np.ix_(np.asarray(wanted), slots[rows])] = load.T.round(_DIGITS)
    return readings
