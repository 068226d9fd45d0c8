"""Cells under a header, with enough of their origin to point at one."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from scmbench.data.options import DataOptions
from scmbench.data.tables.words import Label, label

MISSING = {"", "na", "n/a", "nan", "nat", "null", "none", "nil", "missing", "-", "--", "?", "."}
MISSING |= {"#n/a", "#div/0!", "#value!", "#ref!", "#num!", "#name?", "#null!", "\\n", "<na>"}


class Cells(NamedTuple):
    """A column as its distinct texts, which are few, and each row's position among them."""

    codes: NDArray[np.intp]
    texts: NDArray[np.object_]

    def at(self, row: int) -> str:
        return str(self.texts[self.codes[row]])

    def joined(self, other: Cells, between: str = " ") -> Cells:
        codes, pairs = pd.factorize(self.codes * len(other.texts) + other.codes)
        left, right = np.divmod(pairs, len(other.texts))
        return Cells(codes, self.texts[left] + between + other.texts[right])

    def mapped(self, texts: Sequence[str] | NDArray[np.object_]) -> Cells:
        """With each distinct text replaced. Those that become equal are merged."""
        codes, distinct = pd.factorize(np.asarray(texts, dtype=object))
        return Cells(codes[self.codes], distinct)


@dataclass
class Table:
    name: str
    header: list[str]
    columns: list[Any]
    """Arrow arrays: text, or typed where the format has types."""
    lines: NDArray[np.int64]
    line_word: str = "line"
    titles: list[list[str]] = field(default_factory=list)
    delimiter: str = ""
    literal: bool = False
    """Every header but the stamps' is a meter's id, whatever its words."""

    @classmethod
    def from_frame(cls, frame: pd.DataFrame, name: str) -> Table:
        """The index becomes columns, unless it only numbers the rows."""
        named = [(str(title).strip(), column) for title, column in frame.items()]
        for level, title in reversed(list(enumerate(frame.index.names))):
            values = frame.index.get_level_values(level)
            if title is not None or values.dtype.kind not in "iu":
                named.insert(0, (str(title or "timestamp"), pd.Series(values)))
        columns = [_arrow(column) for _, column in named]
        return cls(name, [title for title, _ in named], columns, np.arange(len(frame)) + 1, "row")

    def __len__(self) -> int:
        return len(self.lines)

    @property
    def labels(self) -> list[Label]:
        return [label(title) for title in self.header]

    def where(self, row: int, column: int | None = None) -> str:
        place = f"{self.name}, {self.line_word} {self.lines[row]}"
        return place if column is None else f"{place}, column {self.header[column]!r}"

    def assigned(self, options: DataOptions, *roles: str) -> list[int]:
        """The columns to which --columns gives one of `roles`."""
        return [i for i, title in enumerate(self.header) if role(title, options) in roles]

    def is_text(self, column: int) -> bool:
        kind = self.columns[column].type
        return bool(pa.types.is_string(kind) or pa.types.is_large_string(kind))

    def is_number(self, column: int) -> bool:
        kind = self.columns[column].type
        return bool(pa.types.is_floating(kind) or pa.types.is_integer(kind))

    def cells(self, column: int) -> Cells:
        values = self.columns[column]
        distinct = pc.unique(values)
        codes = pc.index_in(values, distinct).to_numpy().astype(np.intp)
        texts = [unicodedata.normalize("NFC", text) for text in _texts(distinct)]
        # pandas writes whole numbers this way once their column has had a gap.
        if all(re.fullmatch(r"(\d+\.0)?", text) for text in texts):
            texts = [text.removesuffix(".0") for text in texts]
        return Cells(codes, np.empty(0, object)).mapped(texts)

    def sample(self, column: int) -> list[str]:
        """Some filled cells from all over the column."""
        values = self.columns[column]
        # A fixed stride could land on midnight every time.
        rows = np.arange(len(self)) if len(self) <= 64 else _SPREAD * len(self)
        texts = _texts(values.take(rows.astype(int)))
        if not (filled := [text for text in texts if text.lower() not in MISSING]):
            texts = _texts(pc.unique(values)[:64])
            filled = [text for text in texts if text.lower() not in MISSING]
        return filled

    def take(self, rows: NDArray[np.intp]) -> Table:
        columns = [values.take(rows) for values in self.columns]
        return replace(self, columns=columns, lines=self.lines[rows])


_SPREAD = np.sort(np.arange(64) * 0.6180339887 % 1)


def role(text: str, options: DataOptions) -> str | None:
    given = options.columns or {}
    return next((given[name] for name in given if name.casefold() == text.casefold()), None)


def _texts(values: Any) -> NDArray[np.object_]:
    if pa.types.is_timestamp(values.type) and values.type.tz:
        # Arrow may have no zone database, and pandas prints stamps one by one.
        local = pd.DatetimeIndex(values.to_pandas())
        wall = local.tz_localize(None)
        codes, seconds = pd.factorize((wall - local.tz_convert(None)).total_seconds())
        offsets = [
            f"{'+-'[s < 0]}{abs(s) // 3600:02.0f}:{abs(s) % 3600 // 60:02.0f}"
            for s in seconds.tolist()
        ]
        suffixes = pa.array([*offsets, ""]).take(codes % (len(offsets) + 1))
        texts = pc.binary_join_element_wise(pa.array(wall).cast(pa.string()), suffixes, "")
    else:
        texts = values.cast(pa.large_string())
    texts = pc.utf8_trim(texts.fill_null(""), " \t\r\n\0\xa0\u200b\ufeff\u3000")
    return np.asarray(texts.to_numpy(zero_copy_only=False), dtype=object)


def _arrow(column: pd.Series[Any]) -> Any:
    if isinstance(column.dtype, pd.PeriodDtype):
        column = column.dt.start_time
    if column.dtype.kind not in "iufM" or isinstance(column.dtype, pd.SparseDtype):
        column = column.astype(object).astype(str)
    elif column.dtype == np.float16:
        column = column.astype(float)
    values = pa.array(column, from_pandas=True)
    return values if isinstance(values, pa.ChunkedArray) else pa.chunked_array([values])
