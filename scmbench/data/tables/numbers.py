"""Numbers as people spell them, with one decimal mark for a whole table."""

import re
import unicodedata
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from scmbench.data.tables.table import MISSING, Table
from scmbench.errors import InputError

_MARKS = {"point": ".", "comma": ","}
_NUMBER = re.compile(r"[-+\u2212(]?[.,]?\d[\d.,' \xa0\u202f\u2019]*([eE][-+]?\d+)?[-)]?|-?inf\w*")
# Spellings that only one mark explains: anything but a single mark before three digits.
_PROOF = (
    r"(^[^1-9]*|\d{{4}}){0}\d+\D*$|{0}(\d{{1,2}}|\d{{4,}})([eE].*|\D*)$|{0}\d+[eE]"
    r"|[{1} \xa0']\d{{3}}{0}|{1}\d{{3}}{1}"
)


def looks_numeric(table: Table, column: int) -> bool:
    """True of an empty column too. A few bad cells are for `read_numbers` to point at."""
    if table.is_number(column):
        return True
    sample = table.sample(column)
    return 2 * sum(bool(_NUMBER.fullmatch(text)) for text in sample) >= len(sample)


def move_units_to_header(table: Table) -> None:
    """Turn a column of cells such as "0.75 kWh" into numbers under a header with that unit."""
    for column in filter(table.is_text, range(min(len(table.header), 24))):
        first = "".join(table.sample(column)[:1])
        if found := re.fullmatch(r"(?i)-?[\d.,]+ ?([km]wh?|wh|(?<= )w)", first):
            suffix = rf"\s*{found[1]}\s*$"
            table.columns[column] = pc.replace_substring_regex(table.columns[column], suffix, "")
            table.header[column] += f" ({found[1]})"


def decimal_mark(table: Table, columns: Sequence[int], given: str | None) -> str:
    if given:
        return given
    unclear, hundreds = None, False
    for column in filter(table.is_text, columns):
        values = pc.utf8_trim_whitespace(pc.unique(table.columns[column]))
        proofs = {
            name: _count(values, _PROOF.format(re.escape(mark), "," if mark == "." else r"\."))
            for name, mark in _MARKS.items()
        }
        if any(proofs.values()):
            return max(proofs, key=lambda name: proofs[name])
        hundreds = hundreds or _count(values, r"^-?\d{3}$") > 0
        if unclear is None and _count(values, r"\d[.,]\d{3}"):
            marked = pc.match_substring_regex(table.columns[column], r"\d[.,]\d{3}")
            unclear = pc.index(marked, True).as_py(), column
    if unclear is None:
        return "point"
    text = table.cells(unclear[1]).at(unclear[0])
    # Semicolons go with decimal commas. 987 beside 1,234 suggests thousands all the same.
    if table.delimiter == ";":
        if "," in text and not hundreds:
            return "comma"
    elif "." in text and (table.delimiter in ("", ",") or not hundreds):
        return "point"
    raise InputError(
        f"{table.where(*unclear)}: {text!r} could have a decimal mark or a thousands mark. "
        "Say which mark is decimal with --decimal point or --decimal comma."
    )


def read_numbers(table: Table, columns: Sequence[int], mark: str) -> Iterator[NDArray[np.float64]]:
    """Each column as floats, NaN for gaps."""
    for column in columns:
        values = table.columns[column]
        try:
            if table.is_text(column):
                values = _plain(values, mark)
            yield values.cast(pa.float64(), safe=False).to_numpy()
        except (pa.ArrowInvalid, pa.ArrowNotImplementedError):
            yield _spelled(table, column, mark)


def _plain(values: Any, mark: str) -> Any:
    if mark == "comma":
        # A point must fail the quick cast, since here it groups thousands.
        values = pc.replace_substring(pc.replace_substring(values, ".", "_"), ",", ".")
    empty = pc.equal(values, "")
    return pc.if_else(empty, None, values) if pc.any(empty).as_py() else values


def _spelled(table: Table, column: int, mark: str) -> NDArray[np.float64]:
    cells = table.cells(column)
    point, group = (r"\.", ",") if mark == "point" else (",", ".")
    grammar = re.compile(
        rf"([-+]?)([1-9]\d{{0,2}}(?:[{group}' \u2019]\d{{3}})+|\d*)(?:{point}(\d*))?(e[-+]?\d+)?"
    )
    numbers = np.full(len(cells.texts), np.nan)
    for i, text in enumerate(cells.texts):
        text = unicodedata.normalize("NFKC", text).lower().replace("\u2212", "-")
        if text in MISSING:
            continue
        if text.endswith(("-", ")")):
            text = re.sub(r"^\((.*)\)$|^(.*)-$", r"-\1\2", text)
        if (found := grammar.fullmatch(text)) and (found[2] or found[3]):
            whole = found[2] if found[2].isdecimal() else re.sub(r"\D", "", found[2])
            numbers[i] = float(f"{found[1]}{whole}.{found[3] or 0}{found[4] or ''}")
        elif re.fullmatch(r"[-+]?inf(inity)?", text):
            numbers[i] = np.inf
        else:
            row = int(np.argmax(cells.codes == i))
            raise InputError(
                f"{table.where(row, column)}: {cells.at(row)[:60]!r} is not a number with a "
                f"decimal {mark}. Correct or empty the cell, or give --decimal."
            )
    return numbers[cells.codes]


def _count(values: Any, pattern: str) -> int:
    return int(pc.sum(pc.match_substring_regex(values, pattern)).as_py() or 0)
