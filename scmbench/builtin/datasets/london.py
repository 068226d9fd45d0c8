"""247 homes of Low Carbon London in 2013: on the standard tariff, with 99% of their readings."""

import io
import logging
from collections.abc import Sequence
from pathlib import Path

import pandas as pd
import pooch
import pyarrow as pa
from pyarrow import compute, csv

from scmbench.base.errors import InputError
from scmbench.base.text import write_bytes
from scmbench.builtin.datasets.cache import Cached, cache_folder, cached_files, replace_them
from scmbench.builtin.datasets.fetching import Remote, download, read_list
from scmbench.contract.panel import Panel
from scmbench.reading import public_days_off

log = logging.getLogger("scmbench")

ARCHIVE = Remote(
    "Partitioned LCL Data.zip",
    "https://data.london.gov.uk/download/vqm0d/04feba67-f1a3-4563-98d0-f3071e3d56d1/"
    "Partitioned%20LCL%20Data.zip",
    "149a6a9c43c622fd0a14b7d11be055665317d3018d9fb7e1043bd51420bfaea5",
    795_722_689,
)
TABLE = "meters.parquet"
"""A column a home, under the stamps as published. It saves reading the whole archive again."""
_STEP = pd.Timedelta(minutes=30)
# Stamps are reported to mark the interval's end, in GMT all year.
_STAMPS = pd.date_range("2013-01-01 00:30", "2013-12-31 23:30", freq=_STEP)
_WATT_HOURS = 3  # decimals; the publisher's files have such values as 1.3609999


def load() -> Panel:
    folder, homes = cache_folder("london"), read_list("london.txt")
    if not _table(folder) and not _parts(folder):
        download([ARCHIVE], folder, f"'{ARCHIVE.path}', or the files in it,")
    notes = []
    if table := _table(folder):
        kwh = table.parse(_read_table)
        notes.append(f"Read from {table.path}. Without it, the publisher's files are read.")
    else:
        kwh = _read_parts(parts := _parts(folder), homes)
        archives = {part.file for part in parts}
        if len(archives) == 1 and pooch.file_hash(archives.pop()) == ARCHIVE.sha256:
            write_bytes(folder / TABLE, kwh.to_parquet())
        else:
            notes.append(f"The files in {folder} are read, but no checksum vouches for them.")

    present = [home for home in homes if home in kwh]
    if not present:
        raise InputError(f"{folder}: holds none of this dataset's homes. {replace_them(folder)}")
    if len(present) < len(homes):
        notes.append(f"The files in {folder} have only {len(present)} of the {len(homes)} homes.")
    starts = (_STAMPS - _STEP).tz_localize("UTC").tz_convert("Europe/London")
    return Panel(
        kwh[present].round(_WATT_HOURS).set_axis(starts),
        holidays=public_days_off("GB-ENG", range(2013, 2014)).holidays,
        name="london",
        notes=tuple(notes),
    )


def _table(folder: Path) -> Cached | None:
    return next((file for file in cached_files(folder) if file.path.name == TABLE), None)


def _parts(folder: Path) -> list[Cached]:
    """Each once, though it may be there both loose and zipped."""
    parts = {f.path.name: f for f in cached_files(folder) if f.path.match("LCL-June2015v2_*.csv")}
    return list(parts.values())


def _read_table(content: bytes) -> pd.DataFrame:
    table = pd.read_parquet(io.BytesIO(content)).astype(float)
    if not table.index.isin(_STAMPS).any():
        raise ValueError("its rows are not the half hours of 2013, as published, with no zone")
    return table.reindex(_STAMPS)


def _read_parts(parts: Sequence[Cached], homes: Sequence[str]) -> pd.DataFrame:
    log.info("Reading the %d files of Low Carbon London, which may take minutes.", len(parts))
    rows = pd.concat([part.parse(lambda content: _rows(content, homes)) for part in parts])
    # Some midnight rows repeat. Two different readings of one interval would make it a gap.
    rows = rows.dropna().drop_duplicates().drop_duplicates(["home", "stamp"], keep=False)
    return rows.pivot(index="stamp", columns="home", values="kwh").reindex(_STAMPS)


def _rows(content: bytes, homes: Sequence[str]) -> pd.DataFrame:
    names = ["home", "tariff", "stamp", "kwh"]
    table = csv.read_csv(
        io.BytesIO(content),
        csv.ReadOptions(column_names=names, skip_rows=1),
        convert_options=csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string())),
    )
    rows = table.filter(compute.is_in(table["home"], pa.array(homes))).to_pandas()
    kwh = rows["kwh"].str.strip()
    return pd.DataFrame(
        {
            "home": rows["home"],
            "stamp": pd.to_datetime(rows["stamp"], format="ISO8601").dt.as_unit("us"),
            "kwh": kwh.where(~kwh.isin(["Null", ""])).astype(float),
        }
    )
