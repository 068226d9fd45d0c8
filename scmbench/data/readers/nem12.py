"""NEM12, the interval data format of Australia's electricity market."""

import csv
import io
from collections import defaultdict
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from scmbench.data.files import limits
from scmbench.data.files.opening import File
from scmbench.data.grid import zones
from scmbench.data.grid.intervals import DAY
from scmbench.data.grid.readings import Channel, Readings
from scmbench.data.tables.dates import readings_of_date
from scmbench.data.tables.formats import split_rows
from scmbench.errors import InputError

# By a suffix's first letter. D and A are averages of a main meter and a check meter.
_FLOWS = {"E": "import", "B": "export", "N": "net", "D": "import", "A": "export"}
_UNITS = {unit.lower(): unit for unit in ("kWh", "Wh", "MWh", "kW", "W", "MW")}


@dataclass
class _Day:
    values: NDArray[np.float64]
    updated: str


class _Parser:
    def __init__(self) -> None:
        self.days: dict[tuple[Channel, int], dict[int, list[_Day]]] = defaultdict(dict)
        self.channel: Channel | None = None
        self.step = 0
        self.day: _Day | None = None
        self.ended = False
        self.assumed: dict[str, None] = {}

    def record(self, row: list[str]) -> None:
        if row[0] == "100" and "NEM13" in (cell.upper() for cell in row):
            raise ValueError("NEM13 holds meter totals, not intervals. Ask for a NEM12 file")
        if row[0] == "200":
            self._channel(row + [""] * 9)
        elif row[0] == "300":
            self._day(row)
        elif row[0] == "400":
            self._quality(row + [""] * 4)
        elif row[0] not in ("100", "500", "900") and not self._is_remark(row):
            raise ValueError(f"{row[0][:20]!r} is not a NEM12 record type. Export the file again")
        self.ended = row[0] == "900" or (self.ended and not row[0].isdecimal())

    def _is_remark(self, row: list[str]) -> bool:
        """A full row among the records is a damaged one, and may be where a new meter begins."""
        among_records = self.step and not self.ended
        worded = row[0] != "" and not row[0][0].isdigit()
        return worded and not (among_records and sum(map(bool, row)) >= 4)

    def _channel(self, row: list[str]) -> None:
        meter, suffix, unit, minutes = row[1], row[4].upper(), row[7], row[8]
        if not meter or not suffix or minutes not in ("1", "5", "10", "15", "30", "60"):
            raise ValueError(
                "a 200 record needs an NMI, a suffix and an interval length in minutes. "
                "Export the file again"
            )
        self.step, self.channel, self.day = int(minutes) * 60, None, None
        if suffix[0] not in _FLOWS:
            self.assumed[f"ignored channel {suffix}"] = None
            return
        if unit.lower() not in _UNITS:
            raise ValueError(f"channel {suffix} is in {unit!r}, not a unit of energy. Correct it")
        register = "" if suffix[1:] == "1" else suffix[1:]
        self.channel = Channel(meter, _FLOWS[suffix[0]], register, _UNITS[unit.lower()])

    def _day(self, row: list[str]) -> None:
        if not self.step:
            raise ValueError("a 300 record comes before any 200 record. Export the file again")
        count = DAY // self.step
        flags = (i for i, cell in enumerate(row[2:]) if cell[:1].isalpha() and len(cell) in (1, 3))
        found = next((i for i in flags if row[2 + i].lower() not in ("nan", "n/a")), len(row) - 2)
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
        try:
            values = np.array([cell or "nan" for cell in row[2 : 2 + count]], float)
        except ValueError as error:
            raise ValueError(f"{error}. Correct or empty that reading") from None
        quality, _, _, updated, *_ = row[2 + count :] + [""] * 4
        self.day = _Day(values, updated)
        self._flag(quality, slice(None))
        # A later version of a day replaces an earlier one. Undated ones must agree.
        versions = [*self.days[self.channel, self.step].get(date, []), self.day]
        latest = max(day.updated for day in versions)
        kept = self.days[self.channel, self.step][date] = [
            d for d in versions if d.updated == latest
        ]
        if len(kept) < len(versions):
            self.assumed["revised days replace their earlier versions"] = None

    def _quality(self, row: list[str]) -> None:
        first, last = (int(cell) if cell.isdecimal() else 0 for cell in row[1:3])
        if not self.step or not 1 <= first <= last <= DAY // self.step:
            raise ValueError(
                "a 400 record names intervals that its day lacks. Export the file again"
            )
        self._flag(row[3], slice(first - 1, last))

    def _flag(self, quality: str, intervals: slice) -> None:
        if self.day is not None and quality[:1].upper() == "N":
            self.day.values[intervals] = np.nan
            self.assumed["readings flagged null are gaps"] = None
        elif self.day is not None and quality[:1].upper() in ("E", "F", "S"):
            self.assumed["estimated and substituted readings kept"] = None


def read(file: File) -> list[Readings]:
    parser, line = _Parser(), 0
    delimiter = max(",;\t", key=file.head.count)
    try:
        for line, row in enumerate(split_rows(io.StringIO(file.text, newline=""), delimiter), 1):  # noqa: B007
            if any(row):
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
    assumed = ("NEM12: E channels minus B channels, in market time (UTC+10:00)", *parser.assumed)
    if not parser.ended:
        assumed += ("no 900 record, so the file may be cut short",)
    found = []
    for (channel, step), days in parser.days.items():
        dated = [(date, day.values) for date in sorted(days) for day in days[date]]
        limits.check_grid(file.name, len(dated) * DAY // step, len(parser.days))
        starts = np.array([date for date, _ in dated])[:, None] * DAY + np.arange(0, DAY, step)
        values = np.concatenate([values for _, values in dated])
        found.append(
            Readings(
                file.name,
                [channel],
                values[None],
                starts.ravel(),
                clock=zones.AUSTRALIAN_MARKET,
                step=step,
                ends=False,
                exact=True,
                assumed=assumed,
            )
        )
    return found
