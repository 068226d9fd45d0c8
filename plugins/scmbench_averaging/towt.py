"""Time-of-week and temperature regression."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Annotated

import numpy as np
from annotated_types import Ge, MinLen

from scmbench import BaselineMethod, Calendar, Needs, Skip, Training, Windows
from scmbench.toolkit import Bools, Floats, Ints

_OCCUPIED_SHARE = 0.65  # of a time's readings that must exceed what temperature alone explains


class TimeOfWeekTemperature(BaselineMethod):
    """A level for each time of the week, plus a piecewise linear effect of temperature."""

    name = "towt"
    family = "market"
    needs = Needs(weather=True, history_days=14)

    segments: Annotated[tuple[Annotated[int, Ge(1)], ...], MinLen(1)] = (1, 2, 4, 6)
    """Pieces of the temperature curve. Validation picks one."""

    def fit(self, training: Training) -> None:
        self._column = training.weather_names.index("temperature")
        calendar, temperature = training.calendar, training.weather[:, self._column]
        train, validation = (
            rows[~training.windows(rows).event_days[calendar.day[rows]]]
            for rows in training.targets()
        )
        if len(train) < 7 * calendar.per_day:
            raise Skip("needs a week of training readings on days with no event")

        def error(model: _Model) -> float:
            baseline = model.predict(_time_of_week(calendar, validation), temperature[validation])
            return float(np.sum((baseline - training.load[validation]) ** 2))

        sample = _time_of_week(calendar, train), temperature[train], training.load[train]
        self._model = min((_fit(n, calendar.per_day, *sample) for n in self.segments), key=error)

    def predict(self, windows: Windows) -> Floats:
        times = _time_of_week(windows.calendar, windows.rows.ravel())
        temperature = windows.weather[..., self._column].ravel()
        return self._model.predict(times, temperature).reshape(windows.shape)


def _time_of_week(calendar: Calendar, rows: Ints) -> Ints:
    """A holiday counts as the weekend's last day."""
    weekday = np.where(calendar.holiday[rows], calendar.weekend[-1], calendar.weekday[rows])
    return np.asarray(weekday * calendar.per_day + calendar.slot[rows])


def _curve(temperature: Floats, knots: Floats) -> Floats:
    return np.column_stack([temperature, np.maximum(temperature[:, None] - knots, 0)])


def _by_mode(curve: Floats, occupied: Bools) -> Floats:
    return np.hstack([curve * occupied[:, None], curve * ~occupied[:, None]])


@dataclass(frozen=True)
class _Model:
    knots: Floats
    occupied: Bools
    slopes: Floats
    levels: Floats

    def predict(self, times: Ints, temperature: Floats) -> Floats:
        terms = _by_mode(_curve(temperature, self.knots), self.occupied[times])
        return np.asarray(self.levels[times] + terms @ self.slopes)


def _fit(segments: int, per_day: int, times: Ints, temperature: Floats, load: Floats) -> _Model:
    counts = np.bincount(times, minlength=7 * per_day)

    def means(values: Floats | Bools) -> Floats:
        """By time of week. A time never seen takes the mean of that time of day."""
        sums = np.bincount(times, values, 7 * per_day)
        daily = sums.reshape(7, -1).sum(axis=0) / counts.reshape(7, -1).sum(axis=0).clip(1)
        return np.where(counts > 0, sums / counts.clip(1), np.tile(daily, 7))

    knots = np.quantile(temperature, np.arange(1, segments) / segments)
    curve = _curve(temperature, knots)
    alone = np.column_stack([np.ones(len(load)), curve])
    occupied = means(load > alone @ np.linalg.lstsq(alone, load)[0]) > _OCCUPIED_SHARE
    # Taking out each time's mean gives the slopes of the regression with a dummy for every time.
    terms = _by_mode(curve, occupied[times])
    centred = np.column_stack([term - means(term)[times] for term in terms.T])
    centred[np.abs(centred) < 1e-9] = 0  # or rounding would pass for a signal
    slopes = np.linalg.lstsq(centred, load - means(load)[times], rcond=1e-8)[0]
    return _Model(knots, occupied, slopes, means(load - terms @ slopes))
