"""The X-of-Y engine: keep X of the latest Y like days, average them, and adjust to the day."""

from __future__ import annotations

from typing import Annotated, Literal, NamedTuple

import numpy as np
from annotated_types import Ge, Gt, Le

from scmbench import Needs, Skip
from scmbench.toolkit import Bools, Floats, Ints
from scmbench_averaging.adjustment import Adjusted
from scmbench_averaging.like_days import Case


class Rule(NamedTuple):
    """Of the latest `of` like days, drop the highest, then keep the `keep` next highest."""

    keep: Annotated[int, Ge(1)]
    of: Annotated[int, Ge(1)]
    drop_highest: Annotated[int, Ge(0)] = 0
    at_least: Annotated[int, Ge(0)] = 0
    """How few like days will do. 0 asks for all `of`."""


class XofY(Adjusted):
    family = "market"
    as_written = True

    workdays: Rule = Rule(10, 10)
    other_days: Rule = Rule(4, 4)
    other_days_weights: tuple[Annotated[float, Gt(0)], ...] | None = None
    """One for each day that `other_days` keeps, the latest first. None gives each the same."""
    lookback_days: Annotated[int, Ge(1)] | None = None
    rank_by: Literal["day", "window", "temperature"] = "day"
    """The whole day's load, the load at the window's hours, or nearness in temperature."""
    low_use: Annotated[float, Ge(0), Le(1)] = 0
    """Replace a workday whose window load is under this share of the chosen days' mean."""
    low_use_inclusive: bool = False
    """Replace one at exactly that share too."""
    saturdays_apart: bool = False
    """Keep the weekend's first day apart from its last and from holidays."""
    fill_with_event_days: bool = False
    """Make up for too few like days with the highest earlier event days."""
    fill_with_unmetered_days: bool = True
    """Where too few like days are metered, let the others count, with their gaps filled."""
    skip_day_before_event: bool = False
    skip_clock_changes: bool = False

    @property
    def needs(self) -> Needs:
        return Needs(weather=self.rank_by == "temperature", hours_after=self._hours_after)

    def _weigh(self, case: Case) -> tuple[Ints, Floats]:
        rule = self.workdays if case.workday else self.other_days
        days = self._candidates(case, rule)
        if rule.keep >= rule.of and not self.low_use:  # There is nothing to rank.
            return days, self._shares(case, len(days))[None]
        profiles = case.load(case.windows.calendar.day_rows[days])
        in_event = case.steps.nonzero()[0] >= case.windows.notice
        slots = case.slots[:, in_event] if in_event.any() else case.slots
        window_load = profiles[:, slots].mean(axis=2).T

        chosen = self._latest(window_load, rule.of, self.low_use * case.workday)
        if self.rank_by == "temperature":
            height = -self._temperature_gap(case, days)
        else:
            height = window_load if self.rank_by == "window" else profiles.sum(axis=1)
        # Highest first; of equals, the later day.
        order = np.argsort(np.where(chosen, -height, np.inf), axis=1, kind="stable")
        count = min(rule.of, len(days))
        spare = max(0, count - rule.keep)
        dropped = min(rule.drop_highest, spare if count == rule.of else spare // 2)
        kept = order[:, dropped : min(count, dropped + rule.keep)]
        weights = np.zeros(chosen.shape)
        np.put_along_axis(weights, np.sort(kept), self._shares(case, kept.shape[1]), axis=1)
        return days, weights

    def _candidates(self, case: Case, rule: Rule) -> Ints:
        """The latest like days that may count; and if low ones are replaced, all earlier ones."""
        needed, days = rule.at_least or rule.of, self._eligible(case)
        if self.fill_with_event_days and len(days) < needed:
            days = np.append(days, self._highest_event_days(case)[: needed - len(days)])
        most = len(days) if self.low_use else rule.of
        # Years of history need not be read where the latest days are all metered.
        metered = case.metered(case.require(days, needed)[:most])
        if len(metered) < max(most, needed) and len(days) > most:
            metered = case.metered(days)
        if len(metered) < needed and self.fill_with_unmetered_days:
            return days[:most]
        return case.require(metered, needed)[:most]

    def _shares(self, case: Case, count: int) -> Floats:
        """The weights of so many kept days, the latest first."""
        if case.workday or self.other_days_weights is None:
            return np.full(count, 1 / count)
        if len(self.other_days_weights) != self.other_days.keep:
            raise Skip("other_days_weights must have one for each day that other_days keeps")
        shares = np.array(self.other_days_weights[:count])
        return np.asarray(shares / shares.sum())

    @property
    def _saturdays_apart(self) -> bool:
        return self.saturdays_apart

    def _highest_event_days(self, case: Case) -> Ints:
        """Their event hours are hidden from every method, so they count as they were filled."""
        days = self._eligible(case, with_events=True)
        totals = case.load(case.windows.calendar.day_rows[days]).sum(axis=1)
        return np.asarray(days[np.argsort(-totals, kind="stable")])

    def _eligible(self, case: Case, with_events: bool = False) -> Ints:
        windows, days = case.windows, self._like_days(case, with_events)
        calendar, today = windows.calendar, case.today
        if self.lookback_days:
            days = days[days >= today - self.lookback_days]
        if self.skip_day_before_event and case.workday:
            days = days[~windows.event_days[days + 1] & (days + 1 != today)]
        if self.skip_clock_changes:
            days = days[np.diff(calendar.day_starts)[days] == calendar.per_day]
        return days

    def _latest(self, window_load: Floats, count: int, low_use: float) -> Bools:
        """The latest days for each window, with low ones replaced while there are days to spare."""
        alive = np.ones(window_load.shape, dtype=bool)
        is_low = np.less_equal if self.low_use_inclusive else np.less
        while True:
            chosen: Bools = alive & (alive.cumsum(axis=1) <= count)
            if not low_use:
                return chosen
            mean = window_load.mean(axis=1, where=chosen, keepdims=True)
            low = chosen & is_low(window_load, low_use * mean) & (low_use * mean > 0)
            low &= low.cumsum(axis=1) <= alive.sum(axis=1, keepdims=True) - count
            if not low.any():
                return chosen
            alive &= ~low

    def _temperature_gap(self, case: Case, days: Ints) -> Floats:
        """Weather is known through a window's end, so all days are compared up to that hour."""
        windows, calendar = case.windows, case.windows.calendar
        column = self._weather_names.index("temperature")
        ends = np.minimum(windows.rows[:, -1], calendar.day_starts[case.today + 1] - 1)
        rows = calendar.day_rows[case.today]  # -1 past the end of the data
        so_far = np.where(rows < 0, ends[:, None], np.minimum(rows, ends[:, None]))
        own = windows.weather_at(so_far)[..., column].max(axis=1)
        earlier = windows[:1].weather_at(calendar.day_rows[days][None])[0, ..., column]
        peaks = np.maximum.accumulate(earlier, axis=1)[:, calendar.slot[ends]]
        return np.asarray(np.abs(peaks - own).T)
