"""The X-of-Y engine: keep X of the latest Y like days, average them, and adjust to the day."""

from __future__ import annotations

from typing import Annotated, Literal, NamedTuple

import numpy as np
from annotated_types import Ge, Gt, Le

from scmbench import Needs, Skip, Term
from scmbench.toolkit import Bools, Floats, Ints
from scmbench_averaging.like_days import Case, LikeDays

_NEAR_ZERO = 0.05  # of the like days' mean absolute load

Hours = Annotated[float, Ge(0), Le(24)]


class Rule(NamedTuple):
    """Of the latest `of` like days, drop the highest, then keep the `keep` next highest."""

    keep: Annotated[int, Ge(1)]
    of: Annotated[int, Ge(1)]
    drop_highest: Annotated[int, Ge(0)] = 0
    at_least: Annotated[int, Ge(0)] = 0
    """How few like days will do. 0 asks for all `of`."""


class XofY(LikeDays):
    family = "market"

    workdays: Rule = Rule(10, 10)
    other_days: Rule = Rule(4, 4)
    lookback_days: Annotated[int, Ge(1)] | None = None
    rank_by: Literal["day", "window", "temperature"] = "day"
    """The whole day's load, the load at the window's hours, or nearness in temperature."""
    low_use: Annotated[float, Ge(0), Le(1)] = 0
    """Replace a workday whose window load is under this share of the chosen days' mean."""
    saturdays_apart: bool = False
    """Keep the weekend's first day apart from its last and from holidays."""
    fill_with_event_days: bool = False
    """Make up for too few like days with the highest earlier event days."""
    skip_day_before_event: bool = False
    skip_clock_changes: bool = False
    adjustment: Literal["none", "ratio", "additive"] = "none"
    adjustment_hours: tuple[Hours, Hours] = (4, 1)
    """The adjustment period runs from the first to the second, in hours before the event."""
    cap: Annotated[float, Gt(0)] | None = None
    """How far the ratio may stray from 1."""

    @property
    def needs(self) -> Needs:
        return Needs(weather=self.rank_by == "temperature")

    def _weigh(self, case: Case) -> tuple[Ints, Floats]:
        rule = self.workdays if case.workday else self.other_days
        needed, days = rule.at_least or rule.of, self._eligible(case)
        if self.fill_with_event_days and len(days) < needed:
            days = np.append(days, self._highest_event_days(case)[: needed - len(days)])
        days = self._prefer_metered(case, days, needed)
        days = days if self.low_use else days[: rule.of]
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
        np.put_along_axis(weights, kept, 1 / kept.shape[1], axis=1)
        return days, weights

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
        calendar = windows.calendar
        today = calendar.day[windows.starts[0] + windows.notice]
        if self.lookback_days:
            days = days[days >= today - self.lookback_days]
        if self.skip_day_before_event and case.workday:
            days = days[~windows.event_days[days + 1] & (days + 1 != today)]
        if self.skip_clock_changes:
            days = days[np.diff(calendar.day_starts)[days] == calendar.per_day]
        return days

    @staticmethod
    def _latest(window_load: Floats, count: int, low_use: float) -> Bools:
        """The latest days for each window, with low ones replaced while there are days to spare."""
        alive = np.ones(window_load.shape, dtype=bool)
        while True:
            chosen: Bools = alive & (alive.cumsum(axis=1) <= count)
            mean = window_load.mean(axis=1, where=chosen, keepdims=True)
            low = chosen & (window_load < low_use * mean) & (low_use * mean > 0)
            low &= low.cumsum(axis=1) <= alive.sum(axis=1, keepdims=True) - count
            if not low.any():
                return chosen
            alive &= ~low

    def _temperature_gap(self, case: Case, days: Ints) -> Floats:
        """Weather is known through a window's end, so all days are compared up to that hour."""
        windows, calendar = case.windows, case.windows.calendar
        column = self._weather_names.index("temperature")
        today = calendar.day[windows.starts[0] + windows.notice]
        ends = np.minimum(windows.rows[:, -1], calendar.day_starts[today + 1] - 1)
        rows = calendar.day_rows[today]  # -1 past the end of the data
        so_far = np.where(rows < 0, ends[:, None], np.minimum(rows, ends[:, None]))
        own = windows.weather_at(so_far)[..., column].max(axis=1)
        earlier = windows[:1].weather_at(calendar.day_rows[days][None])[0, ..., column]
        peaks = np.maximum.accumulate(earlier, axis=1)[:, calendar.slot[ends]]
        return np.asarray(np.abs(peaks - own).T)

    def _adjust(
        self, case: Case, days: Ints, weights: Floats
    ) -> tuple[Floats | float, Floats | float]:
        if self.adjustment == "none":
            return 1.0, 0.0
        calendar, (today, earlier) = case.windows.calendar, self._adjustment_rows(case, days)
        actual = case.windows.load_at(today).mean(axis=1)
        usual = (weights * case.load(earlier).mean(axis=2)).sum(axis=1)
        if self.adjustment == "additive":
            return 1.0, (actual - usual)[:, None]

        # A ratio means nothing where either side is near zero or negative: leave the baseline be.
        floor = _NEAR_ZERO * weights @ np.abs(case.load(calendar.day_rows[days])).mean(axis=1)
        defined = (actual > floor) & (usual > floor)
        ratio = np.divide(actual, usual, out=np.ones_like(actual), where=defined)
        if self.cap:
            ratio = ratio.clip(1 - self.cap, 1 + self.cap)
        return ratio[:, None], 0.0

    def _adjustment_rows(self, case: Case, days: Ints) -> tuple[Ints, Ints]:
        """(windows, steps) before each event, and (windows, days, steps) on its like days."""
        windows, calendar = case.windows, case.windows.calendar
        far, near = (round(hours * calendar.per_day / 24) for hours in self.adjustment_hours)
        if far <= near:
            raise Skip("adjustment_hours must go from the earlier hour to the later, as in 4,1")
        # Notice may hide part of the period. It then moves back to the latest hours known.
        offsets = np.arange(-far, -near) - max(0, windows.notice - near)
        starts = windows.starts + windows.notice
        like_starts = calendar.day_rows[days][:, calendar.slot[starts]].T
        return starts[:, None] + offsets, like_starts[..., None] + offsets

    def _explain_adjustment(
        self, case: Case, days: Ints, weights: Floats, unadjusted: float
    ) -> list[Term]:
        if self.adjustment == "none":
            return []
        ([today], [earlier]), window = self._adjustment_rows(case, days), case.windows
        opens, closes = window.calendar.index[[max(today[0], 0), today[-1] + 1]]
        hours = f"{opens:%H:%M} to {closes:%H:%M}"
        terms = [case.term("adjustment period", f"the event's day, {hours}", today, 0)]
        terms += [
            case.term("adjustment period", f"{case.date(day)}, {hours}", rows, 0)
            for day, rows, weight in zip(days, earlier, weights[0], strict=True)
            if weight
        ]
        scale, shift = (float(np.ravel(part)[0]) for part in self._adjust(case, days, weights))
        if self.adjustment == "additive":
            steps = window.steps - window.notice
            return [*terms, Term("adjustment", "offset, for each interval", shift, steps)]
        capped = ", the cap" if self.cap and np.isclose(abs(scale - 1), self.cap) else ""
        return [*terms, Term("adjustment", f"ratio {scale:.6f}{capped}", unadjusted, scale - 1)]
