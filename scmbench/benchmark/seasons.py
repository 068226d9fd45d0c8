"""Lay out a season on any panel: who takes part, when it begins, and the days of its events."""

from __future__ import annotations

import hashlib
import math
from collections.abc import Sequence
from itertools import cycle, islice

import numpy as np
import pandas as pd

from scmbench.base.errors import InputError
from scmbench.contract.calendar import Calendar
from scmbench.contract.known import Known, Reach
from scmbench.contract.panel import Panel
from scmbench.contract.training import Pool
from scmbench.fitting.batches import Span
from scmbench.fitting.events import EventMask
from scmbench.fitting.filled import FilledPanel
from scmbench.results.manifest import EventEntry, SeasonEntry

PARTICIPANTS = 20
EVENTS = 12
_FEWEST_PARTICIPANTS = 15
_FEWEST_EVENTS = 10
_FEWEST_WEEKS = 5
_GAMED_BY_EACH = 2
_FLAG = "--protocol season"


def draw_participants(meters: Sequence[str], count: int | None, seed: int) -> tuple[str, ...]:
    """By default, at least half of the meters are left as donors.

    The draw is by a hash, so that no library's version or order of columns can change it.
    """
    if count is None:
        count = max(1, min(PARTICIPANTS, len(meters) // 2))
    shuffled = sorted(meters, key=lambda meter: hashlib.sha256(f"{seed}/{meter}".encode()).digest())
    drawn = set(shuffled[:count])
    return tuple(meter for meter in meters if meter in drawn)


def donor_pool(meters: Sequence[str], participants: Sequence[str]) -> Pool:
    donors = np.flatnonzero(~pd.Index(meters).isin(participants))
    if not len(donors):
        raise InputError(
            f"{_FLAG}: no meter is left as a donor, and the donors' load chooses the events. "
            "Give fewer --buildings, or more meters."
        )
    return Pool(donors)


def peak_days(
    candidates: Sequence[Span], panel: FilledPanel, participants: Sequence[str], count: int | None
) -> list[Span]:
    """The windows on the workdays when the donors' load is highest, in time order.

    The participants' own load would select for its noise, and so bias every method.
    """
    calendar = panel.calendar
    taken = np.asarray(panel.event_days[pd.Index(panel.meters).isin(participants)].any(axis=0))
    free = calendar.workday & ~taken[calendar.day]
    on_workdays = [span for span in candidates if free[span.start]]
    if count is None:
        count = max(1, min(EVENTS, len(on_workdays) // 2))
    if count > len(on_workdays):
        raise InputError(
            f"{_FLAG}: the test rows have {len(on_workdays)} workdays that can hold an event, and "
            f"{count} are needed. Each must have two days of readings after it, and no real "
            "event. Give an earlier --split, or fewer --season-events."
        )
    scaled = np.zeros(len(calendar))
    for meter, load in zip(panel.meters, panel.load, strict=True):
        if meter not in participants and load.any():
            scaled += load / np.abs(load).mean()  # A solar home's plain mean may be near 0.
    highest = sorted(on_workdays, key=lambda span: -scaled[span.rows].mean())
    return sorted(highest[:count])


def gamed_events(
    starts: Sequence[int], participants: Sequence[str], building: str, slow: bool
) -> list[int]:
    """Those of the events' starts that one participant games. They take the events in turn.

    Each gamed event costs over 60 predictions, so gaming them all would take most of a run.
    """
    each = max(1 if slow else _GAMED_BY_EACH, math.ceil(len(starts) / len(participants)))
    first = each * sorted(participants).index(building)
    return list(islice(cycle(sorted(starts)), first, first + each))


def mask_of(
    events: Sequence[Span],
    known: Known,
    calendar: Calendar,
    meters: Sequence[str],
    participants: Sequence[str],
) -> EventMask:
    """Every participant has every event, with its notice and its rebound."""
    starts, steps, notices = np.array(events).T
    ends = starts + steps
    rebound = int(np.max(Reach.of(known, calendar, starts, ends).after_from - ends))
    table = pd.DataFrame({"first": starts, "stop": ends, "notice": notices})
    everyone = table.merge(pd.DataFrame({"meter": participants}), how="cross")
    return EventMask.of(everyone, meters, len(calendar), rebound)


def describe(
    events: Sequence[Span], raw: Panel, panel: FilledPanel, participants: Sequence[str]
) -> SeasonEntry:
    """Temperatures are from the `raw` panel, so that none is a filled one."""
    calendar, entries = panel.calendar, []
    mondays = calendar.day - calendar.weekday
    weather = raw.load.iloc[:, :0] if raw.weather is None else raw.weather
    highest = weather.reindex(columns=["temperature"])["temperature"].groupby(calendar.day).max()
    for event in events:
        temperature = round(float(highest[calendar.day[event.start]]), 1)
        entries.append(
            EventEntry(
                start=calendar.index[event.start].isoformat(),
                week=int(mondays[event.start] - mondays[events[0].start]) // 7,
                temperature=temperature if math.isfinite(temperature) else None,
            )
        )
    usual_kwh = {}
    for meter in participants:
        load = np.abs(panel.metered(panel.meters.index(meter)))
        whole = [kwh for event in events if np.isfinite(kwh := load[event.rows].sum())]
        usual_kwh[meter] = float(f"{np.mean(whole or 0):.6g}")
    return SeasonEntry(events=entries, usual_kwh=usual_kwh)


def cautions(season: SeasonEntry) -> list[str]:
    """Of a season that is smaller than its definition asks, or than its intervals need."""
    found, weeks = [], len({event.week for event in season.events})
    small = len(season.usual_kwh) < _FEWEST_PARTICIPANTS or len(season.events) < _FEWEST_EVENTS
    if small:
        found.append(
            f"This season is small, so its ranks are loose: a full one has {_FEWEST_PARTICIPANTS} "
            f"or more participants and {_FEWEST_EVENTS} or more events."
        )
    if weeks < _FEWEST_WEEKS:
        found.append(
            f"Its events fall in under {_FEWEST_WEEKS} weeks, so its intervals are too narrow to "
            "speak for another season."
        )
    return found
