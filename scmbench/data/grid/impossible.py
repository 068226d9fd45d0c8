"""Readings that cannot be one interval's use."""

import numpy as np

from scmbench.data.grid.intervals import HOUR, Ints, run_lengths
from scmbench.data.grid.readings import Floats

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
    """The slots of readings that stand hours apart in a row, and are larger to match."""
    slots = np.flatnonzero(~np.isnan(values))
    spacings = np.diff(slots)
    if np.count_nonzero(spacings > HOUR // step) < 2:
        return slots[:0]
    regular = (spacings * step > HOUR) & (run_lengths(spacings) >= 2)
    alone = np.append(True, spacings > 1) & np.append(spacings > 1, True)
    spaced = (np.append(regular, False) | np.append(False, regular)) & alone
    if not spaced.any() or spaced.all():
        return slots[:0]
    size = np.abs(values[slots])
    larger = np.median(size[spaced]) > 1.5 * np.percentile(size[~spaced], 90)
    return slots[np.flatnonzero(spaced & larger)]
