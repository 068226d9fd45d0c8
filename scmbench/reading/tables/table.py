"""Cells under a header, with enough of their origin to point at one."""

from __future__ import annotations

import datetime as dt
import math
import re
import unicodedata
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, field, replace
from itertools import count
from typing import Any, NamedTuple, TypeVar, cast

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

Codes = NDArray[np.intp]
Rows = list[list[str]]
T = TypeVar("T")

AS_TEXT = '^="(.*)"$'
"""Keeps a spreadsheet from taking an id or a date for a number."""

MISSING = {"", "na", "n/a", "nan", "nat", "null", "none", "nil", "missing", "-", "--", "?", "."}
MISSING |= {"---", "\u2013", "\u2014", "\\n", "<na>", "n.a.", "n/d", "no data", "k.a."}
_SPREADSHEET_ERROR = re.compile(r"#[^\W\d][\w /¡¿.]*[!?]|#n[/.]?[abdv]|#н/д|#+|err:\d{3}")


def is_missing(text: str) -> bool:
    text = text.lower()
    return text in MISSING or bool(
        _SPREADSHEET_ERROR.fullmatch(text.replace("#¡", "#").replace("#¿", "#"))
    )


def combine(*keys: Codes) -> Codes:
    """A code for each combination. Codes count up in the order in which they first appear."""
    codes = keys[0]
    for key in keys[1:]:
        codes = pd.factorize(codes * (key.max() + 1) + key)[0] if key.any() else codes
    return codes


def count_distinct(*keys: Codes) -> int:
    """How many combinations occur. Much quicker than `combine`, if few are possible."""
    sizes = [int(key.max()) + 1 for key in keys]
    if math.prod(sizes) > 32 * len(keys[0]):
        return int(combine(*keys).max()) + 1
    seen = np.zeros(math.prod(sizes), bool)
    seen[np.ravel_multi_index(keys, sizes)] = True
    return int(np.count_nonzero(seen))


def first_rows(codes: Codes) -> Codes:
    """Where each code first appears."""
    return np.flatnonzero(np.diff(np.maximum.accumulate(codes), prepend=-1))


def distinct_names(titles: Sequence[str]) -> list[str]:
    """A name for each column: a second "Usage" is "Usage #2", and one with no title "column 3"."""
    names: dict[str, None] = {}
    for position, title in enumerate(titles, 1):
        first = unicodedata.normalize("NFC", title) or f"column {position}"
        copies = (f"{first} #{n}" for n in count(2))
        names[first if first not in names else next(c for c in copies if c not in names)] = None
    return list(names)


class Cells(NamedTuple):
    """A column as its distinct texts, which are few, and each row's position among them."""

    codes: Codes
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

    def mapped_by(self, change: Callable[[str], str]) -> Cells:
        return self.mapped([change(text) for text in self.texts])


@dataclass
class Table:
    name: str
    columns: dict[str, Any]
    """Arrow arrays by distinct names: text, or typed where the format has types."""
    titles: dict[str, str]
    """Each column's header as written."""
    lines: NDArray[np.int64]
    line_word: str = "line"
    above: list[Rows] = field(default_factory=list)
    """The rows above the header, and those at the top of the file if this is a later block."""
    delimiter: str = ""
    metadata: dict[bytes, bytes] = field(default_factory=dict)
    _memory: dict[Hashable, object] = field(default_factory=dict, init=False, repr=False)

    @classmethod
    def of(
        cls, name: str, titles: Sequence[str], columns: list[Any], first: int = 1, word: str = "row"
    ) -> Table:
        names = distinct_names(titles)
        lines = np.arange(len(columns[0]) if columns else 0) + first
        named = dict(zip(names, columns, strict=True))
        return cls(name, named, dict(zip(names, titles, strict=True)), lines, word)

    @classmethod
    def from_frame(cls, frame: pd.DataFrame, name: str) -> Table:
        """The index becomes columns, unless it only numbers the rows."""
        named = [(str(title).strip(), column) for title, column in frame.items()]
        for level, title in reversed(list(enumerate(frame.index.names))):
            values = frame.index.get_level_values(level)
            if title is not None or values.dtype.kind not in "iu":
                named.insert(0, (str(title or "timestamp"), pd.Series(values)))
        return cls.of(name, [title for title, _ in named], [_arrow(column) for _, column in named])

    def __len__(self) -> int:
        return len(self.lines)

    @property
    def header(self) -> list[str]:
        return list(self.columns)

    def remember(self, key: Hashable, compute: Callable[[], T]) -> T:
        """So that proposing, checking and applying a layout parse nothing twice."""
        if key not in self._memory:
            self._memory[key] = compute()
        return cast(T, self._memory[key])

    def recall(self, key: Hashable) -> Any:
        return self._memory.get(key)

    def where(self, row: int, column: str | None = None) -> str:
        place = f"{self.name}, {self.line_word} {self.lines[row]}"
        return place if column is None else f"{place}, column {column!r}"

    def is_text(self, column: str) -> bool:
        kind = self.columns[column].type
        return bool(pa.types.is_string(kind) or pa.types.is_large_string(kind))

    def is_number(self, column: str) -> bool:
        kind = self.columns[column].type
        return bool(pa.types.is_floating(kind) or pa.types.is_integer(kind))

    def zone(self, column: str) -> dt.tzinfo | None:
        kind = self.columns[column].type
        if pa.types.is_timestamp(kind) and kind.tz:
            return pd.Timestamp(0, tz=kind.to_pandas_dtype().tz).tzinfo
        return None

    def cells(self, column: str) -> Cells:
        return self.remember(("cells", column), lambda: _cells(self.columns[column]))

    def sample(self, column: str) -> list[str]:
        """Some filled cells from all over the column."""
        return self.remember(("sample", column), lambda: _sample(self.columns[column]))

    def take(self, rows: NDArray[np.intp]) -> Table:
        columns = {name: values.take(rows) for name, values in self.columns.items()}
        return replace(self, columns=columns, lines=self.lines[rows])

    def only(self, column: str) -> Table:
        return replace(self, columns={column: self.columns[column]})

    def view(self) -> Table:
        """The same table, to be remembered by this one without a cycle that would outlive both."""
        twin = replace(self)
        twin._memory = dict(self._memory)
        return twin


_SPREAD = np.sort(np.arange(64) * 0.6180339887 % 1)


def _cells(values: Any) -> Cells:
    encoded = pc.dictionary_encode(values, null_encoding="encode").combine_chunks()
    texts = [unicodedata.normalize("NFC", text) for text in _texts(encoded.dictionary)]
    # pandas writes whole numbers this way once their column has had a gap.
    if all(re.fullmatch(r"(\d+\.0)?", text) for text in texts):
        texts = [text.removesuffix(".0") for text in texts]
    return Cells(encoded.indices.to_numpy().astype(np.intp), np.empty(0, object)).mapped(texts)


def _sample(values: Any) -> list[str]:
    # A fixed stride could land on midnight every time.
    rows = np.arange(len(values)) if len(values) <= len(_SPREAD) else _SPREAD * len(values)
    filled = [text for text in _texts(values.take(rows.astype(int))) if not is_missing(text)]
    return filled or [t for t in _texts(pc.unique(values)[: len(_SPREAD)]) if not is_missing(t)]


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
    texts = pc.replace_substring_regex(texts, AS_TEXT, r"\1")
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
