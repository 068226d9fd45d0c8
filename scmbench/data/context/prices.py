"""Prices per MWh on the meters' clock, from AEMO's files or a plain table."""

import math
import re
from typing import NamedTuple

import numpy as np
import pandas as pd

from scmbench.data.context.companions import Companion, own_options, read_each, read_times
from scmbench.data.grid import zones
from scmbench.data.grid.blocks import Floats, disagree
from scmbench.data.grid.intervals import Ints, commonest, find_step, lengths, whole_days
from scmbench.data.notes import NoReadings, listed
from scmbench.data.options import DataOptions
from scmbench.data.tables import numbers, timing
from scmbench.data.tables.table import Table
from scmbench.data.tables.words import fold
from scmbench.errors import InputError


class _Prices(NamedTuple):
    file: str
    starts: Ints
    lengths: Ints
    values: Floats


def read_prices(
    source: Companion, index: pd.DatetimeIndex, options: DataOptions | None = None
) -> pd.Series:
    """Each interval's mean price, or NaN if any part of it has none."""
    own = own_options(options)
    parts = read_each(source, "prices", own, lambda table: _read(table, index, own))
    seconds = zones.to_seconds(index)
    origin, step = int(seconds[0]), int(seconds[1] - seconds[0])
    fine = math.gcd(step, *(np.gcd.reduce([*p.lengths, *(p.starts - origin)]) for p in parts))
    grid = np.full(len(index) * step // fine, np.nan)
    for part in parts:
        counts = part.lengths // fine
        within = np.arange(counts.sum()) - np.repeat(counts.cumsum() - counts, counts)
        slots = np.repeat((part.starts - origin) // fine, counts) + within
        values = np.repeat(part.values, counts)
        keep = (slots >= 0) & (slots < len(grid)) & np.isfinite(values)
        slots, values = slots[keep], values[keep]
        grid[slots] = np.where(np.isnan(grid[slots]), values, grid[slots])
        if (clashes := disagree(grid[slots], values)).any():
            raise InputError(
                f"{part.file}: {index[slots[clashes][0] * fine // step]:%Y-%m-%d %H:%M} has two "
                "different prices. Give the prices of one region, once."
            )
    if np.isnan(grid).all():
        raise InputError(
            f"{parts[0].file}: no price falls between {index[0]:%Y-%m-%d} and "
            f"{index[-1]:%Y-%m-%d}. Give prices for the meters' period."
        )
    return pd.Series(grid.reshape(len(index), -1).mean(axis=1), index, name="price")


def _read(table: Table, index: pd.DatetimeIndex, options: DataOptions) -> _Prices:
    when = timing.find_timing(table, options)
    titles = [fold(title).replace(" ", "") for title in table.header]
    aemo = "settlementdate" in titles and "rrp" in titles
    table, seconds = read_times(
        table, when, index, options, zones.AUSTRALIAN_MARKET if aemo else None
    )
    column = titles.index("rrp") if aemo else _price_column(table, when)
    values = next(
        numbers.read_numbers(table, [column], numbers.decimal_mark(table, [column], None))
    )
    if table.labels[column].unit == "kWh":
        cents = re.search(
            r"(?i)\b(c|ct|cents?|p|pence)\b|¢", table.header[column].replace("_", " ")
        )
        values = values * (10 if cents else 1000)
    seconds = (seconds + 30) // 60 * 60
    distinct, at = np.unique(seconds, return_inverse=True)
    step = find_step(seconds)
    if not 60 <= step <= 86400 or np.mean(seconds % step != commonest(seconds % step)) > 0.01:
        raise InputError(f"{table.name}: the prices are not evenly spaced. Give one an interval.")
    word = table.labels[when.date if when.time is None else when.time]
    ends = aemo or (word.has("end") and not word.has("start") and when.period is None)
    if not word.has("start", "end") and table.header[when.date] != "timestamp":
        ends = bool(
            whole_days(
                zones.to_seconds(zones.to_index(distinct, zones.clock_of(index)).tz_localize(None)),
                step,
            )
        )
    spans = lengths(distinct // step, ends, max(1, 3600 // step)) if len(distinct) > 1 else None
    held = np.full(len(seconds), step) if spans is None else spans[at] * step
    return _Prices(table.name, seconds - held * ends, held, values)


def _price_column(table: Table, when: timing.Timing) -> int:
    numeric = [
        i
        for i in range(len(table.header))
        if i not in when.every and numbers.looks_numeric(table, i) and table.sample(i)
    ]
    named = [i for i in numeric if table.labels[i].has("price")] or numeric
    exact = [i for i in named if table.header[i].lower() == "price"] or named
    if len(exact) != 1:
        found = f"any of {listed(repr(table.header[i]) for i in exact)}" if exact else "no column"
        raise NoReadings(f"{table.name}: {found} could be the price. Name one column price.")
    return exact[0]
