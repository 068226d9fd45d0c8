"""Find the readings that a faulty meter gave."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from scmbench.base.arrays import Bools, Floats, Ints
from scmbench.contract.calendar import Calendar
from scmbench.contract.panel import Panel

WILD = 10
"""Times the meter's usual daily peak."""
_WILD_FOR_ANY = 100
_RECENT_DAYS = 28
_DEAD_HOURS = 3
_ERROR_CODES = (-1, -9, -99, -99.9, -999, -999.9)
_CATCH_UP = 0.8
"""The share of a run of zeros' usual energy that, in one reading, shows a dropout."""


@dataclass(frozen=True)
class Faults:
    """(rows, meters). Each is judged by earlier days alone, unless `hindsight` was allowed."""

    wild: pd.DataFrame
    """Far beyond the meter's own peaks."""
    outlandish: pd.DataFrame
    """So far beyond them that no return to an empty house explains it, or an error code."""
    stuck: pd.DataFrame

    def cleaned(self, panel: Panel, donors: Sequence[str]) -> Panel:
        """A donor loses nothing by a doubt, so it gets none of its benefit."""
        bad = self.outlandish | self.stuck
        bad[list(donors)] |= self.wild[list(donors)]
        return replace(panel, load=panel.load.mask(bad))


def find_faults(panel: Panel, in_event: Bools, hindsight: bool) -> Faults:
    """`in_event` is (meters, rows). A flat line is no fault for as long as an event lasts."""
    calendar, size = Calendar.of(panel.index), panel.load.abs()
    peaks = size.groupby(calendar.day).max().reindex(range(calendar.day[-1] + 1))
    usual = peaks.rolling(_RECENT_DAYS, min_periods=1).quantile(0.8, "lower").shift().ffill()
    usual = usual.where(usual > 0)
    # An empty house is no measure of what is wild, but its neighbours are.
    among_all = np.maximum(usual, usual.median(axis=1).to_numpy()[:, None])
    stuck = {
        meter: _stuck(column.to_numpy(), events, calendar, hindsight)
        for (meter, column), events in zip(panel.load.items(), in_event, strict=True)
    }
    beyond = np.minimum(WILD * among_all, _WILD_FOR_ANY * usual)
    coded = panel.load.isin(_ERROR_CODES)
    coded &= ~((panel.load < 0) & ~coded).cummax()  # Once a meter has exported, they may be true.
    return Faults(
        wild=size > WILD * np.asarray(usual)[calendar.day],
        outlandish=coded | (size > np.asarray(beyond)[calendar.day]),
        stuck=pd.DataFrame(stuck, panel.index),
    )


def _stuck(readings: Floats, in_event: Bools, calendar: Calendar, hindsight: bool) -> Bools:
    """A day of one value in a meter that was changing, or hours of 0 in one that never reads 0."""
    changed = np.diff(readings, prepend=np.nan) != 0
    firsts, run_of_row = np.flatnonzero(changed), np.cumsum(changed) - 1
    outside = np.cumsum(~in_event)
    so_far: Ints = outside - (outside - ~in_event)[firsts][run_of_row]
    lengths: Ints = so_far[np.append(firsts[1:], len(readings)) - 1]
    stuck = _dropouts(readings, calendar) if hindsight else np.zeros(len(readings), bool)
    hours = calendar.steps(hours=_DEAD_HOURS)
    for run in np.flatnonzero(lengths >= max(hours, 2)).tolist():
        first = firsts[run]
        earlier = slice(max(0, first - _RECENT_DAYS * calendar.per_day), first)
        before = readings[earlier][~in_event[earlier] & np.isfinite(readings[earlier])]
        if len(before) < calendar.per_day or np.mean(np.diff(before) != 0) < 0.1:
            continue
        needed = hours if readings[first] == 0 and np.mean(before == 0) < 0.01 else calendar.per_day
        rows = slice(first, firsts[run + 1] if run + 1 < len(firsts) else len(readings))
        stuck[rows] |= lengths[run] >= needed if hindsight else so_far[rows] >= needed
    return stuck


def _dropouts(readings: Floats, calendar: Calendar) -> Bools:
    """Zeros whose energy then comes in one reading, above any that the meter gave lately."""
    edges = np.flatnonzero(np.diff(readings == 0, prepend=False, append=False))
    dropouts = np.zeros(len(readings), bool)
    for first, stop in edges.reshape(-1, 2).tolist():
        if stop == len(readings) or stop - first < 2:
            continue
        before = readings[max(0, first - _RECENT_DAYS * calendar.per_day) : first]
        before = before[np.isfinite(before)]
        if len(before) >= calendar.per_day and readings[stop] > before.max():
            owed = _CATCH_UP * (stop - first + 1) * before.mean()
            dropouts[first : stop + 1] = np.mean(before == 0) < 0.01 and readings[stop] > owed
    return dropouts
