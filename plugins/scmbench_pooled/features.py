"""The pooled model's inputs, in units that mean the same for a flat and for a campus.

Loads are given as distances from `base`, the recent like-day profile at the target's time, in
units of `scale`, the building's day-to-day variation. Nothing says which season it is, since
test rows lie in seasons that training rows may not.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from scmbench import Training, Windows
from scmbench.toolkit import Floats, Ints
from scmbench_pooled.controls import Series, swings
from scmbench_pooled.days import WEEK
from scmbench_pooled.history import Features, Named, Profile, Recent
from scmbench_pooled.sequels import sequels
from scmbench_pooled.surroundings import Surroundings

WINDOWS_AT_ONCE = 250  # so that their arrays stay in cache
_LONGEST_HOURS = 48  # ahead that are learned; later steps count as this far
_PERSISTENCE_DAYS = WEEK + 1
# Shares of `scale` squared: the variation of the training rows, and that of the last fortnight.
_HABITUAL_SHARE, _RECENT_SHARE = 0.3, 0.7
_LARGEST_INPUT = 30


@dataclass(frozen=True)
class Habits:
    """What a building's training rows say about it."""

    variation: float
    persistence: Floats
    """The autocorrelation of its swings, by lag."""

    @classmethod
    def of(cls, training: Training) -> Habits:
        rows = slice(training.n_train)
        load, calendar = training.load[rows], training.calendar[rows]
        swing = swings(load[:, None], calendar).ravel() * training.observed[rows]
        lags = _PERSISTENCE_DAYS * calendar.per_day
        padded_length = 2 * max(len(swing), lags)  # so that the end does not wrap to the start
        covariance = np.fft.irfft(np.abs(np.fft.rfft(swing, padded_length)) ** 2)[:lags]
        variation = max(swing.std(), 1e-3 * np.abs(load).mean()) or 1.0
        return cls(float(variation), covariance / (covariance[0] or 1))


@dataclass(frozen=True)
class Columns:
    """The table begins with the levels, and goes on with the shifts."""

    names: list[str]
    levels: int
    shifts: int


@dataclass(frozen=True)
class Inputs:
    table: Floats
    """(windows * steps, features)."""
    columns: Columns
    base: Floats
    scale: Floats


def longest_step(windows: Windows | Training) -> int:
    return windows.calendar.steps(hours=_LONGEST_HOURS) - 1


def inputs(windows: Windows, step: Ints, habits: Habits, series: Series) -> Inputs:
    """A row for each of `step`, (windows, steps), which says what steps to predict."""
    target = windows.starts[:, None] + step
    profile, recent = Profile(windows, target), Recent(windows)
    around = Surroundings(windows, target, profile, recent)
    parts = [
        profile.features(),
        recent.features(),
        sequels(windows, step),
        profile.analogues(recent),
        around.of_control("swings", series.swings),
        around.of_control("changes", series.changes),
        around.of_gauge("donors", series.donors),
        around.of_gauge("temperature", series.temperature),
        _habits_and_clock(windows, step, habits, recent),
    ]
    scale = np.sqrt(_HABITUAL_SHARE * habits.variation**2 + _RECENT_SHARE * recent.variation**2)
    levels = {name: (x - profile.base) / scale for p in parts for name, x in p.levels.items()}
    shifts = {name: x / scale for part in parts for name, x in part.shifts.items()}
    sizes = {name: x / scale for part in parts for name, x in part.sizes.items()}
    columns = levels | shifts | sizes | {name: x for p in parts for name, x in p.unitless.items()}
    table = np.empty((len(columns), *target.shape), dtype=np.float32)
    for line, values in zip(table, columns.values(), strict=True):
        line[:] = values
    return Inputs(
        np.ascontiguousarray(
            table.reshape(len(columns), -1).T.clip(-_LARGEST_INPUT, _LARGEST_INPUT)
        ),
        Columns(list(columns), len(levels), len(shifts)),
        profile.base.ravel(),
        np.broadcast_to(scale, target.shape).ravel(),
    )


def _habits_and_clock(windows: Windows, step: Ints, habits: Habits, recent: Recent) -> Features:
    calendar, day = windows.calendar, windows.calendar.per_day
    target = windows.starts[:, None] + step
    angle = 2 * np.pi * calendar.hour[target] / 24
    persistence = habits.persistence[np.minimum(step + 1, day // 2)]
    unitless = {
        "log hours ahead": np.log((np.minimum(step, longest_step(windows)) + 1) * 24 / day),
        "persistence": persistence,
        "persistence over a day": habits.persistence[day],
        "persistence over a week": habits.persistence[WEEK * day],
        "sine of the hour": np.sin(angle),
        "cosine of the hour": np.cos(angle),
        "weekday": calendar.weekday[target],
        "workday": calendar.workday[target],
        "workday yesterday": calendar.workday[np.maximum(target - day, 0)],
    }
    shifts: Named = {"surprise that persists": persistence * recent.last_surprise}
    return Features({}, shifts, {"habitual variation": np.array(habits.variation)}, unitless)
