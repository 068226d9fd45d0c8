"""Whether a baseline explains the hours around its event as well as it does on other days.

No test here knows any fault. The thresholds were chosen with `benchmarks/faults.py --dev`.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from scmbench.base.arrays import Floats
from scmbench.contract.calendar import Calendar
from scmbench.estimation.reasons import Finding
from scmbench.estimation.spread import (
    FEWEST_DAYS,
    bias_and_error,
    centre_and_error,
    known_mean,
    spread,
    usual_error,
)
from scmbench.estimation.surroundings import HOURS_AFTER, HOURS_BEFORE, Around, Period

# In usual errors: how far the load must be from the method's figure.
ON_ONE_SIDE = 5
LOW_BEFORE = 4
ON_BOTH_SIDES = 3
LOW_ON_BOTH = 2
RAISED_LATELY = 3.5
MOVED = 4
BEYOND_THE_INTERVAL = 1.3

# As shares of the baseline: anything less is no reason to withhold a payment.
MATERIAL = 0.15
MATERIAL_SHIFT = 0.1
POOR_FIT = 0.5

_LAST_HOURS = (1, 2, 4, HOURS_BEFORE)
_FIRST_HOURS = (2, HOURS_AFTER)
_RESPONSE_HOURS = 2
"""Beyond the margins, for so long a site may pre-heat or rebound."""
_RECOVERY_HOURS = 1
_LASTING_HOURS = 4
_LAST_LIKE_DAYS = {2: ON_ONE_SIDE, 5: RAISED_LATELY}
"""How many, and how far above the method's figure their median must be."""
_FAR_WORSE = 3
_ONE_SIDED = 3
"""Times the spread of the errors about their median."""
_FOLLOWS_WEATHER = 0.7
"""The correlation of the method's errors with a weather variable."""
_FEWEST_FOR_CORRELATION = 10


@dataclass(frozen=True)
class Miss:
    """How far the load was above the method's figure in some hours. All are kWh a step."""

    error: float
    usual: float
    """NaN if too few days tell."""
    expected: float
    least: float
    """The smallest error that would matter if it went on through the event."""

    def is_below(self, usual_errors: float) -> bool:
        return -self.error > usual_errors * self.usual and -self.error > self.least

    def is_above(self, usual_errors: float) -> bool:
        """A noisy meter's load has a long upper tail, so it is judged as a logarithm."""
        size = max(self.usual, self.expected)
        limit = size * np.expm1(usual_errors * self.usual / size) if size else 0
        return bool(self.error > limit and self.error > self.least)

    def __str__(self) -> str:
        side = "more" if self.error > 0 else "less"
        share = (
            f"{abs(self.error) / self.expected:.0%}"
            if abs(self.error) < 10 * self.expected
            else "far"
        )
        return f"{share} {side} than the method expected"


class Preheating(NamedTuple):
    rise: float
    """Of the last hour before the notice over earlier ones, in usual errors."""
    kwh: float
    """How much the hours before the notice added to the baseline."""


@dataclass(frozen=True)
class Yardstick:
    """An event's surroundings, beside those of its hours on days with no event."""

    today: Around
    usual: Around
    calendar: Calendar

    def reasons(self, weather: Mapping[str, Floats], final: bool) -> Iterator[Finding]:
        """`weather` has each variable's mean in the event, and then in each usual window."""
        always, usual = bias_and_error(self.usual.moved)
        moved = self.today.moved.item() - always
        if moved > MOVED * usual and self._shifts_the_payment(moved):
            text = f"load in the {HOURS_BEFORE} h before the notice raised the baseline by"
            yield Finding("moved_by_own_load", f"{text} {self._kwh(moved)}")
        yield from self._on_either_side()
        yield from self._on_last_like_days()
        yield from self._of_the_fit(weather)
        unknown = "could not be checked, as they lack readings or lie in another event"
        if all(np.isnan(miss.error + miss.usual) for miss in map(self._before, _LAST_HOURS)):
            yield Finding("unchecked", f"the hours before the notice {unknown}", doubts=False)
        elif final and all(np.isnan(self._after(hours).error) for hours in _FIRST_HOURS):
            yield Finding("unchecked", f"the hours after the rebound {unknown}", doubts=False)

    def preheating(self) -> Preheating:
        last, earlier = self._before(1), self._before(_LASTING_HOURS, skip=_RESPONSE_HOURS)
        rise = (last.error - earlier.error) / last.usual if last.usual else np.nan
        return Preheating(rise, self.today.moved.item() * self._steps)

    def _on_either_side(self) -> Iterator[Finding]:
        """Load that is high next to a cut is pre-heating or a rebound, unless it lasts."""
        was_cut = not known_mean(self.today.during.errors).item() > 0

        def first_off(misses: Mapping[int, Miss], below: float) -> tuple[int, Miss] | None:
            for hours, miss in misses.items():
                if miss.is_below(below) or (miss.is_above(ON_ONE_SIDE) and not was_cut):
                    return hours, miss
            return None

        before = {hours: self._before(hours) for hours in _LAST_HOURS}
        if off := first_off(before, LOW_BEFORE):
            text = "in the {} h before the notice the meter read {}".format(*off)
            yield Finding("unexplained_before", text)
        elif lasting := self._lasting_change(before[_RESPONSE_HOURS]):
            yield Finding("unexplained_before", lasting)
        if off := first_off({hours: self._after(hours) for hours in _FIRST_HOURS}, ON_ONE_SIDE):
            text = "in the {} h after the rebound the meter read {}".format(*off)
            yield Finding("unexplained_after", text)

    def _lasting_change(self, just_before: Miss) -> str:
        """Less will do on each side if both show it. A site that recovers slowly has only one."""
        late = slice(self.calendar.steps(hours=_RECOVERY_HOURS), None)
        in_rebound = self._miss(self.today.rebound[late], self.usual.rebound[late])
        stays_low = any(
            m.is_below(ON_BOTH_SIDES) for m in (in_rebound, self._after(_LASTING_HOURS))
        )
        if stays_low and just_before.is_below(LOW_ON_BOTH):
            return f"the meter read {just_before} before the notice, and less after the event too"
        earlier = self._before(_LASTING_HOURS, skip=_RESPONSE_HOURS)
        stays_high = self._after(_LASTING_HOURS, skip=_RESPONSE_HOURS).is_above(ON_BOTH_SIDES)
        if earlier.is_above(ON_BOTH_SIDES if stays_high else ON_ONE_SIDE):
            return f"hours before the notice the meter read {earlier}"
        return ""

    def _on_last_like_days(self) -> Iterator[Finding]:
        """A change in the event's hours alone, as from gaming, shows only on those days."""
        errors = known_mean(self.usual.during.errors)
        errors = errors[np.isfinite(errors)]
        for days, raised in _LAST_LIKE_DAYS.items():
            if min(len(errors) - days, self.usual.earlier_days - days) < 0:
                continue
            miss = Miss(
                float(np.median(errors[:days])),
                usual_error(errors[days:]),
                self._size,
                self._least(self._size),
            )
            if miss.is_above(raised) or miss.is_below(ON_ONE_SIDE):
                text = f"in the event's hours on the last {days} like days the meter read {miss}"
                yield Finding("unexplained_lately", text)
                return

    def _of_the_fit(self, weather: Mapping[str, Floats]) -> Iterator[Finding]:
        """Errors on other days that foretell an error in this event."""
        errors = known_mean(self.usual.during.errors)
        if (known := np.isfinite(errors)).sum() < FEWEST_DAYS:
            return
        errors = errors[known]
        bias = float(np.median(errors))
        if abs(bias) > max(POOR_FIT * self._size, _ONE_SIDED * float(spread(errors - bias))):
            side = "low" if bias > 0 else "high"
            text = f"on days with no event the baseline is usually {self._kwh(bias)} too {side}"
            yield Finding("poor_fit", text)
        for name, means in weather.items():
            foretold = _foretold(errors, means[1:][known], means[0])
            if self._shifts_the_payment(abs(foretold)):
                side = "low" if foretold > 0 else "high"
                text = f"the method's errors follow the {name}, which makes this baseline about"
                yield Finding("unexplained_weather", f"{text} {self._kwh(foretold)} too {side}")
                return

    def _shifts_the_payment(self, shift: float) -> bool:
        return bool(shift > self._interval and shift > MATERIAL_SHIFT * self._size)

    def _least(self, expected: float) -> float:
        """For hours with this load. An error may go on as an amount, or as a share."""
        in_event = float(np.fmax(MATERIAL * self._size, self._interval))
        return in_event * min(1, expected / self._size) if self._size else in_event

    @cached_property
    def _interval(self) -> float:
        """A little inside the event's 90% interval, and not widened by a few faulty days."""
        return BEYOND_THE_INTERVAL * usual_error(known_mean(self.usual.during.errors))

    def _before(self, hours: int, skip: int = 0) -> Miss:
        """The last hours before the notice, but for the `skip` nearest."""
        steps, hour = self.today.before.expected.shape[1], self.calendar.steps(hours=1)
        part = slice(steps - (hours + skip) * hour, steps - skip * hour)
        return self._miss(self.today.before[part], self.usual.before[part])

    def _after(self, hours: int, skip: int = 0) -> Miss:
        hour = self.calendar.steps(hours=1)
        part = slice(skip * hour, (hours + skip) * hour)
        return self._miss(self.today.after[part], self.usual.after[part])

    def _miss(self, today: Period, usual: Period) -> Miss:
        """Beyond what the method always misses in these hours.

        If it has too few errors, or is far worse than the load's own like days, those stand in.
        """
        expected, metered = known_mean(today.expected).item(), known_mean(today.metered).item()
        bias, usual_miss = bias_and_error(known_mean(usual.errors))
        error, expected = known_mean(today.errors).item() - bias, expected + bias
        load, usual_change = centre_and_error(known_mean(usual.metered))
        own_days = Miss(metered - load, usual_change, abs(load), self._least(abs(load)))
        if np.isnan(error + usual_miss):
            return own_days
        if usual_miss > _FAR_WORSE * usual_change and own_days.error < 0:
            # Only downward, as a home may switch on in hours when it is usually idle.
            return replace(own_days, least=self._least(self._size))
        return Miss(error, usual_miss, abs(expected), self._least(abs(expected)))

    @property
    def _size(self) -> float:
        return float(np.abs(self.today.during.expected).mean())

    @property
    def _steps(self) -> int:
        return int(self.today.during.expected.shape[1])

    def _kwh(self, a_step: float) -> str:
        return f"{abs(a_step) * self._steps:,.1f} kWh"


def _foretold(errors: Floats, then: Floats, now: float) -> float:
    """The error that a straight line gives for this weather; 0 unless errors follow it closely."""
    if len(errors) < _FEWEST_FOR_CORRELATION or not np.ptp(then) or not np.ptp(errors):
        return 0
    # Changes from day to day must follow it too, or any two trends would seem related.
    correlation, of_changes = (
        _correlation(then, errors),
        _correlation(np.diff(then), np.diff(errors)),
    )
    line = errors.mean() + correlation * errors.std() / then.std() * (now - then.mean())
    follows = min(abs(correlation), np.sign(correlation) * of_changes) > _FOLLOWS_WEATHER
    return float(line) if follows else 0


def _correlation(one: Floats, other: Floats) -> float:
    return float(np.corrcoef(one, other)[0, 1]) if np.ptp(one) and np.ptp(other) else 0
