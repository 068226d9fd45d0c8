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
from scmbench.toolkit import Bools, Floats, Ints
from scmbench_pooled.controls import swings

_DAYS = 49  # of profiles at the target's time
_RECENT_DAYS = 14  # of whole days before the window, and of the controls' profiles
_SPANS = (1, 2, 4, 8, 24)  # hours before the window
_LONGEST = 48  # hours ahead that are learned; later steps count as this far

ControlsAt = Callable[[Windows, Ints], Floats]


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
        power = np.abs(np.fft.rfft(swing, 2 * max(len(swing), 8 * day))) ** 2
        covariance = np.fft.irfft(power)[: 8 * day]
        variation = max(swing.std(), 1e-3 * np.abs(load).mean()) or 1.0
        return cls(float(variation), covariance / (covariance[0] or 1))


@dataclass(frozen=True)
class Inputs:
    table: Floats
    base: Floats
    scale: Floats


def longest_step(windows: Windows | Training) -> int:
    return windows.calendar.steps(hours=_LONGEST) - 1


def inputs(windows: Windows, step: Ints, habits: Habits, controls: ControlsAt) -> Inputs:
    """One row for each window, predicting that window's `step`."""
    calendar, target = windows.calendar, windows.starts + step
    day = calendar.per_day
    recent = _Recent(windows)
    profile = _Profile(windows, target)
    base = profile.base
    scale = np.sqrt(0.3 * habits.variation**2 + 0.7 * recent.variation**2)

    # The controls at the target and just before the window, each against its own profile.
    last = windows.starts - 1
    at_target, at_last = (
        controls(windows, np.column_stack([now, earlier[:, :_RECENT_DAYS]]))
        for now, earlier in ((target, profile.rows), (last, recent.rows))
    )
    swing = at_target[..., 0] - _mean(at_target[..., 1:], profile.like[:, :_RECENT_DAYS])
    swing_before = at_last[..., 0] - _mean(at_last[..., 1:], recent.like)
    hours = last[:, None] - calendar.steps(hours=1) * np.array([0, 1, 2, 4, 6, 9, 12, 15, 18, 21])
    residual = windows.load_at(hours) - controls(windows, hours)[0]

    levels = [*profile.levels, *recent.levels, at_target[0, :, 0], recent.analogue(step)]
    distances = [
        *profile.spreads,
        *recent.distances,
        *swing[:2],
        *swing_before[:2],
        residual[:, 0],
        residual[:, :3].mean(axis=1),
        residual.mean(axis=1),
        habits.persistence[np.minimum(step + 1, day // 2)] * recent.surprise,
        np.full(len(step), habits.variation),
    ]
    angle = 2 * np.pi * calendar.hour[target] / 24
    unitless = [
        swing[2],
        swing_before[2],
        np.log(np.minimum(step, longest_step(windows)) + 1) - np.log(day / 24),
        habits.persistence[np.minimum(step + 1, day // 2)],
        np.full(len(step), habits.persistence[day]),
        np.full(len(step), habits.persistence[7 * day]),
        np.sin(angle),
        np.cos(angle),
        calendar.weekday[target],
        calendar.workday[target],
        calendar.workday[np.maximum(target - day, 0)],
        profile.depth,
    ]
    columns = [(level - base) / scale for level in levels]
    columns += [distance / scale for distance in distances] + unitless
    # Load has heavy tails, which would otherwise rule the network's gradients.
    return Inputs(np.arcsinh(np.array(columns, dtype=np.float32).T.clip(-30, 30)), base, scale)


def _mean(values: Floats, weights: Floats) -> Floats:
    return np.asarray(np.einsum("...wd,wd->...w", values, weights) / weights.sum(axis=1))


def _fading(valid: Bools, half_life: float, favoured: Bools | bool = True) -> Floats:
    """Weights on earlier days. Other days keep a trace, for when none is favoured or valid."""
    decay = 0.5 ** (np.arange(valid.shape[1]) / half_life)
    return np.asarray(decay * (valid * (1e-3 + favoured) + 1e-9))


class _Profile:
    """The building's load around the target's time on earlier days."""

    def __init__(self, windows: Windows, target: Ints) -> None:
        calendar, known = windows.calendar, windows.starts[:, None] - 1
        back = ((target - windows.starts) // calendar.per_day + 1)[:, None] + np.arange(_DAYS)
        days = calendar.day[target, None] - back
        rows = calendar.day_rows[days.clip(0), calendar.slot[target, None]]
        valid = (days >= 0) & (rows >= 0)
        self.rows = rows = np.minimum(rows.clip(0), known)
        half_hour = calendar.steps(hours=0.5)
        early, before, centre, after, late = (
            windows.load_at(np.minimum(rows + shift * half_hour, known)) for shift in range(-2, 3)
        )
        near = (before + 2 * centre + after) / 4
        wide = (early + before + centre + after + late) / 5

        like = calendar.workday[rows] == calendar.workday[target, None]
        same_weekday = like & (back % 7 == 0)
        self.like = _fading(valid, 7, like)
        slow, weekly = _fading(valid, 21, like), _fading(valid, 28, same_weekday)
        fast, every = _fading(valid, 2), _fading(valid, 10)
        self.base = _mean(centre, self.like)
        self.depth = np.log(valid.sum(axis=1).clip(1, 14))
        fortnight = np.sort(np.where(valid, centre, self.base[:, None])[:, :14], axis=1)
        self.levels = [
            *(_mean(centre, weights) for weights in (slow, weekly, fast, every)),
            *(_mean(wide, weights) for weights in (self.like, slow, weekly, fast, every)),
            _mean(before, self.like),
            _mean(after, self.like),
            centre[:, 0],
            near[:, 0],
            near[:, 1],
            _mean(near, _fading(valid, 3, same_weekday)),
            fortnight[:, 1],
            fortnight[:, 6:8].mean(axis=1),
            fortnight[:, -2],
        ]
        self.spreads = [np.sqrt(_mean((centre - self.base[:, None]) ** 2, slow))]


class _Recent:
    """The last 24 hours before the window, against the same hours of the days before."""

    def __init__(self, windows: Windows) -> None:
        calendar, day = windows.calendar, windows.calendar.per_day
        self._day, last = day, windows.starts - 1
        history = windows.history((_RECENT_DAYS + 1) * day)
        self._history = history
        days = history.reshape(len(windows), -1, day)[:, ::-1]
        today, earlier = days[:, 0], days[:, 1:]
        rows = last[:, None] - day * np.arange(1, _RECENT_DAYS + 1)
        self.rows, self._valid = rows.clip(0), rows >= day - 1
        like = calendar.workday[self.rows] == calendar.workday[last, None]
        self.like = _fading(self._valid, 7, like)
        usual = (self.like[:, None] @ earlier)[:, 0] / self.like.sum(axis=1, keepdims=True)

        deviation = earlier - usual[:, None]
        squares = np.einsum("wds,wds->wd", deviation, deviation) / day
        self.variation = np.sqrt(_mean(squares, self.like))
        surprise = today - usual
        self.surprise = surprise[:, -1]
        spans = [calendar.steps(hours=hours) for hours in _SPANS]
        self._unlike = np.abs(earlier[..., -spans[2] :] - today[:, None, -spans[2] :]).mean(axis=2)
        self.levels = [
            *today[:, -3:].T,
            today[:, -spans[2] :].mean(axis=1),
            today[:, -spans[2] :].min(axis=1),
            today[:, -spans[2] :].max(axis=1),
            today[:, -spans[3] :].max(axis=1),
            today.max(axis=1),
            today.mean(axis=1),
            usual.mean(axis=1),
            usual.min(axis=1),
        ]
        self.distances = [
            *surprise[:, -3:].T,
            *(surprise[:, -span:].mean(axis=1) for span in spans),
            deviation[:, 0].mean(axis=1),
            deviation[:, :3].mean(axis=(1, 2)),
            # Little variation where there is usually much means that nobody is in.
            *(load[:, -span:].std(axis=1) for load in (today, usual) for span in spans[2:]),
            np.sqrt((surprise**2).mean(axis=1)),
        ]

    def analogue(self, step: Ints) -> Floats:
        """What followed on earlier days, weighted by how like today's their last hours were."""
        ago = self._day * np.arange(1, _RECENT_DAYS + 1) - step[:, None]
        followed = np.take_along_axis(self._history, -ago.clip(1), axis=1)
        closeness = self._unlike / (self._unlike.mean(axis=1, keepdims=True) + 1e-12)
        return _mean(followed, (self._valid & (ago > 0)) * np.exp(-4 * closeness) + 1e-30)
