"""Weather on the meters' clock. An interval only ever sees what was observed by its start."""

import datetime as dt
import re
from pathlib import Path

import numpy as np
import pandas as pd

from scmbench.data.context.companions import Companion, own_options, read_each, read_times
from scmbench.data.grid import zones
from scmbench.data.grid.intervals import HOUR
from scmbench.data.notes import NoReadings, listed
from scmbench.data.options import DataOptions
from scmbench.data.tables import numbers, timing
from scmbench.data.tables.series import names_meters
from scmbench.data.tables.table import Table
from scmbench.data.tables.words import fold, label
from scmbench.errors import InputError
from scmbench.panel import Panel

STALEST = 6 * HOUR
"""An observation older than this leaves a gap."""

_METEOSTAT = {
    "temp": "temperature",
    "rhum": "humidity",
    "wspd": "wind_speed",
    "wdir": "wind_direction",
}
# Meteostat's hourly bulk files have no header.
_BULK = "date hour temp dwpt rhum prcp snow wdir wspd wpgt pres tsun coco"
_NOT_AIR = re.compile(r"apparent|feel|dew|wet|soil|ground|sea|water|indoor|chill|max|min\b")


def read_weather(
    source: Companion, index: pd.DatetimeIndex, options: DataOptions
) -> tuple[pd.DataFrame, str]:
    """The weather at each interval's start, and a note on it."""
    options, name = (
        own_options(options),
        Path(source).name if isinstance(source, Path) else "weather",
    )
    remarks: dict[str, None] = {}
    parts = read_each(
        source, "weather", options, lambda t: _observations(t, index, options, remarks)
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
    table: Table, index: pd.DatetimeIndex, options: DataOptions, remarks: dict[str, None]
) -> pd.DataFrame:
    if table.header == [f"column {i + 1}" for i in range(len(_BULK.split()))]:
        table.header = _BULK.split()
    titles = [title.lower() for title in table.header]
    meteostat = set(_METEOSTAT) <= set(titles)
    when = timing.find_timing(table, options)
    clock = dt.UTC if meteostat else None
    table, seconds = read_times(table, when, index, options, clock)
    if meteostat:
        columns = {name: titles.index(code) for code, name in _METEOSTAT.items()}
        remarks["Meteostat, in UTC unless its stamps say otherwise"] = None
    else:
        columns = _variables(table, when)
        if own := zones.clock_of(index):
            remarks[f"stamps with no zone read as {own}, like the meters'"] = None
    mark = numbers.decimal_mark(table, list(columns.values()), None)
    values = numbers.read_numbers(table, list(columns.values()), mark)
    frame = pd.DataFrame(dict(zip(columns, values, strict=True)), seconds)
    frame = frame.where(np.isfinite(frame) & ~frame.isin([-999, -9999]))
    title = table.header[columns["temperature"]] if "temperature" in columns else ""
    if re.search(r"\b(f|degf|fahrenheit)\b", fold(title)):
        frame["temperature"] = (frame["temperature"] - 32) / 1.8
        remarks["Fahrenheit turned to Celsius"] = None
    return frame


def _variables(table: Table, when: timing.Timing) -> dict[str, int]:
    columns = {
        title: i
        for i, title in enumerate(table.header)
        if title
        and i not in when.every
        and numbers.looks_numeric(table, i)
        and not (names_meters(label(title)) or re.match(r"(?i)station|lat|lon|elev|unnamed", title))
    }
    if not columns:
        raise NoReadings(f"{table.name}: no column holds numbers. Add one named temperature.")
    air = [t for t in columns if label(t).has("temperature") and not _NOT_AIR.search(fold(t))]
    air = [t for t in air if not re.search("(?i)wind|dir|lat|lon", t)]
    best = min(air, key=lambda title: (title != "temperature", bool(label(title).rest)), default="")
    return {"temperature" if title == best else title: i for title, i in columns.items()}


def _as_of(observed: pd.DataFrame, index: pd.DatetimeIndex) -> pd.DataFrame:
    seconds = zones.to_seconds(index)
    return pd.DataFrame(
        {
            name: column.dropna().reindex(seconds, method="ffill", tolerance=STALEST).to_numpy()
            for name, column in observed.items()
        },
        index,
    )
