"""Find the columns that sort the rows of a long table into meters and channels."""

import re
from collections import defaultdict

import numpy as np

from scmbench.reading.layouts.layout import BETWEEN_LABELS, Basis, Layout, Reason
from scmbench.reading.layouts.times import Times, Timing
from scmbench.reading.proposing.marks import only_marks
from scmbench.reading.tables.header import EDGE
from scmbench.reading.tables.numbers import looks_numeric
from scmbench.reading.tables.table import Cells, Table, count_distinct, is_missing
from scmbench.reading.tables.words import Label, channel_label, label

FEW = 4
"""So few labels or columns may be one meter's flows, in words that we do not know."""

_MOST_CHANNELS = 64
_MANY_REPEATS, _STRAY_REPEATS = 0.25, 0.01
"""As shares of the rows."""
_FRACTION_OR_NEGATIVE = re.compile(r"-\d+|-?\d*[.,](?!0$)\d+")
_LIKE_AN_ID = re.compile(r"\d{4}|\w{4}\d{3}|\d{3}\w{4}")
_TELLS_APART = Reason(Basis.VALUES, "it tells apart the rows of one stamp")


class _RowKeys:
    """How well some columns tell apart the rows of one stamp."""

    def __init__(self, layout: Layout, times: Times) -> None:
        self.table = times.table
        self.stamps = times.codes
        self.named = {p.casefold() for name in layout.rows for p in name.split(BETWEEN_LABELS)}
        """The labels to which the user has given a role."""
        self._repeats: dict[frozenset[str], float] = {}

    def repeats(self, *columns: str) -> float:
        """The share of rows that repeat another's stamp and its cells in these columns."""
        key = frozenset(name for name in columns if len(self.table.cells(name).texts) > 1)
        if key not in self._repeats:
            distinct = count_distinct(self.stamps, *(self.table.cells(name).codes for name in key))
            self._repeats[key] = 1 - distinct / len(self.stamps)
        return self._repeats[key]

    def in_runs(self, name: str) -> bool:
        cells = self.table.cells(name)
        runs = np.count_nonzero(np.diff(cells.codes)) + 1
        return runs == len(cells.texts) <= max(1, len(self.stamps) / 8)

    def said(self, name: str) -> list[Label]:
        """What the cells that the user has not named say."""
        texts = self.table.cells(name).texts
        return [channel_label(text) for text in texts if text.casefold() not in self.named]

    def has_named_cells(self, name: str) -> bool:
        return len(self.said(name)) < len(self.table.cells(name).texts)


def propose_keys(layout: Layout, times: Times) -> None:
    rows = _RowKeys(layout, times)
    labels = _label_columns(layout, rows)
    labels = [n for n in labels if not only_marks(rows.table, n) or rows.has_named_cells(n)]
    few = [name for name in labels if len(rows.table.cells(name).texts) <= _MOST_CHANNELS]
    units = [name for name in few if _holds_units(label(name), rows.table.cells(name))]
    channels = [name for name in few if name not in units and _may_be_channel(rows, name)]
    spare = [name for name in labels if name not in units + channels]
    for name in units:
        layout.columns[name].choose("role", "channel", Reason(Basis.VALUES, "units"))
    if not layout.having("meter") and (meter := _worded_meter(rows, spare, channels + units)):
        layout.columns[meter].choose("role", "meter", Reason(Basis.WORD))
    # A tariff band or a reading's type only remarks on a row. A channel shares stamps with another.
    for name in sorted(channels, key=lambda name: not _all_known(rows.said(name))):
        keys = layout.having("meter", "channel")
        if rows.repeats(*keys, name) < rows.repeats(*keys):
            layout.columns[name].choose("role", "channel", _TELLS_APART)
        elif _changes_the_reading(rows, name):
            layout.columns[name].choose("role", "channel", Reason(Basis.WORD))
    _find_unnamed_keys(layout, rows, spare)
    _nickname(layout, rows.table)


def describing_columns(table: Table) -> list[list[str]]:
    """Sets of columns that each hold one unit, or one flow, for the numbers beside it."""
    groups = defaultdict(list)
    for name in filter(table.is_text, table.header[: 2 * EDGE]):
        if len(texts := set(table.sample(name))) != 1 or not (words := label(*texts)).known:
            continue
        if words.flow or words.has("code"):
            groups[table.titles[name]].append(name)
        elif words.has("other") or _holds_units(label(table.titles[name]), table.cells(name)):
            groups[""].append(name)
    return [names for names in groups.values() if len(names) > 1]


def _label_columns(layout: Layout, rows: _RowKeys) -> list[str]:
    """The columns that label rows, as against those that hold readings."""
    table, taken = rows.table, {name for group in describing_columns(rows.table) for name in group}
    names = [name for name in layout.open_columns() if name not in (*taken, *layout.slots())]
    names = names if len(names) <= 2 * EDGE else names[:EDGE] + names[-EDGE:]
    readings_elsewhere = bool(layout.slots() or layout.having("import", "export", "net"))
    worded = readings_elsewhere or any(label(name).measures for name in names)

    def labels_rows(name: str) -> bool:
        words, sample = label(name), table.sample(name)
        if not sample or not looks_numeric(table, name):
            return bool(sample)
        measure = words.unit or words.flow or words.has("value", "cumulative", "power")
        if measure or any(map(_FRACTION_OR_NEGATIVE.fullmatch, sample)):
            return False
        # A wide table may have a meter called "Home".
        named = words.has("channel") or (words.names_meters and (words.known or words.has("id")))
        return rows.repeats() > _MANY_REPEATS or (named and worded and rows.in_runs(name))

    return list(filter(labels_rows, names)) if len(names) > 1 or readings_elsewhere else []


def _holds_units(words: Label, cells: Cells) -> bool:
    units = [label(text) for text in cells.texts if not is_missing(text)]
    # A lone W is as often a flag as it is watts.
    plain = {unit.unit for unit in units if not (unit.meanings or unit.rest)} - {None}
    energy = bool(plain if words.has("unit") else plain - {"W"})
    return energy or (words.has("unit") and words.known and all(u.not_energy for u in units))


def _may_be_channel(rows: _RowKeys, name: str) -> bool:
    words, said = label(name), rows.said(name)
    flows = {cell.flow for cell in said}
    in_words = (cell for cell in said if cell.known and not cell.has("code"))
    several = len({c.flow for c in in_words if c.flow or c.has("total", "grid")}) > 1
    if words.has("site", "point"):
        return False
    if words.names_meters and words.has("meter", "account"):
        return several
    if rows.has_named_cells(name):
        return True
    if words.not_energy:
        return None not in flows and (len(flows) > 1 or any(cell.unit for cell in said))
    if several or words.has("channel", "register", "direction"):
        return True
    two_ways = not flows.isdisjoint(("export", "generation")) and len(said) <= 2 * FEW
    distinct = len(flows) > 1 or not words.names_meters
    return distinct and (two_ways or (any(flows) and _all_known(said)))


def _all_known(said: list[Label]) -> bool:
    return all(words.flow or words.has("other", "fuel") or words.unit for words in said)


def _changes_the_reading(rows: _RowKeys, name: str) -> bool:
    """Whether some label says that its rows are not simply drawn, in the column's own unit."""
    said = rows.said(name)
    if rows.has_named_cells(name) or (label(name).has("direction") and len(said) > 1):
        return True
    said = said if _all_known(said) else [words for words in said if words.known]
    differs = ("export", "generation", "net", "controlled", "fuel", "other", "code")
    return any(words.has(*differs) or words.unit for words in said)


def _worded_meter(rows: _RowKeys, spare: list[str], channels: list[str]) -> str | None:
    """Of the columns named for meters, the best that leaves few repeated stamps."""
    has_a_real_id = any(label(name).has("point", "meter") for name in spare)

    def credible(name: str) -> bool:
        words, cells = label(name), rows.table.cells(name)
        if np.mean((cells.texts == "")[cells.codes]) > 0.5:
            return False
        if words.has("point", "meter", "site") and words.known:
            return True
        numbers_the_rows = len(cells.texts) == len(rows.stamps) > 2
        names_parts = has_a_real_id and len(cells.texts) > 1 and _few_words(cells)
        if numbers_the_rows or (names_parts and not words.has("point", "meter", "site")):
            return False
        return rows.in_runs(name) or rows.repeats(name) < rows.repeats()

    named = [name for name in spare if label(name).names_meters and credible(name)]
    if len(named) > 1:
        left = {name: max(rows.repeats(name, *channels), _STRAY_REPEATS) for name in named}
        named = [name for name in named if left[name] == min(left.values())]
    return min(named, key=lambda name: label(name).meter_rank, default=None)


def _find_unnamed_keys(layout: Layout, rows: _RowKeys, spare: list[str]) -> None:
    spare = [name for name in spare if not (label(name).not_energy or label(name).has("audit"))]
    while rows.repeats(*(keys := layout.having("meter", "channel"))) > _MANY_REPEATS:
        useful = [name for name in spare if name not in keys and _divides(rows, keys, name)]
        if not useful:
            return
        best = min(useful, key=lambda n: (rows.repeats(*keys, n), len(rows.table.cells(n).texts)))
        layout.columns[best].choose("role", *_role_of_key(layout, best, rows.table.cells(best)))


def _divides(rows: _RowKeys, keys: list[str], name: str) -> bool:
    """Whether the column splits the rows into series. Readings would split them into crumbs."""
    most = max(len(rows.stamps) / 2, 2)
    if looks_numeric(rows.table, name):
        most = 2 * np.bincount(rows.stamps).max()
    coarse = len(rows.table.cells(name).texts) <= most
    return coarse and rows.repeats(*keys, name) <= 0.75 * rows.repeats(*keys)


def _few_words(cells: Cells) -> bool:
    return len(cells.texts) <= FEW and not any(map(_LIKE_AN_ID.search, cells.texts))


def _role_of_key(layout: Layout, name: str, cells: Cells) -> tuple[str, Reason]:
    words = label(name)
    if layout.having("meter"):
        ids = words.has("point", "meter", "site") or any(map(_LIKE_AN_ID.search, cells.texts))
        if ids or len(cells.texts) > _MOST_CHANNELS:
            return "meter", Reason(Basis.GUESS, "a meter has several rows at one stamp")
        return "channel", _TELLS_APART
    if words.names_meters or not _few_words(cells):
        return "meter", _TELLS_APART
    language_known = label(Timing.of(layout).title).has("time")
    if language_known and not any(channel_label(text).measures for text in cells.texts):
        return "meter", Reason(Basis.DEFAULT, "its cells are no words for flows")
    return "meter", Reason(Basis.GUESS, "its cells may name meters, or one meter's flows")


def _nickname(layout: Layout, table: Table) -> None:
    """One long number that never changes is likely the meter's, whatever its header."""
    samples = (set(table.sample(name)) for name in layout.open_columns()[:EDGE])
    constants = (texts.pop().lstrip("'") for texts in samples if len(texts) == 1)
    ids = [text for text in constants if re.fullmatch(r"[\w-]*\d{8}[\w-]*", text)]
    if len(ids) == 1 and not layout.having("meter"):
        layout.choose("nickname", ids[0], Reason(Basis.VALUES, "a constant id"))
