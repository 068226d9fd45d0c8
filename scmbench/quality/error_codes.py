"""The numbers that loggers write for no reading."""

import numpy as np

from scmbench.base.arrays import Bools, Floats, Ints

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
_UNLESS_EXPORTING = (-1, -9, -99, -99.9, -999, -999.9)
_NEAR = 0.5
"""A meter that has exported this share of a code's size may have exported the whole."""


def sure_error_codes(values: Floats, exact: bool) -> Ints:
    """The places of the infinities and codes that need no look at the rest of the panel.

    The reader asks this of each channel, as adding up the channels would hide a code.
    """
    size = np.abs(values)
    if not np.fmax.reduce(size) >= min(_IF_OUTSIZED):
        return np.empty(0, np.int64)
    found = np.isinf(values) | np.isin(values, _ALWAYS)
    if not exact and (odd := np.isin(np.floor(size), _IF_OUTSIZED)).any():
        largest = np.fmax.reduce(size[~odd & ~found], initial=0)
        found |= odd & (0 < _OUTSIZED * largest < size[odd].min())
    return np.flatnonzero(found)


def codes_before_any_export(load: Floats) -> Bools:
    """Once a meter has exported, they may be true."""
    coded = np.isin(load, _UNLESS_EXPORTING)
    return coded & ~np.logical_or.accumulate((load < 0) & ~coded)


def codes_beyond_all_exports(load: Floats) -> Bools:
    """The same, with hindsight."""
    if not (coded := np.isin(load, _UNLESS_EXPORTING)).any():
        return coded
    others = load[~coded & np.isfinite(load)]
    lowest = others.min(initial=np.inf)
    # In a meter that counts whole kWh and comes down to 0, -1 is just the next step.
    next_step = (load == lowest - 1) & (others % 1 == 0).all()
    return np.asarray(coded & (lowest > _NEAR * load) & ~next_step)
