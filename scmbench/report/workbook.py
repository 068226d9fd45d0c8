"""settlement.xlsx: the tables that are paid from, rounded, for those who work in spreadsheets."""

from __future__ import annotations

import datetime as dt
import io
import json
import math
from collections.abc import Iterator
from typing import Any

import pandas as pd

from scmbench.estimation.settlement import Estimate
from scmbench.report.labels import data_label

_SHEETS = {
    "sites": "sites",
    "delivered": "delivered",
    "portfolio": "portfolio",
    "events": "portfolio_events",
    "revisions": "revisions",
}
"""The table on each."""
_SETTINGS = (
    "method", "params", "fit", "refit_days", "notice", "margin_before", "margin_after", "seed",
    "placebo", "max_donors", "code", "key",
)  # fmt: skip
_GUIDE = {
    "what counts": "Only rows whose status is ok are in the totals. Other rows of the sheet "
    "delivered may have figures, which are not to be paid on.",
    "delivered_kwh": "Baseline less actual, so a cut in load is positive.",
    "lower, upper": "The 90% interval of delivered_kwh.",
    "final": "FALSE where later readings may still change a status.",
    "times": "As the meters' clock showed them. The CSV files have any offsets from UTC.",
    "rounding": "Totals were summed before rounding. The CSV files are not rounded.",
}
_MOST_ROWS = 200_000  # Excel holds 1,048,576, but so many take minutes to write and to open.
_MOST_CHARACTERS = 32_767  # in a cell, as Excel counts them: in UTF-16
_CUT = " [cut short: see the CSV file]"
_CREATED = dt.datetime(2000, 1, 1)  # In place of the time of writing, which would change the bytes.
_FIRST_YEAR = 1900  # of Excel's calendar
_DIGITS, _PERCENT_DIGITS = 3, 1
_NARROWEST, _WIDEST, _PROSE_WIDTH = 10, 60, 110
_ROOM_FOR_FILTER = 4
_ROWS_MEASURED = 1000
_FORMATS: dict[object, dict[str, Any]] = {
    "header": {"bold": True, "bottom": 1, "bg_color": "#E7F3F3", "num_format": "@"},
    "text": {"num_format": "@"},
    "prose": {"text_wrap": True, "valign": "top"},
    "time": {"num_format": "yyyy-mm-dd hh:mm", "align": "left"},
    **{digits: {"num_format": f"#,##0.{'0' * digits}"} for digits in (_DIGITS, _PERCENT_DIGITS)},
}


def workbook(result: Estimate) -> bytes:
    import xlsxwriter

    data, content = result.about["data"], io.BytesIO()
    label = data_label(data["name"], data["simulated"])
    with xlsxwriter.Workbook(content, {"constant_memory": True}) as book:
        simulated = f" (simulated {data['simulated']})" if data["simulated"] else ""
        book.set_properties({"title": f"Settlement{simulated}", "created": _CREATED})
        formats = {name: book.add_format(style) for name, style in _FORMATS.items()}
        for name, source in _SHEETS.items():
            table, sheet = getattr(result, source), _Worksheet(book.add_worksheet(name), formats)
            if len(table) > _MOST_ROWS:
                # No rows at all, since a part of the table would be summed as if it were whole.
                sheet.say(f"This table has {len(table):,} rows, too many here. See {source}.csv.")
            else:
                sheet.fill(_labelled(table, data["simulated"]))
        _Worksheet(book.add_worksheet("settings"), formats).explain(_settings(result.about, label))
    return content.getvalue()


def _labelled(table: pd.DataFrame, simulated: str | None) -> pd.DataFrame:
    """A column, so that the label goes wherever the rows are copied."""
    if not simulated:
        return table
    label = pd.Series(f"simulated {simulated}", table.index, name="data")
    return pd.concat([table, label], axis="columns")


def _settings(about: dict[str, Any], label: str) -> Iterator[tuple[str, str]]:
    yield "data", label
    yield from (("note", note) for note in [about["statement"], *about["notes"]])
    yield from _GUIDE.items()
    for name in _SETTINGS:
        if (value := about.get(name)) is not None:
            yield name, value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)
    yield "donors", str(len(about["donors"]))
    yield "data fingerprint", about["data"]["fingerprint"]
    yield "scmbench", about["versions"]["scmbench"]


class _Worksheet:
    """Each cell is written as its own type, so that no text becomes a number, formula or link."""

    def __init__(self, sheet: Any, formats: dict[object, Any]) -> None:
        self._sheet, self._formats = sheet, formats
        sheet.ignore_errors({"number_stored_as_text": "A1:XFD1048576"})

    def say(self, text: str) -> None:
        self._sheet.set_column(0, 0, _PROSE_WIDTH)
        self._text(0, 0, text, "header")

    def explain(self, lines: Iterator[tuple[str, str]]) -> None:
        self._sheet.set_column(0, 0, 2 * _NARROWEST)
        self._sheet.set_column(1, 1, _PROSE_WIDTH)
        self._sheet.freeze_panes(1, 0)
        for row, line in enumerate([("setting", "value"), *lines]):
            for column, text in enumerate(line):
                self._text(row, column, text, "prose" if row else "header")

    def fill(self, table: pd.DataFrame) -> None:
        headers = [str(header) for header in table.columns]
        columns = [_cells(column) for _, column in table.items()]
        digits = [_PERCENT_DIGITS if header.endswith("_pct") else _DIGITS for header in headers]
        for column, (header, cells) in enumerate(zip(headers, columns, strict=True)):
            self._sheet.set_column(column, column, _width(header, cells))
            self._text(0, column, header, "header")
        self._sheet.freeze_panes(1, int(headers[:1] == ["meter"]))
        if headers:
            self._sheet.autofilter(0, 0, len(table), len(headers) - 1)
        for row, record in enumerate(zip(*columns, strict=True), start=1):
            for column, cell in enumerate(record):
                self._write(row, column, cell, digits[column])

    def _write(self, row: int, column: int, cell: object, digits: int) -> None:
        if isinstance(cell, float):
            if math.isfinite(cell):
                self._sheet.write_number(row, column, round(cell, digits), self._formats[digits])
        elif isinstance(cell, bool):
            self._sheet.write_boolean(row, column, cell)
        elif isinstance(cell, int):
            self._sheet.write_number(row, column, cell)
        elif isinstance(cell, dt.datetime) and cell.year >= _FIRST_YEAR:
            self._sheet.write_datetime(row, column, cell, self._formats["time"])
        elif cell is not None and cell != "":
            self._text(row, column, str(cell), "text")

    def _text(self, row: int, column: int, text: str, style: str) -> None:
        text, form = _fitted(text), self._formats[style]
        if text.startswith("<r>") and text.endswith("</r>"):
            # XlsxWriter would take this for its own markup, and not escape it.
            self._sheet.write_rich_string(row, column, "<", "r", text.removeprefix("<r"), form)
        else:
            self._sheet.write_string(row, column, text, form)


def _cells(column: pd.Series) -> list[object]:
    """Python's own types, with None for a blank and times by the wall clock."""
    if column.dtype.kind == "M":
        column = column.dt.tz_localize(None)
    elif column.name in ("start", "end"):  # Revisions hold theirs as text.
        column = column.map(lambda time: pd.Timestamp(time).tz_localize(None))
    cells: list[object] = column.astype(object).where(column.notna(), None).tolist()
    return cells


def _fitted(text: str) -> str:
    units = text.encode("utf-16-le", errors="replace")
    if len(units) <= 2 * _MOST_CHARACTERS:
        return units.decode("utf-16-le")
    return units[: 2 * (_MOST_CHARACTERS - len(_CUT))].decode("utf-16-le", errors="ignore") + _CUT


def _width(header: str, cells: list[object]) -> int:
    """A number that is too wide shows as ###, so the largest is measured wherever it is."""
    numbers = [abs(cell) for cell in cells if isinstance(cell, float)]
    sample = [cell for cell in cells if not isinstance(cell, float | None)][:_ROWS_MEASURED]
    texts = [f"-{max(numbers, default=0):,.{_DIGITS}f}", *map(str, sample)]
    widest = max(len(header) + _ROOM_FOR_FILTER, *(len(text) + 1 for text in texts))
    return min(max(widest, _NARROWEST), _WIDEST)
