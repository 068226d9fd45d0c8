"""90% intervals around baselines, from the method's errors at the same hours on other days."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from scmbench.base.arrays import Floats
from scmbench.contract.calendar import Calendar
from scmbench.fitting.batches import Batch
from scmbench.fitting.conformal import half_width, rolling_half_widths


@dataclass(frozen=True)
class HalfWidths:
    steps: Floats
    """For each reading: (..., steps)."""
    total: Floats
    """For the sum of a window's readings: (...)."""


def from_other_days(errors: Floats) -> HalfWidths:
    """For one window, from its errors on days that count alike: (days, steps)."""
    return _for_steps_and_total(errors, half_width)


def from_earlier_days(errors: Floats, batch: Batch, calendar: Calendar) -> HalfWidths:
    """For a batch of at most one window a day, each from the windows that had ended by then."""
    day = calendar.day[batch.starts] - calendar.day[batch.starts[0]]
    by_day = np.full((day.max() + 1, batch.steps), np.nan)
    by_day[day] = errors
    delay = calendar.days_spanned(batch.notice + batch.steps)
    widths = _for_steps_and_total(by_day, partial(rolling_half_widths, delay=delay))
    return HalfWidths(widths.steps[day], widths.total[day])


def from_earlier_readings(errors: Floats, batch: Batch, calendar: Calendar) -> HalfWidths:
    """For a batch of single readings, each from those at its time of day. There are no totals."""
    day = calendar.day[batch.starts] - calendar.day[batch.starts[0]]
    slot = calendar.slot[batch.starts]
    by_day = np.full((day.max() + 1, calendar.per_day), np.nan)
    by_day[day, slot] = errors.ravel()
    widths = rolling_half_widths(by_day, calendar.days_spanned(batch.notice + 1))[day, slot]
    return HalfWidths(widths.reshape(errors.shape), np.full(len(batch), np.nan))


def _for_steps_and_total(errors: Floats, quantile: Callable[[Floats], Floats]) -> HalfWidths:
    # A gap makes its day's total NaN, which leaves that day out.
    widths = quantile(np.column_stack([errors, errors.sum(axis=1)]))
    return HalfWidths(steps=widths[..., :-1], total=widths[..., -1])
