"""The table of what does not change about each building, such as its use or floor area."""

import logging
import os
from collections.abc import Sequence

import pandas as pd

from scmbench.base.errors import InputError, unknown
from scmbench.base.text import from_csv_text, listed
from scmbench.contract.panel import Panel
from scmbench.reading.context.companions import Companion, read_each, settle_decimal
from scmbench.reading.context.participants import header_of_meters, meter_column
from scmbench.reading.ids import Roster
from scmbench.reading.layouts.layout import Layout
from scmbench.reading.notes import NoReadings
from scmbench.reading.options import ReadOptions
from scmbench.reading.tables import numbers
from scmbench.reading.tables.table import Table, is_missing
from scmbench.reading.tables.words import METER_WORDS

log = logging.getLogger("scmbench")


def read_facts(
    source: Companion, meters: Sequence[str], options: ReadOptions
) -> tuple[pd.DataFrame, str]:
    """A row for each of the meters that the table lists, and a note of what it holds."""
    name = str(source) if isinstance(source, str | os.PathLike) else "facts"
    if isinstance(source, pd.DataFrame) and not isinstance(source.index, pd.RangeIndex):
        ids_in_index = source.index.astype(str).isin(meters).any() and "meter" not in source
        source = source.rename_axis("meter").reset_index() if ids_in_index else source
    tables = read_each(source, "facts", options, _facts, header_of_meters)
    facts = _of_meters(pd.concat(tables), meters, name)
    kinds = [
        f"{fact!r} ({'numbers' if column.dtype.kind == 'f' else 'text'}, {column.count():,} meters)"
        for fact, column in facts.items()
    ]
    return facts, f"{name}: facts {listed(kinds, 8)}."


def carry_facts(panels: Sequence[Panel], meters: Sequence[str]) -> pd.DataFrame | None:
    """The facts that came with some panels."""
    tables = [panel.facts for panel in panels if panel.facts is not None]
    if not all(isinstance(table, pd.DataFrame) for table in tables):
        raise InputError("A Panel's facts must be a DataFrame, with meters' ids as its index.")
    return _of_meters(pd.concat(tables), meters, "Panel.facts") if tables else None


def _facts(layout: Layout, table: Table) -> pd.DataFrame:
    if (ids := meter_column(layout, METER_WORDS)) is None:
        raise NoReadings(
            f"{table.name}: which of {listed(map(repr, table.header))} holds the meters' ids? "
            "Name that column meter."
        )
    names = [name for name in layout.open_columns() if name != ids]
    numeric = [name for name in names if numbers.looks_numeric(table, name)]
    facts = pd.DataFrame({name: _texts(table, name) for name in [ids, *names]})
    settle_decimal(layout, table, numeric)
    for name in numeric:
        texts, facts[name] = facts[name], numbers.glance(table, name, layout.decimal, layout.gaps)
        if len(odd := texts[texts.notna() & facts[name].isna()]):
            log.warning(
                "%s: %r is no number, as the rest of its column is. %d such cells are unknown.",
                table.where(odd.index[0], name),
                odd.iloc[0],
                len(odd),
            )
    return facts.dropna(subset=ids).set_index(ids)


def _texts(table: Table, column: str) -> pd.Series:
    cells = table.cells(column)
    texts = pd.Series([from_csv_text(text) for text in cells.texts[cells.codes]], dtype=str)
    # Among facts, "none" is an answer, as under `heating`.
    return texts.mask(texts.map(lambda text: is_missing(text) and text.lower() != "none"))


def _of_meters(facts: pd.DataFrame, meters: Sequence[str], name: str) -> pd.DataFrame:
    """Under the meters' own ids. Rows may repeat a meter, but not contradict one another."""
    roster, written = Roster(meters), [str(meter).strip() for meter in facts.index]
    matched = pd.Index([roster.match(meter, name) for meter in written], name="meter")
    facts = facts.set_axis(matched).rename(columns=str)[matched.isin(meters)]
    facts = facts.dropna(axis="columns", how="all")
    if not len(facts):
        hint = unknown("meter", "".join(written[:1]), meters)
        raise InputError(f"{name}: none of its rows is of a meter in the data. {hint}")
    if facts.empty:
        raise InputError(f"{name}: it holds no facts. Add a column such as floor_area.")
    if strangers := sorted(set(matched) - set(meters)):
        log.warning("%s: no such meter is in the data: %s.", name, listed(map(repr, strangers)))
    by_meter = facts.groupby("meter", sort=False)
    for fact, answers in by_meter.nunique().items():
        if answers.max() > 1:
            raise InputError(
                f"{name}: the rows for {answers.idxmax()!r} differ in {fact!r}. Keep one."
            )
    return by_meter.first()
