"""The file that says who took part, and when."""

import logging
import os
import re
from collections.abc import Iterable
from pathlib import Path

import numpy as np
import pandas as pd

from scmbench.base.errors import InputError
from scmbench.base.text import from_csv_text, listed
from scmbench.reading.context.companions import read_each
from scmbench.reading.grid.intervals import DAY
from scmbench.reading.layouts.check import check_settings
from scmbench.reading.layouts.layout import Layout
from scmbench.reading.layouts.times import Timing, read_stamps, spellings
from scmbench.reading.notes import NoReadings
from scmbench.reading.options import ReadOptions
from scmbench.reading.proposing.spelling import date_order
from scmbench.reading.tables import dates
from scmbench.reading.tables.header import Header
from scmbench.reading.tables.table import Rows, Table, is_missing
from scmbench.reading.tables.words import METER_WORDS, fold, label

log = logging.getLogger("scmbench")

FROM, UNTIL = "enrolled_from", "enrolled_until"
"""Wall-clock times, the second exclusive. NaT is open."""

_LEAVING = re.compile(
    r"\b((un|de|dis) ?enrol\w*|left|leav\w+|exit\w*|withdr\w+|terminat\w+|opt\w* out|cancel\w*"
    r"|expir\w+|through)\b"
)
_JOINING = re.compile(r"\b(enrol\w*|join\w*|since|effective|sign\w* up|registered|activ\w+)\b")
_SERIAL = re.compile(r"[34]\d{4}([.,]\d+)?")
_STILL_OPEN = ("present", "ongoing", "open", "current", "active")


def read_participants(
    source: str | Path | pd.DataFrame | Iterable[object], options: ReadOptions
) -> pd.DataFrame:
    """A row for each enrolment: `meter`, any `FROM` and `UNTIL`, and the rest as text."""
    if isinstance(source, str | os.PathLike | pd.DataFrame):
        table = pd.concat(read_each(source, "participants", options, _enrolments, header_of_meters))
    else:
        table = pd.DataFrame({"meter": [str(meter).strip() for meter in source]}, dtype=str)
    table = table[table["meter"] != ""].drop_duplicates(ignore_index=True)
    if table.empty:
        name = source if isinstance(source, str | os.PathLike) else "participants"
        raise InputError(f"{name}: there is no participant. List their meters, one a row.")
    return table


def meter_column(layout: Layout, meanings: tuple[str, ...]) -> str | None:
    named = {name: label(name) for name in layout.open_columns()}
    ranks = {
        name: (fold(name) != "meter", words.meter_rank)
        for name, words in named.items()
        if words.known and words.names_meters and words.has(*meanings)
    }
    return next(iter(layout.having("meter") or sorted(ranks, key=ranks.__getitem__)), None)


def header_of_meters(rows: Rows) -> Header | None:
    """The row with a word for meter. A bare list of ids has none."""
    filled = [i for i, row in enumerate(rows) if any(row)]
    width = max((sum(map(bool, rows[i])) for i in filled), default=0)
    named = [i for i in filled if any(label(c).known and label(c).names_meters for c in rows[i])]
    worded = [i for i in named if not re.search(r"\d", "".join(rows[i]))]
    if not named and width <= 1:
        return Header([], [], 0) if filled else None
    best = max(worded or named or filled, key=lambda i: sum(map(bool, rows[i])) == width)
    return Header(rows[best], rows[:best], best + 1)


def _enrolments(layout: Layout, table: Table) -> pd.DataFrame:
    column = meter_column(layout, METER_WORDS)
    if column is None and len(table.header) > 1:
        raise NoReadings(
            f"{table.name}: which of {listed(map(repr, table.header))} holds the participants? "
            "Name that column meter."
        )
    column = column or table.header[0]
    cells = {name: table.cells(name) for name in table.header}
    frame = pd.DataFrame({name: own.texts[own.codes] for name, own in cells.items()}, dtype=str)
    ids = frame.pop(column).map(from_csv_text)
    edges = _edges(layout, table, list(frame.columns))
    frame = frame.drop(columns=[*edges.values(), "meter"], errors="ignore").assign(meter=ids)
    for edge, name in edges.items():
        frame[edge] = _times(layout, table, name, inclusive=edge == UNTIL)
    frame = frame[ids.map(lambda text: any(map(str.isalnum, text)))]
    last = label(frame["meter"].iloc[-1]) if len(frame) > 1 else label("")
    return frame.iloc[:-1] if last.known and last.has("total") else frame


def _edges(layout: Layout, table: Table, names: list[str]) -> dict[str, str]:
    """The columns of the dates on which enrolments begin and end."""
    edges: dict[str, str] = {}
    for name in names:
        role, words = layout.columns[name].role, label(name)
        sample = table.sample(name)
        named = _JOINING.search(fold(name)) or _LEAVING.search(fold(name))
        named_as_dates = (named or words.has("start", "end")) and not words.names_meters
        if role != "ignore" and named_as_dates and sample and all(map(_SERIAL.fullmatch, sample)):
            raise InputError(
                f"{table.name}: {name!r} seems to hold a spreadsheet's day numbers, such as "
                f"{sample[0]}. Format them as dates, or rename the column if it is no enrolment."
            )
        if role == "ignore" or not any(map(dates.is_date, sample)):
            continue
        ends = role == "end" or (
            role != "time" and (_LEAVING.search(fold(name)) or words.has("end"))
        )
        if not (ends or role == "time" or _JOINING.search(fold(name)) or words.has("start")):
            log.warning("%s: the dates in %r are not taken as enrolment.", table.name, name)
        elif (other := edges.setdefault(UNTIL if ends else FROM, name)) != name:
            raise InputError(
                f"{table.name}: {other!r} and {name!r} may both be when enrolment "
                f"{'ends' if ends else 'begins'}. Keep one."
            )
    unordered = [t for name in edges.values() for t in spellings(table, Timing(name)).unordered]
    if unordered:
        layout.choose("date_order", *date_order(unordered, lambda days: False))
        check_settings(layout, table, "date_order")
    return edges


def _times(layout: Layout, table: Table, column: str, inclusive: bool) -> np.ndarray:
    """A last day that has no time counts whole."""
    wall, cells = read_stamps(layout, table, Timing(column)).wall, table.cells(column)
    blank = np.array([is_missing(t) or t.lower() in _STILL_OPEN for t in cells.texts])[cells.codes]
    if (bad := np.isnan(wall) & ~blank).any():
        row = int(bad.argmax())
        raise InputError(
            f"{table.where(row, column)}: {cells.at(row)[:40]!r} is not a date. Write it like "
            "2024-01-31, or leave the cell empty."
        )
    return np.asarray(wall + DAY * (inclusive & (wall % DAY == 0))).astype("datetime64[s]")


def enrolled_since(participants: pd.DataFrame) -> dict[str, pd.Timestamp]:
    """When each meter's first enrolment begins by the wall clock, if the file says so."""
    if FROM not in participants:
        return {}
    always = participants.loc[participants[FROM].isna(), "meter"]
    dated = participants[~participants["meter"].isin(always)]
    return {str(meter): first for meter, first in dated.groupby("meter")[FROM].min().items()}
