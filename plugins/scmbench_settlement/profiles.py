"""A building's usual day, as several weighted means of its other days."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from scmbench import Calendar
from scmbench.toolkit import Bools, Floats, Ints

MEMORY_DAYS = 56
_UNLIKE_DAY = 1e-100
"""What a workday counts towards a day off, and the reverse: nothing, unless it is all there is."""
_OTHER_HOURS = 1e-15
"""The same for other times of day."""
_LEAST_MASS = 1e-250  # so that its inverse cannot overflow


@dataclass(frozen=True)
class Profile:
    """One way to average other days."""

    half_life: float
    """In days."""
    like_days_only: bool = True
    weekday_bonus: float = 1
    """How many times as much the same weekday counts."""
    other_day_off: float = 0.1
    """What a Saturday counts towards a Sunday or a holiday, and the reverse."""
    blur_hours: float = 0
    """Neighbouring times of day count too, by a bell curve of this width."""

    def day_weights(self, calendar: Calendar, days: Ints, others: Ints) -> Floats:
        """(..., days, others): how much each of the other days counts towards each day."""
        day_type = calendar.day_type[calendar.day_starts[:-1]]
        days, others = days[..., :, None], others[..., None, :]
        distance = np.arange(len(day_type))
        bonus = np.where(distance % 7 == 0, self.weekday_bonus, 1)
        by_distance = np.where(distance > 0, bonus * 0.5 ** (distance / self.half_life), 0)
        weights = by_distance[np.abs(days - others)]
        if self.like_days_only:
            likeness = np.full((3, 3), _UNLIKE_DAY)  # by day type, of which 0 is a workday
            likeness[1:, 1:] = self.other_day_off
            np.fill_diagonal(likeness, 1)
            weights *= likeness[day_type[days], day_type[others]]
        return np.asarray(weights)

    def spread(self, by_slot: Floats) -> Floats:
        """At each time of day, the weighted sum over all times of day, which are the last axis."""
        if not self.blur_hours:
            return np.asarray(by_slot + _OTHER_HOURS * by_slot.sum(axis=-1, keepdims=True))
        hours = np.linspace(0, 24, by_slot.shape[-1], endpoint=False)
        apart = np.abs(hours[:, None] - hours)
        bell = np.exp(-0.5 * (np.minimum(apart, 24 - apart) / self.blur_hours) ** 2)
        flat = by_slot.reshape(-1, len(hours))  # One product is far quicker than one a window.
        return np.asarray(flat @ (bell + _OTHER_HOURS)).reshape(by_slot.shape)


USUAL = Profile(half_life=30)
PLAIN = Profile(half_life=np.inf, other_day_off=1)
"""Every like day counts the same."""


@dataclass(frozen=True, eq=False)
class Days:
    """Readings by day and time of day: (..., days, slots)."""

    values: Floats
    """0 where there is no reading."""
    known: Floats
    """1 where there is, and 0 elsewhere."""

    @classmethod
    def of(cls, readings: Floats) -> Days:
        known = np.isfinite(readings)
        return cls(np.where(known, readings, 0), known.astype(float))


class Mean:
    """A profile's mean of some days' readings."""

    def __init__(self, profile: Profile, day_weights: Floats, days: Days) -> None:
        self._profile, self.day_weights = profile, day_weights
        mass = profile.spread(day_weights @ days.known)
        self._per_mass = np.divide(1, mass, out=np.zeros(mass.shape), where=mass > _LEAST_MASS)
        self.load: Floats = profile.spread(day_weights @ days.values) * self._per_mass
        """(..., days, slots). It is 0 if there is no reading to average."""

    def slot_weights(self, counted: Floats) -> Floats:
        """With `day_weights`, these give each reading's weight in `sum(counted * load)`."""
        return self._profile.spread(counted * self._per_mass)


def gains(means: Sequence[Mean], counted: Sequence[Floats], days: Days) -> Floats:
    """How far the sum of each mean's `counted * load` rises for a kWh added to each reading."""
    by_day = np.concatenate([mean.day_weights for mean in means], axis=-2)
    by_slot = [mean.slot_weights(part) for mean, part in zip(means, counted, strict=True)]
    return np.asarray(by_day.mT @ np.concatenate(by_slot, axis=-2) * days.known)


def earlier_days(profile: Profile, calendar: Calendar, count: int) -> Floats:
    """(days, days): for each of the calendar's last days, the weights of those before it."""
    days = np.arange(calendar.day[-1] + 1)[-count:]
    age = days[:, None] - days
    return np.asarray(profile.day_weights(calendar, days, days) * (age > 0) * (age <= MEMORY_DAYS))


def of_earlier_days(profile: Profile, calendar: Calendar, days: Days) -> Floats:
    """For each of the calendar's last days, the mean of those before it."""
    return Mean(profile, earlier_days(profile, calendar, len(days.known)), days).load


def by_day(calendar: Calendar, series: Floats) -> Floats:
    """(..., days, slots) from (..., rows), with NaN where the series does not reach."""
    rows = calendar.day_rows
    reached = (rows >= 0) & (rows < series.shape[-1])
    return np.where(reached, series.take(rows, axis=-1, mode="clip"), np.nan)


def workdays(calendar: Calendar) -> Bools:
    """One entry for each day."""
    return np.asarray(calendar.workday[calendar.day_starts[:-1]])
