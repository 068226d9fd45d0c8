"""From a table to readings: wide, long, or a row a day with a column an interval."""

from dataclasses import replace
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from scmbench.data.files import limits
from scmbench.data.grid.intervals import DAY
from scmbench.data.grid.readings import Readings
from scmbench.data.notes import listed
from scmbench.data.options import DataOptions
from scmbench.data.tables import numbers, timing
from scmbench.data.tables.netting import find_channels, find_quantities
from scmbench.data.tables.series import Codes, Series, combine, find_series
from scmbench.data.tables.slots import find_slots
from scmbench.data.tables.table import Table
from scmbench.data.tables.words import fold

_ORDERS = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}


def to_readings(table: Table, options: DataOptions, usual: str = "") -> tuple[Readings, str | None]:
    """Also returns the order of day and month, if the table showed one."""
    table = _unquoted(table)
    numbers.move_units_to_header(table)
    when = timing.find_timing(table, options)
    slots = None if table.literal else find_slots(table, when)
    ausgrid = bool(slots) and "consumption category" in map(fold, table.header)
    if ausgrid and not options.unit:
        options = options.model_copy(update={"unit": "kWh"})
    table, stamps = timing.read_stamps(
        table, when, options.date_order, usual=usual or "dmy" * ausgrid
    )
    wall = stamps.wall.astype(np.int64)
    offsets = None if np.isnan(stamps.offset[0]) else stamps.offset.astype(np.int64)
    if slots and np.any(wall % DAY):
        slots = None
    after, step = timing.read_periods(table, when) if not slots else (None, slots.step)
    codes = combine(*(pd.factorize(key)[0] for key in (wall, offsets, after) if key is not None))

    taken = when.every | {*table.assigned(options, "ignore"), *(slots.columns if slots else ())}
    free = [i for i in range(len(table.header)) if i not in taken]
    series = find_series(table, [] if table.literal else free, codes, bool(slots), options)
    quantities = find_quantities(
        table, [i for i in free if i not in series.columns], series, slots, options
    )
    columns = slots.columns if slots else list(quantities)
    mark = numbers.decimal_mark(table, columns, options.decimal)
    places, first = _places(codes, series.codes)
    limits.check_grid(table.name, len(first), len(series.quantities) * len(columns))
    values = _pivot(table, columns, mark, series, places, bool(slots))
    channels, assumed = find_channels(table, series, list(quantities.values()), options)
    if None in channels:
        values = values[[channel is not None for channel in channels]]

    wall, offsets = wall[first], None if offsets is None else offsets[first]
    if slots:
        after = np.tile(np.arange(len(columns)) * step, len(wall))
        wall, offsets = np.repeat(wall, len(columns)), None
    elif after is not None:
        after = after[first]
    zone = timing.stated_zone(table, when)
    if after is not None:
        filled = np.isfinite(values).any(axis=0)
        if (slots is None or slots.numbered) and zone is None:
            offsets = timing.elapsed_offsets(table.name, wall, after, filled, options.timezone)
        wall = wall + after
        if not (keep := filled | (after < DAY)).all():
            wall, values = wall[keep], values[:, keep]
            offsets = None if offsets is None else offsets[keep]

    named = all(quantity.meter for quantity in quantities.values())
    layout = "a row a day" if slots else "a column a meter" if named else "a row a reading"
    ignored = [
        repr(table.header[i])
        for i in free
        if table.header[i] and i not in columns and i not in series.columns and table.sample(i)
    ]
    remarks = [
        layout,
        *assumed,
        f"dates {_ORDERS[stamps.order]}" if stamps.order else "",
        "decimal comma" * (mark == "comma"),
        f"ignored {listed(ignored)}" if ignored else "",
        f"stamps in {zone}" if zone and offsets is None else "",
    ]
    readings = Readings(
        table.name,
        [channel for channel in channels if channel],
        values,
        wall,
        offsets,
        clock=zone if offsets is None else None,
        zone=None if table.is_text(when.date) else zone,
        step=step,
        ends=False if after is not None else _ends(table, when, named),
        layout=() if after is not None else (when.title(table), layout),
        exact=table.literal,
        assumed=() if table.literal and not options.unit else tuple(filter(None, remarks)),
    )
    if ausgrid:
        readings.clock, readings.folded = ZoneInfo("Australia/Sydney"), True
        readings.assumed += ("Ausgrid's layout: GC + CL - GG, in Sydney's local time",)
    return readings, stamps.order


def _unquoted(table: Table) -> Table:
    """An apostrophe before every header marks them all as ids. `convert` writes it if need be."""
    first, *ids = table.header or [""]
    if first == "timestamp" and all(title.startswith("'") for title in ids) and not table.literal:
        return replace(table, header=[first, *(title[1:] for title in ids)], literal=True)
    return table


def _ends(table: Table, when: timing.Timing, named: bool) -> bool | None:
    word = table.labels[when.date if when.time is None else when.time]
    if word.has("start", "end"):
        return not word.has("start")
    # `timestamp` before a column a meter is our own layout, in which it is the start.
    return False if named and table.header[when.date] == "timestamp" else None


def _places(stamps: Codes, series: Codes) -> tuple[Codes, Codes]:
    """Each row's place in its series, and each place's first row. A repeated stamp gets its own."""
    keys = pd.Series(series * (stamps.max() + 1) + stamps)
    if not keys.is_unique:
        stamps = combine(stamps, keys.groupby(keys).cumcount().to_numpy().astype(np.intp))
    return stamps, np.flatnonzero(np.diff(np.maximum.accumulate(stamps), prepend=-1))


def _pivot(
    table: Table, columns: list[int], mark: str, series: Series, places: Codes, daily: bool
) -> np.ndarray:
    """A row for each series and column, or for each series if columns are the parts of a day."""
    cells = np.empty((len(columns), len(table)))
    for row, values in zip(cells, numbers.read_numbers(table, columns, mark), strict=True):
        row[:] = values
    count, length = len(series.quantities), places.max() + 1
    if daily:
        grid = np.full((count, length, len(columns)), np.nan)
        grid[series.codes, places] = cells.T
        return grid.reshape(count, -1)
    if count == 1:
        return cells
    grid = np.full((count, len(columns), length), np.nan)
    grid[series.codes, :, places] = cells.T
    return grid.reshape(-1, length)
