"""Numbers as people spell them, with one decimal mark for a whole table."""

import contextlib
import json
import re
import unicodedata
from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from scmbench.base.errors import InputError
from scmbench.reading.tables.table import Table, is_missing

_MARKS = {"point": ".", "comma": ","}
_NUMBER = re.compile(r"'?[-+\u2212(]?[.,]?\d[\d.,' \xa0\u202f\u2019]*([eE][-+]?\d+)?[-)]?|-?inf\w*")
# Spellings that only one mark explains: anything but a single mark before three digits.
_PROOF = (
    r"(^[^1-9]*|\d{{4}}){0}\d+\D*$|{0}(\d{{1,2}}|\d{{4,}})([eE].*|\D*)$|{0}\d+[eE]"
    r"|[{1} \xa0']\d{{3}}{0}|{1}\d{{3}}{1}"
)
_GRAMMARS = {
    mark: re.compile(
        rf"(?P<sign>[-+]?)(?P<whole>[1-9]\d{{0,2}}(?:[{group}' \u2019]\d{{3}})+|\d*)"
        rf"(?:{point}(?P<part>\d*))?(?P<power>e[-+]?\d+)?"
    )
    for mark, point, group in (("point", r"\.", ","), ("comma", ",", "."))
}
_WITH_UNIT = re.compile(r"(?i)(?<=\d)\s?([km]wh?|wh|(?<=\s)w)$")
_MOST_GAP_MARKS = 3
_FIRST_LOOK = 1000


def is_number(text: str) -> bool:
    return bool(_NUMBER.fullmatch(_WITH_UNIT.sub("", text)))


def looks_numeric(table: Table, column: str) -> bool:
    """True of an empty column too. A few bad cells are for `read_numbers` to point at."""
    if table.is_number(column):
        return True
    sample = table.sample(column)
    if 2 * sum(map(is_number, sample)) >= len(sample):
        return True
    if len({text for text in sample if not is_number(text)}) > _MOST_GAP_MARKS or not table.is_text(
        column
    ):
        return False
    # A meter that is "offline" most of the time is a meter still.
    texts = table.cells(column).texts
    words = [text for text in texts if not (is_number(text) or is_missing(text))]
    readings = any(re.fullmatch(r"-?\d*[.,]\d+", text) for text in texts)
    return len(words) <= _MOST_GAP_MARKS and (readings or len(texts) > 4 * _MOST_GAP_MARKS)


def unit_in_cells(table: Table, column: str) -> str | None:
    """The unit of cells such as "0.75 kWh", as the first one spells it."""
    first = "".join(table.sample(column)[:1]) if table.is_text(column) else ""
    found = _WITH_UNIT.search(first)
    return found[0].strip() if found else None


def proven_mark(table: Table, columns: Sequence[str]) -> str | None:
    """The decimal mark, if some number can be read with only one."""
    for column in filter(table.is_text, columns):
        for values in (table.columns[column][:_FIRST_LOOK], table.columns[column]):
            distinct = pc.utf8_trim_whitespace(pc.unique(values))
            proofs = {
                name: _count(
                    distinct, _PROOF.format(re.escape(mark), "," if mark == "." else r"\.")
                )
                for name, mark in _MARKS.items()
            }
            if any(proofs.values()):
                return max(proofs, key=lambda name: proofs[name])
    return None


def first_match(table: Table, columns: Sequence[str], pattern: str) -> tuple[int, str] | None:
    """The row and column of the first cell that matches."""
    for column in filter(table.is_text, columns):
        matches = pc.match_substring_regex(table.columns[column], pattern)
        if (row := pc.index(matches, True).as_py()) >= 0:
            return row, column
    return None


def read_numbers(
    table: Table,
    column: str,
    mark: str,
    gaps: Sequence[str] = (),
    needed: NDArray[np.bool_] | None = None,
) -> NDArray[np.float64]:
    """A column as floats, NaN for gaps. Other text is refused, if it is in a `needed` row."""
    numbers, bad = table.recall((column, mark, *gaps)) or _parse(table, column, mark, gaps)
    if bad is not None and (bad := bad if needed is None else bad & needed).any():
        row = int(bad.argmax())
        text = table.cells(column).at(row)[:60]
        raise InputError(
            f"{table.where(row, column)}: {text!r} is not a number with a decimal {mark}. Correct "
            "or empty the cell, or give --decimal. If it means no reading, put "
            f"gaps = [{json.dumps(text, ensure_ascii=False)}] in a file for --layout."
        )
    return numbers


def glance(table: Table, column: str, mark: str, gaps: Sequence[str] = ()) -> NDArray[np.float64]:
    """As `read_numbers`, but NaN for whatever is no number."""
    parse = partial(_parse, table, column, mark, gaps)
    typed = table.is_number(column) and not gaps  # A copy would cost memory, and save no time.
    numbers, _ = parse() if typed else table.remember((column, mark, *gaps), parse)
    return numbers


def _parse(
    table: Table, column: str, mark: str, gaps: Sequence[str]
) -> tuple[NDArray[np.float64], NDArray[np.bool_] | None]:
    """The numbers, and the rows that hold something else."""
    values = table.columns[column]
    with contextlib.suppress(pa.ArrowInvalid, pa.ArrowNotImplementedError):
        if not gaps:
            values = _plain(values, mark) if table.is_text(column) else values
            return values.cast(pa.float64(), safe=False).to_numpy(), None
    cells, unit = table.cells(column), (unit_in_cells(table, column) or "").lower()
    mark = mark if table.is_text(column) else "point"
    gap_marks = {text.lower() for text in gaps}
    read = [
        np.nan if text.lower() in gap_marks else read_number(text, mark, unit)
        for text in cells.texts
    ]
    bad = np.array([number is None for number in read])
    return np.array(read, float)[cells.codes], bad[cells.codes] if bad.any() else None


def _plain(values: Any, mark: str) -> Any:
    if mark == "comma":
        # A point must fail the quick cast, since here it groups thousands.
        values = pc.replace_substring(pc.replace_substring(values, ".", "_"), ",", ".")
    empty = pc.equal(values, "")
    return pc.if_else(empty, None, values) if pc.any(empty).as_py() else values


def read_number(text: str, mark: str, unit: str = "") -> float | None:
    """NaN for a gap, and None for what is no number."""
    text = unicodedata.normalize("NFKC", text).lower().replace("\u2212", "-")
    if is_missing(text):
        return np.nan
    text = text.removesuffix(unit).rstrip().removeprefix("'")
    if text.endswith(("-", ")")):
        text = re.sub(r"^\((.*)\)$|^(.*)-$", r"-\1\2", text)
    if (found := _GRAMMARS[mark].fullmatch(text)) and (found["whole"] or found["part"]):
        whole = re.sub(r"\D", "", found["whole"])
        return float(f"{found['sign']}{whole}.{found['part'] or 0}{found['power'] or ''}")
    return np.inf if re.fullmatch(r"[-+]?inf(inity)?", text) else None


def _count(values: Any, pattern: str) -> int:
    return int(pc.sum(pc.match_substring_regex(values, pattern)).as_py() or 0)
