"""Baselines that average earlier like days: workdays, or weekends and holidays."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Annotated

import numpy as np
from annotated_types import Ge, Gt, Le

from scmbench import BaselineMethod, Skip, Term, Training, Windows
from scmbench.toolkit import Bools, Floats, Ints

_MOST_MISSING = 0.1  # of a day's readings, for it to count as metered


@dataclass(frozen=True)
class Case:
    """Windows that know the same earlier days, and their steps on one type of day."""

    windows: Windows
    steps: Bools
    row: int
    """A row on that type of day."""
    today: int
    """The day whose baseline is wanted."""

    @property
    def workday(self) -> bool:
        return bool(self.windows.calendar.workday[self.row])

    def load(self, rows: Ints, *, filled: bool = True) -> Floats:
        """The load at rows on earlier days, which all these windows know alike."""
        return np.asarray(self._first.load_at(rows[None], filled=filled)[0])

    @cached_property
    def _first(self) -> Windows:
        return self.windows if len(self.windows) == 1 else self.windows[:1]

    @cached_property
    def slots(self) -> Ints:
        return self.windows.calendar.slot[self.windows.rows[:, self.steps]]

    def metered(self, days: Ints) -> Ints:
        """Those of the days that lack few readings."""
        missing = np.isnan(self.load(self.windows.calendar.day_rows[days], filled=False))
        return np.asarray(days[missing.mean(axis=1) <= _MOST_MISSING])

    def require(self, days: Ints, needed: int) -> Ints:
        """The days, if they are enough."""
        if len(days) < needed:
            kind = "workdays" if self.workday else "like weekend days or holidays"
            day = self.windows.calendar.index[self.windows.starts[0]].date()
            raise Skip(f"needs {needed} earlier {kind} on {day}, and has {len(days)}")
        return days

    def term(self, kind: str, name: str, rows: Ints, weight: float) -> Term:
        filled = int(np.isnan(self.load(rows, filled=False)).sum())
        return Term(kind, name, float(self.load(rows).sum()), float(weight), filled)

    def date(self, day: int) -> str:
        calendar = self.windows.calendar
        return f"{calendar.index[calendar.day_starts[day]]:%Y-%m-%d}"


class Average:
    """A case's baseline before any adjustment."""

    def __init__(self, case: Case, days: Ints, weights: Floats) -> None:
        used = weights.any(axis=0)
        self.case, self.days, self.weights = case, days[used], weights[:, used]
        self.day_rows = case.windows.calendar.day_rows[self.days]
        self.profiles = case.load(self.day_rows)

    def at(self, slots: Ints) -> Floats:
        """(windows, n), as `slots` is."""
        return self.mean_of(self.profiles[:, slots])

    def mean_of(self, load: Floats) -> Floats:
        """From (days, windows, n) to (windows, n)."""
        return np.asarray((self.weights.T[..., None] * load).sum(axis=0))

    def terms(self, kind: str, rows: Ints, detail: str = "") -> list[Term]:
        """For a lone window, a term for each day. `rows` is (days, n)."""
        return [
            self.case.term(kind, self.case.date(day) + detail, own, weight)
            for day, own, weight in zip(self.days, rows, self.weights[0], strict=True)
        ]


class LikeDays(BaselineMethod):
    """Subclasses say how to weight the like days, and may adjust the result."""

    def fit(self, training: Training) -> None:
        self._weather_names = training.weather_names

    def predict(self, windows: Windows) -> Floats:
        self._find_first_row(windows)
        return np.vstack(
            [self._adjust(*self._unadjusted(windows[one])) for one in _groups(windows)]
        )

    def explain(self, window: Windows) -> list[Term]:
        self._find_first_row(window)
        in_event, terms = np.arange(window.steps) >= window.notice, []
        for case in self._cases(window):
            if len(slots := case.slots[0, in_event[case.steps]]):
                average = self._average(case)
                terms += average.terms("day", average.day_rows[:, slots])
        return terms + self._explain_adjustment(*self._unadjusted(window))

    def _unadjusted(self, windows: Windows) -> tuple[Floats, Average]:
        """The baseline, and the average that serves the event's first step."""
        baseline = np.zeros(windows.shape)
        averages = [self._average(case) for case in self._cases(windows)]
        for average in averages:
            baseline[:, average.case.steps] = average.at(average.case.slots)
        return baseline, next(each for each in averages if each.case.steps[windows.notice])

    def _average(self, case: Case) -> Average:
        return Average(case, *self._weigh(case))

    def _find_first_row(self, windows: Windows) -> None:
        past = windows[-1:].history(windows.starts[-1], filled=False)[0]
        self._first_row = int(np.append(np.isfinite(past), True).argmax())

    @property
    def _saturdays_apart(self) -> bool:
        return False

    def _cases(self, windows: Windows) -> list[Case]:
        calendar, rows, cases = windows.calendar, windows.rows[0], list[Case]()
        today = int(calendar.day[rows[windows.notice]])
        left = np.ones(len(rows), dtype=bool)
        while left.any():
            row = int(rows[left.argmax()])
            steps = calendar.alike(rows, row, saturdays_apart=self._saturdays_apart)
            cases.append(Case(windows, steps, row, today))
            left &= ~steps
        return sorted(cases, key=lambda case: calendar.day_type[case.row])

    def _weigh(self, case: Case) -> tuple[Ints, Floats]:
        """Days, latest first, and their weights: (windows, days), or (1, days) for all alike."""
        raise NotImplementedError

    def _adjust(self, baseline: Floats, average: Average) -> Floats:
        return baseline

    def _explain_adjustment(self, baseline: Floats, average: Average) -> list[Term]:
        return []

    def _like_days(self, case: Case, with_events: bool = False) -> Ints:
        """Whole earlier days of the case's type, latest first: those with no event, or with one."""
        windows, calendar = case.windows, case.windows.calendar
        days = calendar.like_days(case.row, saturdays_apart=self._saturdays_apart)[::-1]
        days = days[days < min(case.today, calendar.day[windows.starts[0]])]
        whole = calendar.day_rows[days, 0] >= self._first_row
        return np.asarray(days[whole & (windows.event_days[days] == with_events)])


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
        days = case.require(self._like_days(case), self.first_days)
        if len(metered := case.metered(days)) >= self.first_days:
            days = metered
        # The recursion b = (1 - a) b + a day, unrolled.
        updates, keep = len(days) - self.first_days, 1 - self.smoothing
        start = np.full(self.first_days, keep**updates / self.first_days)
        return days, np.append(self.smoothing * keep ** np.arange(updates), start)[None]
