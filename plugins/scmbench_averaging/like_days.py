"""Baselines that average earlier like days: workdays, or weekends and holidays."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Annotated

import numpy as np
from annotated_types import Ge, Gt, Le

from scmbench import BaselineMethod, Skip, Training, Windows
from scmbench.toolkit import Bools, Floats, Ints


@dataclass(frozen=True)
class Case:
    """Windows that know the same earlier days, and their steps on one type of day."""

    windows: Windows
    steps: Bools
    workday: bool

    def load(self, rows: Ints, *, filled: bool = True) -> Floats:
        """The load at rows on earlier days, which all these windows know alike."""
        return np.asarray(self.windows[:1].load_at(rows[None], filled=filled)[0])

    @property
    def slots(self) -> Ints:
        return self.windows.calendar.slot[self.windows.rows[:, self.steps]]


class LikeDays(BaselineMethod):
    """Subclasses say how to weight the like days, and may adjust the result."""

    def fit(self, training: Training) -> None:
        self._weather_names = training.weather_names

    def predict(self, windows: Windows) -> Floats:
        past = windows[-1:].history(windows.starts[-1], filled=False)[0]
        self._first_row = int(np.append(np.isfinite(past), True).argmax())
        baseline = np.zeros(windows.shape)
        for which in _groups(windows):
            part = windows[which]
            workday = part.calendar.workday[part.rows[0]]
            scale: Floats | float = 1.0
            shift: Floats | float = 0.0
            for kind in np.unique(workday):
                case = Case(part, workday == kind, bool(kind))
                days, weights = self._weigh(case)
                profiles = case.load(part.calendar.day_rows[days])
                by_slot = np.broadcast_to(weights @ profiles, (len(part), profiles.shape[1]))
                baseline[which, case.steps] = np.take_along_axis(by_slot, case.slots, axis=1)
                if case.steps[part.notice]:
                    scale, shift = self._adjust(case, days, weights)
            baseline[which] = baseline[which] * scale + shift
        return baseline

    def _weigh(self, case: Case) -> tuple[Ints, Floats]:
        """Days, latest first, and their weights: (windows, days), or (1, days) for all alike."""
        raise NotImplementedError

    def _adjust(
        self, case: Case, days: Ints, weights: Floats
    ) -> tuple[Floats | float, Floats | float]:
        """A factor and an offset for each window."""
        return 1.0, 0.0

    def _like_days(self, case: Case) -> Ints:
        """Whole earlier days of the case's type with no event, latest first."""
        calendar = case.windows.calendar
        days = np.arange(calendar.day[case.windows.starts[0]])[::-1]
        firsts = calendar.day_rows[days, 0]
        like = (firsts >= self._first_row) & (calendar.workday[firsts] == case.workday)
        return np.asarray(days[like & ~case.windows.event_days[days]])

    def _prefer_metered(self, case: Case, days: Ints, needed: int) -> Ints:
        """Pass over days with over a tenth missing, unless too few would be left."""
        if len(days) < needed:
            kind = "workdays" if case.workday else "weekend days or holidays"
            day = case.windows.calendar.index[case.windows.starts[0]].date()
            raise Skip(f"needs {needed} earlier {kind} on {day}, and has {len(days)}")
        missing = np.isnan(case.load(case.windows.calendar.day_rows[days], filled=False))
        metered = days[missing.mean(axis=1) <= 0.1]
        return np.asarray(metered) if len(metered) >= needed else days


def _groups(windows: Windows) -> Iterator[slice]:
    """Single steps on one day share their like days. Longer windows are taken one by one."""
    label = windows.calendar.day[windows.starts] if windows.steps == 1 else np.arange(len(windows))
    firsts = np.flatnonzero(np.diff(label, prepend=-1))
    return map(slice, firsts, [*firsts[1:], len(windows)])


class MovingAverage(LikeDays):
    """An exponential moving average of like days."""

    name = "moving-average"
    family = "averaging"

    smoothing: Annotated[float, Gt(0), Le(1)] = 0.1
    """The weight of the latest day."""
    first_days: Annotated[int, Ge(1)] = 5

    def _weigh(self, case: Case) -> tuple[Ints, Floats]:
        days = self._prefer_metered(case, self._like_days(case), self.first_days)
        # The recursion b = (1 - a) b + a day, unrolled.
        updates, keep = len(days) - self.first_days, 1 - self.smoothing
        start = np.full(self.first_days, keep**updates / self.first_days)
        return days, np.append(self.smoothing * keep ** np.arange(updates), start)[None]
