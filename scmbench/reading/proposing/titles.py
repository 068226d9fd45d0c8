"""What the rows above a header say about the readings."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, fields
from itertools import pairwise

from scmbench.reading.tables.table import Rows, Table
from scmbench.reading.tables.words import label

_UNIT_SPELLED_OUT = re.compile(r"(?i)[km]wh?\b|\bwh\b|watt|[(\[]w[)\]]|in w\b")
_SIZE_OR_PRICE = re.compile(r"(?i)\d ?[km]?w|/ ?[km]w")  # "5 kW", "12 W Main St", "c/kWh"
_ENDING = re.compile(r"(?i)(hour|interval|period)[ -]ending|end of (the |each )?(interval|period)")


@dataclass(frozen=True)
class Titles:
    meter: str = ""
    flow: str = ""
    units: frozenset[str] = frozenset()
    stamps: str = ""
    other: str = ""
    """The title that says the readings are of gas, reactive power or the like."""


def read_titles(table: Table) -> Titles:
    """A block's own titles go before those at the top of its file."""
    said = [_read(rows) for rows in table.above]
    own = {
        part.name: next((value for s in said if (value := getattr(s, part.name))), part.default)
        for part in fields(Titles)
    }
    return Titles(**own | {"other": said[0].other if said else ""})  # type: ignore[arg-type]


def _read(rows: Rows) -> Titles:
    pairs = [(label(key), key, value) for key, value in _pairs(rows) if value]
    cells = [cell for row in rows for cell in row if cell]
    ids = [
        (words.meter_rank, not words.has("id"), value)
        for words, _, value in pairs
        if words.known
        and words.names_meters
        and words.meanings != {"id"}
        and re.search(r"\d", value)
    ]
    kinds = [
        value
        for words, key, value in pairs
        if words.has("direction", "channel") or re.search("(?i)grandeur|commodity|fuel|medium", key)
    ]
    kinds += [cell for cell in cells if label(cell).has("code") and re.search(r"\d\.\d+\.\d", cell)]
    flows = {label(kind).flow for kind in kinds} - {None}
    others = [kind for kind in kinds if label(kind).known and label(kind).has("fuel", "other")]
    electric = any(re.search("(?i)ele[ck]|strom", kind) for kind in kinds) or (
        flows and not any(label(kind).has("fuel") for kind in others)
    )
    stated = [value for words, _, value in pairs if words.has("unit")] or [
        cell for cell in cells if _UNIT_SPELLED_OUT.search(cell) and not _SIZE_OR_PRICE.search(cell)
    ]
    return Titles(
        meter=min(ids)[-1].removeprefix("=").strip("'\"") if ids else "",
        flow=str(*flows) if len(flows) == 1 else "",
        units=frozenset(unit for text in stated if (unit := label(text).unit)),
        stamps="end" if any(map(_ENDING.search, cells)) else "",
        other=others[0] if others and not electric else "",
    )


def _pairs(rows: Rows) -> Iterator[tuple[str, str]]:
    """Keys and values: side by side, in one cell, or one above the other."""
    for row in rows:
        filled = [cell for cell in row if cell]
        if len(filled) == 2:
            yield filled[0], filled[1]
        for key, _, value in (cell.partition(":") for cell in filled):
            yield key, value.strip()
    for keys, values in pairwise(rows):
        if sum(map(bool, keys)) > 2:
            yield from zip(keys, values, strict=False)
