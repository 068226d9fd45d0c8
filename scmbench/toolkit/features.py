"""Inputs made of a building's own history, and the recursion that carries them through a window."""

from __future__ import annotations

from collections.abc import Callable
from itertools import pairwise

import numpy as np

from scmbench.base.arrays import Floats, Ints
from scmbench.contract.calendar import Calendar
from scmbench.contract.training import Training
from scmbench.contract.windows import Windows

_CHUNK = 4_000_000  # values in memory at once


class Scaler:
    """Standardises columns by the rows it was made from. A constant column is only centred."""

    def __init__(self, rows: Floats) -> None:
        self.mean = rows.mean(axis=0, dtype=np.float64).astype(rows.dtype)
        deviation = rows.std(axis=0)
        self.scale = np.where(deviation > 1e-6 * np.abs(self.mean), deviation, 1).astype(rows.dtype)

    def __call__(self, rows: Floats) -> Floats:
        centred: Floats = rows - self.mean
        centred /= self.scale
        return centred

    def undo(self, rows: Floats) -> Floats:
        return np.asarray(rows * self.scale + self.mean)


def roll(
    windows: Windows, lags: int, predict_step: Callable[[Windows, int, Floats], Floats]
) -> Floats:
    """Predict windows a step at a time, each prediction serving as a lag for the next.

    `predict_step(part, step, past)` gets some of the windows and, for each, the `lags` values
    before that step, oldest first. It returns one value a window.
    """
    baseline = np.empty(windows.shape)
    size = max(1, _CHUNK // (lags + windows.steps))
    for first in range(0, len(windows), size):
        part = windows[first : first + size]
        path = np.empty((len(part), lags + windows.steps))
        path[:, :lags] = part.history(lags)
        for step in range(windows.steps):
            path[:, lags + step] = predict_step(part, step, path[:, step : lags + step])
        baseline[first : first + size] = path[:, lags:]
    return baseline


class OwnFeatures:
    """What a method with no donors can know: a week of own load, the calendar and the weather.

    The first `SEQUENCE` columns are the latest load in time order, for recurrent networks.
    """

    SEQUENCE = 8

    def __init__(self, training: Training) -> None:
        calendar = training.calendar
        self.lags = calendar.steps(days=7)
        self._day = calendar.per_day
        # The latest readings one by one, then means over ever longer spans, back to 6 hours.
        reach = max(calendar.steps(hours=6), self.SEQUENCE)
        growing = np.geomspace(1, reach, self.SEQUENCE).round().astype(int)
        self._edges = [0, *np.maximum(growing, np.arange(1, self.SEQUENCE + 1)).tolist()]

        # The training profile, as it stood before each day. Were a reading part of its own input,
        # a model would trust the profile too much, and no fold would show it.
        rows, _ = training.targets()
        cells = calendar.day[rows] + 1, calendar.workday[rows].astype(int), calendar.slot[rows]
        totals, counts = np.zeros((2, calendar.day[rows[-1]] + 2, 2, self._day))
        np.add.at(totals, cells, training.load[rows])
        np.add.at(counts, cells, 1)
        totals, counts = totals.cumsum(axis=0), counts.cumsum(axis=0)
        self._profiles = np.where(counts, totals / counts.clip(1), training.load[rows].mean())

    def _profile(self, calendar: Calendar, rows: Ints) -> Floats:
        day = np.minimum(calendar.day[rows], len(self._profiles) - 1)
        return np.asarray(
            self._profiles[day, calendar.workday[rows].astype(int), calendar.slot[rows]]
        )

    def __call__(
        self, windows: Windows, step: int, past: Floats, ahead: Ints | None = None
    ) -> Floats:
        """(windows, features) for one step, given the `lags` values before it.

        With `ahead`, each row is for that many steps later, under a day, with no more load known.
        """
        calendar, day, end = windows.calendar, self._day, self.lags
        each, later = np.arange(len(past)), 0 if ahead is None else ahead
        rows = windows.starts + step + later
        angle = 2 * np.pi * calendar.hour[rows] / 24
        recent = [
            past[:, end - far : end - near].mean(axis=1) for near, far in pairwise(self._edges)
        ]
        days = past.reshape(len(past), -1, day)
        same_time = days[each, :, later]
        columns = [
            *recent[::-1],
            past[:, -day:].mean(axis=1),
            past.mean(axis=1),
            same_time[:, -1],
            same_time[:, -2],
            same_time[:, 0],
            same_time.mean(axis=1),
            days[:, :-1, -1].mean(axis=1),
            days[each, :, (later + 1) % day].mean(axis=1),
            self._profile(calendar, rows),
            calendar.hour[rows],
            np.sin(angle),
            np.cos(angle),
            calendar.weekday[rows],
            calendar.workday[rows],
            windows.weather_at(rows),
        ]
        if ahead is not None:
            columns += [self._profile(calendar, windows.starts + step - 1), np.log1p(ahead)]
        return np.column_stack(columns)
