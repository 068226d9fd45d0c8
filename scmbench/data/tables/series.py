"""Sort the rows of a long table into series: by meter, by channel and by unit."""

import re
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from scmbench.data.options import DataOptions
from scmbench.data.tables.channels import Quantity, assigned_label
from scmbench.data.tables.numbers import looks_numeric
from scmbench.data.tables.table import MISSING, Cells, Table
from scmbench.data.tables.words import FLOWS, METER_WORDS, Label, channel_label, label
from scmbench.errors import InputError
from scmbench.text import from_csv_text

Codes = NDArray[np.intp]

_MOST_CHANNELS = 64


@dataclass(frozen=True)
class Series:
    codes: Codes
    """Each row's series."""
    quantities: list[Quantity]
    """Each series' meter, and what its channel and unit columns say."""
    columns: list[int]
    meter: int | None


def names_meters(word: Label) -> bool:
    measure = word.has(*FLOWS, "value", "channel", "register", "unit", "cumulative", "time")
    return word.has(*METER_WORDS) and not (measure or word.unit or word.not_energy)


def meter_rank(word: Label) -> tuple[bool, int]:
    return bool(word.rest), min(i for i, kind in enumerate(METER_WORDS) if word.has(kind))


def combine(*keys: Codes) -> Codes:
    codes = keys[0]
    for key in keys[1:]:
        codes = pd.factorize(codes * (key.max() + 1) + key)[0] if key.any() else codes
    return codes


def find_series(
    table: Table, free: list[int], stamps: Codes, daily: bool, options: DataOptions
) -> Series:
    """`free` are the columns that are not about time; `stamps` codes each row's stamp."""
    words = table.labels
    cells = _label_columns(table, free, stamps, daily, options)
    units = [i for i in cells if _holds_units(words[i], cells[i])][:1]
    meters = table.assigned(options, "meter") or sorted(
        (i for i in cells if i not in units and names_meters(words[i])),
        key=lambda i: meter_rank(words[i]),
    )
    channels = table.assigned(options, "channel") or [
        i for i in cells if i not in units + meters and _holds_channels(words[i], cells[i], options)
    ]

    def repeats(*columns: int) -> int:
        return len(table) - int(combine(stamps, *(cells[i].codes for i in columns)).max()) - 1

    def best(columns: list[int], tolerated: float) -> int | None:
        """The first column that leaves few repeated stamps, or else the one that leaves fewest."""
        left = {i: max(repeats(i, *channels, *units), tolerated) for i in columns}
        return min(left, key=lambda i: left[i], default=None)

    meter = meters[0] if len(meters) == 1 else best(meters, 0.01 * len(table))
    if meter is None and (before := repeats(*channels, *units)) > 0.25 * len(table):
        spare = [i for i in cells if i not in channels + units and not words[i].not_energy]
        meter = best(spare, 0.01 * len(table))
        if meter is not None and repeats(meter, *channels, *units) > 0.5 * before:
            meter = None
    keys = [*([] if meter is None else [meter]), *units]
    # A tariff band or a reading's type only remarks on a row. A channel shares stamps with another.
    splits: list[int] = []
    for i in sorted(channels, key=lambda i: not _all_known(cells[i], options)):
        if len(cells[i].texts) > 1 and repeats(*keys, *splits, i) < repeats(*keys, *splits):
            splits.append(i)
    telling = [i for i in channels if i in splits or _all_known(cells[i], options)]
    codes = combine(np.zeros(len(table), np.intp), *(cells[i].codes for i in keys + telling))
    quantities = []
    for row in np.unique(codes, return_index=True)[1]:
        name = "" if meter is None else from_csv_text(cells[meter].at(row))
        if meter is not None and not name:
            raise InputError(f"{table.where(row, meter)}: the meter's id is missing. Fill it in.")
        said = [_read_label(table, i, row, cells[i].at(row), i in splits, options) for i in telling]
        said += [_read_unit(table, i, row, cells[i].at(row), options) for i in units]
        title = " ".join(cells[i].at(row) for i in telling + units)
        quantities.append(Quantity(title, merged(*said), name))
    return Series(codes, quantities, [*cells], meter)


def merged(*words: Label) -> Label:
    """Several labels of one series. An earlier one's flow and unit win."""
    flow = next((word.flow for word in words if word.flow not in (None, "consumption")), None)
    meanings = frozenset().union(*(word.meanings for word in words))
    return Label(
        meanings if flow is None else meanings - set(FLOWS) | {flow},
        next((word.unit for word in words if word.unit), None),
        " ".join(dict.fromkeys(word.register for word in words if word.register)),
        "",
    )


def _label_columns(
    table: Table, free: list[int], stamps: Codes, daily: bool, options: DataOptions
) -> dict[int, Cells]:
    """The columns that label rows, as against those that hold readings."""
    given = table.assigned(options, "meter", "channel")
    words = {i: label(table.header[i]) for i in free}
    repeated = stamps.max() + 1 < 0.75 * len(table)
    worded = any(word.unit or word.has(*FLOWS, "value") for word in words.values())

    def labels(word: Label, cells: Cells, numeric: bool) -> bool:
        if len(cells.texts) == len(table) > 2 and not word.has("point", "meter", "site"):
            return False  # It numbers the rows.
        if not numeric or daily:
            return True
        # A wide table may have a meter called "Home", or a register called "Peak".
        runs = np.count_nonzero(np.diff(cells.codes)) + 1
        steady = runs == len(cells.texts) <= max(1, len(table) / 8) and not word.has("register")
        fractions = any(re.fullmatch(r"-?\d*[.,]\d+", text) for text in cells.texts)
        return bool(repeated or (worded and steady)) and not fractions and len(free) > 1

    found = {}
    for i, word in words.items():
        numeric = looks_numeric(table, i)
        titled = word.known and not word.unit and not word.has("value", "cumulative")
        titled &= names_meters(word) or word.has("channel", "register")
        if i in given or titled or not numeric:
            cells = table.cells(i)
            if i in given or (any(cells.texts) and labels(word, cells, numeric)):
                found[i] = cells
    return found


def _holds_units(word: Label, cells: Cells) -> bool:
    if len(cells.texts) > _MOST_CHANNELS:
        return False
    units = [label(text) for text in cells.texts if text.lower() not in MISSING]
    energy = any(unit.unit and not unit.meanings and not unit.rest for unit in units)
    return energy or (word.has("unit") and word.known and all(u.not_energy for u in units))


def _holds_channels(word: Label, cells: Cells, options: DataOptions) -> bool:
    if len(cells.texts) > _MOST_CHANNELS or word.not_energy or word.has("site"):
        return False
    flows = {channel_label(text).flow for text in cells.texts}
    drawn = not flows.isdisjoint({"import", "consumption", "net"})
    named = any(assigned_label(t, options, label("")).meanings for t in cells.texts)
    return word.has("channel", "register") or named or (drawn and _all_known(cells, options))


def _all_known(cells: Cells, options: DataOptions) -> bool:
    words = (assigned_label(text, options, channel_label(text)) for text in cells.texts)
    return all(word.flow or word.not_energy or word.unit for word in words)


def _read_label(
    table: Table, column: int, row: int, text: str, splits: bool, options: DataOptions
) -> Label:
    word = assigned_label(text, options, channel_label(text))
    if not splits:
        return replace(word, register=word.register * word.has("controlled"))
    if word.flow or word.not_energy or word.register or word.unit:
        return replace(word, register=f"{word.register} {word.rest}".strip())
    if table.labels[column].has("register"):
        return replace(word, register=text)
    raise InputError(
        f"{table.where(row, column)}: cannot tell what the channel {text!r} measures. Say with "
        f"--columns '{text}=import', or export, generation or ignore; or, if these are "
        f"meters, with --columns '{table.header[column]}=meter'."
    )


def _read_unit(table: Table, column: int, row: int, text: str, options: DataOptions) -> Label:
    word = label(text)
    if word.unit or word.not_energy or options.unit or text.lower() in MISSING:
        return word
    if text.upper() in ("V", "A", "HZ", "C", "F"):
        return label("voltage")
    raise InputError(
        f"{table.where(row, column)}: {text[:40]!r} is not a unit of energy or power. "
        "Remove those rows, or give --unit."
    )
