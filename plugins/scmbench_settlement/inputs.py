"""The control's inputs: donors and weather, as departures from what is typical at that time."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from scmbench import Calendar, Training
from scmbench.toolkit import Floats, Ints
from scmbench_settlement.profiles import Days, Profile, by_day, of_earlier_days, workdays

_LIKE_DAYS = Profile(half_life=30, weekday_bonus=2)
_NEIGHBOURS = Profile(half_life=30, blur_hours=0.5)
_LEAST_SPREAD = 0.05
"""Of a series' level. One that has hardly moved would otherwise blow up at its first move."""
_CLIPPED_AT = 16
"""Mean absolute departures. A tighter clip would cut off holidays and heat waves too."""
_COOLING_ABOVE, _HEATING_BELOW, _SOFTNESS, _TYPICAL_DEGREES = 20, 15, 2, 3  # in °C
_THERMAL_LAG_HOURS = 12
_TINY = 1e-9


def departures(calendar: Calendar, series: Floats) -> Floats:
    """(..., days, slots): how far a series is from its earlier like days. NaN if it has none."""
    days, working = Days(by_day(calendar, series)), workdays(calendar)[:, None]
    seen = [np.cumsum(days.mass * kind, axis=-2) for kind in (working, ~working)]
    apart = days.readings - of_earlier_days(_LIKE_DAYS, calendar, days)
    return np.where(np.where(working, *seen) > 1, apart, np.nan)


@dataclass(frozen=True, eq=False)
class Typical:
    """The means of some series."""

    by_time: Floats
    """(..., times): at each of `times_of`. For one with no reading, it is the overall mean."""
    overall: Floats
    """(..., 1)."""

    @classmethod
    def of(cls, calendar: Calendar, readings: Floats) -> Typical:
        """`readings` are by (..., days, slots)."""
        days, kinds = Days(readings), np.array([~workdays(calendar), workdays(calendar)], float)
        shape = (*readings.shape[:-2], 2 * calendar.per_day)
        sums, counts = (kinds @ days.weighted).reshape(shape), (kinds @ days.mass).reshape(shape)
        overall = sums.sum(axis=-1, keepdims=True) / counts.sum(axis=-1, keepdims=True).clip(1)
        return cls(np.where(counts > 0, sums / counts.clip(1), overall), overall)


def times_of(calendar: Calendar, rows: Ints) -> Ints:
    """Each row's time of day, counted through a day off and then through a workday."""
    return np.asarray(calendar.workday[rows] * calendar.per_day + calendar.slot[rows])


class Standard:
    """Puts series on one scale, by how much each usually moves at that time."""

    def __init__(self, calendar: Calendar, series: Floats) -> None:
        """`series` is (series, rows)."""
        table = by_day(calendar, series)
        self._typical = Typical.of(calendar, table).by_time
        self.size = Typical.of(calendar, np.abs(table))
        moves = Typical.of(calendar, np.abs(departures(calendar, series)))
        overall = np.maximum(moves.overall, _LEAST_SPREAD * self.size.overall)
        by_kind = moves.by_time.reshape(len(series), 2, calendar.per_day)
        smooth = _NEIGHBOURS.spread(by_kind) / _NEIGHBOURS.spread(np.ones(calendar.per_day))
        by_time = np.maximum(smooth.reshape(moves.by_time.shape), _LEAST_SPREAD * overall)
        self.scale: Floats = np.sqrt(by_time * overall)
        """(series, times). It is 0 for a series that has been 0 throughout."""

    def __call__(self, series: Floats, times: Ints) -> Floats:
        standard = (series - self._typical[:, times]) * inverse(self.scale)[:, times]
        return np.asarray(standard.clip(-_CLIPPED_AT, _CLIPPED_AT))


class Weather:
    """Degrees of cooling and heating, now and of late; and any other variable, such as sunshine."""

    def __init__(self, training: Training) -> None:
        calendar = training.calendar
        self._is_temperature = np.array([n == "temperature" for n in training.weather_names], bool)
        self._lag = calendar.steps(hours=_THERMAL_LAG_HOURS)
        self._others = Standard(calendar, training.weather.T[~self._is_temperature])
        degrees = by_day(calendar, self._degrees(training.weather))
        self._typical_degrees = Typical.of(calendar, degrees).by_time

    def __call__(self, weather: Floats, times: Ints) -> Floats:
        """(inputs, rows), from the weather at every row from the first."""
        # Not by their spread: a first hot day after a mild spring must not look enormous.
        degrees = (self._degrees(weather) - self._typical_degrees[:, times]) / _TYPICAL_DEGREES
        return np.vstack([degrees, self._others(weather.T[~self._is_temperature], times)])

    def _degrees(self, weather: Floats) -> Floats:
        now = weather.T[self._is_temperature]
        both = np.vstack([now, smoothed(now, self._lag)])
        beyond = np.vstack([both - _COOLING_ABOVE, _HEATING_BELOW - both])
        return np.asarray(_SOFTNESS * np.logaddexp(0, beyond / _SOFTNESS))


def smoothed(series: Floats, steps: int) -> Floats:
    """The exponential mean along the last axis, with a memory of so many steps."""
    from scipy.signal import lfilter

    if not series.size:
        return series
    first = series[..., :1]
    return np.asarray(first + lfilter([1 / steps], [1, 1 / steps - 1], series - first))


def inverse(scale: Floats) -> Floats:
    """0 where the scale is, so that what never moves counts for nothing."""
    return np.asarray(np.divide(1, scale, out=np.zeros(scale.shape), where=scale > _TINY))
