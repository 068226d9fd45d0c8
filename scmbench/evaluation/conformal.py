"""Conformal intervals from a method's own earlier errors."""

import numpy as np

from scmbench.arrays import Floats

LEVEL = 0.9
MEMORY = 59  # days; the 54th of 59 errors is exactly the 90% point
LEARNING_RATE = 0.02


def half_width(errors: Floats, level: Floats | float = LEVEL) -> Floats:
    """The conformal quantile of each column's absolute errors, ignoring NaN.

    It is NaN with under 9 errors, too few to promise 90%.
    """
    padded = np.vstack([np.abs(errors), np.full((1, errors.shape[1]), np.nan)])
    count = np.isfinite(padded).sum(axis=0)
    rank = np.clip(np.ceil(level * (count + 1) - 1e-9), 1, np.maximum(count, 1)).astype(int)
    width = np.sort(padded, axis=0)[rank - 1, np.arange(len(rank))]
    return np.where(count >= LEVEL * (count + 1) - 1e-9, width, np.nan)


def rolling_half_widths(errors: Floats, delay: int = 1) -> Floats:
    """For errors of shape (days, columns), each day's half-widths from days `delay` or more back.

    Load drifts with the seasons, so past errors understate or overstate coming ones. As in
    adaptive conformal inference, a miss raises that column's level and a hit lowers it.
    """
    widths = np.full(errors.shape, np.nan)
    level = np.full(errors.shape[1], LEVEL)
    for day in range(delay, len(errors)):
        latest = day - delay
        excess = np.abs(errors[latest]) - widths[latest]
        level += np.where(np.isnan(excess), 0, LEARNING_RATE * ((excess > 0) - (1 - LEVEL)))
        widths[day] = half_width(errors[max(0, latest + 1 - MEMORY) : latest + 1], level)
    return widths
