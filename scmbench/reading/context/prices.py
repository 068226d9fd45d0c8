"""Prices per MWh on the meters' clock, from AEMO's files or a plain table."""

import math
import re
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from scmbench.base.errors import InputError
from scmbench.base.text import listed
from scmbench.reading.context.companions import Companion, read_columns, read_each, read_series
from scmbench.reading.grid import zones
from scmbench.reading.grid.blocks import disagree
from scmbench.reading.grid.intervals import Ints, commonest, find_step, lengths, whole_minutes
from scmbench.reading.grid.readings import Floats
from scmbench.reading.layouts.layout import Basis, Layout, Reason
from scmbench.reading.layouts.times import Timing
from scmbench.reading.notes import NoReadings
from scmbench.reading.options import ReadOptions
from scmbench.reading.proposing.stamps import propose_stamps
from scmbench.reading.proposing.titles import read_titles
from scmbench.reading.tables import numbers
from scmbench.reading.tables.table import Table
from scmbench.reading.tables.words import fold, label


class _Prices(NamedTuple):
    file: str
    starts: Ints
    lengths: Ints
    values: Floats


def read_prices(
    source: Companion, index: pd.DatetimeIndex, options: ReadOptions | None = None
) -> pd.Series:
    """Each interval's mean price, or NaN if any part of it has none."""
    parts = read_each(source, "prices", options or ReadOptions(), partial(_read, index=index))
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


def _read(layout: Layout, table: Table, index: pd.DatetimeIndex) -> _Prices:
    names = {fold(name).replace(" ", ""): name for name in table.header}
    if {"settlementdate", "rrp"} <= names.keys():
        aemo = Reason(Basis.FORMAT, "AEMO")
        layout.choose("clock", str(zones.AUSTRALIAN_MARKET), aemo)
        layout.choose("stamps", "end", aemo)
        layout.columns[names["rrp"]].choose("role", "price", aemo)
    times, seconds = read_series(layout, table, index)
    column = _price_column(layout, times.table)
    [values] = read_columns(layout, times.table, [column])
    if (layout.columns[column].unit or label(column).unit) == "kWh":
        cents = re.search(r"(?i)\b(c|ct|cents?|p|pence|[øö]re|snt)\b|¢", column.replace("_", " "))
        values = values * (10 if cents else 1000)
    values = values * layout.columns[column].factor
    seconds = whole_minutes(seconds)
    distinct, at = np.unique(seconds, return_inverse=True)
    step = find_step(seconds)
    if not 60 <= step <= 86400 or np.mean(seconds % step != commonest(seconds % step)) > 0.01:
        raise InputError(f"{table.name}: the prices are not evenly spaced. Give one an interval.")
    if Timing.of(layout).title == "timestamp":
        layout.choose("stamps", "start", Reason(Basis.DEFAULT))
    propose_stamps(layout, times, read_titles(table), getattr(index.tz, "key", None))
    if (reason := layout.reasons.get("stamps")) and reason.in_doubt:
        raise InputError(
            f"{table.name}: {reason.why}. Add the word start or end to the stamps' header."
        )
    ends = layout.stamps == "end"
    spans = lengths(distinct // step, ends, max(1, 3600 // step)) if len(distinct) > 1 else None
    held = np.full(len(seconds), step) if spans is None else spans[at] * step
    held = held if times.lengths is None else times.lengths
    return _Prices(table.name, seconds - held * ends, held, values)


def _price_column(layout: Layout, table: Table) -> str:
    numeric = [
        n for n in layout.open_columns() if numbers.looks_numeric(table, n) and table.sample(n)
    ]
    named = layout.having("price") or [n for n in numeric if label(n).has("price")] or numeric
    exact = [name for name in named if name.lower() == "price"] or named
    if len(exact) != 1:
        found = f"any of {listed(map(repr, exact))}" if exact else "no column"
        raise NoReadings(f"{table.name}: {found} could be the price. Name one column price.")
    return exact[0]
