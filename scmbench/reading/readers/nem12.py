"""NEM12, the interval data format of Australia's electricity market."""

import contextlib
import csv
import io
import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from scmbench.base import limits
from scmbench.base.errors import InputError
from scmbench.reading.files.opening import File
from scmbench.reading.grid import zones
from scmbench.reading.grid.intervals import DAY
from scmbench.reading.grid.readings import Bools, Channel, ChannelKey, Floats, Readings
from scmbench.reading.tables.dates import readings_of_date
from scmbench.reading.tables.formats import split_rows
from scmbench.reading.tables.numbers import is_number, read_number

# By a suffix's first letter. D and A are averages of a main meter and a check meter.
_FLOWS = {"E": "import", "B": "export", "N": "net", "D": "import", "A": "export"}
_UNITS = {unit.lower(): unit for unit in ("kWh", "Wh", "MWh", "kW", "W", "MW")}
_MINUTES = (1, 5, 10, 15, 30, 60)
_RECORDS = ("100", "200", "300", "400", "500", "900")
_STAMP_DIGITS = 14


@dataclass
class _Day:
    date: int
    values: Floats
    substituted: Bools
    updated: int
    channels: set[ChannelKey]
    """Those that the meter had on this day."""
    forecast: bool = False

    @property
    def revision(self) -> int:
        """A forecast never replaces readings."""
        return -1 if self.forecast and np.isnan(self.values).all() else self.updated


class _Parser:
    def __init__(self) -> None:
        self.days: dict[tuple[Channel, int], list[_Day]] = defaultdict(list)
        self.channel: Channel | None = None
        self.configuration: set[ChannelKey] = set()
        self.step = 0
        self.created = ""
        self.day: _Day | None = None
        self.ended = False
        self.assumed: dict[str, None] = {}

    def record(self, row: list[str]) -> None:
        if row[0] == "100":
            if "NEM13" in (cell.upper() for cell in row):
                raise ValueError("NEM13 holds meter totals, not intervals. Ask for a NEM12 file")
            self.created = "".join(row[2:3])
        elif row[0] == "200":
            self._channel(row + [""] * 9)
        elif row[0] == "300":
            self._day(row)
        elif row[0] == "400":
            self._quality(row + [""] * 4)
        elif row[0] not in _RECORDS and not self._is_remark(row):
            raise ValueError(f"{row[0][:20]!r} is not a NEM12 record type. Export the file again")
        self.ended = row[0] == "900" or (self.ended and not row[0].isdecimal())

    def _is_remark(self, row: list[str]) -> bool:
        """A full row among the records is a damaged one, and may be where a new meter begins."""
        among_records = self.step and not self.ended
        worded = row[0] != "" and not row[0][0].isdigit()
        return worded and not (among_records and sum(map(bool, row)) >= 4)

    def _channel(self, row: list[str]) -> None:
        meter, suffix, unit, minutes = row[1], row[4].upper(), row[7], row[8]
        if not (
            meter and suffix and re.fullmatch(r"\d{1,3}", minutes) and int(minutes) in _MINUTES
        ):
            raise ValueError(
                "a 200 record needs an NMI, a suffix and an interval length in minutes. "
                "Export the file again"
            )
        self.step, self.channel, self.day = int(minutes) * 60, None, None
        self.configuration = {
            _channel_of(meter, listed).key
            for listed in re.findall("..", row[2].upper())
            if listed[0] in _FLOWS
        }
        if suffix[0] not in _FLOWS:
            self.assumed[f"ignored channel {suffix}"] = None
            return
        if unit.lower() not in _UNITS:
            raise ValueError(f"channel {suffix} is in {unit!r}, not a unit of energy. Correct it")
        self.channel = _channel_of(meter, suffix)._replace(unit=_UNITS[unit.lower()])

    def _day(self, row: list[str]) -> None:
        if not self.step:
            raise ValueError("a 300 record comes before any 200 record. Export the file again")
        count, found = DAY // self.step, _readings_in(row)
        if found != count:
            raise ValueError(
                f"a 300 record has {max(found, 0)} readings, but intervals of {self.step // 60} "
                f"minutes make {count} a day. Export the file again"
            )
        date = readings_of_date(row[1]).get("")
        if date is None:
            raise ValueError(f"{row[1][:20]!r} is not a date such as 20240131. Correct it")
        self.day = None
        if self.channel is None:
            return
        values = _numbers(row[2 : 2 + count])
        quality, _, _, updated, *_ = row[2 + count :] + [""] * 4
        updated = updated or self.created
        stamp = updated.ljust(_STAMP_DIGITS, "0") if re.fullmatch(r"\d{8,14}", updated) else 0
        self.day = _Day(date, values, np.zeros(count, bool), int(stamp), self.configuration)
        self._flag(quality, slice(None))
        self.days[self.channel, self.step].append(self.day)

    def _quality(self, row: list[str]) -> None:
        first, last = (int(cell) if cell.isdecimal() else 0 for cell in row[1:3])
        if not self.step or not 1 <= first <= last <= DAY // self.step:
            raise ValueError(
                "a 400 record names intervals that its day lacks. Export the file again"
            )
        self._flag(row[3], slice(first - 1, last))

    def _flag(self, quality: str, intervals: slice) -> None:
        if self.day is None:
            return
        flag = quality[:1].upper()
        if flag in ("N", "E"):
            self.day.values[intervals] = np.nan
            self.day.forecast |= flag == "E"
            self.assumed["readings flagged null (N) or forecast (E) are gaps"] = None
        self.day.substituted[intervals] = flag in ("F", "S")


def _channel_of(meter: str, suffix: str) -> Channel:
    return Channel(meter, _FLOWS[suffix[0]], register="" if suffix[1:] == "1" else suffix[1:])


def _numbers(cells: list[str]) -> Floats:
    with contextlib.suppress(ValueError):
        return np.array(cells, float)
    # The format has no thousands mark, so a comma is a spreadsheet's decimal one.
    values = [read_number(cell.replace(",", "."), "point") for cell in cells]
    if None in values:
        raise ValueError(f"{cells[values.index(None)][:40]!r} is not a number. Correct or empty it")
    return np.array(values, float)


def _readings_in(row: list[str]) -> int:
    """How many cells of a 300 record come before its quality flag."""
    flags = (i for i, cell in enumerate(row[2:]) if cell[:1].isalpha() and len(cell) in (1, 3))
    return next((i for i in flags if row[2 + i].lower() not in ("nan", "n/a", "inf")), len(row) - 2)


def _records(file: File) -> Iterator[tuple[int, list[str]]]:
    """Each record and its line. Some writers wrap a 300 record over several."""
    delimiter = max(",;\t", key=file.head.count)
    start, record = 0, list[str]()
    for line, row in enumerate(split_rows(io.StringIO(file.text, newline=""), delimiter), 1):
        if not any(row):
            continue
        bare_numbers = row[0] not in _RECORDS and is_number(row[0])
        if bare_numbers and record[:1] == ["300"] and _readings_in(record) == len(record) - 2:
            while not record[-1]:
                record.pop()
            record += row
            continue
        if record:
            yield start, record
        start, record = line, row
    if record:
        yield start, record


def read(file: File) -> list[Readings]:
    parser, line = _Parser(), 0
    try:
        for line, row in _records(file):  # noqa: B007
            parser.record(row)
    except InputError:
        raise
    except (ValueError, csv.Error) as error:
        raise InputError(f"{file.name}, line {line}: {error}.") from None
    if not parser.days:
        raise InputError(
            f"{file.name}: this NEM12 file has no readings of energy, that is, no 300 record for "
            "an E or B channel. Export it again."
        )
    assumed = (
        "NEM12: E channels minus B channels, in UTC+10:00 unless --clock says",
        *parser.assumed,
    )
    if not parser.ended:
        assumed += ("no 900 record, so the file may be cut short",)
    found = []
    for (channel, step), days in parser.days.items():
        days.sort(key=lambda day: day.date)
        limits.check_grid(file.name, len(days) * DAY // step, len(parser.days))
        starts = np.array([day.date for day in days])[:, None] * DAY + np.arange(0, DAY, step)
        substituted = np.concatenate([day.substituted for day in days])
        found.append(
            Readings(
                file.name,
                [channel],
                np.concatenate([day.values for day in days])[None],
                starts.ravel(),
                estimated=substituted[None],
                revisions=np.repeat([day.revision for day in days], DAY // step),
                installed={day.date: day.channels for day in days},
                clock=zones.AUSTRALIAN_MARKET,
                default_clock=True,
                step=step,
                exact=True,
                assumed=assumed,
            )
        )
    return found
