"""When each row's interval starts and how long it lasts, as a layout says."""

import datetime as dt
import re
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from scmbench.base.errors import InputError
from scmbench.reading.grid import zones
from scmbench.reading.grid.intervals import DAY, HOUR, Ints, commonest
from scmbench.reading.grid.readings import Bools, Floats
from scmbench.reading.layouts.layout import SECONDS_IN, Layout
from scmbench.reading.tables import dates, numbers
from scmbench.reading.tables.dates import Stamps
from scmbench.reading.tables.table import Cells, Codes, Table, combine

_MOST_PERIODS = 1500


@dataclass(frozen=True)
class Timing:
    """The columns that together spell a stamp."""

    date: str
    """With or without a time of day. The year, if `month` and `day` stand apart."""
    time: str | None = None
    month: str | None = None
    day: str | None = None
    hour: str | None = None
    minute: str | None = None
    offset: str | None = None

    @classmethod
    def of(cls, layout: Layout) -> Self:
        parts = {role: _column(layout, role) for role in ("month", "day", "hour", "minute")}
        return cls(
            layout.having("time", "year")[0],
            _column(layout, "time-of-day"),
            offset=_column(layout, "offset"),
            **parts,
        )

    @classmethod
    def of_end(cls, layout: Layout) -> Self | None:
        date, time = _column(layout, "end"), _column(layout, "end-time-of-day")
        if date is None:
            return None if time is None else replace(cls.of(layout), time=time)
        return cls(date, time, offset=_column(layout, "offset"))

    @property
    def title(self) -> str:
        return self.date if self.time is None else f"{self.date} {self.time}"


@dataclass(frozen=True)
class Times:
    table: Table
    """Only the rows that have a stamp."""
    wall: Ints
    offsets: Ints | None
    after: Ints | None
    """Seconds from `wall`, which is then a midnight, to the start of a numbered period."""
    lengths: Ints | None
    """In seconds, where rows state them."""

    @property
    def starts(self) -> Ints:
        return self.wall if self.after is None else self.wall + self.after

    @cached_property
    def instants(self) -> Ints:
        return self.starts if self.offsets is None else self.starts - self.offsets

    @cached_property
    def codes(self) -> Codes:
        """Equal for rows of one stamp."""
        parts = (self.wall, self.offsets, self.after)
        return combine(*(pd.factorize(part)[0] for part in parts if part is not None))

    def take(self, rows: Ints) -> "Times":
        parts = (self.offsets, self.after, self.lengths)
        taken = (None if part is None else part[rows] for part in parts)
        return Times(self.table.take(rows), self.wall[rows], *taken)


def _column(layout: Layout, role: str) -> str | None:
    return next(iter(layout.having(role)), None)


def stamp_cells(table: Table, timing: Timing) -> Cells:
    """The timing columns as one text a row."""
    return table.remember(timing, lambda: _stamp_cells(table, timing))


def spellings(table: Table, timing: Timing) -> dates.Spellings:
    return table.remember(("split", timing), lambda: dates.Spellings.of(stamp_cells(table, timing)))


def _stamp_cells(table: Table, timing: Timing) -> Cells:
    cells = dates.serials_as_text(table.cells(timing.date))
    for part in filter(None, (timing.month, timing.day)):
        cells = cells.joined(table.cells(part), "-")
    clock = None if timing.time is None else dates.as_times(table.cells(timing.time))
    if timing.hour:
        clock = table.cells(timing.hour).mapped_by(lambda hour: f"{hour}:")
        if timing.minute:
            clock = clock.joined(table.cells(timing.minute).mapped_by(lambda m: m.zfill(2)), "")
        else:
            clock = clock.mapped_by(lambda hour: f"{hour}00")
    if clock is not None:
        timed = np.array([dates.is_time(text) for text in clock.texts])[clock.codes]
        cells = cells.mapped_by(lambda text: re.sub(r"[ T]0?0:00(:00(\.0+)?)?$", "", text))
        # A spreadsheet may give the date only on each day's first row.
        own = (cells.texts != "")[cells.codes] | ~timed
        above = np.maximum.accumulate(np.where(own, np.arange(len(own)), 0))
        cells = Cells(cells.codes[above], cells.texts).joined(clock.mapped_by(lambda t: t or "?"))
    return cells.joined(table.cells(timing.offset)) if timing.offset else cells


def read_stamps(layout: Layout, table: Table, timing: Timing) -> Stamps:
    """Every row's stamp, NaN where it has none."""

    def parse() -> Stamps:
        if layout.time_format is None:
            return spellings(table, timing).read(layout.date_order)
        cells = table.cells(timing.date)
        cells = cells.joined(table.cells(timing.time)) if timing.time else cells
        return dates.parse_by_format(cells, layout.time_format)

    return table.remember((timing, layout.date_order, layout.time_format), parse)


def read_times(layout: Layout, table: Table) -> Times:
    spelling = (layout.date_order, layout.time_format, layout.minutes, layout.first_period)
    timing = (Timing.of(layout), Timing.of_end(layout), *layout.having("period", "length"))
    return table.remember((*spelling, *timing), lambda: _read_times(layout, table))


def _read_times(layout: Layout, table: Table) -> Times:
    timing = Timing.of(layout)
    stamps = read_stamps(layout, table, timing)
    good = np.flatnonzero(~np.isnan(stamps.wall))
    wall = stamps.wall[good]
    lengths = stated_lengths(layout, table)
    stamped = table.take(good) if len(good) < len(table) else table.view()
    return Times(
        stamped,
        _midnight_closes_day(wall).astype(np.int64),
        offsets_of(table, timing, stamps, good),
        _periods(layout, stamped),
        None if lengths is None else _whole_lengths(lengths[good], wall),
    )


def offsets_of(table: Table, timing: Timing, stamps: Stamps, rows: Ints) -> Ints | None:
    bare = np.isnan(stamps.offset[rows])
    if bare.any() and not bare.all():
        raise InputError(
            f"{table.where(rows[np.argmax(bare != bare[0])], timing.date)}: some stamps have a UTC "
            "offset and others have none. Write them all one way."
        )
    return None if bare.all() else stamps.offset[rows].astype(np.int64)


def stated_lengths(layout: Layout, table: Table) -> Floats | None:
    """Each row's length in seconds, from its end or from a column of lengths."""
    timing = Timing.of(layout)
    start = read_stamps(layout, table, timing)
    if end := Timing.of_end(layout):
        return between(start, read_stamps(layout, table, end), overnight=end.date == timing.date)
    if column := _column(layout, "length"):
        scale = SECONDS_IN.get(layout.columns[column].unit or "minutes", 60)
        cells = table.cells(column)
        return np.array([dates.read_length(text, scale) for text in cells.texts])[cells.codes]
    ends = dates.range_ends(stamp_cells(table, timing))
    if ends is None or layout.time_format:
        return None
    return between(start, dates.Spellings.of(ends).read(layout.date_order), overnight=True)


def between(start: Stamps, end: Stamps, overnight: bool) -> Floats:
    """With `overnight`, an end before its start under one date is on the next day."""
    seconds = end.wall - start.wall
    if not np.isnan(start.offset).all():
        seconds -= np.nan_to_num(end.offset - start.offset)
    back = np.flatnonzero(seconds < 0)
    seconds[back] += DAY * ((overnight & (seconds[back] < -HOUR)) | (end.wall[back] % DAY == 0))
    some = end.wall[:1000][~np.isnan(end.wall[:1000])]
    inclusive = 2 * np.sum(some % 300 == 240) > len(some)  # 00:14, 00:29
    return np.asarray((np.round(seconds / 60) + inclusive) * 60)


def _whole_lengths(lengths: Floats, wall: Floats) -> Ints | None:
    """A row that states no length has the usual one, and so has one that spans a clock change."""
    stated = lengths[lengths > 0].astype(np.int64)
    if not len(stated):
        return None
    if len(stated) == len(lengths) and not np.ptp(stated):
        return stated
    usual = commonest(stated[stated <= HOUR] if stated.min() <= HOUR else stated)
    shifted = np.abs(lengths - usual) == HOUR
    shifted[shifted] = zones.clocks_may_change(wall[shifted])
    return np.where((lengths > 0) & ~shifted, lengths, usual).astype(np.int64)


def _midnight_closes_day(wall: Floats) -> Floats:
    """Some files run 23:00, 23:30, 00:00 under one date, and mean 24:00."""
    runs = wall[np.diff(wall, prepend=np.nan) != 0]
    midnights = np.flatnonzero(runs.astype(np.int64) % DAY == 0)
    beside = np.stack([np.append(np.nan, runs)[midnights], np.append(runs, np.nan)[midnights + 1]])
    beside -= runs[midnights]
    late = ((beside >= DAY - HOUR) & (beside < DAY)).any(axis=0)
    early = ((beside > 0) & (beside <= HOUR)).any(axis=0)
    if 2 * np.sum(late & ~early) > len(midnights) and np.sum(np.abs(np.diff(runs)) <= HOUR) >= 23:
        return np.asarray(wall + DAY * (wall % DAY == 0))
    return wall


def _periods(layout: Layout, table: Table) -> Ints | None:
    if (column := _column(layout, "period")) is None:
        return None
    counted = numbers.read_numbers(table, column, "point") - layout.first_period
    if (bad := ~((counted >= 0) & (counted < _MOST_PERIODS) & (counted % 1 == 0))).any():
        raise InputError(f"{table.where(int(bad.argmax()), column)}: give a period's number.")
    return counted.astype(np.int64) * 60 * (layout.minutes or 60)


def own_zone(layout: Layout, table: Table) -> dt.tzinfo | None:
    """The zone that a typed column carries."""
    return table.zone(Timing.of(layout).date)


def stated_clock(layout: Layout) -> dt.tzinfo | None:
    return None if layout.clock is None else zones.named(layout.clock)


def elapsed_offsets(
    name: str, days: Ints, after: Ints, filled: Bools, timezone: str | None
) -> Ints | None:
    """UTC offsets, if numbered periods count real time from midnight: 46 or 50 on some days."""
    extra = bool(np.any(filled & (after >= DAY)))
    if timezone is None and extra:
        raise InputError(
            f"{name}: a day has more than 24 hours, as when clocks go back. "
            "Name the meters' zone with --timezone, such as Europe/London."
        )
    if timezone is None:
        return None
    codes, distinct = pd.factorize(days)
    start, end = (zones.to_utc(distinct + n * DAY, ZoneInfo(timezone))[0][codes] for n in (0, 1))
    known = (start != zones.NEVER) & (end != zones.NEVER)
    length = np.where(known, end - start, DAY)
    if not np.any(filled & (after >= length)) and known.all():
        return days - start if extra or np.any(filled & (length < DAY)) else None
    if extra:
        raise InputError(
            f"{name}: a day has more periods than hours in {timezone}. Check --timezone."
        )
    return None
