"""Write a panel as one wide table that reads back equal."""

import io
from pathlib import Path
from typing import TextIO

import pandas as pd
import pyarrow as pa

from scmbench.data.files.opening import File
from scmbench.data.grid.readings import Channel
from scmbench.data.options import DataOptions
from scmbench.data.tables import formats
from scmbench.data.tables.layouts import to_readings
from scmbench.errors import InputError
from scmbench.text import csv_text, replacing

SUFFIXES = (".csv", ".parquet")


def write_table(load: pd.DataFrame, path: Path) -> None:
    with replacing(path) as scratch:
        if path.suffix.lower() == ".csv":
            with scratch.open("w", encoding="utf-8", newline="") as stream:
                print_csv(load, stream)
            return
        import pyarrow.parquet as pq

        if "timestamp" in load:
            raise InputError(f"{path}: Parquet cannot hold a meter named timestamp. Write CSV.")
        table = pa.Table.from_pandas(
            load.rename_axis("timestamp").reset_index(), preserve_index=False
        )
        metadata = table.schema.metadata | {formats.PANEL_MARK: b"1"}
        pq.write_table(table.replace_schema_metadata(metadata), scratch)


def print_csv(load: pd.DataFrame, stream: TextIO) -> None:
    ids = list(load.columns)
    header = [csv_text(meter) for meter in ids]
    if not _reads_back(load.iloc[:48].set_axis(header, axis=1), ids):
        header = [f"'{meter}" for meter in ids]
    _print(load.set_axis(header, axis=1), stream)


def _print(load: pd.DataFrame, stream: TextIO) -> None:
    load.to_csv(stream, index_label="timestamp", lineterminator="\n", date_format=None)


def _reads_back(head: pd.DataFrame, ids: list[str]) -> bool:
    """Ids such as "export" or "cost" would be taken at their word."""
    stream = io.StringIO()
    _print(head, stream)
    try:
        readings, _ = to_readings(
            formats.read(File("", stream.getvalue().encode()))[0], DataOptions()
        )
    except InputError:
        return False
    return readings.channels == [Channel(meter) for meter in ids]
