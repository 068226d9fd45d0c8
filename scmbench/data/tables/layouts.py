"""From a table to readings: wide, long, or a row a day with a column an interval."""

import re
from collections import defaultdict
from dataclasses import replace
from typing import NamedTuple
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from scmbench.data import limits
from scmbench.data.intervals import DAY
from scmbench.data.notes import NoReadings, listed
from scmbench.data.options import DataOptions
from scmbench.data.readings import Channel, Readings
from scmbench.data.tables import dates, numbers, timing
from scmbench.data.tables.channels import Quantity, essential, measured
from scmbench.data.tables.series import Codes, Series, combine, find_series, merged
from scmbench.data.tables.table import Table
from scmbench.data.tables.titles import read_titles
from scmbench.data.tables.words import fold, label
from scmbench.errors import InputError

_ORDERS = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}
_POWER = re.compile(r"(?i)power|demand|puissance|leistung|potencia|vermogen")


class Slots(NamedTuple):
    """The columns of a table that has a row a day."""

    columns: list[int]
    step: int
    numbered: bool


def to_readings(table: Table, options: DataOptions, usual: str = "") -> tuple[Readings, str | None]:
    """Also returns the order of day and month, if the table showed one."""
    table = _unquoted(table)
    when = timing.find_timing(table, options)
    slots = None if table.literal else _slots(table, when)
    ausgrid = bool(slots) and "consumption category" in map(fold, table.header)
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
    series = find_series(table, [] if table.literal else free, codes, options)
    quantities = _quantities(
        table, [i for i in free if i not in series.columns], series, slots, options
    )
    columns = slots.columns if slots else list(quantities)
    mark = numbers.decimal_mark(table, columns, options.decimal)
    places, first = _places(codes, series.codes)
    limits.check_grid(table.name, len(first), len(series.quantities) * len(columns))
    values = _pivot(table, columns, mark, series, places, bool(slots))
    channels, assumed = _channels(table, series, list(quantities.values()), options)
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


def _slots(table: Table, when: timing.Timing) -> Slots | None:
    if len(table.header) < 24:
        return None
    groups = defaultdict(list)
    for i, title in enumerate(table.header):
        if found := re.fullmatch(r"(\D*?)(\d{1,2}(?::\d\d| ?[AaPp]\.?[Mm]).*?|\d+)(\D*)", title):
            if not label(found[1] + found[3]).not_energy:
                text = found[2] + (found[3] if re.match(r" ?[AaPp]\.?[Mm]", found[3]) else "")
                groups[found[1].lower(), text.isdecimal()].append((text, i))
    if not groups or when.time is not None or when.period is not None:
        return None
    (_, numbered), found_slots = max(groups.items(), key=lambda group: len(group[1]))
    step = timing.period_length(len(found_slots))
    if step is None:
        if numbered or len(found_slots) < 20:
            return None
        raise InputError(
            f"{table.name}: {len(found_slots)} columns are times of day, which is not a whole day "
            "of intervals. Give each interval one column."
        )
    columns = [i for _, i in found_slots]
    if numbered and len(found_slots[0][0]) < 4:
        marks = np.array([int(text) for text, _ in found_slots]) * step
    else:
        numbered = False
        texts = (re.sub(r"^(\d\d)(\d\d)$", r"\1:\2", text) for text, _ in found_slots)
        marks = np.array([dates.read_time(text)[0] for text in texts])
        # A midnight that stands beside the evening closes the day.
        at = int(np.argmin(marks))
        beside = marks[max(at - 1, 0) : at + 2]
        if marks[at] == 0 and not np.any(beside == step):
            marks[at] = DAY
    order = np.argsort(marks)
    if marks.min() not in (0, step) or np.any(np.diff(marks[order]) != step):
        if found_slots[0][0].isdecimal():
            return None
        raise InputError(
            f"{table.name}: the times in the header are not evenly spaced from midnight. "
            "Give each interval one column, named by its start or its end."
        )
    return Slots([columns[i] for i in order], step, numbered)


def _ends(table: Table, when: timing.Timing, named: bool) -> bool | None:
    word = table.labels[when.date if when.time is None else when.time]
    if word.has("start", "end"):
        return not word.has("start")
    # `timestamp` before a column a meter is our own layout, in which it is the start.
    return False if named and table.header[when.date] == "timestamp" else None


def _quantities(
    table: Table, free: list[int], series: Series, slots: Slots | None, options: DataOptions
) -> dict[int, Quantity]:
    if slots:
        title = re.sub(r"[\d:]+", " ", table.header[slots.columns[0]])
        return {slots.columns[0]: Quantity(title, label(title))}
    if table.literal:
        return {i: Quantity(table.header[i], label(""), table.header[i]) for i in free}
    given = table.assigned(options, "import", "export", "generation")
    titles = {i: table.header[i] for i in free if i in given or numbers.looks_numeric(table, i)}
    long = series.meter is not None or any(quantity.title for quantity in series.quantities)
    if series.meter is None and not any(q.words.flow for q in series.quantities):
        long = False
    if found := measured(titles, long, options):
        return found
    raise _no_energy(table, [table.header[i] for i in free])


def _no_energy(table: Table, titles: list[str]) -> NoReadings:
    others = f", only {listed(map(repr, titles))}" if titles else ""
    return NoReadings(
        f"{table.name}: found no numbers for electricity{others}. "
        "If one of these is, name it with --columns NAME=import."
    )


def _places(stamps: Codes, series: Codes) -> tuple[Codes, Codes]:
    """Each row's place in its series, and each place's first row. A repeated stamp gets its own."""
    keys = pd.Series(series * (stamps.max() + 1) + stamps)
    if not keys.is_unique:
        stamps = combine(stamps, keys.groupby(keys).cumcount().to_numpy())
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


def _channels(
    table: Table, series: Series, columns: list[Quantity], options: DataOptions
) -> tuple[list[Channel | None], list[str]]:
    """A channel for each series and column, or None where it is to be left out."""
    above = read_titles(table.titles)
    everything = [
        Quantity(
            f"{row.title} {column.title}".strip(),
            merged(row.words, column.words),
            row.meter or column.meter or above.meter,
        )
        for row in series.quantities
        for column in columns
    ]
    meters = defaultdict(list)
    for quantity in everything:
        if not quantity.words.has("other", "price") and (
            quantity.words.unit or not quantity.words.not_energy
        ):
            meters[quantity.meter].append(quantity)
    by_column = len(columns) > 1 and len({row.title for row in series.quantities}) == 1
    channels, units, flows = {}, {}, {}
    for meter, offered in meters.items():
        kept = essential(table.name, offered, by_column) if len(offered) > 1 else offered
        netted = any(q.words.flow in ("net", "export") for q in kept)
        netted &= any(q.words.flow in ("net", "import") for q in kept)
        for quantity in kept:
            word = quantity.words
            unit = options.unit or word.unit or above.words.unit
            if not unit and not table.literal:
                if above.words.has("power") or (
                    _POWER.search(quantity.title) and not columns[0].meter
                ):
                    raise InputError(
                        f"{table.name}: the unit of {quantity.title!r} is unclear. "
                        "Give it with --unit, as kWh, Wh, kW or W."
                    )
            flow = word.flow or above.words.flow or "net"
            flow = "netted" if flow == "generation" and netted else flow
            apart = flow == "generation" and any(q.words.flow == "export" for q in kept)
            flow = "netted" if apart else flow
            channels[quantity] = Channel(
                meter, flow, word.register, unit or "kWh", word.has("cumulative")
            )
            units[f"readings in {unit}" if unit else "no unit stated, so kWh (--unit)"] = None
            if channels[quantity].sign and not columns[0].meter:
                flows[f"{'-+'[channels[quantity].sign > 0]} {quantity.title!r}"] = None
    dropped = dict.fromkeys(repr(q.title) for q in everything if q not in channels)
    if not channels:
        raise _no_energy(table, list(dict.fromkeys(q.title for q in everything)))
    assumed = [*units, f"left out {listed(dropped)}" if dropped else ""]
    if len(flows) > 1 or any(flow.startswith("-") for flow in flows):
        assumed.append(f"net load is {listed(sorted(flows), between=' ').removeprefix('+ ')}")
    elif any(channel.sign < 0 for channel in channels.values()):
        assumed.append("export subtracted from import")
    return [channels.get(quantity) for quantity in everything], assumed
