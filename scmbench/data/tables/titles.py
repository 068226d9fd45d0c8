"""What the rows above a header say about the readings."""

import re
from collections.abc import Iterator
from itertools import pairwise

from scmbench.data.tables.channels import Quantity
from scmbench.data.tables.header import Rows
from scmbench.data.tables.series import meter_rank, names_meters
from scmbench.data.tables.words import Label, label


def read_titles(rows: Rows) -> Quantity:
    """The meter, the unit and the flow, as far as they are stated."""
    pairs = [(label(key), key, value) for key, value in _pairs(rows) if value]
    ids = [
        (meter_rank(word), value)
        for word, _, value in pairs
        if word.known and names_meters(word) and word.meanings != {"id"} and re.search(r"\d", value)
    ]
    flows = {
        label(value).flow
        for word, key, value in pairs
        if re.search("(?i)direction|flow|channel|grandeur|richtung", key)
    } - {None}
    # "5 kW" is the size of something, and "12 W Main St" is an address.
    texts = [
        cell for row in rows for cell in row if not re.search(r"(?i)\d ?[km]?w|/ ?[km]w", cell)
    ]
    stated = [value for word, _, value in pairs if word.has("unit")] or [
        text for text in texts if re.search(r"(?i)[km]wh?\b|\bwh\b|watt|[(\[]w[)\]]|in w\b", text)
    ]
    units = {label(text).unit for text in stated} - {None}
    meanings = {str(*flows)} if len(flows) == 1 else set()
    if len(units) > 1:
        meanings.add("power")
    return Quantity(
        "",
        Label(frozenset(meanings), units.pop() if len(units) == 1 else None, "", ""),
        min(ids)[1].lstrip("'") if ids else "",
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
