"""What `convert` writes: `timestamp`, then a column a meter, whatever words their ids hold.

The marks of estimated readings stand apart, so that every other column stays a meter: in a
Parquet file's metadata, and in a second file beside a CSV.
"""

import csv
import io
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from scmbench.base.errors import InputError
from scmbench.base.text import csv_text, from_csv_text
from scmbench.reading.files.opening import File
from scmbench.reading.grid import zones
from scmbench.reading.grid.readings import Readings
from scmbench.reading.layouts.layout import Basis, Layout, LayoutEntry, Reason
from scmbench.reading.tables.table import Table

Spans = dict[str, list[tuple[int, int]]]
"""For each meter, the first and last stamp of each run of estimates, in seconds."""

PANEL_MARK = b"scmbench.contract.panel"
"""In a Parquet file's metadata, says that every header is a meter's id."""
ESTIMATES_KEY = b"scmbench.estimated"
_MARKS_HEADER = ["meter", "first_estimated", "last_estimated"]
_REASON = Reason(Basis.FORMAT, "as convert writes")


def is_panel(table: Table) -> bool:
    return PANEL_MARK in table.metadata or _quoted(table)


def _quoted(table: Table) -> bool:
    """An apostrophe before every header marks them all as ids. `convert` writes it if need be."""
    first, *ids = table.titles.values() or [""]
    return first == "timestamp" and bool(ids) and all(title.startswith("'") for title in ids)


def layout(table: Table) -> Layout | None:
    if not is_panel(table):
        return None
    (stamps, _), *meters = table.titles.items()
    known = Layout(columns={stamps: LayoutEntry.stated(_REASON, role="time")})
    known.choose("stamps", "start", _REASON)
    for name, title in meters:
        meter = title if PANEL_MARK in table.metadata else title[1:]
        known.columns[name] = LayoutEntry.stated(
            _REASON, role="load", meter=meter, unit="kWh", cumulative=False
        )
    return known


def marks_text(estimated: pd.DataFrame) -> str:
    """CSV with a row for each run of estimated readings."""
    stream = io.StringIO()
    writer = csv.writer(stream)
    writer.writerow(_MARKS_HEADER)
    for meter, column in estimated.items():
        changes = np.flatnonzero(np.diff(column.to_numpy(bool), prepend=False, append=False))
        for first, stop in changes.reshape(-1, 2).tolist():
            writer.writerow(
                [csv_text(str(meter)), estimated.index[first], estimated.index[stop - 1]]
            )
    return stream.getvalue()


def marks_name(table: str) -> str:
    return f"{table.rpartition('.')[0]}.estimated.csv" if table.lower().endswith(".csv") else ""


def with_marks(paths: Sequence[Path]) -> list[Path]:
    beside = [Path(name) for path in paths if (name := marks_name(str(path)))]
    return list(dict.fromkeys([*paths, *filter(Path.is_file, beside)]))


def holds_marks(file: File) -> bool:
    return file.name.endswith(".estimated.csv") and _MARKS_HEADER[1] in file.head[:100]


def read_marks(file: File) -> Spans:
    return _spans(file.name, file.text)


def parquet_marks(table: Table) -> Spans:
    return _spans(table.name, table.metadata.get(ESTIMATES_KEY, b"").decode(errors="replace"))


def _spans(name: str, text: str) -> Spans:
    spans: Spans = defaultdict(list)
    reader = csv.reader(io.StringIO(text, newline=""))
    try:
        for meter, *edges in list(filter(any, reader))[1:]:
            first, last = zones.to_seconds(pd.to_datetime(edges, format="ISO8601", utc=True))
            spans[from_csv_text(meter)].append((first, last))
    except (ValueError, csv.Error):
        raise InputError(
            f"{name}: the marks of estimated readings are not as convert wrote them. "
            "Convert the source again."
        ) from None
    return spans


def mark(readings: Readings, spans: Spans) -> None:
    if not spans:
        return
    stamps = readings.seconds - (0 if readings.offsets is None else readings.offsets)
    order = np.argsort(stamps)
    readings.estimated = np.zeros(readings.values.shape, bool)
    for channel, row in zip(readings.channels, readings.estimated, strict=True):
        for first, last in spans.get(channel.meter or readings.nickname, ()):
            start, stop = np.searchsorted(stamps, [first, last + 1], sorter=order)
            row[order[start:stop]] = True
