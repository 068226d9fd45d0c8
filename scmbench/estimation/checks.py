"""Checks of a row's readings and inputs, which need no yardstick from the method."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd

from scmbench.base.arrays import Bools, Floats, Ints
from scmbench.contract.known import Known, Reach
from scmbench.contract.panel import Panel
from scmbench.estimation.donors import Conduct
from scmbench.estimation.filled_in import is_filled_in
from scmbench.estimation.options import EstimateOptions
from scmbench.estimation.plan import Plan
from scmbench.estimation.predicting import Fit
from scmbench.estimation.reasons import Finding
from scmbench.estimation.schedule import settleable
from scmbench.estimation.stuck import is_stuck, recovery_hours
from scmbench.estimation.surroundings import Margins
from scmbench.fitting.batches import Span
from scmbench.fitting.events import EventMask
from scmbench.fitting.filled import FilledPanel
from scmbench.fitting.options import steps_in

MOST_FILLED = 0.5
HISTORY_DAYS = 14
BEYOND_HIGHEST, SPIKE_BEYOND_HIGHEST = 3, 1.5
"""Times the highest reading of the days before."""
SPIKE = 1.8
"""Times the event's median reading."""
_HIGHEST_OF_DAYS = 60
BEYOND_DEGREES = 5
"""Outside the temperatures that the fit saw."""
DONORS_FOR_WEATHER = 5
"""With fewer, a method that reads the weather has little else to go by."""
_INPUTS = {
    "history": f"of the meter's readings in the {HISTORY_DAYS} days before are missing or faulty",
    "hours": "of the event's hours were never metered on a like day with no event",
    "after": "of the later readings that the method needs are missing, faulty or in other events",
    "donors": "of the donors' readings in the event, by weight, are missing or faulty",
    "weather": "of the weather in the event is missing",
}


@dataclass(frozen=True, eq=False)
class Masks:
    """The rows that events cover, for different ends. All are (meters, rows)."""

    hidden: Bools
    """With their notices and rebounds. These gaps are no fault of the meter's."""
    coming: Bools
    """With only the least notice, or a day-ahead notice would hide the hours after an event."""
    responding: Bools
    """With only the part of each rebound in which a site may still be shut down."""

    @classmethod
    def of(cls, table: pd.DataFrame, seen: FilledPanel, options: EstimateOptions) -> Masks:
        calendar, happened = seen.calendar, table[table["took_place"]]
        least_notice = steps_in(options.margin_before, calendar.step)

        def rows(events: pd.DataFrame, hours_after: float) -> Bools:
            rebound = steps_in(hours_after, calendar.step)
            return EventMask.of(events, seen.meters, len(calendar), rebound).hidden

        return cls(
            rows(happened, options.margin_after),
            rows(happened.assign(notice=least_notice), options.margin_after),
            rows(happened, recovery_hours(options.margin_after)),
        )


@dataclass(frozen=True)
class Checks:
    panel: Panel
    """As it was metered."""
    plan: Plan
    seen: FilledPanel
    masks: Masks
    margins: Margins
    causal: bool
    _levels_by_row: dict[int, Floats] = field(default_factory=dict)

    def outside_events(self, meter: str, event: Span) -> Floats:
        """The readings by which this event is judged: all but those of other events."""
        readings = self._without_codes(meter)
        column, end = self.seen.columns[meter], event.rows.stop
        hidden = np.append(self.masks.hidden[column, :end], self.masks.coming[column, end:])
        shown = np.where(hidden, np.nan, readings)
        later = self.seen.withheld[column].event_rows
        next_notified = later[later >= end].min(initial=len(shown) + event.notice) - event.notice
        own = slice(event.start, max(end, min(end + self.margins.rebound, next_notified)))
        shown[own] = readings[own]
        return shown

    def has_exported(self, meter: str, event: Span) -> bool:
        until = event.rows.stop if self.causal else None
        return bool((self._without_codes(meter)[:until] < 0).any())

    def have_arrived(self, meter: str, event: Span, known: Known, fit: Fit | None = None) -> bool:
        """Whether the meter's readings, and most donors', reach as far as the checks read."""
        calendar, (_, hours_after) = self.seen.calendar, known.load_after or (0, 0)
        needed = self.margins.last_read(event) + round(hours_after * calendar.per_day / 24)
        donors = set(fit.donors if fit else ())
        # With all donors late, a fit has none, and it cannot be told whether it would use them.
        if donors or not (self.margins.as_written or self.plan.donors_in(event)):
            donors |= self.plan.recent_donors(event.notified)
        theirs = np.median([self._ends[donor] for donor in donors]) if donors else needed
        return bool(min(self._ends[meter], theirs) >= needed)

    def of_readings(self, meter: str, event: Span) -> Iterator[Finding]:
        """Faults that may leave no trace in the hours around the event."""
        pool, readings = self.plan.pool_at(event.notified), self.panel.load[meter].to_numpy()
        copy = pool.copies.get(meter) if pool else None
        if copy and self._is_settled(copy.of, event):
            yield Finding("copy", f"its readings are a {copy.kind} of {copy.of}, which is settled")
        marks = self.panel.estimated
        if marks is not None and (marked := marks[meter].to_numpy(bool)[event.rows].sum()):
            reason = f"{marked} of {event.steps} readings are estimated or substituted"
            yield Finding("estimated_readings", reason)
        responding, calendar = self.masks.responding[self.seen.columns[meter]], self.seen.calendar
        so_far = readings[: self.margins.last_read(event)]
        if is_stuck(so_far, event, responding, calendar):
            reason = "the meter is stuck: one value runs on outside the event, or zeros are made up"
            yield Finding("stuck", reason)
        elif is_filled_in(so_far, event, responding, calendar):
            reason = "the readings lie on a line or repeat an earlier day's, as a filled gap's do"
            yield Finding("filled_in", reason)
        if self.plan.faults.outlandish[meter].to_numpy()[event.rows].any() or self._is_beyond(
            meter, event
        ):
            reason = "a reading in or just after the event is far beyond the meter's earlier ones"
            yield Finding("wild_reading", reason)
        if (readings[event.rows] < 0).any() and not (readings[: event.notified] < 0).any():
            remark = "the meter exports in the event, and never did before"
            yield Finding("first_export", remark, doubts=False)

    def of_inputs(
        self, event: Span, fit: Fit, shares: Mapping[str, float], donors: Conduct
    ) -> Iterator[Finding]:
        """Inputs that were filled, or that lie outside the range that the fit saw."""
        # Donors have the same weather, so a baseline that rests on them follows it anyway.
        fewest = DONORS_FOR_WEATHER if "weather" in fit.consulted else 1
        donors_carry_it = len(fit.donors) >= fewest
        for kind, share in shares.items():
            if share > MOST_FILLED:
                doubts = kind != "weather" or not donors_carry_it
                yield Finding("filled_inputs", f"{share:.0%} {_INPUTS[kind]}", doubts)
        if fit.donors and donors.fell_together:
            reason = (
                f"most donors fell in the event, by {donors.median_dip.share:.0%} more than usual"
            )
            yield Finding("faulty_donors", reason)
        if (degrees := self._degrees_beyond(event, fit)) > BEYOND_DEGREES:
            reason = f"the temperature is {degrees:.0f} degrees outside the range that the fit saw"
            yield Finding("weather_out_of_range", reason, doubts=not donors_carry_it)

    def filled(self, meter: str, event: Span, fit: Fit) -> dict[str, float]:
        """For each kind of input that the method asked for, the share that was filled."""
        column, calendar = self.seen.columns[meter], self.seen.calendar
        observed, earliest = self.seen.observed[column], self._beginnings[meter]
        lately = slice(
            max(earliest, event.notified - HISTORY_DAYS * calendar.per_day), event.notified
        )
        wanted = ~self.masks.hidden[column, lately]
        shares = {"history": float(np.mean(~observed[lately][wanted])) if wanted.any() else 0.0}

        rows = np.arange(event.start, event.rows.stop)
        limit, cells = event.notified if self.causal else len(calendar), self._times_of_week
        metered = np.bincount(cells[:limit][observed[:limit]], minlength=2 * calendar.per_day)
        shares["hours"] = float(np.mean(metered[cells[rows]] == 0))
        if fit.known.load_after:
            reach = Reach.of(fit.known, calendar, rows[:1], rows[-1:] + 1)
            as_written = self.margins.as_written
            shown = np.isfinite(self.seen.outside_events(column)) if as_written else observed
            later = shown[reach.after_from.item() : reach.after_until.item()]
            shares["after"] = float(np.mean(~later))
        if fit.donors:
            weights = np.abs(np.nan_to_num(list(fit.donors.values()), nan=1)) + 1e-12
            places = [self.seen.columns.get(donor, column) for donor in fit.donors]
            weights *= self._levels(event.notified)[places]
            gaps = ~self.seen.observed[places, event.rows]
            shares["donors"] = float(np.average(gaps.mean(axis=1), weights=weights))
        if "weather" in fit.consulted:
            shares["weather"] = float(self._weather_gaps[rows].mean())
        return shares

    def _levels(self, row: int) -> Floats:
        """Each meter's mean size in the days before, by which a donor's weight counts."""
        if row not in self._levels_by_row:
            lately = slice(max(0, row - HISTORY_DAYS * self.seen.calendar.per_day), row)
            sizes = [np.abs(load[lately]).mean() for load in self.seen.load]
            self._levels_by_row[row] = np.array(sizes) + 1e-12
        return self._levels_by_row[row]

    def _without_codes(self, meter: str) -> Floats:
        coded = self.plan.faults.outlandish[meter].to_numpy()
        return np.where(coded, np.nan, self.panel.load[meter].to_numpy())

    @cached_property
    def _beginnings(self) -> dict[str, int]:
        """The row of each meter's first reading."""
        return {str(m): int(load.notna().argmax()) for m, load in self.panel.load.items()}

    @cached_property
    def _ends(self) -> dict[str, int]:
        """The row after its last."""
        load = self.panel.load
        return {
            str(m): len(load) - int(own.notna().to_numpy()[::-1].argmax())
            for m, own in load.items()
        }

    @cached_property
    def _times_of_week(self) -> Ints:
        """A number for each time of day on workdays, and another on days off."""
        calendar = self.seen.calendar
        return np.asarray(calendar.workday * calendar.per_day + calendar.slot)

    @cached_property
    def _weather_gaps(self) -> Bools:
        if (weather := self.panel.weather) is None or not self.seen.weather_names:
            return np.zeros(len(self.panel.index), bool)
        if "temperature" in self.seen.weather_names:
            return weather["temperature"].isna().to_numpy()
        return weather.isna().all(axis="columns").to_numpy()

    def _is_settled(self, meter: str, event: Span) -> bool:
        """Whether this meter, too, has an event in these rows, and readings."""
        table = settleable(self.plan.schedule)
        own = table[table["meter"] == meter]
        called = (own["first"] < event.rows.stop) & (own["stop"] > event.start)
        return bool(called.any()) and bool(self.panel.load[meter].iloc[event.rows].notna().all())

    def _is_beyond(self, meter: str, event: Span) -> bool:
        """A site may turn its load up or rebound, but only so far, and not for one reading."""
        readings = self._without_codes(meter)
        first = max(0, event.notified - _HIGHEST_OF_DAYS * self.seen.calendar.per_day)
        highest = np.fmax.reduce(np.abs(readings[first : event.notified]), initial=0)
        during = readings[event.rows]
        spike = during.max() > max(SPIKE_BEYOND_HIGHEST * highest, SPIKE * np.median(during))
        with_rebound = readings[event.start : event.rows.stop + max(1, self.margins.rebound)]
        return bool(highest and (spike or (with_rebound > BEYOND_HIGHEST * highest).any()))

    def _degrees_beyond(self, event: Span, fit: Fit) -> float:
        if "temperature" not in self.seen.weather_names:
            return 0
        temperature = self.seen.weather[:, self.seen.weather_names.index("temperature")]
        # With --fit all the fit saw this day's weather, but not the meter's load in the event.
        seen = np.delete(temperature[: fit.n_seen], self._day_of(event, fit.n_seen))
        during = temperature[event.rows].mean()
        return float(max(during - seen.max(initial=-np.inf), seen.min(initial=np.inf) - during))

    def _day_of(self, event: Span, rows: int) -> Bools:
        day = self.seen.calendar.day
        return np.asarray(day[:rows] == day[event.start])
