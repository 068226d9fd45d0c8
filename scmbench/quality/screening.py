"""The one screen for readings that a faulty meter gave, for `inspect`, `run` and `estimate`."""

from __future__ import annotations

import logging
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from scmbench.base.arrays import Bools, Floats, Ints
from scmbench.base.text import listed
from scmbench.contract.calendar import Calendar
from scmbench.contract.panel import Panel
from scmbench.quality.error_codes import codes_before_any_export, codes_beyond_all_exports

log = logging.getLogger("scmbench")

WILD = 10
"""Times the meter's usual daily peak."""
_WILD_FOR_ANY = 100
_USUAL_PEAK = 0.8  # the quantile of recent days' peaks
_BUSY = 0.95  # the quantile of a meter's distinct readings
_RECENT_DAYS = 28
_DEAD_HOURS = 3
_LEAST_CHANGING = 0.1  # the share of readings that differ from the last, in a meter that moves
_RARE_ZEROS = 0.01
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

    def cleaned(self, panel: Panel, donor_until: Mapping[str, int]) -> Panel:
        """Drop donors' doubtful readings too, since no payment depends on them."""
        bad = self.outlandish | self.stuck
        until = np.array([donor_until.get(meter, 0) for meter in panel.load.columns])
        as_donor = np.arange(len(panel.index))[:, None] < until
        return replace(panel, load=panel.load.mask(bad | (self.wild & as_donor)))


def find_faults(panel: Panel, in_event: Bools, hindsight: bool) -> Faults:
    """`in_event` is (meters, rows). A flat line is no fault for as long as an event lasts."""
    calendar, load = Calendar.of(panel.index), panel.load
    usual, size = _usual_peaks(_daily_peaks(load, calendar)), load.abs()
    outlandish_above = np.minimum(WILD * _among_neighbours(usual), _WILD_FOR_ANY * usual)
    coded = load.apply(lambda column: codes_before_any_export(column.to_numpy()))
    stuck = {
        meter: _stuck(column.to_numpy(), events, calendar, hindsight)
        for (meter, column), events in zip(load.items(), in_event, strict=True)
    }
    return Faults(
        wild=size > WILD * usual[calendar.day],
        outlandish=coded | (size > outlandish_above[calendar.day]),
        stuck=pd.DataFrame(stuck, panel.index),
    )


def without_impossible_readings(panel: Panel) -> Panel:
    """With gaps for error codes, and for readings far beyond all that could vouch for them.

    Those are the days before, the days after, the other meters, and the meter's own busy times. A
    benchmark must keep the readings that might be true, as dropping them flatters every method.
    """
    calendar, load, found = Calendar.of(panel.index), panel.load.copy(deep=False), []
    peaks = _daily_peaks(load, calendar)
    before, after = _usual_peaks(peaks), _usual_peaks(peaks[::-1])[::-1]
    usual = np.fmax(_among_neighbours(before), _among_neighbours(after))
    for meter, usual_by_day in zip(panel.load.columns, usual.T, strict=True):
        readings = panel.load[meter].to_numpy(float)
        size = np.abs(readings)
        if (far := size > WILD * usual_by_day[calendar.day]).any():
            far &= size > WILD * _busy_level(size)
        impossible = far | codes_beyond_all_exports(readings)
        if impossible.any():
            load[meter], row = np.where(impossible, np.nan, readings), impossible.argmax()
            first = f"{readings[row]:g} kWh at {panel.index[row]:%Y-%m-%d %H:%M}"
            found.append(f"{impossible.sum():,} of {meter} (first: {first})")
    if not found:
        return panel
    note = (
        f"{panel.name}: methods get gaps for readings that are error codes, or far beyond all "
        f"around them: {listed(found, between='; ')}. If they are true, run with --no-screen."
    )
    log.warning("%s", note)
    return replace(panel, load=load, notes=(*panel.notes, note))


def _daily_peaks(load: pd.DataFrame, calendar: Calendar) -> Floats:
    """(days, meters). A meter at a time, so that no copy of the panel is made."""
    firsts = calendar.day_starts[:-1]
    peaks = [np.fmax.reduceat(np.abs(column.to_numpy(float)), firsts) for _, column in load.items()]
    return np.column_stack(peaks)


def _usual_peaks(peaks: Floats) -> Floats:
    """For each day, from the days above it in the table; NaN where they say nothing."""
    recent = pd.DataFrame(peaks).rolling(_RECENT_DAYS, min_periods=1)
    usual = recent.quantile(_USUAL_PEAK, "lower").shift().ffill()
    return usual.where(usual > 0).to_numpy()


def _among_neighbours(usual: Floats) -> Floats:
    """An empty house is no measure of what is wild, but its neighbours are."""
    median_meter = pd.DataFrame(usual).median(axis="columns").to_numpy()
    return np.maximum(usual, median_meter[:, None])


def _busy_level(size: Floats) -> float:
    """Each value counts once. Real use takes many, however seldom a house is lived in."""
    return float(np.quantile(np.unique(size[np.isfinite(size)]), _BUSY, method="lower"))


def _stuck(readings: Floats, in_event: Bools, calendar: Calendar, hindsight: bool) -> Bools:
    """A day of one value in a meter that was changing, or hours of 0 in one that never reads 0."""
    stuck = _dropouts(readings, calendar) if hindsight else np.zeros(len(readings), bool)
    dead_steps = calendar.steps(hours=_DEAD_HOURS)
    for run in _runs_of_one_value(readings, at_least=max(dead_steps, 2)):
        flat_so_far = _steps_outside_events(in_event[run])
        earlier = slice(max(0, run.start - _RECENT_DAYS * calendar.per_day), run.start)
        before = readings[earlier][~in_event[earlier] & np.isfinite(readings[earlier])]
        if len(before) < calendar.per_day or np.mean(np.diff(before) != 0) < _LEAST_CHANGING:
            continue
        dead = readings[run.start] == 0 and np.mean(before == 0) < _RARE_ZEROS
        needed = dead_steps if dead else calendar.per_day
        stuck[run] |= flat_so_far[-1] >= needed if hindsight else flat_so_far >= needed
    return stuck


def _runs_of_one_value(readings: Floats, at_least: int) -> list[slice]:
    firsts = np.flatnonzero(np.diff(readings, prepend=np.nan) != 0)
    stops = np.append(firsts[1:], len(readings))
    long = stops - firsts >= at_least
    return list(map(slice, firsts[long].tolist(), stops[long].tolist()))


def _steps_outside_events(in_event: Bools) -> Ints:
    """For each row, how many up to and including it lie in no event."""
    return np.cumsum(~in_event)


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
            dropouts[first : stop + 1] = (
                np.mean(before == 0) < _RARE_ZEROS and readings[stop] > owed
            )
    return dropouts
