"""The hours around an event: what the method expected there, and what the meter read."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from scmbench.base.arrays import Floats, Ints
from scmbench.contract.calendar import Calendar
from scmbench.fitting.batches import Span

HOURS_BEFORE = 12
"""Before the notice."""
HOURS_AFTER = 6
"""After the rebound."""
_USUAL_DAYS = 30


@dataclass(frozen=True)
class Margins:
    """How far the checks read around every event, in steps."""

    before: int
    rebound: int
    after: int
    rows: int
    """The length of the data."""
    as_written: bool

    @classmethod
    def of(cls, calendar: Calendar, rebound: int, as_written: bool) -> Margins:
        before, after = calendar.steps(hours=HOURS_BEFORE), calendar.steps(hours=HOURS_AFTER)
        return cls(before, rebound, after, len(calendar), as_written)

    def begun_early(self, window: Span) -> Span:
        """The same window, with the meter's load hidden for the hours before its notice too."""
        return window._replace(notice=window.notice + self.before)

    def carried_on(self, window: Span) -> Span:
        """The same window, through the hours after its rebound or as far as the data goes."""
        stop = min(self.last_read(window), self.rows)
        return Span(window.start, stop - window.start, 0 if self.as_written else window.notice)

    def last_read(self, window: Span) -> int:
        """The row after the last that the checks read."""
        return window.start + window.steps + self.rebound + self.after


def usual_windows(event: Span, starts: Ints) -> list[Span]:
    """The calibrating windows that serve as the checks' yardstick, the latest earlier one first.

    Later days come last, since a fault may last.
    """
    earlier, later = np.sort(starts[starts < event.start]), np.sort(starts[starts > event.start])
    chosen = np.append(earlier[::-1], later)[:_USUAL_DAYS]
    return [event._replace(start=start) for start in chosen.tolist()]


@dataclass(frozen=True, eq=False)
class Period:
    """Some hours on several days. Both arrays are (days, steps), with NaN where unknown."""

    expected: Floats
    metered: Floats

    def __getitem__(self, steps: slice) -> Period:
        return Period(self.expected[:, steps], self.metered[:, steps])

    @property
    def errors(self) -> Floats:
        return self.metered - self.expected


@dataclass(frozen=True, eq=False)
class Around:
    """Of some windows that share their hours. Each `Period` has a day for each."""

    before: Period
    during: Period
    rebound: Period
    after: Period
    moved: Floats
    """(days,): how much higher the baseline is, a step, for having seen the hours before."""
    earlier_days: int
    """How many of the days come before the event."""

    @classmethod
    def of(
        cls,
        windows: list[Span],
        of_event: Span,
        baselines: Mapping[Span, Floats],
        probes: Mapping[Span, Floats],
        readings: Floats,
        margins: Margins,
    ) -> Around:
        """The windows are the event's, or have its hours."""
        event = slice(
            margins.before + of_event.notice, margins.before + of_event.notice + of_event.steps
        )
        after = slice(event.stop + margins.rebound, event.stop + margins.rebound + margins.after)
        expected, metered = np.full((2, len(windows), after.stop), np.nan)
        unseen = np.full((len(windows), of_event.steps), np.nan)
        for day, window in enumerate(windows):
            first = margins.begun_early(window).notified
            own = readings[max(0, first) : margins.last_read(window)]
            metered[day, max(0, -first) :][: len(own)] = own
            if (early := probes.get(margins.begun_early(window))) is not None:
                expected[day, : margins.before], unseen[day] = early[: margins.before], early[event]
            longer = margins.carried_on(window)
            if (late := probes.get(longer)) is not None:
                expected[day, event.start :][: longer.steps] = late[longer.notice :]
            expected[day, event] = baselines[window]
        parts = (slice(margins.before), event, slice(event.stop, after.start), after)
        before, during, rebound, later = (
            Period(expected[:, part], metered[:, part]) for part in parts
        )
        moved = np.mean(expected[:, event] - unseen, axis=1)
        return cls(
            before,
            during,
            rebound,
            later,
            moved,
            sum(own.start < of_event.start for own in windows),
        )
