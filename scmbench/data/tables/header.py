"""Find the header among title rows, export details and rows of units."""

import re
from collections import Counter
from collections.abc import Callable
from itertools import takewhile
from typing import NamedTuple

from scmbench.data.tables.dates import is_date, is_serial
from scmbench.data.tables.words import TIME_WORDS, label

Rows = list[list[str]]


class Header(NamedTuple):
    names: list[str]
    titles: Rows
    body: int
    """The first row of data."""


FindHeader = Callable[[Rows], Header | None]


def dated_cells(rows: Rows) -> list[set[int]]:
    """For each row, the columns that hold a date. A number counts only under a word for time."""
    timed: set[int] = set()
    years: set[int] = set()
    dated = []
    for row in rows:
        # Stamps are near one edge, and a wide table has thousands of columns.
        edges = [(i, cell) for i, cell in enumerate(row) if cell and not 24 <= i < len(row) - 24]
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

    def rank(n: int) -> tuple[bool, ...]:
        run = len(list(takewhile(lambda i: column in dated[i], filled[n + 1 : n + 4])))
        row, below = rows[filled[n]], rows[filled[n + 1]]
        upper = rows[filled[n - 1]] if n > 0 and timed(filled[n - 1]) else []
        wide = 2 * max(sum(map(bool, row)), sum(map(bool, upper))) >= sum(map(bool, below))
        worded = not any(re.fullmatch(r"-?\d*[.,]\d+", cell) for cell in row)
        named = timed(filled[n]) or (n > 0 and timed(filled[n - 1]))
        return wide and worded and named, wide and worded, run == 3, timed(filled[n])

    above = [
        n
        for n in range(len(filled) - 1)
        if column not in dated[filled[n]] and column in dated[filled[n + 1]]
    ]
    n = max(above, key=rank, default=None)
    if n is None or not rank(n)[1] or (column in dated[filled[0]] and n > 8 and not rank(n)[0]):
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
    return Header(names, rows[:top], filled[n] + 1)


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
