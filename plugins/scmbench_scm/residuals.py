"""What the donors leave unexplained, as it is on like days and as it has lately been."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from scmbench import Calendar
from scmbench.toolkit import Bools, Floats, Ints

MOST_DAYS = 24
LEVEL_DAYS = 14
MEMORY_HOURS = 8
_FEWEST_WHOLE_DAYS = 3
_LEAST_KNOWN = 0.7


@dataclass(frozen=True)
class Likeness:
    half_life: float
    """In days."""
    weekday_bonus: float

    def weights(self, calendar: Calendar, days: Ints, usable: Bools) -> Floats:
        """(windows, days): how much each usable day counts towards the usual load on `days`."""
        firsts = calendar.day_starts[:-1]
        score = np.where(_likest(calendar, days, usable), self._scores(len(firsts))[days], -np.inf)
        counted = np.isfinite(score)
        if len(firsts) > MOST_DAYS:
            counted &= score >= np.partition(score, -MOST_DAYS, axis=1)[:, [-MOST_DAYS]]
        best = score.max(axis=1, keepdims=True)
        score -= np.where(np.isfinite(best), best, 0)
        weights = np.exp2(score, out=np.zeros(score.shape), where=counted)
        return np.asarray(weights / np.maximum(weights.sum(axis=1, keepdims=True), 1))

    def _scores(self, days: int) -> Floats:
        """(days, days): log2 of each day's weight for another. It rests on their distance alone."""
        distance = np.abs(np.arange(1 - days, days))
        by_distance = np.log2(self.weekday_bonus) * (distance % 7 == 0) - distance / self.half_life
        return sliding_window_view(by_distance, days)[::-1]


def _likest(calendar: Calendar, days: Ints, usable: Bools) -> Bools:
    """A Saturday does for a Sunday, and a workday for either, only if there is nothing better."""
    firsts = calendar.day_starts[:-1]
    same_type = usable & calendar.alike(firsts, firsts[days, None], saturdays_apart=True)
    alike = usable & calendar.alike(firsts, firsts[days, None])
    return np.asarray(
        same_type
        | (alike & ~same_type.any(axis=1, keepdims=True))
        | (usable & ~alike.any(axis=1, keepdims=True))
    )


@dataclass(frozen=True)
class Parts:
    """For some windows, what makes up the residual."""

    usual: Floats
    """(windows, steps): its mean on like days."""
    fortnight: Floats
    last_day: Floats
    """(windows,): how far it has lately been above that of the same like days."""
    weights: list[Floats]
    """For each day that the windows reach into, (windows, days)."""


class Residuals:
    """Days before a window come from `past`; those after it from `later`, if the fit saw them."""

    def __init__(self, calendar: Calendar, past: Floats, later: Floats) -> None:
        self._calendar = calendar
        tables = np.vstack([by_day(calendar, past), by_day(calendar, later)])
        self._known, self._values = np.isfinite(tables).astype(float), np.nan_to_num(tables)
        self._days = np.arange(len(tables) // 2)

    def parts(
        self, likeness: Likeness, starts: Ints, steps: int, notice: int, last_day: Floats
    ) -> Parts:
        """`last_day` is the residual at `last_day_rows`, as each window knows it."""
        calendar, rows = self._calendar, starts[:, None] + np.arange(steps)
        day, slot, each = calendar.day[rows], calendar.slot[rows], np.arange(len(starts))[:, None]
        earlier = self._days < day[:, :1]
        sides = np.hstack([earlier, self._days > day[:, -1:]])
        usable = self._usable(sides, slot[:, notice:])

        def usual_on(days: Ints) -> tuple[Floats, Floats]:
            """The days' weights, and (windows, slots): their mean where they have readings."""
            weights = likeness.weights(calendar, days, usable)
            shares = np.tile(weights, 2) * sides
            mass = shares @ self._known
            return weights, shares @ self._values / np.where(mass > 0, mass, np.nan)

        usual, all_weights = np.zeros(rows.shape), []
        for offset in range(int(np.max(day - day[:, :1])) + 1):
            weights, profile = usual_on(np.minimum(day[:, 0] + offset, day[:, -1]))
            usual = np.where(day == day[:, :1] + offset, np.nan_to_num(profile[each, slot]), usual)
            all_weights.append(weights)

        # The level is measured against the same days, however old they are.
        recent = last_day_rows(calendar, starts)
        kinds, reference = (
            calendar.day_type[calendar.day_starts[:-1]],
            np.full(recent.shape, np.nan),
        )
        lately = earlier & (self._days >= day[:, :1] - LEVEL_DAYS)
        excess, count = np.zeros((2, len(starts)))
        for kind in np.unique(kinds):
            latest = np.where((kinds == kind) & (self._days <= day[:, :1]), self._days, -1).max(
                axis=1
            )
            _, profile = usual_on(np.where(latest < 0, day[:, 0], latest))
            own, whole = lately & (kinds == kind), slice(len(self._days))
            known = own @ self._known[whole] * np.isfinite(profile)
            excess += np.nansum(own @ self._values[whole] - known * profile, axis=1)
            count += known.sum(axis=1)
            on_such_a_day = calendar.day_type[recent] == kind
            reference = np.where(on_such_a_day, profile[each, calendar.slot[recent]], reference)
        fortnight = excess / np.maximum(count, 2 * calendar.per_day)
        above = np.where(recent > 0, last_day - reference, np.nan)
        return Parts(usual, fortnight, self._last_day(above, fortnight), all_weights)

    def _usable(self, sides: Bools, slots: Ints) -> Bools:
        """The days that were metered through the windows' hours, or failing that through most."""
        wanted = np.zeros((len(slots), self._calendar.per_day))
        wanted[np.arange(len(slots))[:, None], slots] = 1
        metered = np.add(*np.hsplit(sides * (wanted @ self._known.T), 2))
        whole = metered == wanted.sum(axis=1, keepdims=True)
        most = metered >= np.maximum(metered.max(axis=1, keepdims=True) / 2, 1)
        usable = np.where(whole.sum(axis=1, keepdims=True) >= _FEWEST_WHOLE_DAYS, whole, most)
        return np.where(usable.any(axis=1, keepdims=True), usable, sides[:, : len(self._days)])

    def _last_day(self, above: Floats, fortnight: Floats) -> Floats:
        """The fortnight makes up for much that is unknown, so that a few readings weigh little."""
        recency = np.exp(-np.arange(above.shape[1]) / self._calendar.steps(hours=MEMORY_HOURS))
        known = np.isfinite(above) @ recency
        mass = np.maximum(known, _LEAST_KNOWN * recency.sum())
        return np.asarray((np.nan_to_num(above) @ recency + fortnight * (mass - known)) / mass)


def last_day_rows(calendar: Calendar, starts: Ints) -> Ints:
    """(windows, rows): the 24 hours before each, the latest first."""
    return np.asarray(starts[:, None] - np.arange(1, calendar.per_day + 1)).clip(0)


def by_day(calendar: Calendar, series: Floats) -> Floats:
    """(days, slots), with NaN where the series does not reach."""
    padded = np.full(len(calendar) + 1, np.nan)  # The last is for row -1.
    padded[: len(series)] = series
    return padded[calendar.day_rows]
