"""One sheet may hold several tables: in blocks under their own headers, or side by side."""

import re
from collections import Counter
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from scmbench.base.errors import InputError
from scmbench.reading.tables.dates import is_date
from scmbench.reading.tables.header import EDGE, Header, dated_cells, header_above_dates
from scmbench.reading.tables.numbers import is_number, looks_numeric
from scmbench.reading.tables.table import Codes, Rows, Table

_MOST_TITLE_ROWS = 30
_FIRST_ROWS = 4
_DATES_AND_TIMES = re.compile(r"\d{1,4}([-/.])\d{1,2}\1\d{2,4}|\d+:\d\d(:\d\d)?\b|\d+ hours")


@dataclass(frozen=True)
class Sheet:
    """Everything under the first header, as text."""

    name: str
    columns: list[Any]
    first_line: int
    line_word: str

    def __len__(self) -> int:
        return len(self.columns[0])

    def rows(self, start: int, stop: int) -> Rows:
        parts = (column[start:stop].to_pylist() for column in self.columns)
        return [[cell.strip() for cell in row] for row in zip(*parts, strict=True)]


def sections(sheet: Sheet, header: Header) -> list[Table]:
    """Blocks that differ only in the dates of their titles are one table."""
    blocks: dict[str, tuple[Header, list[Codes]]] = {}
    found = [(0, header._replace(body=0)), *_later_headers(sheet, header), (len(sheet), header)]
    for (_, own), (stop, _) in pairwise(found):
        titles = [row for row in own.titles if any(row)]
        key = _DATES_AND_TIMES.sub("", repr((_trimmed(own.names), list(map(_trimmed, titles)))))
        if not titles and _trimmed(own.names) == _trimmed(header.names):
            key = next(reversed(blocks), key)  # only the top of a new page
        blocks.setdefault(key, (own, []))[1].append(np.arange(own.body, stop))
    tables: list[Table] = []
    for own, parts in blocks.values():
        table = _table(sheet, own, np.concatenate(parts))
        table.above = [own.titles] if not tables else [own.titles, header.titles]
        tables += _side_by_side(table)
    return tables


def _trimmed(row: list[str]) -> list[str]:
    return row[: max((i + 1 for i, cell in enumerate(row) if cell), default=0)]


def _later_headers(sheet: Sheet, first: Header) -> list[tuple[int, Header]]:
    """The row at which each later block's titles start, and its header."""
    edge = replace(sheet, columns=sheet.columns[:EDGE])
    dated = Counter(i for row in dated_cells(edge.rows(0, 8)) for i in sorted(row))
    if not dated or not first.names:
        return []
    column = dated.most_common(1)[0][0]
    initials = pc.unique(pc.utf8_slice_codeunits(sheet.columns[column], 0, 1))
    if pc.all(pc.utf8_is_decimal(initials)).as_py():
        return []
    encoded = pc.dictionary_encode(sheet.columns[column]).combine_chunks()
    if not pc.any(pc.match_substring_regex(encoded.dictionary, r"^\s*\pL\D*$")).as_py():
        return []
    codes, texts = encoded.indices.to_numpy(), encoded.dictionary.to_pylist()
    stamped = np.flatnonzero(np.array([_is_stamp(text.strip()) for text in texts])[codes])
    found = []
    for before, after in pairwise(stamped.tolist()):
        if 1 < after - before <= _MOST_TITLE_ROWS:
            rows = sheet.rows(before + 1, after + _FIRST_ROWS)
            own = header_above_dates(rows)
            if own and own.body == after - before - 1 and _is_header(own, first, column):
                found.append((before + 1, own._replace(body=before + 1 + own.body)))
    return found


def _is_stamp(text: str) -> bool:
    """Or meant as one. A bad date must be refused, and not pass for a title."""
    return bool(re.match(r"\d{1,4}[-/. ]|\d{8,14}$", text)) or is_date(text)


def _is_header(own: Header, first: Header, column: int) -> bool:
    if own.names[column : column + 1] == first.names[column : column + 1]:
        return True
    filled = list(filter(None, own.names))
    return len(filled) > 1 and not any(map(is_number, filled))


def _table(sheet: Sheet, header: Header, rows: Codes) -> Table:
    columns = sheet.columns if len(rows) == len(sheet) else [c.take(rows) for c in sheet.columns]
    titles = header.names or [""] * len(columns)
    if len(titles) > len(columns):
        blank = pa.chunked_array([pa.repeat("", len(rows))])
        columns = columns + [blank] * (len(titles) - len(columns))
    table = Table.of(sheet.name, titles, columns[: len(titles)], word=sheet.line_word)
    table.lines = rows + sheet.first_line
    for column in columns[len(titles) :]:
        if (row := pc.index(pc.match_substring_regex(column, r"[^\s\0]"), True).as_py()) >= 0:
            raise InputError(
                f"{table.where(row)}: the row has more cells than the header's {len(titles)}. "
                "Name every column, and quote cells that hold the separator."
            )
    return table


def _side_by_side(table: Table) -> list[Table]:
    """Groups of columns that repeat, each with stamps of its own, are tables of their own."""
    names = [name for name in table.header if table.titles[name] or table.sample(name)]
    if len(names) < 4 or not _holds_dates(table, names[0]):
        return [table]
    opening = [_holds_dates(table, name) for name in names[:EDGE]]
    width = next((i for i, pair in enumerate(pairwise(opening), 1) if pair == (False, True)), 0)
    if not width or len(names) % width:
        return [table]
    groups = [names[start : start + width] for start in range(0, len(names), width)]
    if not all(
        [_holds_dates(table, name) for name in group] == opening[:width]
        and any(looks_numeric(table, name) for name in group)
        for group in groups
    ):
        return [table]
    stamps = [table.columns[group[0]] for group in groups]
    if all(column.equals(stamps[0]) for column in stamps):
        return [table]
    return [_part(table, group) for group in groups]


def _holds_dates(table: Table, column: str) -> bool:
    return any(map(is_date, table.sample(column)[:4]))


def _part(table: Table, names: list[str]) -> Table:
    own = slice(table.header.index(names[0]), table.header.index(names[-1]) + 1)
    return replace(
        table,
        columns={name: table.columns[name] for name in names},
        titles={name: table.titles[name] for name in names},
        above=[[row[own] for row in table.above[0]], *table.above],
    )
