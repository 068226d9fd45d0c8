"""Conformal quantiles: how large an error may be, judged by a method's other errors."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from scmbench.base.arrays import Floats, Ints

LEVEL = 0.9
FEWEST_ERRORS = 9  # a new error exceeds the largest of 9 once in 10
MEMORY_DAYS = 59  # the 54th of 59 errors is exactly the 90% point
LEARNING_RATE = 0.02
_ROUNDING = 1e-9  # keeps a rank that is whole, but for rounding, from going up by one


@dataclass(frozen=True)
class _Samples:
    """Many samples of absolute errors."""

    ascending: Floats
    """(..., errors), with NaN after the known ones."""
    counts: Ints
    """How many are known in each sample."""

    @classmethod
    def of(cls, errors: Floats) -> "_Samples":
        ascending = np.abs(errors, order="C")
        ascending.sort()
        return cls(ascending, np.count_nonzero(np.isfinite(ascending), axis=-1))

    def __getitem__(self, day: int) -> "_Samples":
        return _Samples(self.ascending[day], self.counts[day])

    def quantile(self, level: Floats | float) -> Floats:
        """For each sample, the size that one more error stays within at the rate `level`."""
        wanted_rank = np.ceil(level * (self.counts + 1) - _ROUNDING)
        rank = np.maximum(np.minimum(wanted_rank, self.counts), 1).astype(int)
        each_sample = np.arange(len(rank))
        size = self.ascending[each_sample, rank - 1]
        return np.where(self.counts >= FEWEST_ERRORS, size, np.nan)


def half_width(errors: Floats) -> Floats:
    """For errors of shape (days, columns), each column's half-width. NaN is ignored."""
    if len(errors) < FEWEST_ERRORS:
        return np.full(errors.shape[1], np.nan)
    return _Samples.of(errors.T).quantile(LEVEL)


def rolling_half_widths(errors: Floats, delay: int = 1) -> Floats:
    """For errors of shape (days, columns), each day's half-widths from days `delay` or more back.

    Load drifts with the seasons, so past errors understate or overstate coming ones. As in
    adaptive conformal inference, a miss raises that column's level and a hit lowers it.
    """
    days, columns = errors.shape
    before_the_data = np.full((MEMORY_DAYS - 1, columns), np.nan)
    memories = sliding_window_view(np.vstack([before_the_data, errors]), MEMORY_DAYS, axis=0)
    known_on = _Samples.of(memories)

    sizes, widths = np.abs(errors), np.full(errors.shape, np.nan)
    level = np.full(columns, LEVEL)
    for day in range(days - delay):
        # With no error or no interval, a day is neither.
        missed, hit = sizes[day] > widths[day], sizes[day] <= widths[day]
        level += LEARNING_RATE * (LEVEL * missed - (1 - LEVEL) * hit)
        widths[day + delay] = known_on[day].quantile(level)
    return widths
