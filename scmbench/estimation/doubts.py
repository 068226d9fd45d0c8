"""Whether a delivery can be paid on: its own readings, and those that its baseline rests on."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from scmbench.arrays import Bools
from scmbench.estimation.plan import Plan
from scmbench.estimation.predicting import Fit
from scmbench.fitting.batches import Span
from scmbench.fitting.filled import FilledPanel
from scmbench.fitting.verdict import Verdict
from scmbench.panel import Panel

MOST_FILLED = 0.5
HISTORY_DAYS = 14
_INPUTS = {
    "history": f"of the meter's readings in the {HISTORY_DAYS} days before are missing or faulty",
    "hours": "of the event's hours were never metered on a like day with no event",
    "donors": "of the donors' readings in the event, by weight, are missing or faulty",
    "weather": "of the weather in the event is missing",
}


@dataclass(frozen=True)
class Doubts:
    panel: Panel
    plan: Plan
    seen: FilledPanel
    hidden: Bools
    """(meters, rows): the gaps that events made, which are no fault of the meter's."""
    causal: bool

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
        lately = slice(max(0, event.told - HISTORY_DAYS * calendar.per_day), event.told)
        wanted = ~self.hidden[column, lately]
        shares = {"history": float(np.mean(~observed[lately][wanted])) if wanted.any() else 0.0}

        rows = np.arange(event.start, event.rows.stop)
        limit = event.told if self.causal else len(calendar)
        cells = calendar.workday * calendar.per_day + calendar.slot
        metered = np.bincount(cells[:limit][observed[:limit]], minlength=2 * calendar.per_day)
        shares["hours"] = float(np.mean(metered[cells[rows]] == 0))
        if fit.donors:
            weights = np.abs(np.nan_to_num(list(fit.donors.values()), nan=1)) + 1e-300
            places = [self._columns.get(donor, column) for donor in fit.donors]
            gaps = ~self.seen.observed[places, event.rows]
            shares["donors"] = float(np.average(gaps.mean(axis=1), weights=weights))
        if "weather" in fit.consulted:
            shares["weather"] = float(self._weather_gaps[rows].mean())
        return shares

    def verdict(self, meter: str, event: Span, shares: Mapping[str, float], remark: str) -> Verdict:
        def count(kind: str) -> int:
            return int(np.count_nonzero(self._marks[kind][event.rows, self._places[meter]]))

        if missing := count("missing"):
            return Verdict("incomplete", f"{missing} of {event.steps} readings are missing")
        pool = self.plan.pool_at(event.told)
        reasons = []
        if pool and meter in pool.copies:
            reasons.append(f"its readings are {pool.copies[meter]}, which is settled")
        if count("stuck"):
            reasons.append("the meter is stuck: it reads the same for long outside the event too")
        if count("outlandish"):
            reasons.append("a reading in the event is far beyond any that the meter gave before")
        if "estimated" in self._marks and (marked := count("estimated")):
            reasons.append(f"{marked} of {event.steps} readings are estimated or substituted")
        reasons += [f"{s:.0%} {_INPUTS[kind]}" for kind, s in shares.items() if s > MOST_FILLED]
        return Verdict("suspect" if reasons else "ok", "; ".join(filter(None, [*reasons, remark])))
