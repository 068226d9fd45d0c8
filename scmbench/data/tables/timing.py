"""Find the columns that say when, be they one stamp or a date, a time and a zone apart."""

import datetime as dt
import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import pyarrow as pa

from scmbench.data.grid import zones
from scmbench.data.grid.intervals import Ints
from scmbench.data.notes import NoReadings
from scmbench.data.options import DataOptions
from scmbench.data.tables import dates, numbers
from scmbench.data.tables.dates import DAY, Settle, Stamps
from scmbench.data.tables.table import Cells, Table
from scmbench.data.tables.words import TIME_WORDS, label
from scmbench.errors import InputError

_PER_DAY = {24: 3600, 48: 1800, 96: 900, 144: 600, 288: 300}
_FOOTER_ROWS = 20


@dataclass(frozen=True)
class Timing:
    """Positions of columns in a table."""

    date: int
    time: int | None
    period: int | None
    """Numbers the intervals of a day."""
    parts: dict[str, int]
    """`month`, `day`, `hour`, `minute` and `zone`, where they have columns of their own."""
    every: frozenset[int]
    """All that are about time, used or not."""

    def title(self, table: Table) -> str:
        return " ".join(table.header[i] for i in (self.date, self.time) if i is not None)


def find_timing(table: Table, options: DataOptions, side: str = "") -> Timing:
    """`side` asks for the "start" or the "end". Without it, a start is preferred to an end."""
    words = table.labels
    chosen, ignored = table.assigned(options, "time"), table.assigned(options, "ignore")
    edges = [i for i in range(len(words)) if not 24 <= i < len(words) - 24 and i not in ignored]
    columns = [0] if table.literal else chosen or edges
    samples = {
        i: table.sample(i)
        for i in columns
        if not table.is_number(i) or words[i].meanings or i in chosen
    }

    def mostly(i: int, test: Callable[[str], bool]) -> bool:
        return 3 * sum(map(test, samples[i])) > len(samples[i])

    def rank(i: int) -> tuple[bool, ...]:
        away = words[i].has("end") and not words[i].has("start")
        varied = len(set(samples[i])) > 1
        timed = any(re.search(r":(?!00:00\b|00$)|[1-9]0?:|\d{10}|\d{5}\.", t) for t in samples[i])
        zoned = any(re.search(r":\d\d ?(Z|[+-]\d\d:?\d\d)$", text) for text in samples[i])
        zoned |= bool(re.search("(?i)utc|gmt", table.header[i]))
        asked = words[i].has(side), not words[i].has("audit")
        return (
            all(asked),
            asked[1],
            varied and timed,
            not away,
            words[i].has("start"),
            zoned,
            varied,
        )

    counts = [i for i in samples if words[i].known and mostly(i, str.isdecimal)]
    found = [
        i
        for i in samples
        if mostly(i, dates.is_date)
        or ((words[i].has(*TIME_WORDS) or i in chosen) and mostly(i, dates.is_serial))
    ]
    times = [i for i in samples if i not in found and mostly(i, dates.is_time)]
    parts = {
        part: i
        for part in ("year", "month", "day", "hour", "minute", "period")
        for i in reversed(counts)
        if i not in found
        and (words[i].has(part) or table.header[i].lower() == part)
        and not (words[i].not_energy or words[i].unit or words[i].has("value"))
    }
    every = frozenset([*found, *times, *parts.values()])
    if found:
        date = max(found, key=rank)
        parts = {part: i for part, i in parts.items() if part in ("hour", "minute", "period")}
    elif {"year", "month", "day"} <= set(parts):
        date = parts.pop("year")
    else:
        raise NoReadings(
            f"{table.name}: no column holds dates such as 2024-01-31 17:30. "
            "Add one, or name it with --columns NAME=time."
        )
    time = None
    if rank(date)[2] or (not times and any(re.search(r"[1-9]0?:", t) for t in samples[date])):
        parts = {}
    elif times:
        time, parts = max(times, key=rank), {}
    period = parts.pop("period", None)
    if "minute" not in parts:
        period = parts.pop("hour", None) if period is None else period
    parts = parts if "hour" in parts else {k: i for k, i in parts.items() if k != "minute"}
    for i in samples:
        if words[i].has("zone") and mostly(i, lambda text: dates.read_offset(text) > -np.inf):
            parts["zone"] = i
    return Timing(date, time, None if "hour" in parts else period, parts, every | {*parts.values()})


def stamp_cells(table: Table, timing: Timing) -> Cells:
    """The timing columns as one text a row."""
    cells, parts = dates.serials_as_text(table.cells(timing.date)), timing.parts
    if "month" in parts:
        cells = cells.joined(table.cells(parts["month"]), "-").joined(
            table.cells(parts["day"]), "-"
        )
    clock = None if timing.time is None else table.cells(timing.time)
    if "hour" in parts:
        minutes = table.cells(parts["minute"])
        minutes = minutes.mapped([text.zfill(2) for text in minutes.texts])
        clock = table.cells(parts["hour"]).joined(minutes, ":")
    if clock is not None:
        timed = np.array([dates.is_time(text) for text in clock.texts])[clock.codes]
        cells = cells.mapped([re.sub(r"[ T]0?0:00(:00(\.0+)?)?$", "", t) for t in cells.texts])
        # A spreadsheet may give the date only on each day's first row.
        own = (cells.texts != "")[cells.codes] | ~timed
        above = np.maximum.accumulate(np.where(own, np.arange(len(own)), 0))
        clock = clock.mapped([text or "?" for text in clock.texts])
        cells = Cells(cells.codes[above], cells.texts).joined(clock)
    if "zone" in parts:
        cells = cells.joined(table.cells(parts["zone"]))
    return cells


def read_stamps(
    table: Table,
    timing: Timing,
    order: str | None,
    settle: Settle = dates.consecutive,
    usual: str = "",
) -> tuple[Table, Stamps]:
    """The table without its blank rows, repeated headers and footers, and each row's stamp."""
    cells = stamp_cells(table, timing)
    stamps = dates.parse_stamps(
        cells, lambda row: table.where(row, timing.date), order, settle, usual
    )
    good = np.flatnonzero(~np.isnan(stamps.wall))
    if len(good) < len(table):
        _check_unstamped(table, cells, stamps, timing.date)
        if not len(good):
            raise NoReadings(f"{table.name}: there are no rows under the header. Export it again.")
        table = table.take(good)
        stamps = Stamps(stamps.wall[good], stamps.offset[good], stamps.order)
    if (bare := np.isnan(stamps.offset)).any() and not bare.all():
        row = int(np.argmax(bare != bare[0]))
        raise InputError(
            f"{table.where(row, timing.date)}: some stamps have a UTC offset and others have "
            "none. Write them all one way."
        )
    return table, replace(stamps, wall=_midnight_closes_day(stamps.wall))


def _check_unstamped(table: Table, cells: Cells, stamps: Stamps, column: int) -> None:
    bad = np.flatnonzero(np.isnan(stamps.wall))
    last = np.flatnonzero(~np.isnan(stamps.wall)).max(initial=-1)
    rest = table.take(bad)
    texts = [rest.cells(i) for i in range(len(table.header))]
    for n in np.flatnonzero(np.any([(c.texts != "")[c.codes] for c in texts], axis=0)):
        row, own = [c.at(int(n)) for c in texts], cells.at(bad[n]).strip(" ?-")
        header = own and row[column].casefold() in table.header[column].casefold()
        total = label(next(filter(None, row))).has("total", "peak")
        footer = 0 <= last < bad[n] <= last + _FOOTER_ROWS and not own[:1].isdigit()
        footer &= bool(own) or sum(map(bool, row)) == 1 or bad[n] == len(table) - 1
        if not ((header and not own[:1].isdigit()) or (total and not own[:1].isdigit()) or footer):
            order = f" in the order {stamps.order} (--date-order)" if stamps.order else ""
            raise InputError(
                f"{table.where(bad[n], column)}: {own[:60]!r} is not a date and time{order}. "
                "Write it like 2024-01-31 17:30, or remove the row."
            )


def _midnight_closes_day(wall: np.ndarray) -> np.ndarray:
    """Some files run 23:00, 23:30, 00:00 under one date, and mean 24:00."""
    runs = wall[np.diff(wall, prepend=np.nan) != 0]
    midnights = np.flatnonzero(runs % DAY == 0)
    beside = np.stack([np.append(np.nan, runs)[midnights], np.append(runs, np.nan)[midnights + 1]])
    beside -= runs[midnights]
    late = ((beside >= DAY - 3600) & (beside < DAY)).any(axis=0)
    early = ((beside > 0) & (beside <= 3600)).any(axis=0)
    if 2 * np.sum(late & ~early) > len(midnights) and np.sum(np.abs(np.diff(runs)) <= 3600) >= 23:
        return np.asarray(wall + DAY * (wall % DAY == 0))
    return wall


def stated_zone(table: Table, timing: Timing) -> dt.tzinfo | None:
    """The zone of a typed column, or the one in a header such as "Time (UTC)"."""
    kind = table.columns[timing.date].type
    if pa.types.is_timestamp(kind) and kind.tz:
        return pd.Timestamp(0, tz=kind.to_pandas_dtype().tz).tzinfo
    # EST and CET often stand for the local time of a whole year, so they are not taken as offsets.
    found = re.search(r"(?i)(?<![a-z])(utc|gmt)( ?[+-][\d:]+)?(?![a-z])", timing.title(table))
    return zones.fixed(offset) if found and (offset := dates.read_offset(found[0])) > -DAY else None


def period_length(count: int) -> int | None:
    """The step in seconds, if a day has `count` periods, or one hour more as clocks go back."""
    return next((step for n, step in _PER_DAY.items() if count in (n, n + n // 24)), None)


def read_periods(table: Table, when: Timing) -> tuple[Ints | None, int]:
    """Seconds from midnight to each row's start, if a column numbers the intervals of a day."""
    if when.period is None:
        return None, 0
    numbered = next(numbers.read_numbers(table, [when.period], "point"))
    if (bad := ~((numbered >= 0) & (numbered <= 300) & (numbered % 1 == 0))).any():
        raise InputError(f"{table.where(int(bad.argmax()), when.period)}: give a period's number.")
    word = table.labels[when.period]
    hours = word.has("hour") and numbered.max() <= 25
    numbered = numbered - (
        numbered.min() > 0 and (not hours or numbered.max() >= 24 or word.has("end"))
    )
    step = 3600 if hours else period_length(int(numbered.max()) + 1)
    if step is None:
        raise InputError(
            f"{table.name}: the column {table.header[when.period]!r} does not run through a whole "
            "day, so the length of a period is unknown. Give times of day instead."
        )
    return numbered.astype(np.int64) * step, step


def elapsed_offsets(
    name: str, days: np.ndarray, after: np.ndarray, filled: np.ndarray, timezone: str | None
) -> np.ndarray | None:
    """UTC offsets, if numbered periods count real time from midnight: 46 or 50 on some days."""
    extra = bool(np.any(filled & (after >= DAY)))
    if timezone is None and extra:
        raise InputError(
            f"{name}: a day has more than 24 hours, as when clocks go back. "
            "Name the meters' zone with --timezone, such as Europe/London."
        )
    if timezone is None:
        return None
    distinct, codes = np.unique(days, return_inverse=True)
    start, end = (zones.to_utc(distinct + n * DAY, ZoneInfo(timezone))[0][codes] for n in (0, 1))
    known = (start != zones.NEVER) & (end != zones.NEVER)
    length = np.where(known, end - start, DAY)
    if not np.any(filled & (after >= length)) and known.all():
        return days - start if extra or np.any(filled & (length < DAY)) else None
    if extra:
        raise InputError(
            f"{name}: a day has more periods than hours in {timezone}. Check --timezone."
        )
    return None
