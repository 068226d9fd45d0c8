"""Learn how far a building's baseline should follow its recent days and hours, within a bound."""

from __future__ import annotations

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from scmbench import Calendar, Windows
from scmbench.toolkit import Floats, Ints
from scmbench_settlement.profiles import (
    MEMORY_DAYS,
    USUAL,
    Days,
    Profile,
    of_earlier_days,
    workdays,
)

# The prior shares below are near the middle of those learned across the development seasons'
# meters. They decide while a building's own history is short.
ALTERNATIVES = {
    Profile(half_life=2.5): 0.25,
    Profile(half_life=21, weekday_bonus=20): 0.25,
    Profile(half_life=7, like_days_only=False): 0.1,
    Profile(half_life=1, like_days_only=False): 0.05,
    Profile(half_life=30, blur_hours=0.6): 0.15,
    Profile(half_life=30, blur_hours=2): 0.05,
}
"""The baseline moves from the usual day towards each of these profiles."""
SPELLS = {1: 0.2, 2: 0.1, 4: 0.1, 8: 0.05, 14: 0.05, 20: 0.16}
"""The time before a window is cut into spells, which end this many hours back."""
_PRIOR_DAYS = 10
_LEARNING_DAYS = 84
_FEWEST_LIKE_DAYS = 3  # behind a day that is learned from
_HOURS_EITHER_SIDE = 2
_MOST_TARGETS = 12  # of each window, so that fine data takes no longer
_LEAST_UNIT = 1e-3  # of the readings' size, for a meter whose days are all the same
_LEAST_VARIANCE = 1e-6  # in a meter's own units


@dataclass(frozen=True, eq=False)
class Shares:
    """For each of some windows."""

    of_profiles: Floats
    """(windows, alternatives): how far the baseline moves towards each."""
    of_readings: Floats
    """(windows, rows back): how much of each reading's departure from the usual it takes on."""

    def __getitem__(self, windows: slice) -> Shares:
        return Shares(self.of_profiles[windows], self.of_readings[windows])


class Experience:
    """What followed which recent days and hours, in the rows that the fit saw."""

    def __init__(self, calendar: Calendar, readings: Floats) -> None:
        """`readings` are by (days, slots)."""
        days = Days.of(readings[-_LEARNING_DAYS - MEMORY_DAYS :])
        usual = of_earlier_days(USUAL, calendar, days)
        moves = [of_earlier_days(profile, calendar, days) - usual for profile in ALTERNATIVES]
        working = workdays(calendar)[-len(days.known) :, None]
        so_far = sum(kind * np.cumsum(kind * days.known, axis=0) for kind in (working, ~working))
        warm = days.known * so_far > _FEWEST_LIKE_DAYS
        departures = np.where(warm, days.values - usual, np.nan)[-_LEARNING_DAYS:].ravel()
        known = departures[np.isfinite(departures)]
        least = _LEAST_UNIT * np.abs(days.values).mean()
        unit = max(np.sqrt(known @ known / max(len(known), 1)), least) or 1.0
        self._departures = departures / unit
        self._moves = np.column_stack([move[-_LEARNING_DAYS:].ravel() for move in moves]) / unit
        self._workdays = workdays(calendar)[-_LEARNING_DAYS:]
        self._in_spell, prior_of_spells = _spells(calendar)
        self._prior = np.array([*ALTERNATIVES.values(), *prior_of_spells])

    def shares(self, windows: Windows, bound: float) -> Shares:
        """No reading's share, over all of a window's paid steps, is above `bound`."""
        calendar, starts = windows.calendar, windows.starts
        kinds = np.column_stack([calendar.workday[starts + windows.notice], calendar.slot[starts]])
        distinct, kind_of_window = np.unique(kinds, axis=0, return_inverse=True)
        best = np.array(
            [self._best(windows, bool(workday), slot, bound) for workday, slot in distinct]
        )
        of_profiles, of_spells = np.hsplit(best[kind_of_window.ravel()], [len(ALTERNATIVES)])
        return Shares(of_profiles, of_spells @ self._in_spell.T)

    def _best(self, windows: Windows, workday: bool, slot: int, bound: float) -> Floats:
        """Least squares on like windows, pulled towards the prior, and held within the bound."""
        from scipy.linalg import cholesky, solve_triangular
        from scipy.optimize import lsq_linear

        sums = self._sums(windows, workday, slot)
        root = cholesky(sums[:-1, :-1] + _PRIOR_DAYS * np.eye(len(self._prior)))
        target = solve_triangular(root, sums[:-1, -1] + _PRIOR_DAYS * self._prior, trans="T")
        most_of_spells = bound / (windows.steps - windows.notice) / self._in_spell.max(axis=0)
        most = np.append(np.ones(len(ALTERNATIVES)), most_of_spells)
        return np.asarray(lsq_linear(root, target, bounds=(0, most), method="bvls").x)

    def _sums(self, windows: Windows, workday: bool, slot: int) -> Floats:
        """Of squares and products of the inputs and, last, the departure that followed them.

        The departure's own sum is made the number of days. So in hours when a meter hardly moves,
        an input that does move is soon known to be useless, whatever the prior says.
        """
        calendar = windows.calendar
        hours = np.arange(-_HOURS_EITHER_SIDE, _HOURS_EITHER_SIDE + 1)
        on_like_days = np.flatnonzero(self._workdays == workday) * calendar.per_day + slot
        starts = hours[:, None] * calendar.steps(hours=1) + on_like_days
        paid = np.arange(windows.notice, windows.steps)
        ahead = paid[:: math.ceil(len(paid) / _MOST_TARGETS)]
        examples = self._examples(starts, ahead)
        usable = np.isfinite(examples[..., -1:])
        examples = np.where(usable, examples, 0)
        # Where the inputs are far from the usual, so is the noise.
        weights = 1 / (1 + np.mean(examples[..., :-1] ** 2, axis=-1, keepdims=True))
        sums = examples.mT @ (examples * weights)
        variances = sums[:, -1, -1] / usable.sum(axis=(1, 2)).clip(1) + _LEAST_VARIANCE
        # A quiet hour nearby must not speak for a busy one.
        variances = np.maximum(variances, variances[hours == 0])
        return np.asarray(np.mean(sums / variances[:, None, None], axis=0) / len(ahead))

    def _examples(self, starts: Ints, ahead: Ints) -> Floats:
        """(hours, examples, the inputs and then the departure), from starts by (hours, days)."""
        back = starts[..., None] - 1 - np.arange(len(self._in_spell))
        spells = np.nan_to_num(self._departures.take(back, mode="clip")) @ self._in_spell
        targets = (starts[..., None] + ahead).reshape(len(starts), -1)
        inside = (targets >= 0) & (targets < len(self._departures))
        departures = np.where(inside, self._departures.take(targets, mode="clip"), np.nan)
        moves = self._moves.take(targets, axis=0, mode="clip")
        return np.dstack([moves, spells.repeat(len(ahead), axis=1), departures])


def _spells(calendar: Calendar) -> tuple[Floats, list[float]]:
    """(rows back, spells): each reading's part in the mean of its spell; and the spells' priors."""
    # In coarse data, several spells end at one reading.
    prior = {calendar.steps(hours=hours): share for hours, share in SPELLS.items()}
    parts = np.zeros((max(prior), len(prior)))
    for spell, (first, stop) in enumerate(pairwise([0, *prior])):
        parts[first:stop, spell] = 1 / (stop - first)
    return parts, list(prior.values())
