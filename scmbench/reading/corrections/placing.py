"""From a file's stamps and values to kWh in the panel's intervals, a channel at a time."""

import datetime as dt
import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from scmbench.base.errors import InputError
from scmbench.quality.error_codes import sure_error_codes
from scmbench.reading.corrections.tables import CorrectionTable
from scmbench.reading.grid import zones
from scmbench.reading.grid.blocks import disagree
from scmbench.reading.grid.clock import settle_clocks
from scmbench.reading.grid.intervals import DAY, HOUR, USUAL_STEPS, Ints, run_lengths
from scmbench.reading.grid.provenance import Provenance, Stretch
from scmbench.reading.grid.readings import Channel, Readings, duration, show
from scmbench.reading.layouts.layout import Layout
from scmbench.reading.notes import Notes
from scmbench.reading.options import ReadOptions

_MINUTE = 60
_SURE_RUN = 8
"""This many equal spacings in a row are an interval, and not scattered readings."""
_IN_KILO = {"W": 0.001, "kW": 1, "MW": 1000}
_SAY_THE_INTERVAL = "Give each row's interval in two columns, `start` and `end`."


class Placed(NamedTuple):
    file: str
    channel: Channel
    named: bool
    """Whether the file says which flow this is."""
    readings: pd.DataFrame
    """`kwh` and `estimated`, by the panel's row."""


@dataclass(frozen=True)
class Placer:
    index: pd.DatetimeIndex
    data: Provenance
    layouts: Sequence[Layout]
    """Those of the data's tables."""
    options: ReadOptions
    notes: Notes

    def place(self, file: Readings, table: CorrectionTable | None) -> Iterator[Placed]:
        """The file's meters are the panel's. A format of its own has no `table`, and says all."""
        blank = np.isnan(file.values).all(axis=0)
        by_step = defaultdict(list)
        for row, channel in enumerate(file.channels):
            if channel.sign and not np.isnan(file.values[row]).all():
                stretches = self._stretches(file, row)
                self._check(file, channel, table, stretches)
                by_step[file.step or self._own_step(file, channel, stretches)].append(row)
        for usual, rows in by_step.items():
            part = replace(
                file,
                channels=[file.channels[row] for row in rows],
                values=file.values[rows],
                estimated=None if file.estimated is None else file.estimated[rows],
            )
            # A row that is empty throughout still shows how far apart the stamps are.
            part.select(np.flatnonzero(blank | ~np.isnan(part.values).all(axis=0)))
            if not file.step:
                self._find_step(part, usual)
            self._to_utc(part)
            for row, channel in enumerate(part.channels):
                readings = self._in_panel_rows(part, row)
                yield Placed(file.file, channel, table is None or table.names_flows, readings)

    def when(self, seconds: int) -> str:
        return f"{zones.to_index(np.array([seconds]), self.index.tz)[0]:%Y-%m-%d %H:%M}"

    def _stretches(self, file: Readings, row: int) -> list[Stretch]:
        """Those of the meter that lie near these readings, whatever their clock."""
        stamps = file.seconds[~np.isnan(file.values[row])]
        first, last = stamps.min() - DAY, stamps.max() + DAY
        stretches = self.data.stretches[file.channels[row].meter]
        return [each for each in stretches if first < each.end and each.start < last] or stretches

    def _check(
        self,
        file: Readings,
        channel: Channel,
        table: CorrectionTable | None,
        stretches: Sequence[Stretch],
    ) -> None:
        """Refuse to fall back on a default where the data shows that it may be wrong."""
        where = f"{file.file}, meter {channel.meter!r}"
        totals = any(each.channel.cumulative for each in stretches)
        if channel.cumulative or self.options.cumulative or totals:
            raise InputError(
                f"{where}: its readings are running totals, and one total bears on two intervals. "
                "Correct it in --data. Or turn --data into kWh with `scmbench convert`, and give "
                "the corrections as kWh too."
            )
        if table is None:
            return
        units = {each.channel.unit for each in stretches} - {channel.unit}
        if units and not table.states_unit:
            raise InputError(
                f"{where}: no unit is stated, and --data is in {min(units)}. Put the unit in the "
                "header of the readings, or use the same headers as --data."
            )
        if any(each.ends for each in stretches) and not table.states_stamps:
            raise InputError(
                f"{where}: the stamps of --data mark the ends of intervals, and these do not say. "
                "Name their column `start` or `end`, or use the same headers as --data."
            )

    def _own_step(self, file: Readings, channel: Channel, stretches: Sequence[Stretch]) -> int:
        steps = sorted({each.step for each in stretches})
        if len(steps) > 1:
            raise InputError(
                f"{file.file}, meter {channel.meter!r}: --data has readings of "
                f"{' and of '.join(map(duration, steps))}. {_SAY_THE_INTERVAL}"
            )
        return steps[0]

    def _find_step(self, file: Readings, usual: int) -> None:
        """The meters' own, unless the stamps show another."""
        if usual >= min(USUAL_STEPS) and np.all((file.seconds + _MINUTE) % min(USUAL_STEPS) == 0):
            file.seconds, file.ends = file.seconds + _MINUTE, True  # 00:14, 00:29, ...
        stamps = np.unique(file.seconds)
        spacings = np.diff(stamps)
        file.step = math.gcd(usual, *spacings.tolist())
        longer = int(spacings.min()) if len(spacings) else 0
        if longer > usual and HOUR % longer == 0 and not (stamps % longer).any():
            if run_lengths(spacings)[spacings == longer].max() < _SURE_RUN:
                raise InputError(
                    f"{file.file}, {show(stamps[spacings.argmin()])}: the stamps are "
                    f"{duration(longer)} apart, so a reading may be for that long, or for "
                    f"{duration(usual)} as in --data. {_SAY_THE_INTERVAL}"
                )
            file.step = longer
        self.notes.assume(f"each reading is for {duration(file.step)}")

    def _to_utc(self, file: Readings) -> None:
        zone = self.index.tz
        if zone is None:
            if file.offsets is not None or file.clock is not None:
                raise InputError(
                    f"{file.file}: its stamps have a time zone, and those of --data have none. "
                    "Give the meters' with --timezone."
                )
            return
        if file.offsets is None and (file.clock is None or file.default_clock):
            file.clock = self._bare_clock(file, zone)
        if file.offsets is None and file.clock is not None:
            _refuse_unclear_stamps(file, file.clock)
        settle_clocks([file], ReadOptions(timezone="UTC"), self.notes)

    def _bare_clock(self, file: Readings, zone: dt.tzinfo) -> dt.tzinfo | None:
        """That of the data's stamps with no offset, or else the one that --clock names."""
        clock = self.options.clock
        if file.default_clock and (clock is None or self.layouts):
            return file.clock
        if clock == "standard":
            return zones.standard_time(zone, int(np.median(file.seconds)))
        if clock not in (None, "local"):
            return zones.named(clock)
        return zones.clock_of(self.index)

    def _in_panel_rows(self, file: Readings, row: int) -> pd.DataFrame:
        where = f"{file.file}, meter {file.channels[row].meter!r}"
        readings = self._kwh(file, row, where)
        origin, second = zones.to_seconds(self.index[:2]).tolist()
        step, starts = second - origin, readings.index.to_numpy()
        outside = (starts + file.step <= origin) | (starts >= origin + step * len(self.index))
        if outside.any():
            example = f"{where}, {self.when(starts[outside][0])}"
            self.notes.found("Corrections outside the data, left out", outside.sum(), example)
            readings, starts = readings[~outside], starts[~outside]
        # Each reading is cut into pieces that divide both its own interval and the panel's.
        piece = math.gcd(step, file.step)
        count = file.step // piece
        pieces = readings.loc[readings.index.repeat(count)].assign(kwh=lambda t: t["kwh"] / count)
        times = (starts[:, None] + np.arange(count) * piece).ravel()
        by_row = pieces.groupby((times - origin) // step)
        partial = by_row.size().loc[lambda size: size != step // piece].index * step + origin
        astray = starts[(starts - origin) % piece != 0]
        if file.step > step and not file.even:
            astray = np.append(astray, starts[_wall(starts, self.index.tz) % file.step != 0])
        if len(unfit := [*astray, *partial]):
            raise InputError(
                f"{where}, {self.when(unfit[0])}: the corrections do not fill a whole interval of "
                f"the data, which is {duration(step)}. Check the time, or give the rest of it."
            )
        if file.step > step:
            self.notes.assume(f"longer readings are spread evenly over {duration(step)}")
        found = by_row.agg({"kwh": "sum", "estimated": "any"})
        return found[(found.index >= 0) & (found.index < len(self.index))]

    def _kwh(self, file: Readings, row: int, where: str) -> pd.DataFrame:
        """`kwh` and `estimated`, by the start of each reading."""
        channel, values = file.channels[row], file.values[row].copy()
        starts = file.seconds - file.step * file.ends
        if len(codes := sure_error_codes(values, exact=True)):
            example = f"{where}, {self.when(starts[codes[0]])}"
            self.notes.found("Infinite values or error codes, left out", len(codes), example)
            values[codes] = np.nan
        if channel.sign < 0 and not (values > 0).any():
            values = np.abs(values)  # Some files write exports as negative numbers.
        hours = 1 if channel.unit.endswith("h") else file.step / HOUR
        kwh = values * _IN_KILO[channel.unit.removesuffix("h")] * hours
        marks = False if file.estimated is None else file.estimated[row]
        readings = pd.DataFrame({"kwh": kwh, "estimated": marks}, starts).dropna()
        readings, clashes = without_repeats(readings)
        if len(clashes):
            raise InputError(
                f"{where}, {self.when(clashes[0])}: there are two different corrections. Remove "
                "one, or name the column that tells them apart with --columns NAME=channel."
            )
        return readings


def without_repeats(readings: pd.DataFrame) -> tuple[pd.DataFrame, Ints]:
    """One for each place, an actual reading before an estimate; and where equals disagree."""
    is_best = readings["estimated"] == readings["estimated"].groupby(level=0).transform("min")
    best = readings[is_best.to_numpy()]
    first = best["kwh"].groupby(level=0).transform("first")
    clashes = best.index[disagree(first.to_numpy(), best["kwh"].to_numpy())]
    return best[~best.index.duplicated()].sort_index(), clashes.to_numpy()


def _wall(seconds: Ints, zone: dt.tzinfo | None) -> Ints:
    return seconds if zone is None else zones.to_wall(seconds, zone)


def _refuse_unclear_stamps(file: Readings, clock: dt.tzinfo) -> None:
    """Those in an hour that clocks skipped, or that came twice and is given only once."""
    starts = file.seconds - file.step * file.ends
    first, last = zones.to_utc(starts, clock)
    once = ~pd.Index(starts).duplicated(keep=False)
    twofold = (first != last) & once & ~np.isnan(file.values).all(axis=0) & (not file.folded)
    skipped = (first == zones.NEVER) & np.nan_to_num(file.values).any(axis=0) & (not file.ends)
    if (unclear := twofold | skipped).any():
        raise InputError(
            f"{file.file}, {show(file.seconds[unclear][0])}: clocks changed then in {clock}, so "
            "this is not one time. Write the stamps with their offsets, such as +01:00."
        )
