"""The pooled model's inputs, in units that mean the same for a flat and for a campus.

Loads are given as distances from `base`, the recent like-day profile at the target's time, in
units of `scale`, the building's day-to-day variation. Nothing says which season it is, since
test rows lie in seasons that training rows may not.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from scmbench import Training, Windows
from scmbench.toolkit import Floats, Ints
from scmbench_pooled.controls import swings
from scmbench_pooled.history import RECENT_DAYS, WEEK, Features, Profile, Recent, weighted_mean

_LONGEST_HOURS = 48  # ahead that are learned; later steps count as this far
_PERSISTENCE_DAYS = WEEK + 1
_RESIDUAL_HOURS = np.array([0, 1, 2, 4, 6, 9, 12, 15, 18, 21])  # before the last known reading
_RECENT_RESIDUAL_HOURS = 2
# Shares of `scale` squared: the variation of the training rows, and that of the last fortnight.
_HABITUAL_SHARE, _RECENT_SHARE = 0.3, 0.7
_LARGEST_INPUT = 30

ControlsAt = Callable[[Windows, Ints], Floats]
"""The level, swings and donors' mean of `Controls`, on a new first axis."""


@dataclass(frozen=True)
class Habits:
    """What a building's training rows say about it."""

    variation: float
    persistence: Floats
    """The autocorrelation of its swings, by lag."""

    @classmethod
    def of(cls, training: Training) -> Habits:
        load, day = training.load[: training.n_train], training.calendar.per_day
        swing = swings(load, day) * training.observed[: training.n_train]
        lags = _PERSISTENCE_DAYS * day
        padded_length = 2 * max(len(swing), lags)  # so that the end does not wrap to the start
        covariance = np.fft.irfft(np.abs(np.fft.rfft(swing, padded_length)) ** 2)[:lags]
        variation = max(swing.std(), 1e-3 * np.abs(load).mean()) or 1.0
        return cls(float(variation), covariance / (covariance[0] or 1))


@dataclass(frozen=True)
class Inputs:
    table: Floats
    """(windows, features)."""
    base: Floats
    scale: Floats


@dataclass(frozen=True)
class _ControlState:
    """The controls at one time, and how far each is from its own profile on earlier days."""

    level: Floats
    level_surprise: Floats
    swings_surprise: Floats
    donors_surprise: Floats

    @classmethod
    def of(
        cls, controls: ControlsAt, windows: Windows, rows: Ints, days: Profile | Recent
    ) -> _ControlState:
        earlier_rows, weights = days.rows[:, :RECENT_DAYS], days.like_days[:, :RECENT_DAYS]
        values = controls(windows, np.column_stack([rows, earlier_rows]))
        now, earlier = values[..., 0], values[..., 1:]
        level, _, _ = now
        return cls(level, *(now - weighted_mean(earlier, weights)))


def longest_step(windows: Windows | Training) -> int:
    return windows.calendar.steps(hours=_LONGEST_HOURS) - 1


def inputs(windows: Windows, step: Ints, habits: Habits, controls: ControlsAt) -> Inputs:
    """One row for each window, predicting that window's `step`."""
    calendar, day = windows.calendar, windows.calendar.per_day
    target, last_known = windows.starts + step, windows.starts - 1
    profile, recent = Profile(windows, target), Recent(windows)
    at_target = _ControlState.of(controls, windows, target, profile)
    at_last = _ControlState.of(controls, windows, last_known, recent)
    persistence = habits.persistence[np.minimum(step + 1, day // 2)]

    def for_each_window(value: float) -> Floats:
        return np.full(len(windows), value)

    levels = {
        **profile.levels,
        **recent.levels,
        "level control": at_target.level,
        "analogue": recent.analogue(step),
    }
    distances = {
        "profile's spread": profile.spread,
        **recent.distances,
        "level control's surprise": at_target.level_surprise,
        "swings control's surprise": at_target.swings_surprise,
        "level control's last surprise": at_last.level_surprise,
        "swings control's last surprise": at_last.swings_surprise,
        **_residuals(windows, controls),
        "surprise that persists": persistence * recent.last_surprise,
        "habitual variation": for_each_window(habits.variation),
    }
    angle, steps_an_hour = 2 * np.pi * calendar.hour[target] / 24, day / 24
    steps_ahead = np.minimum(step, longest_step(windows)) + 1
    unitless = {
        "donors' surprise": at_target.donors_surprise,
        "donors' last surprise": at_last.donors_surprise,
        "log hours ahead": np.log(steps_ahead) - np.log(steps_an_hour),
        "persistence": persistence,
        "persistence over a day": for_each_window(habits.persistence[day]),
        "persistence over a week": for_each_window(habits.persistence[WEEK * day]),
        "sine of the hour": np.sin(angle),
        "cosine of the hour": np.cos(angle),
        "weekday": calendar.weekday[target],
        "workday": calendar.workday[target],
        "workday yesterday": calendar.workday[np.maximum(target - day, 0)],
        "log days known": profile.log_days_known,
    }

    scale = np.sqrt(_HABITUAL_SHARE * habits.variation**2 + _RECENT_SHARE * recent.variation**2)
    columns = [
        *((level - profile.base) / scale for level in levels.values()),
        *(distance / scale for distance in distances.values()),
        *unitless.values(),
    ]
    table = np.array(columns, dtype=np.float32).T
    # Load has heavy tails, which would otherwise rule the network's gradients.
    return Inputs(np.arcsinh(table.clip(-_LARGEST_INPUT, _LARGEST_INPUT)), profile.base, scale)


def _residuals(windows: Windows, controls: ControlsAt) -> Features:
    """How far the load was above its level control, before the window."""
    last_known = windows.starts[:, None] - 1
    rows = last_known - windows.calendar.steps(hours=1) * _RESIDUAL_HOURS
    level, _, _ = controls(windows, rows)
    residual = windows.load_at(rows) - level
    return {
        "last residual": residual[:, 0],
        "recent residual": residual[:, _RESIDUAL_HOURS <= _RECENT_RESIDUAL_HOURS].mean(axis=1),
        "residual over the day": residual.mean(axis=1),
    }
