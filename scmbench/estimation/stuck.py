"""Whether a meter stood still in an event. Such a fault may end before any check's hours begin."""

from __future__ import annotations

import numpy as np

from scmbench.base.arrays import Bools, Floats
from scmbench.contract.calendar import Calendar
from scmbench.fitting.batches import Span

_RECENT_DAYS = 28
_RARE = 0.01
"""The share of a meter's readings that may lie in such runs, if one is to count as a fault."""
_RECOVERY_HOURS = 1
"""For so long after an event, a site that shut down may still read zero."""
_FEWEST_REPEATS = 3
_MADE_UP = 0.8


def is_stuck(readings: Floats, event: Span, hidden: Bools, calendar: Calendar) -> bool:
    """One value from inside the event to outside it and its notice, as the meter never gives.

    Or zeros in the event, which the next reading makes up. `hidden` marks the meter's events.
    """
    first = max(0, event.notified - _RECENT_DAYS * calendar.per_day)
    readings, hidden = readings[first:], hidden[first : len(readings)]
    event = event._replace(start=event.start - first)
    run_of_row = np.cumsum(np.diff(readings, prepend=np.nan) != 0) - 1
    lengths = np.bincount(run_of_row)
    stops = np.cumsum(lengths)
    for run in np.unique(run_of_row[event.rows]).tolist():
        stop, length = stops[run], lengths[run]
        start, value = stop - length, readings[stop - 1]
        outside = start < event.notified or stop > event.rows.stop + calendar.steps(
            hours=_RECOVERY_HOURS
        )
        if value != 0 and not (outside and length >= _FEWEST_REPEATS):
            continue
        usual = ~hidden[:start] & np.isfinite(readings[:start])
        if usual.sum() < calendar.per_day:
            continue
        if value == 0:
            alike = readings[:start] == 0
        else:
            alike = lengths[run_of_row[:start]] >= max(length / 2, 2)
        makes_up = stop < len(readings) and _makes_up(
            readings[stop], length, readings[:start][usual]
        )
        if np.mean(alike[usual]) < _RARE and (outside or makes_up):
            return True
    return False


def _makes_up(reading: float, zeros: int, earlier: Floats) -> bool:
    """Whether one reading holds most of the energy of the zeros before it, and its own."""
    return bool(reading > max(earlier.max(), _MADE_UP * (zeros + 1) * earlier.mean()))
