"""A job's predictions and weights, as the bytes of Parquet files."""

import io
from collections.abc import Sequence

import pandas as pd

# Each column, with the kinds of NumPy type that it may have.
PREDICTIONS = {"repeat": "i", "timestamp": "M", "step": "i"} | dict.fromkeys(
    ["actual", "baseline", "half_width", "event_half_width", "gained", "added", "worst_gain"], "f"
)
WEIGHTS = {"donor": "Oi", "weight": "f"}
LATER_COLUMNS = ("worst_gain",)
"""Folders that were written before these came lack them."""
_ENCODINGS = {"timestamp": "DELTA_BINARY_PACKED", "baseline": "BYTE_STREAM_SPLIT"}


def write(tables: Sequence[pd.DataFrame]) -> bytes:
    """One row group a table, so that a reader can skip the protocols that it does not want."""
    import pyarrow as pa
    import pyarrow.parquet as pq

    parts = [pa.table({name: pa.array(table[name]) for name in table}) for table in tables]
    schema, file = parts[0].schema, io.BytesIO()
    with pq.ParquetWriter(
        file,
        schema,
        compression="zstd",
        use_dictionary=[name for name in schema.names if name not in _ENCODINGS],
        column_encoding={name: _ENCODINGS[name] for name in schema.names if name in _ENCODINGS},
    ) as writer:
        for part in parts:
            writer.write_table(part.cast(schema))
    return file.getvalue()


def read(content: bytes, columns: Sequence[str], protocol: str | None) -> pd.DataFrame:
    import pyarrow.parquet as pq

    file = pq.ParquetFile(io.BytesIO(content))
    groups = list(range(file.num_row_groups))
    if protocol:
        place = file.schema_arrow.get_field_index("protocol")
        groups = [
            n for n in groups if file.metadata.row_group(n).column(place).statistics.min == protocol
        ]
    rows = file.read_row_groups(groups, columns, use_threads=False)
    table: pd.DataFrame = rows.to_pandas(use_threads=False, split_blocks=True)
    # Columns are looked up many times, and that is several times quicker in a plain index.
    table.columns = pd.Index(list(table.columns), dtype=object)
    for name in set(columns) & set(LATER_COLUMNS) - set(table.columns):
        table[name] = float("nan")
    return table


def mistyped(table: pd.DataFrame, columns: Sequence[str]) -> list[str]:
    """Those of `columns` that are missing, or not of their proper type."""
    kinds = {name: dtype.kind for name, dtype in table.dtypes.items()}
    return [name for name in columns if kinds.get(name, "?") not in (PREDICTIONS | WEIGHTS)[name]]
