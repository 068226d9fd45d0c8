"""Some meters' events, and all the windows that are predicted to settle them."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from scmbench.base.arrays import Floats
from scmbench.estimation import donors, folds
from scmbench.estimation.calibrating import Calibration, calibration
from scmbench.estimation.donors import Conduct, Stray
from scmbench.estimation.explaining import Yardstick
from scmbench.estimation.fits import Errand, Estimator, Fits
from scmbench.estimation.folds import Folds, Wanted
from scmbench.estimation.plan import Plan
from scmbench.estimation.predicting import Baselines
from scmbench.estimation.reasons import Finding
from scmbench.estimation.schedule import settleable, spans_of
from scmbench.estimation.spread import usual_error
from scmbench.estimation.surroundings import Around, Margins, usual_windows
from scmbench.fitting.batches import Span
from scmbench.fitting.conformal import FEWEST_ERRORS
from scmbench.fitting.events import EventMask
from scmbench.fitting.filled import FilledPanel
from scmbench.fitting.options import steps_in

MeterEvent = tuple[str, Span]


@dataclass(frozen=True)
class Predicted:
    """All the windows that settle one meter's event."""

    windows: Baselines
    strays: frozenset[str] = frozenset()
    """The donors that strayed around it, if they mattered to its baseline."""
    could_refit: bool = True
    """False if the method gave no baseline without them."""

    def reasons(self) -> Iterator[Finding]:
        count = f"{len(self.strays)} of its donors lacked readings or strayed from the others"
        if not self.could_refit:
            yield Finding("faulty_donors", f"{count}, and the method cannot do without them")
        elif self.strays:
            yield Finding(
                "donors_set_aside", f"{count}, so the baseline does without them", doubts=False
            )


@dataclass(frozen=True, eq=False)
class Programme:
    estimator: Estimator
    plan: Plan
    events: Mapping[str, list[Span]]
    panel: FilledPanel
    margins: Margins
    donors: frozenset[str]
    calibrations: Mapping[MeterEvent, Calibration]
    _conduct: dict[Span, Conduct] = field(default_factory=dict)

    @classmethod
    def of(
        cls, estimator: Estimator, plan: Plan, table: pd.DataFrame, calibrate: bool
    ) -> Programme:
        """The meters of the schedule `table` are no donors, but before they are enrolled."""
        options, clean, events = estimator.options, plan.clean, defaultdict(list)
        for meter, span in zip(
            settleable(table)["meter"], spans_of(settleable(table)), strict=True
        ):
            events[meter].append(span)
        pool = [donor for donor in plan.donors if donor not in events or donor in plan.joins]
        spare = frozenset(pool)
        # Also those with no event so far, or a later event would change what `prepare` sees now.
        settled = (
            plan.participants["meter"]
            if table is plan.schedule and options.fit == "before"
            else events
        )
        meters = [*sorted((set(settled) & set(clean.load.columns)) - spare), *pool]
        rebound = steps_in(options.margin_after, clean.step)
        happened = pd.concat([table, plan.schedule[plan.schedule["meter"].isin(list(plan.joins))]])
        mask = EventMask.of(happened[happened["took_place"]], meters, len(clean.index), rebound)
        panel = FilledPanel.of(clean, meters, mask)

        calendar, causal, calibrations = panel.calendar, options.fit == "before", {}
        # The first fit has only a week, so its errors count only where there are too few others.
        first_rows = sorted(folds.cuts(calendar, options)[:2], reverse=True) if causal else [1]
        for meter, own in events.items() if calibrate else ():
            observed, busy = panel.observed[panel.columns[meter]], mask.hidden[panel.columns[meter]]
            for event in own:
                for earliest in first_rows if folds.has_room(calendar, event, options) else ():
                    chosen = calibration(calendar, event, observed, busy, earliest, causal)
                    calibrations[meter, event] = chosen
                    if len(chosen.starts) >= FEWEST_ERRORS:
                        break
        margins = Margins.of(calendar, rebound, estimator.method.as_written)
        return cls(estimator, plan, events, panel, margins, spare, calibrations)

    @property
    def causal(self) -> bool:
        return self.estimator.options.fit == "before"

    def predict(self, explain: bool) -> dict[MeterEvent, Predicted]:
        """Every event's windows. Where stray donors matter, they are predicted again without."""
        enrolled = {
            window: self._enrolled_since_fit(event)
            for event in set().union(*self.events.values())
            for window in (event, *self._probes(event))
        }
        wanted = {Errand(m): self._wanted(m, own, enrolled) for m, own in self.events.items()}
        planned = Folds.of(self.panel.calendar, wanted.values(), self.causal)
        fits = Fits(self.estimator, self.plan, self.panel, planned, self.donors, explain)
        first = {errand.meter: own.void_if_leaked() for errand, own in fits.predict(wanted).items()}
        found = {(m, e): Predicted(first[m]) for m, own in self.events.items() for e in own}

        again = {
            Errand(meter, event): windows
            for meter, event in self.calibrations
            if (windows := self._again(meter, event, first[meter], enrolled))
        }
        for errand, new in fits.predict(again).items():
            assert errand.again_for is not None
            meter, event = errand.meter, errand.again_for
            strays = frozenset(self._strays(event, first[meter]) if again[errand].events else ())
            if strays and event not in new.details and not new.leak:
                found[meter, event] = Predicted(first[meter], strays, could_refit=False)
            else:
                found[meter, event] = Predicted((first[meter] | new).void_if_leaked(), strays)
        return found

    def _again(
        self, meter: str, event: Span, found: Baselines, enrolled: Mapping[Span, frozenset[str]]
    ) -> Wanted | None:
        conduct, longer = self.conduct(event), self.margins.carried_on(event)
        if event not in found.details:
            return None
        strays = self._strays(event, found)
        if not self._matter(strays, meter, event, found):
            if not self._matter(conduct.at_any_time, meter, event, found):
                return None
            wanted = Wanted(probes={longer})
        elif self._matter(conduct.since_before, meter, event, found):
            wanted = self._wanted(meter, [event], {})  # They may have spoiled its yardstick too.
        else:
            wanted = Wanted(events={event}, probes=set(self._probes(event)))
        windows = wanted.events | wanted.others | wanted.probes
        without = dict.fromkeys(windows, enrolled[event].union(strays))
        if longer.steps > event.steps:
            without[longer] = enrolled[event].union(conduct.at_any_time)
        return replace(wanted, without=without)

    def _strays(self, event: Span, found: Baselines) -> Mapping[str, Stray]:
        """Those in the hours that the event's baseline reads."""
        conduct = self.conduct(event)
        return (
            conduct.at_any_time if found.details[event].fit.known.load_after else conduct.by_the_end
        )

    def conduct(self, event: Span) -> Conduct:
        if event not in self._conduct:
            own = [donor for donor in self.plan.donors_in(event) if donor in self.donors]
            self._conduct[event] = donors.conduct(self.panel, own, event, self.margins, self.causal)
        return self._conduct[event]

    def yardstick(self, meter: str, event: Span, found: Baselines, readings: Floats) -> Yardstick:
        """The event's day is judged by these `readings`, faults and all."""
        margins, days, probes = self.margins, self._usual(meter, event), found.probes
        usual, screened = {day: found.of(day) for day in days}, self._screened(meter)
        return Yardstick(
            Around.of([event], event, {event: found.of(event)}, probes, readings, margins),
            Around.of(days, event, usual, probes, screened, margins),
            self.panel.calendar,
        )

    def weather(self, meter: str, event: Span) -> dict[str, Floats]:
        """Each variable's mean in the event, and then in the yardstick's windows."""
        starts = np.array([window.start for window in (event, *self._usual(meter, event))])
        means = self.panel.weather[starts[:, None] + np.arange(event.steps)].mean(axis=1)
        return dict(zip(self.panel.weather_names, means.T, strict=True))

    def _screened(self, meter: str) -> Floats:
        return self.panel.readings(self.panel.columns[meter])

    def _wanted(
        self, meter: str, events: list[Span], without: Mapping[Span, frozenset[str]]
    ) -> Wanted:
        wanted = Wanted(set(events), without=without)
        for event in events:
            if chosen := self.calibrations.get((meter, event)):
                wanted.others.update(event._replace(start=row) for row in chosen.starts.tolist())
                wanted.probes.update(self._probes(event))
                for day in self._usual(meter, event):
                    wanted.probes.add(self.margins.begun_early(day))
                    if self.margins.last_read(day) <= self.margins.rows:
                        wanted.probes.add(self.margins.carried_on(day))
        return wanted

    def _probes(self, event: Span) -> list[Span]:
        return [self.margins.begun_early(event), self.margins.carried_on(event)]

    def _usual(self, meter: str, event: Span) -> list[Span]:
        """Like days before the first fit have no errors, but show how the load varies."""
        calendar, chosen = self.panel.calendar, self.calibrations.get((meter, event))
        if not chosen:
            return []
        first_days = calendar.like_days(event.start)
        first_days = first_days[first_days < min(folds.FIRST_FIT_DAYS, calendar.day[event.start])]
        early = calendar.day_rows[first_days, calendar.slot[event.start]]
        early = early[(early > 0) & self.causal]
        return usual_windows(event, np.union1d(chosen.starts, early))

    def _enrolled_since_fit(self, event: Span) -> frozenset[str]:
        """The donors of its fit, or of its probes', that are participants by now."""
        rows = (event.notified, self.margins.begun_early(event).notified)
        pools = [pool.donors for pool in map(self.plan.pool_at, rows) if pool]
        return self.plan.enrolled_before(event.rows.stop) & set().union(*pools)

    def _matter(
        self, strays: Mapping[str, Stray], meter: str, event: Span, found: Baselines
    ) -> bool:
        if not strays:
            return False
        readings, per_day = self._screened(meter), self.panel.calendar.per_day
        errors = [np.mean(readings[day.rows] - found.of(day)) for day in self._usual(meter, event)]
        week = self.panel.load[self.panel.columns[meter]][: event.notified][-7 * per_day :]
        size = float(max(np.abs(found.of(event)).mean(), np.abs(week).mean()))
        weights = found.details[event].fit.donors
        return donors.matter(strays, weights, size, usual_error(np.array(errors)))
