"""Baselines that average earlier like days: workdays, or weekends and holidays."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Annotated

import numpy as np
from annotated_types import Ge, Gt, Le

from scmbench import BaselineMethod, Skip, Term, Training, Windows
from scmbench.toolkit import Bools, Floats, Ints


@dataclass(frozen=True)
class Case:
    """Windows that know the same earlier days, and their steps on one type of day."""

    windows: Windows
    steps: Bools
    row: int
    """The first of those steps."""

    @property
    def workday(self) -> bool:
        return bool(self.windows.calendar.workday[self.row])

    def load(self, rows: Ints, *, filled: bool = True) -> Floats:
        """The load at rows on earlier days, which all these windows know alike."""
        return np.asarray(self.windows[:1].load_at(rows[None], filled=filled)[0])

    @property
    def slots(self) -> Ints:
        return self.windows.calendar.slot[self.windows.rows[:, self.steps]]

    def term(self, kind: str, name: str, rows: Ints, weight: float) -> Term:
        filled = int(np.isnan(self.load(rows, filled=False)).sum())
        return Term(kind, name, float(self.load(rows).sum()), float(weight), filled)

    def date(self, day: int) -> str:
        calendar = self.windows.calendar
        return f"{calendar.index[calendar.day_starts[day]]:%Y-%m-%d}"


class LikeDays(BaselineMethod):
    """Subclasses say how to weight the like days, and may adjust the result."""

    def fit(self, training: Training) -> None:
        self._weather_names = training.weather_names

    def predict(self, windows: Windows) -> Floats:
        self._find_first_row(windows)
        baseline = np.zeros(windows.shape)
        for which in _groups(windows):
            part = windows[which]
            scale: Floats | float = 1.0
            shift: Floats | float = 0.0
            for case in self._cases(part):
                days, weights = self._weigh(case)
                profiles = case.load(part.calendar.day_rows[days])
                by_slot = np.broadcast_to(weights @ profiles, (len(part), profiles.shape[1]))
                baseline[which, case.steps] = np.take_along_axis(by_slot, case.slots, axis=1)
                if case.steps[part.notice]:
                    scale, shift = self._adjust(case, days, weights)
            baseline[which] = baseline[which] * scale + shift
        return baseline

    def explain(self, window: Windows) -> list[Term]:
        self._find_first_row(window)
        in_event = np.arange(window.steps) >= window.notice
        chosen = [(case, *self._weigh(case)) for case in self._cases(window)]
        terms = [
            case.term("day", case.date(day), window.calendar.day_rows[day, slots], weight)
            for case, days, weights in chosen
            if len(slots := case.slots[0, in_event[case.steps]])
            for day, weight in zip(days, weights[0], strict=True)
            if weight
        ]
        unadjusted = sum(term.weight * term.kwh for term in terms)
        case, days, weights = next(each for each in chosen if each[0].steps[window.notice])
        return terms + self._explain_adjustment(case, days, weights, unadjusted)

    def _find_first_row(self, windows: Windows) -> None:
        past = windows[-1:].history(windows.starts[-1], filled=False)[0]
        self._first_row = int(np.append(np.isfinite(past), True).argmax())

    @property
    def _saturdays_apart(self) -> bool:
        return False

    def _cases(self, windows: Windows) -> list[Case]:
        calendar, rows, cases = windows.calendar, windows.rows[0], list[Case]()
        left = np.ones(len(rows), dtype=bool)
        while left.any():
            row = int(rows[left.argmax()])
            steps = calendar.alike(rows, row, saturdays_apart=self._saturdays_apart)
            cases.append(Case(windows, steps, row))
            left &= ~steps
        return sorted(cases, key=lambda case: calendar.day_type[case.row])

    def _weigh(self, case: Case) -> tuple[Ints, Floats]:
        """Days, latest first, and their weights: (windows, days), or (1, days) for all alike."""
        raise NotImplementedError

    def _adjust(
        self, case: Case, days: Ints, weights: Floats
    ) -> tuple[Floats | float, Floats | float]:
        """A factor and an offset for each window."""
        return 1.0, 0.0

    def _explain_adjustment(
        self, case: Case, days: Ints, weights: Floats, unadjusted: float
    ) -> list[Term]:
        return []

    def _like_days(self, case: Case, with_events: bool = False) -> Ints:
        """Whole earlier days of the case's type, latest first: those with no event, or with one."""
        windows, calendar = case.windows, case.windows.calendar
        days = calendar.like_days(case.row, saturdays_apart=self._saturdays_apart)[::-1]
        days = days[days < calendar.day[windows.starts[0]]]
        whole = calendar.day_rows[days, 0] >= self._first_row
        return np.asarray(days[whole & (windows.event_days[days] == with_events)])

    def _prefer_metered(self, case: Case, days: Ints, needed: int) -> Ints:
        """Pass over days with over a tenth missing, unless too few would be left."""
        if len(days) < needed:
            kind = "workdays" if case.workday else "like weekend days or holidays"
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
