"""Readings that cannot be one interval's use."""

import numpy as np

from scmbench.reading.grid.intervals import DAY, HOUR, Ints, run_lengths
from scmbench.reading.grid.readings import Bools, Floats

_ALWAYS = (-9999, -99999)
_IF_OUTSIZED = (
    999,
    9999,
    99999,
    999999,
    9999999,
    99999999,
    32767,
    32768,
    65535,
    2**31 - 1,
    2**31,
    2**32 - 1,
)
_OUTSIZED = 100
"""Times the largest other reading."""


def stand_ins(values: Floats, exact: bool) -> Ints:
    """The slots of infinities, and of the numbers that loggers write for no reading."""
    size = np.abs(values)
    if not np.fmax.reduce(size) >= min(_IF_OUTSIZED):
        return np.empty(0, np.int64)
    found = np.isinf(values) | np.isin(values, _ALWAYS)
    if not exact and (odd := np.isin(np.floor(size), _IF_OUTSIZED)).any():
        largest = np.fmax.reduce(size[~odd & ~found], initial=0)
        found |= odd & (0 < _OUTSIZED * largest < size[odd].min())
    return np.flatnonzero(found)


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
