"""The files that say when events took place, and who took part."""

import logging
import os
import re
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from scmbench.data.context.companions import on_clock, own_options, read_each, within
from scmbench.data.grid import zones
from scmbench.data.grid.intervals import DAY, Ints
from scmbench.data.notes import NoReadings, listed
from scmbench.data.options import DataOptions
from scmbench.data.tables import dates, timing
from scmbench.data.tables.header import Header, Rows
from scmbench.data.tables.series import meter_rank, names_meters
from scmbench.data.tables.table import Cells, Table
from scmbench.data.tables.words import fold, label
from scmbench.errors import InputError
from scmbench.text import from_csv_text

log = logging.getLogger("scmbench")


def read_events(
    source: str | Path | pd.DataFrame, index: pd.DatetimeIndex, options: DataOptions
) -> pd.DataFrame:
    """`start` and `end` (exclusive) on the index's clock, any `meter`, and the rest as text.

    An event with an empty `meter` names none.
    """
    own = own_options(options)
    if isinstance(source, pd.DataFrame) and source.index.names == [None]:
        source = source.reset_index(drop=True)
    parts = read_each(source, "events", own, lambda table: _events(table, index, own))
    events = pd.concat(parts, ignore_index=True)
    return events.fillna(dict.fromkeys(events.columns[2:], ""))


def read_participants(
    source: str | Path | pd.DataFrame | Iterable[object], options: DataOptions
) -> list[str]:
    """Meter ids, each once, in the order given."""
    if isinstance(source, str | os.PathLike | pd.DataFrame):
        parts = read_each(source, "participants", own_options(options), _ids, _header_of_ids)
        ids = [meter for part in parts for meter in part]
    else:
        ids = [str(meter).strip() for meter in source]
    if not (ids := list(dict.fromkeys(filter(None, ids)))):
        name = source if isinstance(source, str | os.PathLike) else "participants"
        raise InputError(f"{name}: there is no participant. List their meters, one a row.")
    return ids


def _events(table: Table, index: pd.DatetimeIndex, options: DataOptions) -> pd.DataFrame:
    start, end = (timing.find_timing(table, options, side) for side in ("start", "end"))
    if (start.date, start.time, start.period) == (end.date, end.time, end.period):
        raise NoReadings(
            f"{table.name}: an event needs a start and an end, but the columns are "
            f"{listed(map(repr, table.header))}. Name two of them start and end."
        )
    if start.period is not None:
        raise InputError(f"{table.name}: give each start and end as a time of day, such as 17:00.")
    # The two columns are spelled one way, so either may show whether days or months come first.
    one, other = (timing.stamp_cells(table, when) for when in (start, end))
    both = Cells(
        np.append(one.codes, other.codes + len(one.texts)), np.append(one.texts, other.texts)
    )
    order = dates.parse_stamps(
        both, lambda row: table.where(row % len(table)), options.date_order, within(index)
    ).order
    started, first = timing.read_stamps(table, start, order)
    ended, last = timing.read_stamps(table, end, order)
    if len(halves := np.setxor1d(started.lines, ended.lines)):
        where = table.where(int(np.searchsorted(table.lines, halves[0])))
        raise InputError(f"{where}: an event needs a start and an end. Give both a date and time.")
    table = started
    if end.date == start.date:  # 22:00 to 02:00 under one date runs through the night.
        overnight = (last.wall < first.wall) & (last.wall + DAY - first.wall <= DAY / 2)
        last = replace(last, wall=last.wall + DAY * overnight)
    starts, ends = _instants(table, start, first, index), _instants(table, end, last, index)
    if (backward := ends <= starts).any():
        raise InputError(
            f"{table.where(int(backward.argmax()))}: the event's end is not after its start. "
            "The end is exclusive: an event of one hour from 17:00 ends at 18:00."
        )
    clock = zones.clock_of(index)
    if clock is not index.tz and np.isnan(first.offset[0]) and not timing.stated_zone(table, start):
        log.info("%s: times read as %s, like the meters' stamps.", table.name, clock)
    events = {"start": zones.to_index(starts, index.tz), "end": zones.to_index(ends, index.tz)}
    used = {i for when in (start, end) for i in (when.date, when.time, *when.parts.values())}
    meter = _meter_column(table, ("point", "meter", "site", "account"))
    texts: dict[str, pd.Series] = {}
    for i, title in enumerate(table.header):
        if i not in used and (title or table.sample(i)):
            name = "meter" if i == meter else title or f"column {i + 1}"
            while name in texts or name in events or (name == "meter" and i != meter):
                name += "_"
            cells = table.cells(i)
            texts[name] = pd.Series(cells.texts[cells.codes], dtype=str).map(from_csv_text)
    return pd.DataFrame({**events, **texts})


def _instants(
    table: Table, when: timing.Timing, stamps: dates.Stamps, index: pd.DatetimeIndex
) -> Ints:
    first, last = on_clock(table, when, stamps, index)
    if (unclear := (first != last) | (first == zones.NEVER)).any():
        row = int(unclear.argmax())
        raise InputError(
            f"{table.where(row, when.date)}: clocks in {zones.clock_of(index)} "
            f"{'skipped' if first[row] == zones.NEVER else 'repeated'} this time. "
            "Write the file's times with their UTC offsets, such as 2024-10-27 01:30+01:00."
        )
    return first


def _meter_column(table: Table, meanings: tuple[str, ...]) -> int | None:
    named = {
        i: meter_rank(word)
        for i, word in enumerate(table.labels)
        if word.known and names_meters(word) and word.has(*meanings)
    }
    return min(named, key=lambda i: (fold(table.header[i]) != "meter", named[i]), default=None)


def _header_of_ids(rows: Rows) -> Header | None:
    """The row with a word for meter. A bare list of ids has none."""
    filled = [i for i, row in enumerate(rows) if any(row)]
    width = max((sum(map(bool, rows[i])) for i in filled), default=0)

    def rank(i: int) -> tuple[bool, bool, bool]:
        named = any(label(cell).known and names_meters(label(cell)) for cell in rows[i])
        worded = not any(re.search(r"\d", cell) for cell in rows[i])
        return named and worded, named, sum(map(bool, rows[i])) == width

    best = max(filled, key=rank, default=None)
    if best is None or (width == 1 and not rank(best)[1]):
        return Header([], [], 0) if filled else None
    return Header(rows[best], rows[:best], best + 1)


def _ids(table: Table) -> list[str]:
    column = _meter_column(table, ("point", "meter", "site", "account", "id"))
    if column is None and len(table.header) > 1:
        raise NoReadings(
            f"{table.name}: which of {listed(map(repr, table.header))} holds the participants? "
            "Name that column meter."
        )
    cells = table.cells(column or 0)
    return [from_csv_text(text) for text in cells.texts if any(map(str.isalnum, text))]
