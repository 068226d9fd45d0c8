"""Lay out a table of corrections, with what the data's own tables and meters show."""

from collections.abc import Sequence
from dataclasses import fields
from typing import TypeVar

from scmbench.base.errors import InputError
from scmbench.base.text import from_csv_text
from scmbench.reading.grid.intervals import check_span, whole_minutes
from scmbench.reading.grid.readings import Readings
from scmbench.reading.ids import Roster
from scmbench.reading.layouts.apply import apply, label_cells
from scmbench.reading.layouts.check import check
from scmbench.reading.layouts.layout import (
    FLOW_ROLES,
    OF_ONE_FILE,
    TIME_ROLES,
    Basis,
    Choices,
    Layout,
    LayoutEntry,
    Reason,
)
from scmbench.reading.notes import Notes
from scmbench.reading.options import ReadOptions
from scmbench.reading.readers import converted
from scmbench.reading.tables.numbers import looks_numeric
from scmbench.reading.tables.table import Table
from scmbench.reading.tables.words import label, without_unit
from scmbench.reading.tabular import TableReader

C = TypeVar("C", bound=Choices)

_AS_THE_DATA = Reason(Basis.FORMAT, "as in --data")
_NOT_INHERITED = (*OF_ONE_FILE, "delimiter", "decimal", "reasons", "columns", "rows", "marks")
_OF_A_TABLE = [each.name for each in fields(Layout) if each.name not in _NOT_INHERITED]
_OF_AN_ENTRY = [each.name for each in fields(LayoutEntry) if each.name != "reasons"]
_ABOUT_A_ROW = ("channel", "register", "direction", "unit")
_NAMED_FLOWS = ("import", "export", "net", "controlled", "generation")


class CorrectionTable:
    """What a table says for itself or by its likeness to the data's, and what it leaves open."""

    def __init__(self, layout: Layout, like_the_data: bool) -> None:
        flows = {name: layout.columns[name] for name in layout.having(*FLOW_ROLES)}
        rows = [entry for entry in layout.rows.values() if entry.role != "ignore"]
        self.states_unit = any(
            entry.unit and entry.basis("unit") is not Basis.DEFAULT
            for entry in (*flows.values(), *rows)
        )
        self.states_stamps = bool(layout.minutes or layout.having("end", "end-time-of-day")) or (
            layout.basis("stamps") in (Basis.GIVEN, Basis.WORD)
            or layout.reasons.get("stamps") == _AS_THE_DATA
        )
        self.names_flows = (
            like_the_data
            or any(entry.role in FLOW_ROLES for entry in rows)
            or all(
                entry.role != "load"
                and (entry.is_stated("role") or label(name).flow in _NAMED_FLOWS)
                for name, entry in flows.items()
            )
        )


class CorrectionReader(TableReader):
    """Leaves `step` at 0 unless the table states it, as scattered rows do not show it."""

    def __init__(self, options: ReadOptions, data: Sequence[Layout], roster: Roster) -> None:
        super().__init__(options, {})
        self._data, self._roster = data, roster
        self.tables: dict[int, CorrectionTable] = {}
        """By the `id` of the readings that each gave."""

    def read(self, table: Table) -> list[Readings]:
        twins = [layout for layout in self._data if _fits(layout, table)]
        shown = _agreed_layout(twins) if twins else self._shown_by_ids(table)
        orders = {layout.date_order for layout in self._data} - {None}
        if len(orders) == 1:
            shown.choose("date_order", orders.pop(), _AS_THE_DATA)
        layout = self._propose(table.name, table, shown)
        if layout.basis("stamps") in (Basis.VALUES, Basis.GUESS):
            # That the first or last of a few rows is at midnight shows nothing.
            layout.overrule("stamps", "start", Reason(Basis.DEFAULT))
        marks = {twin.decimal for twin in twins if "decimal" in twin.reasons}
        if len(marks) == 1 and layout.basis("decimal") in (Basis.DEFAULT, Basis.GUESS):
            layout.overrule("decimal", marks.pop(), _AS_THE_DATA)
        check(layout, table)
        if twins:
            _check_labels(layout, table, shown)
        found = apply(layout, table, self.options.timezone)
        for readings in found:
            check_span(table.name, readings.seconds)
            readings.seconds = whole_minutes(readings.seconds)
            converted.mark(readings, converted.parquet_marks(table))
            self.tables[id(readings)] = CorrectionTable(layout, bool(twins))
        return found

    def finish(self, notes: Notes) -> list[Readings]:
        """No table waits, and --columns may name columns that only the data has."""
        return []

    def _shown_by_ids(self, table: Table) -> Layout:
        """The meters are known, so a column of them or a column for one needs no guessing."""
        layout = Layout()
        for name in table.header:
            words = label(name)
            if words.known and words.names_meters and self._holds_ids(table, name):
                layout.columns[name] = LayoutEntry.stated(_AS_THE_DATA, role="meter")
                return layout
        for name, title in table.titles.items():
            if from_csv_text(title) in self._roster:
                layout.columns[name] = LayoutEntry.stated(
                    _AS_THE_DATA, role="load", meter=from_csv_text(title)
                )
            elif label(title).unit and without_unit(title) in self._roster:
                layout.columns[name] = LayoutEntry.stated(
                    _AS_THE_DATA, role="load", meter=without_unit(title)
                )
        for name in () if layout.columns else table.header:
            numbers = looks_numeric(table, name) and not label(name).names_meters
            if not numbers and self._holds_ids(table, name):
                layout.columns[name] = LayoutEntry.stated(_AS_THE_DATA, role="meter")
                break
        return layout

    def _holds_ids(self, table: Table, column: str) -> bool:
        return any(from_csv_text(text) in self._roster for text in table.cells(column).texts)


def _fits(layout: Layout, table: Table) -> bool:
    """Whether the table has the layout's stamps, ids and labels, and some of its readings."""
    header = set(table.header)
    keys = layout.having(*TIME_ROLES, "meter", "channel", "factor")
    # A column that the data lacks may change what a row means, unless it is one more meter's.
    others = [label(name) for name in header - layout.columns.keys()]
    return (
        header.issuperset(keys)
        and not header.isdisjoint(layout.having(*FLOW_ROLES))
        and not any(w.known and (w.names_meters or w.has(*_ABOUT_A_ROW)) for w in others)
    )


def _agreed_layout(twins: Sequence[Layout]) -> Layout:
    layout = _agreed(Layout(), twins)
    for name in dict.fromkeys(name for twin in twins for name in twin.columns):
        entries = [twin.columns[name] for twin in twins if name in twin.columns]
        # A column of marks says nothing, and is ignored, in data that is all actual.
        if any(entry.role != "ignore" for entry in entries) or label(name).measures:
            layout.columns[name] = _agreed(LayoutEntry(), entries)
    for name in dict.fromkeys(name for twin in twins for name in twin.rows):
        layout.rows[name] = _agreed(LayoutEntry(), [t.rows[name] for t in twins if name in t.rows])
    for twin in twins:
        layout.marks |= twin.marks
    return layout


def _agreed(blank: C, choices: Sequence[C]) -> C:
    """With each choice that was made, and made alike in all."""
    for name in _OF_A_TABLE if isinstance(blank, Layout) else _OF_AN_ENTRY:
        values = {getattr(choice, name) for choice in choices}
        made = any(name in choice.reasons for choice in choices) or name == "register"
        if made and len(values) == 1:
            blank.choose(name, values.pop(), _AS_THE_DATA)
    return blank


def _check_labels(layout: Layout, table: Table, data: Layout) -> None:
    """A label that the data lacks would pass for one of its registers."""
    known = {name.casefold() for name in data.rows}
    cells = label_cells(layout, table)
    for code, text in enumerate(cells.texts if data.having("channel") else ()):
        if text.casefold() not in known:
            place = table.where(int((cells.codes == code).argmax()))
            raise InputError(
                f"{place}: --data has no readings labelled {text!r}. Label it as they are."
            )
