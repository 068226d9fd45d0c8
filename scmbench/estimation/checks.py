"""Whether a delivery can be paid on: its own readings, and those that its baseline rests on."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from scmbench.base.arrays import Bools, Floats
from scmbench.contract.known import Reach
from scmbench.contract.panel import Panel
from scmbench.estimation.plan import Plan
from scmbench.estimation.predicting import Fit
from scmbench.estimation.schedule import settleable
from scmbench.fitting.batches import Span
from scmbench.fitting.filled import FilledPanel
from scmbench.fitting.verdict import Verdict
from scmbench.quality.screening import WILD

MOST_FILLED = 0.5
HISTORY_DAYS = 14
_MOST_OF_A_DAY = 0.9
_INPUTS = {
    "history": f"of the meter's readings in the {HISTORY_DAYS} days before are missing or faulty",
    "hours": "of the event's hours were never metered on a like day with no event",
    "after": "of the later readings that the method needs are missing, faulty or in other events",
    "donors": "of the donors' readings in the event, by weight, are missing or faulty",
    "weather": "of the weather in the event is missing",
}


@dataclass(frozen=True)
class Checks:
    panel: Panel
    plan: Plan
    seen: FilledPanel
    hidden: Bools
    """(meters, rows): the gaps that events made, which are no fault of the meter's."""
    causal: bool
    as_written: bool

    @cached_property
    def _columns(self) -> dict[str, int]:
        return {meter: column for column, meter in enumerate(self.seen.meters)}

    @cached_property
    def _places(self) -> dict[str, int]:
        return {meter: place for place, meter in enumerate(self.panel.load.columns)}

    @cached_property
    def _marks(self) -> dict[str, Bools]:
        """(rows, meters of the whole panel)."""
        faults = self.plan.faults
        tables = {
            "missing": self.panel.load.isna(),
            "stuck": faults.stuck,
            "outlandish": faults.outlandish,
            "estimated": self.panel.estimated,
        }
        return {kind: table.to_numpy(bool) for kind, table in tables.items() if table is not None}

    @cached_property
    def _weather_gaps(self) -> Bools:
        if (weather := self.panel.weather) is None or not self.seen.weather_names:
            return np.zeros(len(self.panel.index), bool)
        if "temperature" in self.seen.weather_names:
            return weather["temperature"].isna().to_numpy()
        return weather.isna().all(axis="columns").to_numpy()

    def filled(self, column: int, event: Span, fit: Fit) -> dict[str, float]:
        """For each kind of input that the method asked for, the share that was filled."""
        calendar, observed = self.seen.calendar, self.seen.observed[column]
        lately = slice(max(0, event.notified - HISTORY_DAYS * calendar.per_day), event.notified)
        wanted = ~self.hidden[column, lately]
        shares = {"history": float(np.mean(~observed[lately][wanted])) if wanted.any() else 0.0}

        rows = np.arange(event.start, event.rows.stop)
        limit = event.notified if self.causal else len(calendar)
        cells = calendar.workday * calendar.per_day + calendar.slot
        metered = np.bincount(cells[:limit][observed[:limit]], minlength=2 * calendar.per_day)
        shares["hours"] = float(np.mean(metered[cells[rows]] == 0))
        if fit.known.load_after:
            reach = Reach.of(fit.known, calendar, rows[:1], rows[-1:] + 1)
            shown = np.isfinite(self.seen.outside_events(column)) if self.as_written else observed
            later = shown[reach.after_from.item() : reach.after_until.item()]
            shares["after"] = float(np.mean(~later))
        if fit.donors:
            weights = np.abs(np.nan_to_num(list(fit.donors.values()), nan=1)) + 1e-300
            places = [self._columns.get(donor, column) for donor in fit.donors]
            gaps = ~self.seen.observed[places, event.rows]
            shares["donors"] = float(np.average(gaps.mean(axis=1), weights=weights))
        if "weather" in fit.consulted:
            shares["weather"] = float(self._weather_gaps[rows].mean())
        return shares

    def _is_settled(self, meter: str, event: Span) -> bool:
        """Whether this meter, too, has an event in these rows, and readings."""
        table = settleable(self.plan.schedule)
        own = table[table["meter"] == meter]
        called = (own["first"] < event.rows.stop) & (own["stop"] > event.start)
        return bool(called.any()) and bool(self.panel.load[meter].iloc[event.rows].notna().all())

    def _is_beyond(self, meter: str, event: Span, baseline: Floats) -> bool:
        """As after a change of unit, or when a site has closed."""
        calendar, column = self.seen.calendar, self._columns[meter]
        like = calendar.like_days(event.start)
        if not len(earlier := like[like < calendar.day[event.notified]]):
            return False
        since = slice(calendar.day_starts[earlier[-1]], event.notified)
        readings = self.seen.load[column][since][self.seen.observed[column, since]]
        enough = len(readings) >= _MOST_OF_A_DAY * calendar.per_day
        return enough and bool(baseline.mean() > WILD * np.abs(readings).max())

    def verdict(
        self, meter: str, event: Span, baseline: Floats, shares: Mapping[str, float], remark: str
    ) -> Verdict:
        def count(kind: str, rows: slice = event.rows) -> int:
            return int(np.count_nonzero(self._marks[kind][rows, self._places[meter]]))

        if missing := count("missing"):
            return Verdict("incomplete", f"{missing} of {event.steps} readings are missing")
        pool = self.plan.pool_at(event.notified)
        reasons = []
        copy = pool.copies.get(meter) if pool else None
        if copy and self._is_settled(copy.of, event):
            reasons.append(f"its readings are a {copy.kind} of {copy.of}, which is settled")
        if self._is_beyond(meter, event, baseline):
            reasons.append("the baseline is far above all that the meter read since a like day")
        if count("stuck", slice(max(0, event.start - 1), event.rows.stop)):
            reasons.append(
                "the meter is stuck: it reads the same outside the event too, or catches up"
            )
        if count("outlandish"):
            reasons.append("a reading in the event is far beyond any that the meter gave before")
        if "estimated" in self._marks and (marked := count("estimated")):
            reasons.append(f"{marked} of {event.steps} readings are estimated or substituted")
        reasons += [f"{s:.0%} {_INPUTS[kind]}" for kind, s in shares.items() if s > MOST_FILLED]
        return Verdict("suspect" if reasons else "ok", "; ".join(filter(None, [*reasons, remark])))
