"""The files that say when events took place, and who took part."""

import logging
import os
import re
from collections.abc import Iterable
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from scmbench.data.context.companions import on_clock, read_each
from scmbench.data.grid import zones
from scmbench.data.grid.intervals import DAY, Ints
from scmbench.data.layouts.check import check_times
from scmbench.data.layouts.layout import TIME_ROLES, Layout
from scmbench.data.layouts.times import Timing, offsets_of, read_stamps
from scmbench.data.notes import NoReadings, listed
from scmbench.data.options import DataOptions
from scmbench.data.proposing.timing import propose_time
from scmbench.data.tables.dates import Stamps
from scmbench.data.tables.header import Header
from scmbench.data.tables.table import Rows, Table
from scmbench.data.tables.words import METER_WORDS, fold, label
from scmbench.errors import InputError
from scmbench.text import from_csv_text

log = logging.getLogger("scmbench")


def read_events(
    source: str | Path | pd.DataFrame, index: pd.DatetimeIndex, options: DataOptions
) -> pd.DataFrame:
    """`start` and `end` (exclusive) on the index's clock, any `meter`, and the rest as text.

    An event with an empty `meter` names none.
    """
    if isinstance(source, pd.DataFrame) and source.index.names == [None]:
        source = source.reset_index(drop=True)
    parts = read_each(source, "events", options, partial(_events, index=index))
    events = pd.concat(parts, ignore_index=True)
    return events.fillna(dict.fromkeys(events.columns[2:], ""))


def read_participants(
    source: str | Path | pd.DataFrame | Iterable[object], options: DataOptions
) -> list[str]:
    """Meter ids, each once, in the order given."""
    if isinstance(source, str | os.PathLike | pd.DataFrame):
        parts = read_each(source, "participants", options, _ids, _header_of_ids)
        ids = [meter for part in parts for meter in part]
    else:
        ids = [str(meter).strip() for meter in source]
    if not (ids := list(dict.fromkeys(filter(None, ids)))):
        name = source if isinstance(source, str | os.PathLike) else "participants"
        raise InputError(f"{name}: there is no participant. List their meters, one a row.")
    return ids


def _events(layout: Layout, table: Table, index: pd.DatetimeIndex) -> pd.DataFrame:
    first_day, last_day = zones.to_seconds(index[[0, -1]]) // DAY

    def within_the_data(days: Ints) -> bool:
        return bool(np.all((days >= first_day - 1) & (days <= last_day + 1)))

    propose_time(layout, table, events=True, plausible=within_the_data)
    start, end = Timing.of(layout), Timing.of_end(layout)
    if layout.having("period"):
        raise InputError(f"{table.name}: give each start and end as a time of day, such as 17:00.")
    if end is None:
        raise NoReadings(
            f"{table.name}: an event needs a start and an end, but the columns are "
            f"{listed(map(repr, table.header))}. Name two of them start and end."
        )
    check_times(layout, table)
    first, last = (read_stamps(layout, table, timing) for timing in (start, end))
    if (halves := np.isnan(first.wall) != np.isnan(last.wall)).any():
        where = table.where(int(halves.argmax()))
        raise InputError(f"{where}: an event needs a start and an end. Give both a date and time.")
    if end.date == start.date:  # 22:00 to 02:00 under one date runs through the night.
        overnight = (last.wall < first.wall) & (last.wall + DAY - first.wall <= DAY / 2)
        last = replace(last, wall=last.wall + DAY * overnight)
    rows = np.flatnonzero(~np.isnan(first.wall))
    starts = _instants(layout, table, start, first, rows, index)
    ends = _instants(layout, table, end, last, rows, index)
    table = table.take(rows)
    if (backward := ends <= starts).any():
        raise InputError(
            f"{table.where(int(backward.argmax()))}: the event's end is not after its start. "
            "The end is exclusive: an event of one hour from 17:00 ends at 18:00."
        )
    clock = zones.clock_of(index)
    if clock is not index.tz and np.isnan(first.offset[rows[0]]) and not layout.clock:
        log.info("%s: times read as %s, like the meters' stamps.", table.name, clock)
    events = {"start": zones.to_index(starts, index.tz), "end": zones.to_index(ends, index.tz)}
    meter = _meter_column(layout, ("point", "meter", "site", "account"))
    texts: dict[str, pd.Series] = {}
    for column, title in table.titles.items():
        if layout.columns[column].role not in TIME_ROLES and (title or table.sample(column)):
            name = "meter" if column == meter else title or column
            while name in texts or name in events or (name == "meter" and column != meter):
                name += "_"
            cells = table.cells(column)
            texts[name] = pd.Series(cells.texts[cells.codes], dtype=str).map(from_csv_text)
    return pd.DataFrame({**events, **texts})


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


def _meter_column(layout: Layout, meanings: tuple[str, ...]) -> str | None:
    named = {name: label(name) for name in layout.open_columns()}
    ranks = {
        name: (fold(name) != "meter", words.meter_rank)
        for name, words in named.items()
        if words.known and words.names_meters and words.has(*meanings)
    }
    return next(iter(layout.having("meter") or sorted(ranks, key=ranks.__getitem__)), None)


def _header_of_ids(rows: Rows) -> Header | None:
    """The row with a word for meter. A bare list of ids has none."""
    filled = [i for i, row in enumerate(rows) if any(row)]
    width = max((sum(map(bool, rows[i])) for i in filled), default=0)

    def rank(i: int) -> tuple[bool, bool, bool]:
        named = any(label(cell).known and label(cell).names_meters for cell in rows[i])
        worded = not any(re.search(r"\d", cell) for cell in rows[i])
        return named and worded, named, sum(map(bool, rows[i])) == width

    best = max(filled, key=rank, default=None)
    if best is None or (width == 1 and not rank(best)[1]):
        return Header([], [], 0) if filled else None
    return Header(rows[best], rows[:best], best + 1)


def _ids(layout: Layout, table: Table) -> list[str]:
    column = _meter_column(layout, METER_WORDS)
    if column is None and len(table.header) > 1:
        raise NoReadings(
            f"{table.name}: which of {listed(map(repr, table.header))} holds the participants? "
            "Name that column meter."
        )
    cells = table.cells(column or table.header[0])
    ids = [from_csv_text(text) for text in cells.texts if any(map(str.isalnum, text))]
    closes_with_a_total = len(ids) > 1 and label(ids[-1]).known and label(ids[-1]).has("total")
    return ids[:-1] if closes_with_a_total else ids
