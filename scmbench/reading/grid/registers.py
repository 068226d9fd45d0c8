"""From a register's running total to what it gained, without the jumps of a faulty one."""

import numpy as np

from scmbench.base.errors import InputError
from scmbench.reading.grid.readings import Channel, Floats
from scmbench.reading.notes import Notes

_MANY_FALLS = 0.25
_LONGEST_FAULT = 10_000
"""In readings. The recovery from a longer one is still caught as a leap."""
_LEAP = 50
"""A gain of this many times all but the largest few, and as many kWh, is no use of power."""
_MOST_LEAPS = 0.01
_IN_KWH = {"Wh": 0.001, "MWh": 1000}


def refuse_if_rising(values: Floats, channel: Channel, where: str, notes: Notes) -> None:
    """For a meter that differs from the others in its table, whose layout takes it as it is."""
    if np.count_nonzero(values[1:] < values[:-1]) > max(2, 0.02 * len(values)):
        return
    values = values[values != 0]
    rises = np.diff(values)
    if len(rises) < 6 or np.sum(rises < 0) > 0.02 * len(rises) or np.mean(rises > 0) < 0.5:
        return
    rises = rises[rises >= 0]
    high = values[0] > max(100, 50 * rises.mean())
    if channel.unit.endswith("h") and (high or (len(rises) >= 47 and np.ptp(rises) > 0.01)):
        raise InputError(
            f"{where}: the readings only ever rise, like a register's running total. Give "
            "--cumulative if they are one, or --no-cumulative if each is its own interval's. "
            "A file for --layout can say so meter by meter."
        )
    if len(rises) >= 23:
        notes.found("Series that only ever rise, taken as they are (--cumulative)", 1, where)


def no_total(where: str) -> InputError:
    return InputError(
        f"{where}: the readings are no running total. Give --no-cumulative, or say which are "
        "in a file for --layout."
    )


def gains(totals: Floats, channel: Channel, where: str, notes: Notes) -> Floats:
    """From each reading to the next, or NaN where either cannot be true."""
    if (totals <= 0).all() and totals.any():  # counted downwards
        return -gains(-totals, channel, where, notes)
    found = np.diff(totals)
    falls = np.flatnonzero(found < 0)
    slight = -found[falls] < 0.1 * np.abs(totals[falls])
    runs_back = slight.sum() > max(2, 0.02 * len(found))
    if channel.flow == "net" and (runs_back or slight.all()):
        found = np.diff(np.where(_astray(totals, falls[~slight]), np.nan, totals))
    elif runs_back and slight.mean() > 0.5:
        raise InputError(
            f"{where}: the running total often falls a little. If it runs backwards with export, "
            "name its column with --columns NAME=net. If it is no total, give --no-cumulative."
        )
    elif len(falls) > max(2, _MANY_FALLS * len(found)):
        raise no_total(where)
    elif len(falls):
        found = np.diff(np.where(_astray(totals, falls), np.nan, totals))
        found[found < 0] = np.nan
    leaps = _leaps(np.abs(found) * _IN_KWH.get(channel.unit, 1))
    found[leaps | _frozen(found, leaps)] = np.nan
    if faults := np.count_nonzero(np.isnan(found)):
        notes.found("Falls and leaps of a running total, left as gaps", faults, where)
    return found


def _astray(totals: Floats, falls: np.ndarray) -> np.ndarray:
    """The readings of a dip that the register jumps back from, or of a spike that it leaves."""
    astray, steps = np.zeros(len(totals), bool), np.diff(totals)
    for fall in falls.tolist():
        high, low = totals[fall], totals[fall + 1]
        jump = (high - low) / 2
        later = totals[fall + 1 : fall + 1 + _LONGEST_FAULT]
        back = fall + 1 + int(np.argmax(later >= high))
        first = max(0, fall - _LONGEST_FAULT)
        below = np.flatnonzero(totals[first : fall + 1] <= low) + first
        if totals[back] >= high and steps[back - 1] >= jump:
            astray[fall + 1 : back] = True
        elif len(below) and steps[below[-1]] >= jump and not astray[below[-1]]:
            astray[below[-1] + 1 : fall + 1] = True
        elif not totals[fall + 1 :].any():
            astray[fall + 1 :] = True
    return astray


def _frozen(gains: Floats, leaps: np.ndarray) -> np.ndarray:
    """Where a register stood still and then caught up at once, with the gain that did it."""
    frozen, still = np.zeros(len(gains), bool), gains == 0
    edges = np.flatnonzero(np.diff(still, prepend=False, append=False)).reshape(-1, 2)
    stops = edges[:, 1][edges[:, 1] < len(gains)]
    others = np.delete(np.where(leaps, np.nan, gains), stops)
    if len(stops) and np.any(others > 0):
        largest, usual = np.nanmax(others), np.nanmean(others)
        for start, stop in edges[: len(stops)].tolist():
            owed = usual * (stop - start)
            caught_up = gains[stop] > 3 * largest and owed / 3 < gains[stop] < 3 * owed
            frozen[start : stop + 1] = leaps[stop] or caught_up
    return frozen


def _leaps(kwh: Floats) -> np.ndarray:
    """Gains far beyond all others: a first reading of 0, or a new meter with an old count."""
    sizes = np.sort(kwh[kwh > 0])[::-1]
    few = sizes[: max(3, int(_MOST_LEAPS * len(sizes))) + 1]
    cliffs = np.flatnonzero((few[:-1] > _LEAP * few[1:]) & (few[:-1] > _LEAP))
    return kwh >= few[cliffs[-1]] if len(cliffs) else np.zeros(len(kwh), bool)
