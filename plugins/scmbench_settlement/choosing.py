"""Choose the days from which each window's baseline is made, and say how far each is trusted."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from scmbench import Windows
from scmbench.toolkit import Bools, Floats, Ints
from scmbench_settlement.profiles import workdays

_MOST_WORKDAYS, _MOST_DAYS_OFF = 40, 16
_HALF_TRUSTED_AT = 2
"""How far from the event's a day's control may be, as a multiple of the median like day's."""


@dataclass(frozen=True, eq=False)
class Chosen:
    """Each array is (windows, days)."""

    days: Ints
    counted: Bools
    """A window with few days to choose from has others too, which do not count."""


def nearest_days(windows: Windows, earlier: Bools, later: Bools) -> Chosen:
    """`earlier` and `later` say, by (days, slots), which readings are there for either side.

    A day that lacks the window's hours is passed over in its other hours too. Otherwise the hours
    before the window would be judged against other days than the window itself.
    """
    calendar, rows, days = windows.calendar, windows.rows, np.arange(len(earlier))
    days_before, days_after = calendar.day[rows[:, :1]] - days, days - calendar.day[rows[:, -1:]]
    wanted = np.zeros((len(windows), calendar.per_day))
    np.put_along_axis(wanted, calendar.slot[rows[:, windows.notice :]], 1, axis=1)
    metered = (days_before > 0) * (wanted @ earlier.T) + (days_after > 0) * (wanted @ later.T)
    distance = np.maximum(days_before, days_after).astype(float)
    distance[(distance <= 0) | (metered < metered.max(axis=1, keepdims=True) / 2)] = np.inf

    def nearest(kind: Ints, most: int) -> Ints:
        return kind[np.argsort(distance[:, kind], axis=1, kind="stable")[:, :most]]

    working = workdays(calendar)
    chosen = np.hstack(
        [nearest(days[working], _MOST_WORKDAYS), nearest(days[~working], _MOST_DAYS_OFF)]
    )
    return Chosen(chosen, np.isfinite(np.take_along_axis(distance, chosen, axis=1)))


def trust(windows: Windows, chosen: Chosen, control: Floats) -> Floats:
    """(windows, days): near 1 for a day when donors and weather were as they are in the window.

    So a school's holidays count little in term, nor mild days in a heat wave. It does not rest on
    the building's own readings, so adding load cannot change it.
    """
    calendar, paid = windows.calendar, windows.rows[:, windows.notice :]
    rows = calendar.day_rows[chosen.days[..., None], calendar.slot[paid][:, None]]
    then = control.take(rows, mode="clip").mean(axis=-1)
    apart = np.where(chosen.counted, np.abs(then - control[paid].mean(axis=1, keepdims=True)), 0)
    like = chosen.counted & (workdays(calendar)[chosen.days] == calendar.workday[paid[:, :1]])
    ascending = np.sort(np.where(like, apart, np.inf))
    typical = np.take_along_axis(ascending, like.sum(axis=1, keepdims=True) // 2, axis=1)
    scale = np.where(typical > 1e-9, _HALF_TRUSTED_AT * typical, np.inf)
    return np.asarray(1 / (1 + (apart / scale) ** 2))
