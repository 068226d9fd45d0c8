"""From a protocol's declaration to the batches of windows that methods are asked to predict."""

from __future__ import annotations

import hashlib
import logging
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import asdict, dataclass, replace

import numpy as np
import pandas as pd

from scmbench.base.arrays import Bools, Ints
from scmbench.base.errors import InputError, describe_with_place
from scmbench.contract.calendar import Calendar
from scmbench.contract.inflation import Inflation, OnLikeDays
from scmbench.contract.known import EVENT, Known, Reach, rows_of
from scmbench.contract.protocol import (
    GamedProtocol,
    Protocol,
    ScoredPeriod,
    SeasonProtocol,
    like_days_of,
)
from scmbench.fitting.batches import Batch, Span, daily_series
from scmbench.fitting.conformal import FEWEST_ERRORS
from scmbench.fitting.events import event_rows
from scmbench.results.manifest import WindowsEntry
from scmbench.results.provenance import digest

log = logging.getLogger("scmbench")


@dataclass(frozen=True, eq=False)
class Series:
    """Windows at one time of day. Those that are not scored calibrate the others' intervals."""

    batch: Batch
    scored: Bools


@dataclass(frozen=True, eq=False)
class Schedule:
    """A protocol's windows in one panel. It holds none of the protocol's code."""

    name: str
    events: bool
    known: Known
    series: tuple[Series, ...]
    other_placements: tuple[Inflation, ...]
    """Under gaming, the further ways to add the same load."""
    like_days: int
    """On how many the load is raised, if it is on like days."""
    season: OnLikeDays | None = None
    """In a season, the rise that is passed on."""
    participants: Sequence[str] = ()
    """Of a season."""

    @classmethod
    def of(
        cls, protocol: Protocol, period: ScoredPeriod, n_train: int, notice: int, every: int = 1
    ) -> Schedule:
        """`notice` is the run's, in steps. Events are kept at `every` days from the first."""
        calendar, series = period.calendar, list[Series]()
        placements = protocol.placements(calendar) if isinstance(protocol, GamedProtocol) else ()
        inflation = next(iter(placements), None)
        for spans in _by_notice(spans_of(protocol, period, notice if protocol.events else 0)):
            alike = _daily(calendar, spans, every) if protocol.events else [_readings(spans)]
            for batch, wanted in alike:
                batch = batch[batch.starts >= n_train]
                batch = replace(batch, inflation=inflation, known=protocol.known)
                batch = batch[batch.notified > 0]
                if not (scored := np.isin(batch.starts, wanted)).any():
                    raise InputError("--notice reaches back before the data begins. Shorten it.")
                series.append(Series(batch, scored))
        other_placements = tuple(placements[1:])
        return cls(
            protocol.name,
            protocol.events,
            protocol.known,
            tuple(series),
            other_placements,
            like_days_of(protocol),
        )

    @classmethod
    def of_season(
        cls,
        protocol: SeasonProtocol,
        events: list[Span],
        participants: Sequence[str],
        calendar: Calendar,
        n_train: int,
    ) -> Schedule:
        """Its intervals are calibrated on the days that are like its events', if those suffice."""
        series = []
        for spans in _by_notice(events):
            for batch, wanted in _daily(calendar, spans, every=1):
                batch = replace(batch[batch.notified >= n_train], known=protocol.known)
                alike = batch[np.isin(calendar.workday[batch.starts], calendar.workday[wanted])]
                batch = alike if len(alike) - len(wanted) >= FEWEST_ERRORS else batch
                series.append(Series(batch, np.isin(batch.starts, wanted)))
        rise = protocol.like_days
        return cls(
            protocol.name,
            True,
            protocol.known,
            tuple(series),
            (),
            rise.days,
            rise,
            participants,
        )

    def describe(self) -> WindowsEntry:
        batches = [series.batch[series.scored] for series in self.series]
        windows = repr([(batch.starts.tolist(), batch.steps, batch.notice) for batch in batches])
        if self.known != EVENT:  # Stored digests, from before there was another, must still match.
            windows += digest(asdict(self.known))
        return WindowsEntry(
            windows=sum(map(len, batches)),
            notice_steps=batches[0].notice,
            digest=hashlib.sha256(windows.encode()).hexdigest()[:16],
        )


def spans_of(protocol: Protocol, period: ScoredPeriod, least_notice: int) -> list[Span]:
    """Of the windows whose hidden and later hours all lie in the test rows.

    A fit sees every earlier row, and so would have seen what is hidden from the first windows.
    """
    windows, calendar, test = _asked_for(protocol, period), period.calendar, period.rows
    starts = np.array([window.start for window in windows])
    ends = np.array([window.stop for window in windows])
    notices = np.maximum(starts - rows_of(protocol.known.load_before, calendar, starts, ends), 0)
    reach = Reach.of(protocol.known, calendar, starts, ends)
    first_hidden = np.min([starts - notices, reach.donors_until, reach.weather_until], axis=0)
    if not (inside := (first_hidden >= test.start) & (reach.after_until <= test.stop)).any():
        raise InputError(
            f"--protocol {protocol.name}: the test rows are too few to hold a window with the "
            "hours around it. Give more data, or another --split."
        )
    table = np.column_stack([starts, ends - starts, np.maximum(notices, least_notice)])
    return [Span(*row) for row in table[inside].tolist()]


def _asked_for(protocol: Protocol, period: ScoredPeriod) -> list[range]:
    flag, test = f"--protocol {protocol.name}", period.rows
    try:
        windows = list(protocol.windows(period))
    except InputError:
        raise
    except Exception as error:
        raise InputError(
            f"{flag}: its `windows` failed with {describe_with_place(error)}."
        ) from None
    if not windows:
        raise InputError(f"{flag}: it has no window in the test rows. Give another --split.")
    for window in windows:
        whole = isinstance(window, range) and window.step == 1 and len(window) > 0
        if not (whole and test.start <= window.start and window.stop <= test.stop):
            raise InputError(
                f"{flag}: {window!r} is no window. Each must be a range(first, stop) of rows "
                f"within period.rows, which is {test}."
            )
        if len(window) > 1 and not protocol.events:
            raise InputError(f"{flag}: with events=False, each window must be one row long.")
    return windows


def _by_notice(spans: Iterable[Span]) -> list[list[Span]]:
    """The commonest first. A notice at midnight is an hour longer or shorter as clocks change."""
    alike = defaultdict(list)
    for span in sorted(set(spans)):
        alike[span.notice].append(span)
    return sorted(alike.values(), key=len, reverse=True)


def _daily(calendar: Calendar, spans: list[Span], every: int) -> Iterator[tuple[Batch, Ints]]:
    """For each time of day: the windows on all days up to the last of `spans`, and their starts."""
    for daily in daily_series(calendar, spans):
        starts = daily.every_day[daily.every_day <= daily.wanted.max()]
        days_on = calendar.day[starts] - calendar.day[daily.wanted.min()]
        yield Batch(starts[days_on % every == 0], daily.steps, spans[0].notice), daily.wanted


def _readings(spans: list[Span]) -> tuple[Batch, Ints]:
    """As `_daily`, for single readings."""
    wanted = np.array([span.start for span in spans])
    return Batch(np.arange(wanted.max() + 1), steps=1, notice=spans[0].notice), wanted


def daily_events(calendar: Calendar, n_seen: int, window: str) -> list[range]:
    """A window such as `17:00-20:00`, on each day when it lies wholly in the test rows."""
    try:
        start, end = (pd.Timedelta(f"{part.strip()}:00") for part in window.split("-"))
    except ValueError:
        raise InputError(f"--event-window {window!r}: write it as 17:00-20:00.") from None
    day = pd.Timedelta(days=1)
    if start % calendar.step or end % calendar.step or start >= day or end > day:
        raise InputError(
            f"--event-window {window!r}: give two times of day on the data's "
            f"{calendar.step.seconds // 60}-minute grid."
        )
    steps = ((end - start) % day or day) // calendar.step
    starts = calendar.day_rows[:, start // calendar.step]
    events = [range(row, row + steps) for row in starts if n_seen <= row <= len(calendar) - steps]
    if not events:
        raise InputError(
            f"No {window} window lies in the test rows, from {calendar.index[n_seen]}. "
            "Give more data, another --split, or --protocol one-step."
        )
    return events


def listed_events(calendar: Calendar, n_seen: int, events: pd.DataFrame) -> list[range]:
    """The events that lie wholly in the test rows."""
    first, stop = event_rows(calendar, events)
    inside = (first >= n_seen) & (stop <= len(calendar))
    if not inside.any():
        raise InputError(
            f"--events: none lies in the test rows, {calendar.index[n_seen]} to "
            f"{calendar.index[-1]}. List some there, or use `scmbench estimate` for real events."
        )
    log.info("%d of the %d listed windows lie in the test rows.", inside.sum(), len(inside))
    return list(map(range, first[inside], stop[inside]))
