"""Weather on the meters' clock. An interval only ever sees what was observed by its start."""

import re
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from scmbench.base.errors import InputError
from scmbench.base.text import listed
from scmbench.contract.panel import Panel
from scmbench.reading.context.companions import Companion, read_columns, read_each, read_series
from scmbench.reading.context.temperature import celsius
from scmbench.reading.grid import zones
from scmbench.reading.grid.intervals import HOUR
from scmbench.reading.layouts.layout import Basis, Layout, LayoutEntry, Reason
from scmbench.reading.notes import NoReadings
from scmbench.reading.options import ReadOptions
from scmbench.reading.tables import numbers
from scmbench.reading.tables.table import Table
from scmbench.reading.tables.words import fold, label

STALEST = 6 * HOUR
"""An observation older than this leaves a gap."""

_METEOSTAT = {
    "temp": "temperature",
    "rhum": "humidity",
    "wspd": "wind_speed",
    "wdir": "wind_direction",
}
# Meteostat's hourly bulk files have no header.
_BULK = (
    "date",
    "hour",
    "temp",
    "dwpt",
    "rhum",
    "prcp",
    "snow",
    "wdir",
    "wspd",
    "wpgt",
    "pres",
    "tsun",
    "coco",
)
_ONLY_METEOSTAT = {"temp_source", "rhum", "dwpt", "wpgt", "tsun", "coco"}
_STAND_INS = (-999, -9999, -99999, 9999, 99999, 9999.9)
_NOT_AIR = re.compile(
    r"apparent|feel|dew|wet|soil|ground|sea|water|indoor|chill|max|min\b|wind|dir|lat|lon"
)


def read_weather(
    source: Companion, index: pd.DatetimeIndex, options: ReadOptions
) -> tuple[pd.DataFrame, str]:
    """The weather at each interval's start, and a note on it."""
    name = Path(source).name if isinstance(source, Path) else "weather"
    remarks: dict[str, None] = {}
    parts = read_each(
        source, "weather", options, partial(_observations, index=index, remarks=remarks)
    )
    observed = pd.concat(parts).sort_index(kind="stable")
    if observed.index.has_duplicates:
        groups = observed.groupby(level=0)
        clashes = (groups.max() - groups.min() > 1e-6).any(axis=1)
        if clashes.sum() > max(2, 0.05 * len(clashes)):
            raise InputError(
                f"{name}: {clashes.sum():,} times have several different observations. "
                "Give the weather of one station."
            )
        observed = groups.first()
    if len(observed) > 1 and np.median(np.diff(observed.index)) > STALEST:
        raise InputError(
            f"{name}: observations are more than {STALEST // HOUR} hours apart, and a day's "
            "summary would tell its morning about its evening. Give hourly weather."
        )
    weather = _as_of(observed, index).dropna(axis=1, how="all")
    if weather.empty:
        first, last = zones.to_index(observed.index.to_numpy()[[0, -1]], index.tz)
        raise InputError(
            f"{name}: the weather runs from {first:%Y-%m-%d} to {last:%Y-%m-%d}, and the meters "
            f"from {index[0]:%Y-%m-%d} to {index[-1]:%Y-%m-%d}. Give weather for their period."
        )
    if "temperature" not in weather:
        remarks["no column is an air temperature"] = None
    gaps = f"{weather.isna().to_numpy().mean():.1%} gaps"
    return weather, f"{name}: {'; '.join([listed(weather.columns, 8), *remarks, gaps])}."


def carry_weather(panels: list[Panel], index: pd.DatetimeIndex) -> pd.DataFrame | None:
    """The weather that panels came with, on an index that may have gained a zone."""
    parts = [panel.weather for panel in panels if panel.weather is not None]
    if not parts:
        return None
    weather = pd.concat(parts).rename(columns=str)
    stamps = pd.DatetimeIndex(weather.index)
    seconds = zones.to_seconds(stamps)
    if stamps.tz is None and (clock := zones.clock_of(index)):
        seconds = zones.to_utc(seconds, clock)[0]
    weather = weather.set_axis(seconds)[~pd.Index(seconds).duplicated()]
    return weather.reindex(zones.to_seconds(index)).set_axis(index).astype(float)


def _observations(
    layout: Layout, table: Table, index: pd.DatetimeIndex, remarks: dict[str, None]
) -> pd.DataFrame:
    if (
        not any(table.titles.values())
        and len(table.header) == len(_BULK)
        and not layout.having("time")
    ):
        table = replace(
            table,
            columns=dict(zip(_BULK, table.columns.values(), strict=True)),
            titles={name: name for name in _BULK},
        )
        layout.columns = {name: LayoutEntry() for name in _BULK}
    names = {name.lower(): name for name in table.header}
    meteostat = "temp" in names and bool(_ONLY_METEOSTAT & names.keys())
    if meteostat:
        layout.choose("clock", "UTC", Reason(Basis.FORMAT, "Meteostat"))
    times, seconds = read_series(layout, table, index)
    if meteostat and not layout.having("temperature"):
        columns = {variable: names[code] for code, variable in _METEOSTAT.items() if code in names}
        remarks[f"Meteostat, in {layout.clock} unless its stamps say otherwise"] = None
    else:
        columns = _variables(layout, times.table)
        if times.offsets is None and not layout.clock and (own := zones.clock_of(index)):
            remarks[f"stamps with no zone read as {own}, like the meters'"] = None
    values = read_columns(layout, times.table, list(columns.values()))
    frame = pd.DataFrame(dict(zip(columns, values, strict=True)), seconds)
    if name := columns.get("temperature"):
        frame["temperature"] = celsius(frame["temperature"], name, layout, times.table, remarks)
    frame = frame.where(np.isfinite(frame) & ~frame.isin(_STAND_INS))
    if "humidity" in frame:
        frame["humidity"] = frame["humidity"].where(frame["humidity"].between(0, 110))
    return frame


def _variables(layout: Layout, table: Table) -> dict[str, str]:
    names = [
        name
        for name in (*layout.having("temperature"), *layout.open_columns())
        if table.titles[name]
        and numbers.looks_numeric(table, name)
        and not (label(name).names_meters or re.match(r"(?i)station|lat|lon|elev|unnamed", name))
    ]
    if not names:
        raise NoReadings(f"{table.name}: no column holds numbers. Add one named temperature.")
    air = [n for n in names if label(n).has("temperature") and not _NOT_AIR.search(fold(n))]
    air = layout.having("temperature") or air
    best = min(air, key=lambda name: (name != "temperature", bool(label(name).rest)), default="")
    others = {name: name for name in table.header if name in names and name != "temperature"}
    return {
        "temperature" if name == best else name: name
        for name in table.header
        if name == best or name in others
    }


def _as_of(observed: pd.DataFrame, index: pd.DatetimeIndex) -> pd.DataFrame:
    seconds = zones.to_seconds(index)
    return pd.DataFrame(
        {
            name: column.dropna().reindex(seconds, method="ffill", tolerance=STALEST).to_numpy()
            for name, column in observed.items()
        },
        index,
    )
