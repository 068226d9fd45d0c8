"""CalTRACK's hourly model: a level for each time of the week, and a curve of temperature."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from scmbench import Calendar, Skip, Windows
from scmbench.toolkit import Bools, Floats, Ints

FEWEST_DAYS = 7
_OCCUPIED_SHARE = 0.65  # of a time's readings that must exceed what temperature alone explains
_FEWEST_HOURS_IN_BIN = 20


def _celsius(*fahrenheit: float) -> Floats:
    return np.array([(degrees - 32) / 1.8 for degrees in fahrenheit])


_BIN_EDGES = _celsius(30, 45, 55, 65, 75, 90)
_HEATING_BELOW, _COOLING_ABOVE = _celsius(50, 65)


@dataclass(frozen=True)
class SiteModel:
    knots: Floats
    occupied: Bools
    slopes: Floats
    levels: Floats

    @classmethod
    def fit(
        cls,
        calendar: Calendar,
        rows: Ints,
        temperature: Floats,
        load: Floats,
        segments: int | None = None,
    ) -> SiteModel:
        """With `segments`, the curve has so many pieces with as many readings each, not bins."""
        times, per_day = _time_of_week(calendar, rows), calendar.per_day
        counts = np.bincount(times, minlength=7 * per_day)
        daily_counts = counts.reshape(7, -1).sum(axis=0).clip(1)

        def means(values: Floats | Bools) -> Floats:
            """By time of week. A time never seen takes the mean of that time of day."""
            sums = np.bincount(times, values, 7 * per_day)
            daily = sums.reshape(7, -1).sum(axis=0) / daily_counts
            return np.where(counts > 0, sums / counts.clip(1), np.tile(daily, 7))

        if segments:
            knots = np.quantile(temperature, np.arange(1, segments) / segments)
            alone = [_curve(temperature, knots)]
        else:
            knots = _bin_edges(temperature, calendar.steps(hours=_FEWEST_HOURS_IN_BIN))
            alone = [(_HEATING_BELOW - temperature).clip(0), (temperature - _COOLING_ABOVE).clip(0)]
        design = np.column_stack([np.ones(len(load)), *alone])
        occupied = means(load > design @ np.linalg.lstsq(design, load)[0]) > _OCCUPIED_SHARE
        # Taking out each time's mean gives the slopes of the regression with a dummy for each.
        terms = _by_mode(_curve(temperature, knots), occupied[times])
        centred = np.column_stack([term - means(term)[times] for term in terms.T])
        centred[np.abs(centred) < 1e-9] = 0  # or rounding would pass for a signal
        slopes = np.linalg.lstsq(centred, load - means(load)[times], rcond=1e-8)[0]
        return cls(knots, occupied, slopes, means(load - terms @ slopes))

    def predict(self, calendar: Calendar, rows: Ints, temperature: Floats) -> Floats:
        times = _time_of_week(calendar, rows.ravel())
        terms = _by_mode(_curve(temperature.ravel(), self.knots), self.occupied[times])
        return np.asarray(self.levels[times] + terms @ self.slopes).reshape(rows.shape)


@dataclass(frozen=True)
class Season:
    """The windows that begin on one day, and the readings that their model is fitted to."""

    windows: Windows
    rows: Ints
    load: Floats
    thermometer: int | None

    def model(self, load: Floats, segments: int | None = None) -> Floats:
        """Over the windows, the site model of any load at `rows`."""
        calendar, first = self.windows.calendar, self.windows[:1]
        before, during = self._temperature(first, self.rows[None]), self._temperature(self.windows)
        fitted = SiteModel.fit(calendar, self.rows, before.ravel(), load, segments)
        return fitted.predict(calendar, self.windows.rows, during)

    def _temperature(self, windows: Windows, rows: Ints | None = None) -> Floats:
        rows = windows.rows if rows is None else rows
        if self.thermometer is None:
            return np.zeros(rows.shape)
        return windows.weather_at(rows)[..., self.thermometer]


def seasons(windows: Windows, days: int, thermometer: int | None) -> Iterator[Season]:
    """Each has the metered rows of so many days before its own, less those with an event."""
    calendar = windows.calendar
    today, firsts = np.unique(calendar.day[windows.starts], return_index=True)
    for day, first, stop in zip(today, firsts, [*firsts[1:], len(windows)], strict=True):
        own, midnight = windows[first:stop], calendar.day_starts[day]
        # If an outage or events took most of those days, earlier ones make up for them.
        for opening in (calendar.day_starts[max(0, day - days)], 0):
            rows = np.arange(opening, midnight)
            load = own[:1].load_at(rows[None], filled=False)[0]
            usable = np.flatnonzero(np.isfinite(load) & ~windows.event_days[calendar.day[rows]])
            if len(usable) >= calendar.steps(days=FEWEST_DAYS, hours=-1):  # a day may have 23 hours
                break
        else:
            date = calendar.index[own.starts[0]].date()
            raise Skip(f"needs a week of readings before {date}, on days with no event")
        usable = usable[-calendar.steps(days=days, hours=1) :]
        yield Season(own, rows[usable], load[usable], thermometer)


def _time_of_week(calendar: Calendar, rows: Ints) -> Ints:
    """A holiday counts as the weekend's last day."""
    weekday = np.where(calendar.holiday[rows], calendar.weekend[-1], calendar.weekday[rows])
    return np.asarray(weekday * calendar.per_day + calendar.slot[rows])


def _bin_edges(temperature: Floats, fewest: int) -> Floats:
    """A bin with fewer readings joins the next warmer one, or at the warm end the one before."""
    kept = [-np.inf]
    for edge in _BIN_EDGES:
        below = np.count_nonzero((temperature > kept[-1]) & (temperature <= edge))
        if min(below, np.count_nonzero(temperature > edge)) >= fewest:
            kept.append(edge)
    return np.array(kept[1:])


def _curve(temperature: Floats, knots: Floats) -> Floats:
    return np.column_stack([temperature, np.maximum(temperature[:, None] - knots, 0)])


def _by_mode(curve: Floats, occupied: Bools) -> Floats:
    return np.hstack([curve * occupied[:, None], curve * ~occupied[:, None]])
