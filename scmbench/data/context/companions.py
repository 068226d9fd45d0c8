"""What the files that accompany meter data share: weather, prices and events."""

import datetime as dt
import logging
import os
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import TypeVar

import numpy as np
import pandas as pd

from scmbench.data.files.opening import File, existing, open_files
from scmbench.data.grid import zones
from scmbench.data.grid.intervals import Ints
from scmbench.data.notes import NoReadings
from scmbench.data.options import DataOptions
from scmbench.data.tables import dates, formats, timing
from scmbench.data.tables.header import FindHeader, header_above_dates
from scmbench.data.tables.table import Table
from scmbench.errors import InputError

log = logging.getLogger("scmbench")

T = TypeVar("T")
Companion = str | Path | pd.DataFrame | pd.Series


def read_each(
    source: Companion,
    name: str,
    options: DataOptions,
    read: Callable[[Table], T],
    find_header: FindHeader = header_above_dates,
) -> list[T]:
    """Apply `read` to each table, passing over the files and sheets that hold something else."""
    if isinstance(source, pd.Series):
        source = source.to_frame(name if source.name is None else source.name)
    if isinstance(source, pd.DataFrame):
        if source.empty:
            raise InputError(f"{name}: the frame is empty. Give it at least one row.")
        return [read(Table.from_frame(source, name))]
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"Give {name} as a path or a DataFrame, not {type(source).__name__}.")
    passed: list[NoReadings] = []

    def results(file: File) -> Iterator[T]:
        try:
            tables = formats.read(file, find_header)
        except NoReadings as error:
            passed.append(error)
            return
        if guess := file.guessed_encoding:
            log.info("%s: text taken as %s (--encoding).", file.name, guess)
        for table in tables:
            try:
                yield read(table)
            except NoReadings as error:
                passed.append(error)

    files = open_files([existing(str(source))], options.encoding)
    found = [result for file in files for result in results(file)]
    if not found:
        raise passed[0] if passed else InputError(f"{source}: there is no file in it.")
    return found


def own_options(options: DataOptions | None) -> DataOptions:
    """The options that hold for every file, without those that describe the meter files."""
    options = options or DataOptions()
    return DataOptions(encoding=options.encoding, date_order=options.date_order)


def within(index: pd.DatetimeIndex) -> dates.Settle:
    """Of two ways to read dates, prefer one that keeps them all within the meters' span."""
    first, last = zones.to_seconds(index[[0, -1]]) // dates.DAY
    return lambda days: bool(np.all((days >= first - 1) & (days <= last + 1)))


def read_times(
    table: Table,
    when: timing.Timing,
    index: pd.DatetimeIndex,
    options: DataOptions,
    clock: dt.tzinfo | None = None,
) -> tuple[Table, Ints]:
    """A series' rows and their times on the index's clock. Rows in a skipped hour are dropped."""
    table, stamps = timing.read_stamps(table, when, options.date_order)
    wall = stamps.wall
    if when.period is not None:
        after, _ = timing.read_periods(table, when)
        wall = wall + (0 if after is None else after)
    first, last = on_clock(table, when, dates.Stamps(wall, stamps.offset), index, clock)
    again = pd.Index(first).duplicated("last" if wall[0] > wall[-1] else "first")
    real = np.flatnonzero(first != zones.NEVER)
    if not len(real):
        raise InputError(f"{table.name}: {index.tz} has none of these times. Check --timezone.")
    return table.take(real), np.where(again, last, first)[real]


def on_clock(
    table: Table,
    when: timing.Timing,
    stamps: dates.Stamps,
    index: pd.DatetimeIndex,
    clock: dt.tzinfo | None = None,
) -> tuple[Ints, Ints]:
    """Each stamp's first and last possible time, comparable with `zones.to_seconds(index)`."""
    wall, bare = stamps.wall.astype(np.int64), np.isnan(stamps.offset).all()
    clock = timing.stated_zone(table, when) or clock
    if index.tz is None and (clock or not bare):
        raise InputError(
            f"{table.name}: its times are in {clock or 'a stated zone'}, but the meters' zone is "
            "unknown. Give it with --timezone."
        )
    if not bare:
        wall = wall - stamps.offset.astype(np.int64)
    elif clock := clock or zones.clock_of(index):
        return zones.to_utc(wall, clock)
    return wall, wall
