"""The decimal mark, and the order of day and month. One of each holds for a whole table."""

import re
from collections.abc import Callable, Sequence
from typing import get_args

import numpy as np

from scmbench.reading.grid.intervals import Ints
from scmbench.reading.layouts.layout import Basis, Layout, Reason
from scmbench.reading.options import DateOrder
from scmbench.reading.tables import dates, numbers
from scmbench.reading.tables.table import Table
from scmbench.reading.tables.words import label

_ORDERS: tuple[DateOrder, ...] = get_args(DateOrder)

Plausible = Callable[[Ints], bool]
"""Whether some days, counted from 1970, are a likely reading of a column."""


def propose_decimal(layout: Layout, table: Table, columns: Sequence[str]) -> None:
    if "decimal" in layout.reasons:
        return
    numeric = [name for name in columns if numbers.looks_numeric(table, name)]
    energy = [name for name in numeric if not label(name).not_energy]
    unclear = None
    if not (proven := numbers.proven_mark(table, energy)):
        unclear = numbers.first_match(table, energy, r"\d[.,]\d{3}")
        proven = numbers.proven_mark(table, [name for name in numeric if name not in energy])
    if proven:
        layout.choose("decimal", proven, Reason(Basis.VALUES))
    elif unclear:
        text = table.cells(unclear[1]).at(unclear[0])
        # 987 beside 1,234 suggests thousands.
        hundreds = numbers.first_match(table, energy, r"^\s*-?\d{3}\s*$")
        if table.delimiter == ";":
            usual = "," in text and not hundreds
        else:
            usual = "." in text and (table.delimiter in ("", ",") or not hundreds)
        if usual:
            reason = Reason(Basis.DEFAULT, "usual with this separator")
        else:
            why = f"{text!r} could have a decimal mark or a thousands mark"
            reason = Reason(Basis.GUESS, why, place=table.where(*unclear))
        layout.choose("decimal", "comma" if "," in text else "point", reason)


def consecutive(days: Ints) -> bool:
    spacings = np.diff(np.unique(days))
    return len(spacings) > 0 and bool(np.mean(spacings == 1) >= 0.5)


def date_order(texts: list[str], plausible: Plausible = consecutive) -> tuple[DateOrder, Reason]:
    """For dates such as 01/02/03."""
    choices = [dates.readings_of_date(text) for text in texts]
    days = {
        order: np.array([choice[order] for choice in choices if order in choice], np.int64)
        for order in _ORDERS
    }
    most = max(map(len, days.values()))
    possible = [order for order in days if len(days[order]) == most]
    orders = [order for order in possible if plausible(days[order])] or possible
    if not re.fullmatch(
        r"\d\d-?\d\d-?\d\d", texts[0]
    ):  # A short year is first only between dashes.
        orders = [order for order in orders if order != "ymd"] or orders
    if len(orders) == 1:
        why = "no other is possible" if len(possible) == 1 else "no other gives likely days"
        return orders[0], Reason(Basis.VALUES, why)
    if "." in texts[0] and "dmy" in orders:
        return "dmy", Reason(Basis.DEFAULT, "dates with dots start with the day")
    same = all(np.array_equal(days[order], days[orders[0]]) for order in orders)
    unclear = max(texts, key=lambda text: len(set(dates.readings_of_date(text).values())))
    return orders[0], Reason(
        Basis.GUESS, f"{unclear!r} could have its day or its month first", same
    )
