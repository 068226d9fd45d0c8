"""One meter's rows of the tables in an estimate's folder, of any released format."""

from __future__ import annotations

import csv
import datetime as dt
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from scmbench.base.errors import InputError, describe
from scmbench.base.text import csv_text, from_csv_text
from scmbench.results.stored import RESTORE

SITE_FIGURES = [
    "hours", "baseline_kwh", "actual_kwh", "delivered_kwh", "lower", "upper", "mean_kw",
    "committed_kw", "performance_pct",
]  # fmt: skip
_EVENT = ["meter", "start", "end"]
_COLUMNS = {
    "delivered": [
        *_EVENT, "baseline_kwh", "actual_kwh", "delivered_kwh", "status", "lower", "upper", "reason"
    ],
    "baselines": ["meter", "timestamp", "baseline", "actual", "lower", "upper"],
    "sites": ["meter", "delivered_kwh"],
    "event_days": [*_EVENT, "notified", "counted_from", "counted_until", "date", "utc_offset"],
    "audit": [*_EVENT, "kind", "name", "kwh", "weight"],
}  # fmt: skip
"""Those that a table has in every format."""
FILES = [f"{name}.csv" for name in _COLUMNS]
_IN_EVERY_FORMAT = ("delivered", "baselines")
_MARKS = ["reason_code", "final"]
_TEXTS = ("meter", "status", "reason", "reason_code", "kind", "name")
_TIMES = ("start", "end", "timestamp", "notified", "counted_from", "counted_until")
_TIME_OF_DAY = re.compile(r"\d\d:\d\d(:\d\d)?")
_TRUTHS = {"true": True, "false": False}
_BLOCK_BYTES = 2**24


@dataclass(frozen=True)
class MeterTables:
    """A table that the folder lacks is empty. Each time keeps its own offset."""

    meter: str
    delivered: pd.DataFrame
    baselines: pd.DataFrame
    sites: pd.DataFrame
    event_days: pd.DataFrame
    audit: pd.DataFrame

    @classmethod
    def read(cls, folder: Path, meter: str) -> MeterTables:
        tables = {name: _rows(folder, name, meter) for name in _COLUMNS}
        delivered, sites = tables["delivered"], tables["sites"]
        if "final" not in delivered:
            tables["delivered"] = delivered.assign(reason_code="", final=True)
        total = delivered.loc[delivered["status"] == "ok", "delivered_kwh"].sum()
        if len(sites) and not np.isclose(sites["delivered_kwh"].sum(), total, 1e-7, 1e-6):
            raise InputError(
                f"{folder}: sites.csv and delivered.csv give {meter!r} different totals. {RESTORE}"
            )
        return cls(meter, **tables)


def meters_in(folder: Path) -> set[str]:
    """The participants, and any other meter that an event names."""
    meters: set[str] = set()
    for name in ("delivered", "sites"):
        if _is_held(folder, name):
            with _reading(folder / f"{name}.csv") as file:
                for batch in _batches(file, ["meter"]):
                    meters.update(pc.unique(batch["meter"]).to_pylist())
    return set(map(from_csv_text, meters))


def _is_held(folder: Path, name: str) -> bool:
    return name in _IN_EVERY_FORMAT or (folder / f"{name}.csv").exists()


def _rows(folder: Path, name: str, meter: str) -> pd.DataFrame:
    columns, rows = _COLUMNS[name], []
    with _reading(folder / f"{name}.csv") as file:
        if _is_held(folder, name):
            columns = [*columns, *_further_columns(folder, name)]
            # A block at a time, since a programme's tables may not fit in memory as text.
            for batch in _batches(file, columns):
                rows += batch.filter(pc.equal(batch["meter"], csv_text(meter))).to_pylist()
        return pd.DataFrame({each: _typed(each, [row[each] for row in rows]) for each in columns})


def _further_columns(folder: Path, name: str) -> list[str]:
    with (folder / f"{name}.csv").open(encoding="utf-8-sig", newline="") as text:
        header = next(csv.reader(text), [])
    if name == "sites":
        return [each for each in SITE_FIGURES if each in header and each not in _COLUMNS[name]]
    if name == "event_days":
        return list(filter(_TIME_OF_DAY.fullmatch, header))
    # Up to format 3, one of these alone is a column of the events file.
    return _MARKS if name == "delivered" and set(_MARKS) <= set(header) else []


def _batches(file: Path, columns: Sequence[str]) -> Iterator[Any]:
    with file.open("rb") as content:
        yield from pyarrow.csv.open_csv(
            content,
            pyarrow.csv.ReadOptions(block_size=_BLOCK_BYTES, use_threads=False),
            pyarrow.csv.ParseOptions(newlines_in_values=True),
            pyarrow.csv.ConvertOptions(
                column_types=dict.fromkeys(columns, pa.string()), include_columns=columns
            ),
        )


def _typed(column: str, cells: list[str]) -> pd.Series:
    if column in _TEXTS:
        return pd.Series(map(from_csv_text, cells), dtype=str)
    if column in _TIMES:
        # Only as they were written: a spreadsheet's 01/02/2024 could be either way round.
        return pd.Series([pd.Timestamp(dt.datetime.fromisoformat(c)) for c in cells], dtype=object)
    if column == "date":
        return pd.Series([dt.date.fromisoformat(cell).isoformat() for cell in cells], dtype=str)
    if column == "final":
        return pd.Series([_TRUTHS[cell.lower()] for cell in cells], dtype=bool)
    return pd.Series([float(cell or "nan") for cell in cells], dtype=float)


@contextmanager
def _reading(file: Path) -> Iterator[Path]:
    try:
        yield file
    except (OSError, ValueError, KeyError, csv.Error, pa.ArrowException) as error:
        raise InputError(f"{file}: cannot read it ({describe(error)}). {RESTORE}") from None
