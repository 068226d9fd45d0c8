"""Readings from pandas objects and panels."""

import numpy as np
import pandas as pd

from scmbench.base.errors import InputError
from scmbench.contract.panel import Panel
from scmbench.reading.grid import zones
from scmbench.reading.grid.intervals import tidy
from scmbench.reading.grid.readings import Channel, Readings
from scmbench.reading.options import ReadOptions
from scmbench.reading.readers import converted
from scmbench.reading.tables.header import EDGE
from scmbench.reading.tables.table import Table
from scmbench.reading.tables.words import label


def from_frame(frame: pd.DataFrame, name: str, options: ReadOptions) -> Readings | Table:
    """A wide frame's headers are ids, whatever their words. Other frames are read as files."""
    if frame.empty:
        raise InputError(
            f"{name}: the frame is empty. Give a row an interval and a column a meter."
        )
    stamped = isinstance(frame.index, pd.DatetimeIndex)
    if not stamped and list(frame.columns).count("timestamp") == 1:
        frame = frame.set_index("timestamp")
    ids = [str(title).strip() for title in frame.columns]
    long = any(
        dtype.kind in "iu" and label(title).known and label(title).names_meters
        for title, dtype in zip(ids[:EDGE], frame.dtypes, strict=False)
    )
    numeric = all(dtype.kind in "iuf" for dtype in frame.dtypes)
    wide = bool(ids) and numeric and not (long or options.columns)
    if wide and isinstance(frame.index, pd.DatetimeIndex) and not options.layout:
        readings = _wide(frame, name, options.unit)
        readings.ends = options.stamps == "end"
        tidy(readings)
        return readings
    table = Table.from_frame(frame, name)
    if wide and (stamped or frame.index.names == ["timestamp"]):
        _check_ids(name, ids)
        table.metadata = {converted.PANEL_MARK: b"1"}
    return table


def from_panel(panel: Panel, name: str) -> Readings:
    if not isinstance(panel.load.index, pd.DatetimeIndex) or panel.load.empty:
        raise InputError(f"{name}: a Panel's load needs a DatetimeIndex and a column a meter.")
    readings = _wide(panel.load, name, None)
    if panel.generation is not None:
        solar = panel.generation.reindex(panel.load.index)
        readings.channels += [Channel(str(meter).strip(), "pv") for meter in solar.columns]
        readings.values = np.vstack([readings.values, solar.to_numpy(float).T])
    if panel.estimated is not None:
        marks = panel.estimated.reindex(
            panel.load.index, columns=panel.load.columns, fill_value=False
        )
        readings.estimated = np.zeros(readings.values.shape, bool)
        readings.estimated[: marks.shape[1]] = marks.to_numpy(bool, na_value=False).T
    tidy(readings)
    return readings


def _wide(frame: pd.DataFrame, name: str, unit: str | None) -> Readings:
    index, ids = pd.DatetimeIndex(frame.index), [str(title).strip() for title in frame.columns]
    _check_ids(name, ids)
    if index.hasnans:
        row = int(np.argmax(index.isna())) + 1
        raise InputError(f"{name}, row {row}: the timestamp is missing. Drop that row.")
    try:
        values = np.array(frame.to_numpy(float, na_value=np.nan).T, order="C")
    except (TypeError, ValueError) as error:
        raise InputError(f"{name}: not every reading is a number ({error}). Correct it.") from None
    return Readings(
        name,
        [Channel(meter, unit=unit or "kWh") for meter in ids],
        values,
        zones.to_seconds(index.round("s") if index.tz is None else index),
        offsets=None if index.tz is None else np.zeros(len(frame), np.int64),
        zone=index.tz,
        exact=True,
        assumed=(f"readings in {unit}",) if unit else (),
    )


def _check_ids(name: str, ids: list[str]) -> None:
    if "" in ids:
        raise InputError(f"{name}: column {ids.index('') + 1} has no name. Name it for its meter.")
    if len(twice := pd.Index(ids)[pd.Index(ids).duplicated()]):
        raise InputError(f"{name}: two columns are named {twice[0]!r}. Rename or drop one.")
