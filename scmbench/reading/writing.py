"""Write a panel as one wide table that reads back equal."""

from pathlib import Path
from typing import TextIO

import numpy as np
import pandas as pd
import pyarrow as pa

from scmbench.base.errors import InputError
from scmbench.base.paths import paths_in
from scmbench.base.text import csv_text, replacing, write_bytes
from scmbench.contract.panel import Panel
from scmbench.reading.files.opening import File
from scmbench.reading.grid.joining import join
from scmbench.reading.loading import Source, source_paths
from scmbench.reading.notes import Notes
from scmbench.reading.options import ReadOptions
from scmbench.reading.readers import converted
from scmbench.reading.tables import formats
from scmbench.reading.tables.table import Table
from scmbench.reading.tabular import TableReader
from scmbench.registry import Registry

_SUFFIXES = (".csv", ".parquet")


def check_target(target: Path, source: Source, options: ReadOptions, registry: Registry) -> None:
    """Refuse a file that `write_panel` cannot write, or that would replace one of the inputs."""
    if target.suffix.lower() not in _SUFFIXES or target.is_dir():
        raise InputError(f"--out {target}: name a file that ends in .csv or .parquet.")
    companions = (options.weather, options.prices, options.facts)
    inputs = source_paths(source, registry) + [p for p in companions if isinstance(p, Path)]
    files = (file for path in inputs if path.exists() for file in paths_in(path))
    if target.exists() and any(map(target.samefile, files)):
        raise InputError(f"--out {target} is one of the inputs. Write somewhere else.")


def write_panel(panel: Panel, path: Path) -> None:
    marks = None if panel.estimated is None else converted.marks_text(panel.estimated).encode()
    if path.suffix.lower() == ".csv":
        _write_csv(panel.load, marks, path)
    else:
        _write_parquet(panel.load, marks, path)


def _write_csv(load: pd.DataFrame, marks: bytes | None, path: Path) -> None:
    beside = Path(converted.marks_name(str(path)))
    ours = beside.is_file() and converted.holds_marks(File(str(beside), beside.read_bytes()))
    if marks and beside.exists() and not ours:
        raise InputError(f"{beside}: the marks of estimated readings go here. Move that file.")
    with replacing(path) as scratch, scratch.open("w", encoding="utf-8", newline="") as stream:
        print_csv(load, stream)
    if marks:
        write_bytes(beside, marks)
    elif ours:
        beside.unlink()


def _write_parquet(load: pd.DataFrame, marks: bytes | None, path: Path) -> None:
    import pyarrow.parquet as pq

    if "timestamp" in load:
        raise InputError(f"{path}: Parquet cannot hold a meter named timestamp. Write CSV.")
    table = pa.Table.from_pandas(load.rename_axis("timestamp").reset_index(), preserve_index=False)
    metadata = table.schema.metadata | {converted.PANEL_MARK: b"1"}
    if marks:
        metadata[converted.ESTIMATES_KEY] = marks
    with replacing(path) as scratch, scratch.open("wb") as stream:
        pq.write_table(table.replace_schema_metadata(metadata), stream)


def print_csv(load: pd.DataFrame, stream: TextIO) -> None:
    header = [csv_text(meter) for meter in load.columns]
    if not _reads_back(load, header):
        header = [f"'{meter}" for meter in load.columns]
    stream.write(_csv(load.iloc[:0], header))
    load.to_csv(stream, header=False, lineterminator="\n", date_format=None)


def _csv(load: pd.DataFrame, header: list[str]) -> str:
    return load.to_csv(
        header=header, index_label="timestamp", lineterminator="\n", date_format=None
    )


def _reads_back(load: pd.DataFrame, header: list[str]) -> bool:
    """An id such as "export" would be taken at its word, and a rising meter for a register."""
    whole = Table.from_frame(load.set_axis(header, axis=1).rename_axis("timestamp"), "")
    try:
        [head] = formats.read(File("", _csv(load.iloc[:48], header).encode()))
        tables, notes = TableReader(ReadOptions(), {}), Notes()
        panel = join(tables.read(whole) + tables.finish(notes), "", ReadOptions(), notes)
    except ValueError:
        return False
    same = list(panel.load) == list(load) and head.header == whole.header
    return same and np.array_equal(panel.load, load, equal_nan=True)
