"""The file that says when events took place."""

import logging
import re
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from scmbench.base.errors import InputError
from scmbench.base.text import from_csv_text, listed
from scmbench.reading.context.companions import on_clock, read_each
from scmbench.reading.context.participants import meter_column
from scmbench.reading.grid import zones
from scmbench.reading.grid.intervals import DAY, HOUR, Ints
from scmbench.reading.layouts.check import check_times
from scmbench.reading.layouts.layout import SECONDS_IN, TIME_ROLES, Basis, Layout, Reason
from scmbench.reading.layouts.times import Timing, offsets_of, read_stamps, spellings
from scmbench.reading.notes import NoReadings
from scmbench.reading.options import ReadOptions
from scmbench.reading.proposing.spelling import date_order
from scmbench.reading.proposing.timing import propose_time
from scmbench.reading.tables import dates, numbers
from scmbench.reading.tables.dates import Stamps
from scmbench.reading.tables.table import Table, is_missing
from scmbench.reading.tables.words import fold, label

log = logging.getLogger("scmbench")

NOTICE = "notice_hours"
"""The column of events that state their own notice; NaN for those that do not."""

_NOTICE_WORDS = re.compile(r"\b(notice|notifi\w+|announce\w*|issued|lead time|called)\b")
_HOUR_ENDING = re.compile(r"\b(he|hour ending|ending hour)\b")
_UNIT_WORDS = {
    "seconds": r"s|secs?|seconds?",
    "minutes": r"m|mins?|minutes?",
    "hours": r"h|hrs?|hours?",
}
_BY_WORD = Reason(Basis.WORD)


def read_events(
    source: str | Path | pd.DataFrame, index: pd.DatetimeIndex, options: ReadOptions
) -> pd.DataFrame:
    """`start` and `end` (exclusive) on the index's clock, any `meter`, and the rest as text.

    An event with an empty `meter` names none.
    """
    if isinstance(source, pd.DataFrame) and source.index.names == [None]:
        source = source.reset_index(drop=True)
    parts = read_each(source, "events", options, partial(_events, index=index))
    events = pd.concat(parts, ignore_index=True)
    return events.fillna(dict.fromkeys(events.columns[2:].drop(NOTICE, errors="ignore"), ""))


def _events(layout: Layout, table: Table, index: pd.DatetimeIndex) -> pd.DataFrame:
    notices = [name for name in table.header if _NOTICE_WORDS.search(fold(name))]
    hours = [name for name in layout.open_columns() if _HOUR_ENDING.search(fold(name))]
    hours = [name for name in hours if all(map(_is_hour, table.sample(name)))]
    for name in (*notices, *hours):
        layout.columns[name].choose("role", "ignore", _BY_WORD)
    propose_time(layout, table, events=True)
    check_times(layout, table)
    timing = Timing.of(layout)
    opened = read_stamps(layout, table, timing)
    rows = np.flatnonzero(~np.isnan(opened.wall))
    first, last = (
        _by_hours(table, opened, hours) if hours else (opened, _ends(layout, table, opened))
    )
    if (halves := np.isnan(first.wall) != np.isnan((last or first).wall)).any():
        where = table.where(int(halves.argmax()))
        raise InputError(f"{where}: an event needs a start and an end. Give both a date and time.")
    starts = _instants(layout, table, timing, first, rows, index)
    if last:
        ends = _instants(layout, table, Timing.of_end(layout) or timing, last, rows, index)
    else:
        ends = starts + _lengths(layout, table, rows)
    if (backward := ends <= starts).any():
        raise InputError(
            f"{table.where(rows[backward.argmax()])}: the event's end is not after its start. "
            "The end is exclusive: an event of one hour from 17:00 ends at 18:00."
        )
    if np.isnan(first.offset[rows[0]]) and not layout.clock:
        _say_clock(table.name, index)
    events = {"start": zones.to_index(starts, index.tz), "end": zones.to_index(ends, index.tz)}
    others = _texts(layout, table.take(rows), skip=hours)
    if len(timed := [name for name in notices if _holds_times(table, name)]) == 1:
        others[NOTICE] = pd.Series(_notice(layout, table, timed[0], starts, rows, index) / HOUR)
    elif timed:
        raise InputError(
            f"{table.name}: any of {listed(map(repr, timed))} may be the notice. Keep one."
        )
    return pd.DataFrame({**events, **others})


def _say_clock(name: str, index: pd.DatetimeIndex) -> None:
    clock = zones.clock_of(index)
    if str(clock) == "UTC":
        log.warning(
            "%s: its times have no zone, and are read as UTC, like the meters' stamps. If they are "
            "local, %swrite them with their offsets.",
            name,
            "give --timezone, or " if str(index.tz) == "UTC" else "",
        )
    elif clock is not index.tz:
        log.info("%s: times read as %s, like the meters' stamps.", name, clock)


def _ends(layout: Layout, table: Table, first: Stamps) -> Stamps | None:
    """None if the events state their lengths."""
    if layout.having("period"):
        raise InputError(
            f"{table.name}: give each start and end as a time of day, such as 17:00, or name the "
            "columns of hours `first hour ending` and `last hour ending`."
        )
    start, end = Timing.of(layout), Timing.of_end(layout)
    if end:
        last = read_stamps(layout, table, end)
    elif ranges := dates.range_ends(spellings(table, start).cells):
        last = dates.Spellings.of(ranges).read(layout.date_order)
    else:
        return None
    # 22:00 to 02:00 under one date runs through the night.
    overnight = (last.wall < first.wall) & (last.wall + DAY - first.wall <= DAY / 2)
    return replace(last, wall=last.wall + DAY * overnight * (not end or end.date == start.date))


def _is_hour(text: str) -> bool:
    return bool(re.fullmatch(r"(?i)(he ?)?\d{1,2}(:00|\.0)?", text))


def _by_hours(table: Table, days: Stamps, columns: list[str]) -> tuple[Stamps, Stamps]:
    """Hour ending 18 runs from 17:00 to 18:00. Two such columns give the first and the last."""
    edges = []
    for name in columns:
        cells = table.cells(name)
        found = [re.search(r"\d+", text) for text in cells.texts]
        hours = np.array([float(hour[0]) if hour else np.nan for hour in found])[cells.codes]
        if (bad := ~((hours >= 1) & (hours <= 24)) & ~np.isnan(days.wall)).any():
            raise InputError(f"{table.where(int(bad.argmax()), name)}: give an hour from 1 to 24.")
        edges.append(days.wall // DAY * DAY + hours * HOUR)
    return Stamps(np.min(edges, axis=0) - HOUR, days.offset), Stamps(
        np.max(edges, axis=0), days.offset
    )


def _lengths(layout: Layout, table: Table, rows: Ints) -> Ints:
    named = (
        n for n in table.header if label(n).has("length") or re.fullmatch("hours|minutes", fold(n))
    )
    column = next(iter([*layout.having("length"), *named]), None)
    if column is None:
        raise NoReadings(
            f"{table.name}: an event needs a start and an end, but the columns are "
            f"{listed(map(repr, table.header))}. Name two of them start and end, or duration_hours."
        )
    layout.columns[column].overrule("role", "length", _BY_WORD)
    seconds = _durations(layout, table, column)[rows]
    if (bad := ~(seconds < 366 * DAY)).any():
        raise InputError(
            f"{table.where(rows[bad.argmax()], column)}: give a length, such as 90min."
        )
    return seconds.round().astype(np.int64)


def _durations(layout: Layout, table: Table, column: str) -> np.ndarray:
    """In seconds; NaN where there is none."""
    said = (u for u, words in _UNIT_WORDS.items() if re.search(rf"\b({words})\b", fold(column)))
    unit: str | None = next(said, None)
    unit = layout.columns[column].unit or unit
    cells = table.cells(column)
    if unit not in SECONDS_IN and any(numbers.is_number(t) and t.strip("0.") for t in cells.texts):
        raise InputError(
            f"{table.name}: {column!r} may be in hours or in minutes. Say which in its header, "
            f"as in {column + ' (hours)'!r}."
        )
    scale = SECONDS_IN.get(unit or "", 0)
    return np.array([dates.read_length(text, scale) for text in cells.texts])[cells.codes]


def _holds_times(table: Table, column: str) -> bool:
    sample = table.sample(column)
    return bool(sample) and all(dates.is_date(t) or dates.read_length(t, 1) >= 0 for t in sample)


def _notice(
    layout: Layout, table: Table, column: str, starts: Ints, rows: Ints, index: pd.DatetimeIndex
) -> np.ndarray:
    """Seconds before each start, from a length, a time of day, or a date and time."""
    sample, timing = table.sample(column), Timing(column)
    if any(map(dates.is_time, sample)) and not re.search("notice|lead", fold(column)):
        timing = replace(Timing.of(layout), time=column)
    elif not any(map(dates.is_date, sample)):
        return _durations(layout, table, column)[rows]
    unordered = spellings(table, timing).unordered
    order = layout.date_order or (date_order(unordered)[0] if unordered else None)
    stamps = read_stamps(replace(layout, date_order=order), table, timing)
    cells = table.cells(column)
    given = ~np.array([is_missing(text) for text in cells.texts])[cells.codes][rows]
    seconds = np.full(len(rows), np.nan)
    known = given & ~np.isnan(stamps.wall[rows])
    if known.any():
        seconds[known] = starts[known] - _instants(
            layout, table, timing, stamps, rows[known], index
        )
    if (bad := given & ~((seconds >= 0) & (seconds <= 14 * DAY))).any():
        raise InputError(
            f"{table.where(rows[bad.argmax()], column)}: give a date and time in the two weeks "
            "before the event's start, or leave the cell empty."
        )
    return seconds


def _texts(layout: Layout, table: Table, skip: list[str]) -> dict[str, pd.Series]:
    meter = meter_column(layout, ("point", "meter", "site", "account"))
    texts: dict[str, pd.Series] = {}
    for column, title in table.titles.items():
        if layout.columns[column].role in TIME_ROLES or column in skip:
            continue
        name = "meter" if column == meter else title or column
        while name in (*texts, "start", "end", NOTICE) or (name == "meter" and column != meter):
            name += "_"
        if title or table.sample(column):
            cells = table.cells(column)
            texts[name] = pd.Series(cells.texts[cells.codes], dtype=str).map(from_csv_text)
    return texts


def _instants(
    layout: Layout,
    table: Table,
    timing: Timing,
    stamps: Stamps,
    rows: Ints,
    index: pd.DatetimeIndex,
) -> Ints:
    offsets = offsets_of(table, timing, stamps, rows)
    first, last = on_clock(layout, table, stamps.wall[rows].astype(np.int64), offsets, index)
    if (unclear := (first != last) | (first == zones.NEVER)).any():
        at = int(unclear.argmax())
        raise InputError(
            f"{table.where(rows[at], timing.date)}: clocks in {zones.clock_of(index)} "
            f"{'skipped' if first[at] == zones.NEVER else 'repeated'} this time. "
            "Write the file's times with their UTC offsets, such as 2024-10-27 01:30+01:00."
        )
    return first
