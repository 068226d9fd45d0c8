"""Readings that hold the use of many intervals."""

import numpy as np

from scmbench.reading.grid.intervals import DAY, HOUR, Ints, run_lengths
from scmbench.reading.grid.readings import Bools, Floats


def long_sums(values: Floats, step: int) -> Ints:
    """The slots of readings that stand hours apart, and are larger to match."""
    slots = np.flatnonzero(~np.isnan(values))
    if len(slots) < 3:
        return slots[:0]
    size, spacings = np.abs(values[slots]), np.diff(slots)
    return slots[np.flatnonzero(_in_a_row(size, spacings, step) | _one_day(size, spacings, step))]


def _in_a_row(size: Floats, spacings: Ints, step: int) -> Bools:
    none = np.zeros(len(size), bool)
    if np.count_nonzero(spacings > HOUR // step) < 2:
        return none
    regular = (spacings * step > HOUR) & (run_lengths(spacings) >= 2)
    alone = np.append(True, spacings > 1) & np.append(spacings > 1, True)
    spaced = (np.append(regular, False) | np.append(False, regular)) & alone
    if not spaced.any() or spaced.all():
        return none
    return spaced if np.median(size[spaced]) > 1.5 * np.percentile(size[~spaced], 90) else none


def _one_day(size: Floats, spacings: Ints, step: int) -> Bools:
    """About a day's use, in the only reading of its day or at either end of the readings."""
    a_day_off = spacings * step == DAY
    suspect = np.append(True, a_day_off) | np.append(a_day_off, True)
    if np.count_nonzero(~suspect) < DAY // step:
        return np.zeros(len(size), bool)
    days = size[suspect] / (size[~suspect].mean() * (DAY // step) or np.inf)
    suspect[suspect] = (days > 0.4) & (days < 2.5) & (size[suspect] > 2 * size[~suspect].max())
    return np.asarray(suspect)
