"""What the files that accompany meter data share: weather, prices and events."""

import logging
import os
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import TypeVar

import numpy as np
import pandas as pd

from scmbench.base.errors import InputError, unknown
from scmbench.reading.files.opening import File, existing, open_files
from scmbench.reading.grid import zones
from scmbench.reading.grid.intervals import Ints
from scmbench.reading.grid.readings import Floats
from scmbench.reading.layouts.check import check_settings, check_times
from scmbench.reading.layouts.layout import Basis, Layout, Reason
from scmbench.reading.layouts.layout_file import read_layouts
from scmbench.reading.layouts.times import Times, own_zone, read_times, stated_clock
from scmbench.reading.notes import NoReadings
from scmbench.reading.options import ReadOptions
from scmbench.reading.proposing.propose import draft
from scmbench.reading.proposing.spelling import propose_decimal
from scmbench.reading.proposing.timing import propose_time
from scmbench.reading.tables import formats, numbers
from scmbench.reading.tables.header import FindHeader, header_above_dates
from scmbench.reading.tables.table import Table

log = logging.getLogger("scmbench")

T = TypeVar("T")
Companion = str | Path | pd.DataFrame | pd.Series


def read_each(
    source: Companion,
    name: str,
    options: ReadOptions,
    read: Callable[[Layout, Table], T],
    find_header: FindHeader = header_above_dates,
) -> list[T]:
    """Apply `read` to each table, with what is stated of its layout.

    Files and sheets that hold something else are passed over.
    """
    given = _stated(name, options)

    def read_one(table: Table) -> T:
        return read(_drafted(table, given), table)

    if isinstance(source, pd.Series):
        source = source.to_frame(name if source.name is None else source.name)
    if isinstance(source, pd.DataFrame):
        if source.empty:
            raise InputError(f"{name}: the frame is empty. Give it at least one row.")
        return [read_one(Table.from_frame(source, name))]
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"Give {name} as a path or a DataFrame, not {type(source).__name__}.")
    passed: list[NoReadings] = []

    def results(file: File) -> Iterator[T]:
        file.header_line, file.delimiter = given.header_line, given.delimiter
        try:
            tables = formats.read(file, find_header)
        except NoReadings as error:
            passed.append(error)
            return
        if guess := file.guessed_encoding:
            log.info("%s: text taken as %s (--encoding).", file.name, guess)
        for table in tables:
            try:
                yield read_one(table)
            except NoReadings as error:
                passed.append(error)

    files = open_files([existing(str(source))], options.encoding)
    found = [result for file in files for result in results(file)]
    if not found:
        raise passed[0] if passed else InputError(f"{source}: there is no file in it.")
    return found


def _stated(kind: str, options: ReadOptions) -> Layout:
    """The section of the layout file for this kind of table. Other flags are about the meters."""
    layout = read_layouts(options.layout).companions.get(kind, Layout())
    if options.date_order:
        layout.choose("date_order", options.date_order, Reason(Basis.GIVEN, "--date-order"))
    return layout


def _drafted(table: Table, given: Layout) -> Layout:
    layout = draft(table, ReadOptions(), [given])
    for name in given.columns:
        if name.casefold() not in map(str.casefold, table.header):
            raise NoReadings(f"{table.name}: {unknown('column of the layout', name, table.header)}")
    return layout


def read_series(layout: Layout, table: Table, index: pd.DatetimeIndex) -> tuple[Times, Ints]:
    """A series' rows and their times on the index's clock. Rows in a skipped hour are dropped."""
    propose_time(layout, table)
    check_times(layout, table)
    check_settings(layout, table, "minutes")
    times = read_times(layout, table)
    first, last = on_clock(layout, table, times.starts, times.offsets, index)
    again = pd.Index(first).duplicated("last" if times.starts[0] > times.starts[-1] else "first")
    real = np.flatnonzero(first != zones.NEVER)
    if not len(real):
        raise InputError(f"{table.name}: {index.tz} has none of these times. Check --timezone.")
    return times.take(real), np.where(again, last, first)[real]


def read_columns(layout: Layout, table: Table, names: list[str]) -> list[Floats]:
    settle_decimal(layout, table, names)
    return [numbers.read_numbers(table, name, layout.decimal, layout.gaps) for name in names]


def settle_decimal(layout: Layout, table: Table, names: list[str]) -> None:
    propose_decimal(layout, table, names)
    if (reason := layout.reasons.get("decimal")) and reason.in_doubt:
        raise InputError(
            f'{reason.place}: {reason.why}. Put decimal = "point" or "comma" in this file\'s '
            "section of a file for --layout, such as [weather] or [facts]."
        )


def on_clock(
    layout: Layout, table: Table, wall: Ints, offsets: Ints | None, index: pd.DatetimeIndex
) -> tuple[Ints, Ints]:
    """Each stamp's first and last possible time, comparable with `zones.to_seconds(index)`."""
    clock = own_zone(layout, table) or stated_clock(layout)
    if index.tz is None and (clock or offsets is not None):
        raise InputError(
            f"{table.name}: its times are in {clock or 'a stated zone'}, but the meters' zone is "
            "unknown. Give it with --timezone."
        )
    if offsets is not None:
        wall = wall - offsets
    elif clock := clock or zones.clock_of(index):
        return zones.to_utc(wall, clock)
    return wall, wall
