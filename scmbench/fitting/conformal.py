"""Conformal intervals from a method's own earlier errors."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from scmbench.arrays import Floats, Ints

LEVEL = 0.9
MEMORY = 59  # days; the 54th of 59 errors is exactly the 90% point
LEARNING_RATE = 0.02


def half_width(errors: Floats) -> Floats:
    """The conformal quantile of each column's absolute errors, ignoring NaN."""
    ordered, count = _ordered(np.vstack([errors, np.full((1, errors.shape[1]), np.nan)]).T)
    return _quantile(ordered, count, LEVEL)


def rolling_half_widths(errors: Floats, delay: int = 1) -> Floats:
    """For errors of shape (days, columns), each day's half-widths from days `delay` or more back.

    Load drifts with the seasons, so past errors understate or overstate coming ones. As in
    adaptive conformal inference, a miss raises that column's level and a hit lowers it.
    """
    sizes, widths = np.abs(errors), np.full(errors.shape, np.nan)
    padded = np.vstack([np.full((MEMORY - 1, errors.shape[1]), np.nan), errors])
    ordered, count = _ordered(sliding_window_view(padded, MEMORY, axis=0))
    level = np.full(errors.shape[1], LEVEL)
    for latest in range(len(errors) - delay):
        size, width = sizes[latest], widths[latest]
        level += LEARNING_RATE * (LEVEL * (size > width) - (1 - LEVEL) * (size <= width))
        widths[latest + delay] = _quantile(ordered[latest], count[latest], level)
    return widths


def _ordered(errors: Floats) -> tuple[Floats, Ints]:
    """Absolute errors, sorted and counted along the last axis. Under 9 cannot promise 90%."""
    ordered = np.abs(errors, order="C")
    ordered.sort()
    count = np.count_nonzero(np.isfinite(ordered), axis=-1)
    ordered[count < LEVEL * (count + 1) - 1e-9] = np.nan
    return ordered, count


def _quantile(ordered: Floats, count: Ints, level: Floats | float) -> Floats:
    rank = np.maximum(np.minimum(np.ceil(level * (count + 1) - 1e-9), count), 1)
    return np.asarray(ordered[np.arange(len(rank)), rank.astype(int) - 1])
