"""What a method may read around an event. `Windows` and the leak audit both go by this."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple, get_args

import numpy as np

from scmbench.base.arrays import Ints
from scmbench.base.errors import InputError, Skip, unknown
from scmbench.contract.calendar import Calendar

Anchor = Literal["midnight", "start", "end"]
_ROUNDING = 1e-9  # in rows


@dataclass(frozen=True)
class Moment:
    """A time that is fixed to each event. `Moment("start", hours=-2)` is two hours before it."""

    anchor: Anchor
    """The event's `start` or `end`, or the `midnight` with which its day begins."""
    hours: float = 0
    """Elapsed hours after the anchor, or before it if negative."""

    def __post_init__(self) -> None:
        if self.anchor not in get_args(Anchor):
            raise unknown("anchor", str(self.anchor), get_args(Anchor))
        if not math.isfinite(self.hours):
            raise InputError(f"Moment: hours must be a finite number, not {self.hours}.")


START, END = Moment("start"), Moment("end")


@dataclass(frozen=True)
class Known:
    """How much of the data a method may read for each event. The defaults are those of `event`.

    Nothing after the event's end is shown, unless `load_after` allows it and the method asks for
    it with `Needs(hours_after=...)`. Donors and weather then reach no further than that load.
    """

    load_before: Moment = START
    """The building's own load is known until then, and the method's window begins then."""
    load_after: tuple[float, float] | None = None
    """Its load is known again from the first to the second, in hours after the event's end."""
    donors: Moment = END
    """The donors' load is known until then."""
    weather: Moment = END
    """The weather is known until then."""

    def __post_init__(self) -> None:
        for name in ("load_before", "donors", "weather"):
            if not isinstance(getattr(self, name), Moment):
                raise InputError(f'Known: {name} must be a Moment, such as Moment("midnight").')
        before = self.load_before
        if before.anchor == "end" or (before.anchor == "start" and before.hours > 0):
            raise InputError("Known: load_before must be the event's start, or earlier.")
        match self.load_after:
            case None:
                pass
            case (first, last) if 0 <= first < last < math.inf:
                pass
            case _:
                raise InputError("Known: load_after must be two rising hours, such as (3, 48).")


EVENT = Known()


class Reach(NamedTuple):
    """`Known` in rows, with one for each event. Each `until` is the first row that is hidden."""

    after_from: Ints
    after_until: Ints
    """Both are the event's end if no later load is known."""
    donors_until: Ints
    weather_until: Ints

    @classmethod
    def of(cls, known: Known, calendar: Calendar, starts: Ints, ends: Ints) -> Reach:
        first, last = known.load_after or (0, 0)
        after_until = ends + _whole_rows(last, calendar)
        after_from = np.minimum(ends - _whole_rows(-first, calendar), after_until)
        donors, weather = (
            np.minimum(rows_of(moment, calendar, starts, ends), after_until)
            for moment in (known.donors, known.weather)
        )
        return cls(after_from, after_until, donors, weather)


def known_after(first: float, last: float) -> Known:
    """The load between these hours after the event, with donors and weather through the last."""
    until = Moment("end", last)
    return Known(load_after=(first, last), donors=until, weather=until)


def as_written(known: Known) -> Known:
    """For a market's rule, from which neither the notice nor the rebound is hidden."""
    after = known.load_after and (0, known.load_after[1])
    return replace(known, load_before=START, load_after=after)


def granted(known: Known, hours_after: float) -> Known:
    """The part of `known` that goes to a method which needs so many hours after the event."""
    if not hours_after:
        return replace(known, load_after=None) if known.load_after else known
    needs = f"needs the load until {hours_after:g} h after the event"
    if known.load_after is None:
        raise Skip(f"{needs}, which this protocol hides")
    first, last = known.load_after
    if not first < hours_after <= last:
        raise Skip(f"{needs}, and it is known only from {first:g} to {last:g} h after")
    return replace(known, load_after=(first, hours_after))


def rows_of(moment: Moment, calendar: Calendar, starts: Ints, ends: Ints) -> Ints:
    """The row in which the moment falls, for each event."""
    if moment.anchor == "midnight":
        anchors = calendar.day_starts[calendar.day[starts]]
    else:
        anchors = starts if moment.anchor == "start" else ends
    return anchors + _whole_rows(moment.hours, calendar)


def _whole_rows(hours: float, calendar: Calendar) -> int:
    """Rounded down, so that a reading which is partly hidden is hidden."""
    return math.floor(hours * calendar.per_day / 24 + _ROUNDING)
