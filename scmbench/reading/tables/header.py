"""Find the header among title rows, export details and rows of units."""

import re
from collections import Counter
from collections.abc import Callable
from itertools import takewhile
from typing import NamedTuple

from scmbench.reading.tables.dates import is_date, is_long_serial, is_serial
from scmbench.reading.tables.table import Rows
from scmbench.reading.tables.words import TIME_WORDS, label

EDGE = 24
"""Stamps and labels are this near to an edge, however many columns a table has."""


class Header(NamedTuple):
    names: list[str]
    titles: Rows
    body: int
    """The first row of data."""


class _HeaderSigns(NamedTuple):
    """How much a row looks like the header, the weightiest sign first."""

    sure: bool
    plausible: bool
    above_a_run_of_dates: bool
    names_time_itself: bool


FindHeader = Callable[[Rows], Header | None]


def at_an_edge(column: int, columns: int) -> bool:
    return not EDGE <= column < columns - EDGE


def dated_cells(rows: Rows) -> list[set[int]]:
    """For each row, the columns that hold a date.

    A number such as 20240131 counts under a word for time, or where nothing else is a date.
    """
    dated = _dated_cells(rows)
    if 2 * sum(map(bool, dated)) >= sum(map(any, rows)) or any(dated[-3:]):
        return dated
    numbered = [{i for i, cell in enumerate(row[:EDGE]) if is_long_serial(cell)} for row in rows]
    return numbered if sum(map(bool, numbered)) > max(1, sum(map(bool, dated))) else dated


def _dated_cells(rows: Rows) -> list[set[int]]:
    timed: set[int] = set()
    years: set[int] = set()
    dated = []
    # Far from the edges, only the last rows are searched, as there may be thousands of columns.
    inner = {i for row in rows[-2:] for i, cell in enumerate(row) if is_date(cell)}
    for row in rows:
        edges = [(i, c) for i, c in enumerate(row) if c and (at_an_edge(i, len(row)) or i in inner)]
        dated.append(
            {
                i
                for i, cell in edges
                if is_date(cell)
                or (i in timed and is_serial(cell))
                or (i in years and re.fullmatch(r"(19|20)\d\d", cell))
            }
        )
        words = [(i, label(cell)) for i, cell in edges if cell[0].isalpha()]
        timed |= {i for i, word in words if word.has(*TIME_WORDS) and not word.rest}
        years |= {i for i, word in words if word.has("year") and word.known}
    return dated


def header_at(line: int) -> FindHeader:
    """Line 0 is for a table with no header."""
    return lambda rows: Header(
        rows[line - 1] if 0 < line <= len(rows) else [], rows[: max(line - 1, 0)], line
    )


def header_above_dates(rows: Rows) -> Header | None:
    """The header of a table whose rows have dates."""
    filled = [i for i, row in enumerate(rows) if sum(map(bool, row)) > 1]
    dated = dated_cells(rows)
    counts = Counter(column for i in filled for column in sorted(dated[i]))
    if not counts:
        return None
    column = counts.most_common(1)[0][0]
    filled = [i for i, row in enumerate(rows) if any(row)]

    def cell(i: int) -> str:
        return "".join(rows[i][column : column + 1])

    def timed(i: int) -> bool:
        return label(cell(i)).has(*TIME_WORDS) and not dated[i]

    def fits(n: int) -> _HeaderSigns:
        run = len(list(takewhile(lambda i: column in dated[i], filled[n + 1 : n + 4])))
        row, below = rows[filled[n]], rows[filled[n + 1]]
        upper = rows[filled[n - 1]] if n > 0 and timed(filled[n - 1]) else []
        wide = 2 * max(sum(map(bool, row)), sum(map(bool, upper))) >= sum(map(bool, below))
        plausible = wide and not any(re.fullmatch(r"-?\d*[.,]\d+", cell) for cell in row)
        names_time = timed(filled[n]) or bool(upper)
        return _HeaderSigns(plausible and names_time, plausible, run == 3, timed(filled[n]))

    above = [
        n
        for n in range(len(filled) - 1)
        if column not in dated[filled[n]] and column in dated[filled[n + 1]]
    ]
    n = max(above, key=fits, default=None)
    far_down = n is not None and column in dated[filled[0]] and n > 8 and not fits(n).sure
    if n and not fits(n).plausible and timed(filled[n - 1]):  # The first row's date is damaged.
        return Header(rows[filled[n - 1]], rows[: filled[n - 1]], filled[n])
    if n is None or not fits(n).plausible or far_down:
        first = next(i for i in filled if column in dated[i])
        return Header([], rows[:first], first)
    top, names = filled[n], rows[filled[n]]
    if n > 0:
        upper = rows[filled[n - 1]]
        repeats = len({name for name in names if name}) < sum(map(bool, names))
        if timed(filled[n - 1]) and not (timed(top) and not _is_format(cell(top))):
            top, names = filled[n - 1], _stacked(upper, names, spread=False)
        elif repeats and sum(map(bool, upper)) > 1 and not timed(filled[n - 1]):
            slots = sum(bool(re.match(r"\d+:\d\d", name)) for name in names)
            if slots < 20 and not dated[filled[n - 1]]:
                top, names = filled[n - 1], _stacked(upper, names, spread=True)
        elif _only_units(names) and sum(map(bool, upper)) > 1 and not dated[filled[n - 1]]:
            top, names = filled[n - 1], _stacked(upper, names, spread=False)
    return Header(names, rows[:top], filled[n] + 1)


def _only_units(names: list[str]) -> bool:
    """A row of units leaves the stamps' cell empty, or shows their format."""
    return (not names[0] or _is_format(names[0])) and any(
        label(name).unit and not (label(name).meanings or label(name).rest) for name in names
    )


def _is_format(text: str) -> bool:
    return bool(re.search(r"(?i)yy|hh|^\W*(utc|gmt|local)", text))


def _stacked(upper: list[str], lower: list[str], spread: bool) -> list[str]:
    """Two rows as one. A group's name stands over its first column only, so it is spread."""
    names, group = [], ""
    for i in range(max(len(upper), len(lower))):
        top, bottom = ("".join(row[i : i + 1]) for row in (upper, lower))
        bottom = bottom if bottom.strip("-") else ""
        group = top or (group if spread and bottom else "")
        unit = label(bottom).unit and not label(bottom).meanings and bottom[0] not in "(["
        names.append(f"{group} ({bottom})" if group and unit else f"{group} {bottom}".strip())
    return names
