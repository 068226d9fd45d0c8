"""Choose the windows whose errors show how wrong an event's baseline may be.

They are the event's hours on like days when the meter had no event.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from scmbench.base.arrays import Bools, Floats, Ints
from scmbench.contract.calendar import Calendar
from scmbench.fitting.batches import Span
from scmbench.fitting.conformal import FEWEST_ERRORS, half_width

DAYS_EITHER_SIDE = 45
DAYS_BEFORE = 60
"""With --fit before."""
_WANTED = 20
_NEIGHBOURS = 10
_DOUBTED_SHARE = 0.5
NONE = -1


@dataclass(frozen=True, eq=False)
class Calibration:
    shifted: Ints
    """The window's start if moved by so many like days, the same for every event; or `NONE`."""
    spare: Ints
    """Starts from further off, if those are too few."""
    crowded: bool
    """Whether the like days around it mostly have events too, so that its own past is old."""

    @property
    def starts(self) -> Ints:
        return np.append(self.shifted[self.shifted != NONE], self.spare)


def calibration(
    calendar: Calendar, event: Span, observed: Bools, busy: Bools, earliest: int, causal: bool
) -> Calibration:
    """`observed` and `busy` are the meter's rows with readings to learn from, and in its events.

    No window can be predicted from before the row `earliest`.
    """
    today, starts = calendar.day[event.start], calendar.day_rows[:, calendar.slot[event.start]]
    days = np.arange(len(starts))
    possible = (starts - event.notice >= earliest) & (starts + event.steps <= len(calendar))
    if causal:
        possible &= days <= today - calendar.days_spanned(event.notice + event.steps)
    rows = np.minimum(starts[:, None] + np.arange(event.steps), len(calendar) - 1)
    metered, taken = observed[rows], busy[rows].any(axis=1)
    like = calendar.like_days(event.start)

    reach = DAYS_BEFORE if causal else DAYS_EITHER_SIDE
    shifts = np.arange(-reach, 0) if causal else np.delete(np.arange(-reach, reach + 1), reach)
    places = like.searchsorted(today) + shifts
    moved = like[places.clip(0, len(like) - 1)]
    exists = (places >= 0) & (places < len(like))
    near = exists & possible[moved] & (np.abs(moved - today) <= reach) & ~taken[moved]
    near &= metered[moved].any(axis=1)

    free = possible & metered.all(axis=1) & ~taken
    enough_alike = np.count_nonzero(free[like]) >= FEWEST_ERRORS
    others = np.setdiff1d(like[free[like]] if enough_alike else days[free], moved[near])
    lacking = max(0, _WANTED - np.count_nonzero(near & free[moved]))
    spare = others[np.argsort(np.abs(others - today), kind="stable")[:lacking]]
    neighbours = moved[exists & (np.abs(shifts) <= _NEIGHBOURS)]
    crowded = 2 * np.count_nonzero(taken[neighbours]) >= max(1, len(neighbours))
    return Calibration(np.where(near, starts[moved], NONE), starts[spare], bool(crowded))


def as_on_the_events_day(errors: Floats, baselines: Floats, own_baseline: Floats) -> Floats:
    """Other days' errors, (days, steps), scaled to a day that is as unusual as the event's.

    Events fall on peak days, and a baseline errs more the further it has moved from its usual
    level. So half of that move is taken to be in doubt, beside the usual error.
    """
    totals, known = baselines.sum(axis=1), np.isfinite(errors).all(axis=1)
    [usual_error] = half_width(errors.sum(axis=1, keepdims=True))
    if not usual_error > 0:
        return errors
    moves = np.append(own_baseline.sum(), totals) - np.median(totals[known])
    own, *others = np.hypot(usual_error, _DOUBTED_SHARE * moves)
    return np.asarray(errors * own / np.array(others)[:, None])
