"""Read corrections, and put them in the place of a panel's readings."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from scmbench.base.errors import InputError
from scmbench.base.text import legible, listed
from scmbench.contract.panel import Panel
from scmbench.reading.corrections.netting import MeterReadings
from scmbench.reading.corrections.placing import Placed, Placer
from scmbench.reading.corrections.tables import CorrectionReader, CorrectionTable
from scmbench.reading.files.opening import existing, stem
from scmbench.reading.grid.provenance import Provenance
from scmbench.reading.grid.readings import Readings
from scmbench.reading.grid.revisions import keep_latest
from scmbench.reading.ids import Roster
from scmbench.reading.layouts.layout import Layout
from scmbench.reading.meters import read_files
from scmbench.reading.notes import Notes
from scmbench.reading.options import ReadOptions
from scmbench.reading.tables.table import Table
from scmbench.registry import Registry

_FLAG = "--corrections"


@dataclass(frozen=True)
class Corrected:
    panel: Panel
    replaced: pd.DataFrame
    """`meter`, `timestamp`, `kwh_was`, `kwh`, `estimated_was` and `estimated`."""
    assumptions: list[str]
    warnings: list[str]


class _Findings(Notes):
    """What was found is a warning here, as each finding is a correction that was not made."""

    def split(self) -> tuple[list[str], list[str]]:
        lines, count = list(self.lines(_FLAG)), int(bool(self._assumed))
        return lines[:count], lines[count:]


def correct(
    panel: Panel,
    data: Provenance,
    layouts: Mapping[str, Layout],
    sources: Sequence[Path | pd.DataFrame],
    options: ReadOptions,
    registry: Registry,
) -> Corrected:
    """A later source goes before an earlier one. Reading the panel filled `data` and `layouts`."""
    notes, unknown = _Findings(), dict[str, str]()
    meters: dict[str, MeterReadings] = {}
    replaced: dict[str, set[int]] = defaultdict(set)
    placer = Placer(panel.index, data, list(layouts.values()), options, notes)
    for source in sources:
        by_meter = defaultdict(list)
        for part in _read(source, placer, registry, unknown):
            if len(part.readings):
                by_meter[part.channel.meter].append(part)
        if not by_meter:
            name = "The frame" if isinstance(source, pd.DataFrame) else legible(str(source))
            notes.found("Sources that correct nothing", 1, name)
        for meter, parts in by_meter.items():
            if meter not in meters:
                meters[meter] = _readings_of(panel, data, meter)
            rows, turned_down = meters[meter].correct(parts)
            replaced[meter].update(rows)
            if turned_down:
                example = f"{parts[0].file}, meter {meter!r}, {meters[meter].when(turned_down[0])}"
                notes.found("Estimates of actual readings, left out", len(turned_down), example)
    assumptions, warnings = notes.split()
    if unknown:
        warnings.append(
            f"{_FLAG}: meters that are not in the data, left out: {listed(map(repr, unknown), 20)} "
            f"(first in {next(iter(unknown.values()))}). Check their ids."
        )
    corrected = _with(panel, meters)
    return Corrected(corrected, _replacements(panel, corrected, replaced), assumptions, warnings)


def _read(
    source: Path | pd.DataFrame, placer: Placer, registry: Registry, unknown: dict[str, str]
) -> Iterator[Placed]:
    """The file of each meter that the data lacks is put in `unknown`."""
    roster = Roster(placer.data.stretches)
    reader = CorrectionReader(placer.options, placer.layouts, roster)
    if not isinstance(source, pd.DataFrame):
        files, _ = read_files([existing(source)], reader, registry, placer.notes)
    elif source.empty:
        return
    else:
        files = reader.read(Table.from_frame(source, "corrections"))
    keep_latest(files, placer.notes)
    for file in files:
        for fault in file.faults:
            placer.notes.found(*fault)
        table = reader.tables.get(id(file))
        for row, channel in enumerate(file.channels):
            written = channel.meter or _unnamed_meter(file, table, roster, placer.data)
            if (meter := roster.match(written, file.file)) not in roster:
                unknown.setdefault(written, file.file)
                file.values[row] = np.nan
            elif meter != written:
                placer.notes.assume(f"{written!r} is taken as the meter {meter!r}")
            file.channels[row] = channel._replace(meter=meter)
        yield from placer.place(file, table)


def _unnamed_meter(
    file: Readings, table: CorrectionTable | None, roster: Roster, data: Provenance
) -> str:
    for name in (file.nickname, stem(file.file)):
        if name in roster:
            return name
    if len(data.stretches) == 1 and data.unnamed:
        return next(iter(data.stretches))
    only = f", only {listed(map(repr, table.columns))}" if table else ""
    raise InputError(
        f"{file.file}: it names no meter of --data{only}. Add a column `meter` with the ids, or "
        "name the column of readings for its meter."
    )


def _readings_of(panel: Panel, data: Provenance, meter: str) -> MeterReadings:
    load = panel.load[meter].to_numpy(float, copy=True)
    only = data.stretches[meter][0].channel
    channels = data.registers.get(meter) or {only: only.sign * load}
    return MeterReadings(
        load,
        _marks(panel, meter).copy(),
        {channel: readings.copy() for channel, readings in channels.items()},
        lambda row: f"{panel.index[row]:%Y-%m-%d %H:%M}",
    )


def _marks(panel: Panel, meter: str) -> np.ndarray:
    if panel.estimated is None:
        return np.zeros(len(panel.index), bool)
    return panel.estimated[meter].to_numpy(bool)


def _with(panel: Panel, meters: dict[str, MeterReadings]) -> Panel:
    columns = panel.load.columns
    load = panel.load.to_numpy(float, copy=True)
    marks = np.zeros(load.shape, bool)
    if panel.estimated is not None:
        marks[:] = panel.estimated
    for meter, own in meters.items():
        column = columns.get_loc(meter)
        load[:, column], marks[:, column] = own.load, own.estimated
    return replace(
        panel,
        load=pd.DataFrame(load, panel.load.index, columns, copy=False),
        estimated=pd.DataFrame(marks, panel.load.index, columns) if marks.any() else None,
    )


def _replacements(was: Panel, now: Panel, replaced: dict[str, set[int]]) -> pd.DataFrame:
    parts = [
        pd.DataFrame(
            {
                "meter": meter,
                "timestamp": was.index,
                "kwh_was": was.load[meter].to_numpy(),
                "kwh": now.load[meter].to_numpy(),
                "estimated_was": _marks(was, meter),
                "estimated": _marks(now, meter),
            }
        ).iloc[sorted(rows)]
        for meter, rows in sorted(replaced.items())
    ]
    return pd.concat(parts, ignore_index=True) if parts else pd.DataFrame()
