"""The day around one event, ready to draw: for the estimate's page and for statements alike."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from scmbench.base.arrays import Floats
from scmbench.estimation.event_days import HOURS_AROUND, KEYS

_HOUR = pd.Timedelta(hours=1)
_DAY = pd.Timedelta(days=1)
_LINES = ["baseline", "lower", "upper"]
_MOST_TICKS = 6
_TICK_HOURS = (1, 2, 3, 6, 12, 24)
_MOST_MISSING = 0.02  # of the meters' load, before their sum would show a dip that is not there


@dataclass(frozen=True)
class EventDay:
    """Places on the time axis are hours from the event's start, so a clock change is no jump."""

    meters: pd.Index
    times: pd.DatetimeIndex
    """When each interval starts, by the wall clock."""
    hours: Floats
    step: float
    length: float
    """Of the event."""
    notice: Floats
    """For each meter."""
    actual: Floats
    """(meters, times), as are the rest. Those are NaN outside the intervals that count."""
    baseline: Floats
    lower: Floats
    upper: Floats

    def total(self, meters: pd.Series) -> dict[str, Floats]:
        """Sums over these meters. The area between the two lines is what they delivered."""
        chosen = self.meters.isin(meters)
        actual, baseline = self.actual[chosen], self.baseline[chosen]
        counted, missing = np.isfinite(baseline), np.isnan(actual)
        sizes = np.nansum(np.abs(actual), axis=1)
        enough = chosen.any() & (sizes @ missing <= _MOST_MISSING * sizes.sum())
        in_event = counted.any(axis=0)
        # Overlaps and coarse meters can make an interval count for only some meters.
        baselines = np.nansum(np.where(counted, baseline, actual), axis=0)
        return {
            "actual": np.where(enough | in_event, np.nansum(actual, axis=0), np.nan),
            "baseline": np.where(in_event, baselines, np.nan),
        }

    def ticks(self) -> dict[float, str]:
        """A few round times. Midnight is named by its day."""
        span = len(self.hours) * self.step
        days = 24 * int(np.ceil(span / 24 / _MOST_TICKS))
        every = next((hours for hours in _TICK_HOURS if span <= hours * _MOST_TICKS), days)
        round_times = (self.times - self.times[0].normalize()) % (every * _HOUR) < self.step * _HOUR
        return {
            float(hour): f"{time:%H:%M}" if time.hour or time.minute else f"{time.day} {time:%b}"
            for hour, time in zip(self.hours[round_times], self.times[round_times], strict=True)
        }


def by_instant(baselines: pd.DataFrame) -> pd.DataFrame:
    """The baselines, indexed and sorted for the functions below."""
    return baselines.set_index(_utc(baselines["timestamp"])).sort_index(kind="stable")


def whole_day(days: pd.DataFrame, baselines: pd.DataFrame, rebound_hours: float) -> EventDay:
    """From one event's rows of `event_days`."""
    own = days.drop_duplicates("meter")
    meters, start, end = pd.Index(own["meter"]), own["start"].iloc[0], own["end"].iloc[0]
    notified = _utc(own["notified"])
    clock, actual = _readings(days, meters)
    # The event's own days in full, and more where its notice or its rebound reaches further.
    around, wall = HOURS_AROUND * _HOUR, pd.DatetimeIndex(clock["wall"])
    same_days = (wall >= _wall(start).floor(_DAY)) & (wall < _wall(end).ceil(_DAY))
    near = (clock["utc"] >= notified.min() - around) & (
        clock["utc"] < _instant(end) + rebound_hours * _HOUR + around
    )
    shown = same_days | near.to_numpy()
    instants = pd.DatetimeIndex(clock["utc"][shown])

    counted_from, counted_until = _utc(own["counted_from"]), _utc(own["counted_until"])
    part = _between(baselines, counted_from.min(), counted_until.max())
    place, column = meters.get_indexer(pd.Index(part["meter"])), instants.get_indexer(part.index)
    counted = (part.index >= counted_from[place]) & (part.index < counted_until[place])
    counted &= (place >= 0) & (column >= 0)
    lines = {name: np.full((len(meters), len(instants)), np.nan) for name in _LINES}
    for name, line in lines.items():
        line[place[counted], column[counted]] = part[name].to_numpy()[counted]
    hours = _hours(instants, start)
    return EventDay(
        meters=meters,
        times=wall[shown],
        hours=hours,
        step=_step(hours),
        length=(end - start) / _HOUR,
        notice=-_hours(notified, start),
        actual=actual[:, shown],
        **lines,
    )


def event_alone(baselines: pd.DataFrame, start: pd.Timestamp, end: pd.Timestamp) -> EventDay | None:
    """From one meter's baselines, which are all that an older folder holds of its readings."""
    part = _between(baselines, _instant(start), _instant(end))
    if part.empty:
        return None
    hours = _hours(pd.DatetimeIndex(part.index), start)
    length = (end - start) / _HOUR
    return EventDay(
        meters=pd.Index(part["meter"].unique()),
        times=pd.DatetimeIndex([_wall(time) for time in part["timestamp"]]),
        hours=hours,
        step=min(_step(hours), length),
        length=length,
        notice=np.zeros(1),
        **{name: np.atleast_2d(part[name].to_numpy(float)) for name in ("actual", *_LINES)},
    )


def _readings(days: pd.DataFrame, meters: pd.Index) -> tuple[pd.DataFrame, Floats]:
    """Each time, as `utc` and by the `wall` clock, and the readings as (meters, times)."""
    headers = days.columns.drop(KEYS)
    times = pd.to_timedelta([f"{header}:00"[: len("HH:MM:SS")] for header in headers])
    dates, offsets = days["date"].to_numpy(), days["utc_offset"].fillna(0).to_numpy()
    places, values = meters.get_indexer(pd.Index(days["meter"])), days[headers].to_numpy(float)
    walls, utcs, blocks = [], [], []
    for date in pd.unique(dates):
        on_date, midnight = dates == date, pd.Timestamp(date)
        in_turn = pd.unique(offsets[on_date])
        opens, closes = midnight - in_turn[0] * _HOUR, midnight + _DAY - in_turn[-1] * _HOUR
        for offset in in_turn:
            wall, rows = midnight + times, on_date & (offsets == offset)
            utc = wall - offset * _HOUR
            within = (utc >= opens) & (utc < closes)
            block = np.full((len(meters), len(headers)), np.nan)
            block[places[rows]] = values[rows]
            walls.append(wall[within])
            utcs.append(utc[within])
            blocks.append(block[:, within])
    readings = np.hstack(blocks)
    clock = pd.DataFrame({"utc": np.concatenate(utcs), "wall": np.concatenate(walls)})
    # When the clocks change, each instant appears under both offsets, and one has the readings.
    clock["blank"] = np.isnan(readings).all(axis=0)
    clock = clock.sort_values(["utc", "blank"]).drop_duplicates("utc")
    return clock, readings[:, clock.index]


def _between(baselines: pd.DataFrame, since: pd.Timestamp, until: pd.Timestamp) -> pd.DataFrame:
    instants = baselines.index
    return baselines.iloc[instants.searchsorted(since) : instants.searchsorted(until)]


def _utc(times: pd.Series) -> pd.DatetimeIndex:
    """Times with no zone stay as they are."""
    return pd.DatetimeIndex(pd.to_datetime(times, utc=True)).tz_localize(None).as_unit("us")


def _instant(time: pd.Timestamp) -> pd.Timestamp:
    return time.tz_convert(None) if time.tzinfo else time


def _wall(time: pd.Timestamp) -> pd.Timestamp:
    return time.tz_localize(None)


def _hours(instants: pd.DatetimeIndex, start: pd.Timestamp) -> Floats:
    return np.asarray((instants - _instant(start)) / _HOUR, float)


def _step(hours: Floats) -> float:
    return float(np.diff(hours).min()) if len(hours) > 1 else 1.0
