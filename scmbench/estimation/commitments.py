"""The kW that each participant committed, where the participants file says."""

from __future__ import annotations

import logging
import re
import unicodedata
from dataclasses import dataclass

import numpy as np
import pandas as pd

from scmbench.base.errors import InputError
from scmbench.estimation.schedule import settleable
from scmbench.reading import FROM, UNTIL

log = logging.getLogger("scmbench")

_WHAT = r"commit(?:ted|ment|ed)?(?:capacity|load|power|reduction)?"
_HEADER = re.compile(rf"{_WHAT}(?:in)?(?P<last>[km]w)|(?P<first>[km]w){_WHAT}")
_KW_IN = {"kw": 1, "mw": 1000}
_BLANK = ("", "-", "n/a", "na", "nan", "none", "null")
_SPELLINGS = {
    mark: re.compile(
        rf"\+?(?P<whole>[1-9]\d{{0,2}}(?:[{group}' ]\d{{3}})+|\d*)(?:[{mark}](?P<part>\d+))?"
    )
    for mark, group in ((".", ","), (",", "."))
}


@dataclass(frozen=True)
class Commitments:
    by_row: pd.Series
    """The kW for each row of the schedule; NaN for none."""
    by_meter: pd.Series
    """For the meters that have only ever had one figure."""


def commitments(participants: pd.DataFrame, schedule: pd.DataFrame) -> Commitments | None:
    """An event has the commitment of the enrolment in which it starts."""
    if not (units := _units(participants)):
        return None
    header, *others = units
    if others:
        raise InputError(
            f"--participants: {header!r} and {others[0]!r} may both be the committed kW. Keep one."
        )
    periods = participants.reindex(columns=["meter", FROM, UNTIL])
    periods = periods.astype(dict.fromkeys((FROM, UNTIL), "datetime64[s]"))
    periods = periods.assign(kw=_kw(participants, header, units[header])).dropna(subset="kw")

    rows = settleable(schedule)[["meter", "start"]]
    pairs = rows.reset_index(names="row").merge(periods, on="meter")
    start = pairs["start"].dt.tz_localize(None)
    pairs = pairs[~((start < pairs[FROM]) | (start >= pairs[UNTIL]))]
    pairs = pairs.drop_duplicates(["row", "kw"])
    if len(twice := pairs[pairs.duplicated("row")]):
        clash = twice.iloc[0]
        raise InputError(
            f"--participants: the rows for {clash['meter']!r} differ in {header!r} on "
            f"{clash['start']:%Y-%m-%d}. Keep one, or give them periods of enrolment that do not "
            "overlap."
        )
    only = periods.drop_duplicates(["meter", "kw"]).drop_duplicates("meter", keep=False)
    return Commitments(
        by_row=pairs.set_index("row")["kw"].reindex(schedule.index),
        by_meter=only.set_index("meter")["kw"],
    )


def _units(participants: pd.DataFrame) -> dict[str, str]:
    """The unit of each column that is headed as a commitment."""
    letters = {name: re.sub(r"[\W_]", "", _folded(name)) for name in participants.columns}
    headers = {name: _HEADER.fullmatch(text) for name, text in letters.items()}
    units = {name: found["first"] or found["last"] for name, found in headers.items() if found}
    if not units and (near := [name for name, text in letters.items() if "commit" in text]):
        log.warning("--participants: %r is not used. If it is kW, name it committed_kw.", near[0])
    return units


def _kw(participants: pd.DataFrame, header: str, unit: str) -> pd.Series:
    written = participants[header].fillna("")
    cells = written.map(lambda cell: _folded(cell).removesuffix(unit).rstrip() or _folded(cell))
    texts = [text for text in cells.unique() if text not in _BLANK]

    def refusal(text: str, problem: str) -> InputError:
        row = int(np.argmax(cells == text))
        cell, meter = written.iloc[row][:40], participants["meter"].iloc[row]
        return InputError(f"--participants: {header!r} of {meter!r} is {cell!r}, {problem}")

    by_point, by_comma = ({text: _number(text, mark) for text in texts} for mark in ".,")
    for text in texts:
        if not (by_point[text] or by_comma[text]):
            raise refusal(text, "which is not a number above zero. Correct it, or leave it empty.")
    if None in by_point.values() and None in by_comma.values():
        odd = next(text for text in texts if by_point[text] is None)
        raise refusal(odd, "but others have a decimal point. Write all with one decimal mark.")
    either = None not in by_point.values() and None not in by_comma.values()
    if either and (unclear := _unclear(texts)):
        whole, part = re.split("[.,]", unclear)
        remedy = f"Write {whole}{part} or {whole}.{part}0."
        raise refusal(unclear, f"which may have a decimal or a thousands mark. {remedy}")
    numbers = by_comma if None in by_point.values() else by_point
    return cells.map(numbers).astype(float) * _KW_IN[unit]


def _unclear(texts: list[str]) -> str | None:
    """Of numbers that can be read with either mark, one that need not have a decimal point.

    1.125 has one, unless it stands beside such as 750. 1.200 may be twelve hundred.
    """
    hundreds = any(re.fullmatch(r"\d{3}", text) for text in texts)
    marked = (text for text in texts if re.fullmatch(r"\d+[.,]\d+", text))
    return next((text for text in marked if hundreds or "," in text or text.endswith("0")), None)


def _number(text: str, mark: str) -> float | None:
    if not (found := _SPELLINGS[mark].fullmatch(text)):
        return None
    whole = re.sub(r"\D", "", found["whole"])
    return float(f"0{whole}.{found['part'] or 0}")


def _folded(text: object) -> str:
    return unicodedata.normalize("NFKC", str(text)).casefold().strip()
