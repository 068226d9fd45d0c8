"""Put a publisher's readings and weather on a panel's clock."""

import datetime as dt
from typing import TypeVar

import pandas as pd

from scmbench.reading import public_days_off

Readings = TypeVar("Readings", pd.Series, pd.DataFrame)

_STALEST = pd.Timedelta(hours=6)  # as for --weather


def from_wall_clock(readings: Readings, starts: pd.DatetimeIndex) -> Readings:
    """Readings whose stamps follow daylight saving, at `starts`.

    An hour that autumn repeats is filled in the order of its readings, so a lone one leaves the
    second a gap. A stamp in the hour that spring skips is dropped, as is any other repeat.
    """
    stamps = pd.DatetimeIndex(readings.index)
    times = stamps.tz_localize(starts.tz, ambiguous=~stamps.duplicated(), nonexistent="NaT")
    kept = times.notna() & ~times.duplicated()
    return readings.loc[kept].set_axis(times[kept]).reindex(starts)


def weather_at(starts: pd.DatetimeIndex, celsius: pd.Series) -> pd.DataFrame:
    """The latest temperature that was observed by each start. Its stamps must have a zone."""
    known = celsius.dropna().tz_convert(starts.tz)
    known = known[~known.index.duplicated()].sort_index()
    return known.reindex(starts, method="ffill", tolerance=_STALEST).to_frame("temperature")


def holidays_in(starts: pd.DatetimeIndex, place: str) -> frozenset[dt.date]:
    first, last = starts[0].date(), starts[-1].date()
    public = public_days_off(place, range(first.year, last.year + 1)).holidays
    return frozenset(day for day in public if first <= day <= last)
