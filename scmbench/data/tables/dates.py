"""Dates and times as people spell them.

A whole column is read one way. Parsers that guess cell by cell swap days and months silently.
"""

import datetime as dt
import re
import unicodedata
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from scmbench.data.tables.table import Cells
from scmbench.errors import InputError

DAY = 86400
_MONTHS = (
    "jan|ene|gen", "feb|fev", "mar|mrz|mrt|maa", "apr|avr|abr", "may|mai|mei|mag", "jun|juin|giu",
    "jul|juil|lug", "aug|aou|ago", "sep|set", "oct|okt|ott", "nov", "dec|dez|dic",
)  # fmt: skip
_ZONES = {
    "z": 0, "utc": 0, "gmt": 0, "wet": 0, "bst": 1, "west": 1, "cet": 1, "mez": 1, "cest": 2,
    "mesz": 2, "eet": 2, "eest": 3, "awst": 8, "jst": 9, "acst": 9.5, "acdt": 10.5, "aest": 10,
    "aedt": 11, "nzst": 12, "nzdt": 13, "edt": -4, "est": -5, "cdt": -5, "cst": -6, "mdt": -6,
    "mst": -7, "pdt": -7, "pst": -8,
}  # fmt: skip
_SPLIT = (
    r"^(?P<date>.*?)(?:(?:[\sTt_,:-]+|\sat\s)"
    r"(?P<time>\d{1,2}(?::\d\d|h\d\d|\s?[AaPp]\.?[Mm]).*)|\s(?P<dotted>\d{1,2}\.\d\d(?:\.\d\d)?))?$"
)
_COMPACT = r"^((?:19|20)\d{6})[T _]?(\d\d)(\d\d)(?:[0-5]\d)?(Z|[+-][\d:]+)?$"
_DATE = re.compile(
    r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? )?"
    r"(\d{1,4}|[a-z]{3,10})(?:st|nd|rd|th)?([-/., 年년]+|(?<=\d)(?=[a-z]{3}))"
    r"(\d{1,2}|[a-z]{3,10})(?:st|nd|rd|th)?(?:[-/., 月월]+|(?<=[a-z]))(\d{1,4})[.日일]?"
)
_TIME = re.compile(
    r"(\d{1,2})(?:[:h.](\d\d)(?:[:.](\d\d(?:[.,]\d+)?))?|(?= ?[ap]))"
    r" ?(?:([ap])\.?m\.?|uhr|h)? ?(.*)"
)
_OFFSET = re.compile(r"(?:utc|gmt)? ?([+-])(\d{1,2})(?::?([0-5]\d))?(?:\[.*\])?")
_RANGE = re.compile(r"(?: - | to | bis | ?[\u2013~] ?)\d.*")

Settle = Callable[[NDArray[np.int64]], bool]
"""Whether a set of days, counted from 1970, is a plausible reading of a column."""


class AmbiguousDates(InputError):
    """Days and months could be either way round. Other files may settle it."""


@dataclass(frozen=True)
class Stamps:
    """Seconds since 1970 as the clock showed them, and their UTC offsets. NaN where absent."""

    wall: NDArray[np.float64]
    offset: NDArray[np.float64]
    order: str | None = None


def consecutive(days: NDArray[np.int64]) -> bool:
    spacings = np.diff(np.unique(days))
    return len(spacings) > 0 and bool(np.mean(spacings == 1) >= 0.5)


@lru_cache(maxsize=2**14)
def readings_of_date(text: str) -> dict[str, int]:
    """The day, counted from 1970, under each order that is possible. "" stands for any order."""
    plain = unicodedata.normalize("NFKD", text).lower().strip()
    plain = unicodedata.normalize("NFC", re.sub("[\u0300-\u036f]", "", plain))
    found = _DATE.fullmatch(re.sub(r"^((?:19|20)\d\d)(\d\d)(\d\d)$", r"\1-\2-\3", plain))
    if not found:
        return {}
    a, mark, b, c = found.groups()
    orders = {"dmy": (c, b, a), "mdy": (c, a, b), "ymd": (a, b, c)}
    if a.isalpha() or len(a) == 4 or (b.isalpha() and len(c) == 4):
        orders = {"": orders["mdy" if a.isalpha() else "ymd" if len(a) == 4 else "dmy"]}
    days = {}
    for order, (year, month, day) in orders.items():
        named = (n for n, names in enumerate(_MONTHS, 1) if re.match(names, month))
        number = int(month) if month.isdecimal() else next(named, 0)
        if len(year) in (2, 4) and year.isdecimal() and day.isdecimal() and len(day) <= 2:
            century = 0 if len(year) == 4 else 2000 if int(year) < 70 else 1900
            try:
                date = dt.date(century + int(year), number, int(day))
            except ValueError:
                continue
            days[order] = (date - dt.date(1970, 1, 1)).days
    return days if mark else {"": next(iter(days.values()))} if days else {}


def read_offset(text: str) -> float:
    """Seconds east of UTC, or NaN."""
    text = text.lower().strip("() ").replace("\u2212", "-")
    if (found := _OFFSET.fullmatch(text)) and int(found[2]) <= 14:
        return int(f"{found[1]}1") * (int(found[2]) * 3600.0 + int(found[3] or 0) * 60)
    return _ZONES.get(text, np.nan) * 3600


@lru_cache(maxsize=2**14)
def read_time(text: str) -> tuple[float, float]:
    """Seconds after midnight, and the UTC offset. Of a range, its start."""
    text = _RANGE.sub("", unicodedata.normalize("NFKC", text).lower().strip())
    if not (found := _TIME.fullmatch(text)):
        return np.nan, np.nan
    hour, minute = int(found[1]), int(found[2] or 0)
    second = float((found[3] or "0").replace(",", "."))
    if found[4] and hour <= 12:
        hour = hour % 12 + 12 * (found[4] == "p")
    seconds, offset = hour * 3600 + minute * 60 + round(second), read_offset(found[5])
    # "17:00-17:30" is an interval, though it looks like a time with an offset.
    if not found[3] and (end := re.fullmatch(r"- ?(\d{1,2}):(\d\d)( ?[ap]m)?", found[5])):
        length = (int(end[1]) * 3600 + int(end[2]) * 60 - seconds) % DAY
        if end[3] or np.isnan(offset) or 0 < length <= 3600:
            return seconds, -np.inf if offset == offset else np.nan
    if minute > 59 or second > 60 or seconds > DAY or (found[5] and np.isnan(offset)):
        return np.nan, np.nan
    return seconds, offset


def is_time(text: str) -> bool:
    return bool(re.match(r"\d{1,2}(:|h\d| ?[AaPp])", text)) and not np.isnan(read_time(text)[0])


def is_date(text: str) -> bool:
    """Whether this is a date, with or without a time. Bare numbers are not: see `is_serial`."""
    if not 6 <= len(text) <= 80 or re.fullmatch(r"[-+]?[\d,]*\.?\d*|\d+(\.\d{3})+(,\d+)?", text):
        return False
    found = re.match(_SPLIT, re.sub(_COMPACT, r"\1 \2:\3", text))
    if found is None or (found["time"] and np.isnan(read_time(found["time"])[0])):
        return False
    return bool(readings_of_date(found["date"]))


def is_serial(text: str) -> bool:
    """Whether this number could be a date, given a header that says so."""
    return bool(re.fullmatch(r"(19|20)(\d{6}|\d{10}|\d{12})", text)) or _serial(text) != text


def _serial(text: str) -> str:
    """A spreadsheet's day number or a Unix time, as ISO text."""
    if not re.fullmatch(r"\d{5,19}([.,]\d+)?|\d\.\d+e\+?\d\d?", text):
        return text
    number = float(text.replace(",", "."))
    if 25569 <= number < 80000:
        return str(np.datetime64(round((number - 25569) * DAY), "s"))
    for scale in (1, 1e3, 1e6, 1e9):
        if 6e8 <= number / scale < 4.2e9:
            return f"{np.datetime64(round(number / scale), 's')}Z"
    return text


def serials_as_text(cells: Cells) -> Cells:
    if not any(_serial(text) != text for text in cells.texts[:8]):
        return cells
    return cells.mapped([_serial(text).removesuffix("T00:00:00") for text in cells.texts])


def parse_stamps(
    cells: Cells, where: Callable[[int], str], order: str | None, settle: Settle, usual: str = ""
) -> Stamps:
    """`order` is the user's word; `settle`, and then the `usual` order, break a tie."""
    texts = pc.replace_substring_regex(pa.array(cells.texts, pa.string()), _COMPACT, r"\1 \2:\3\4")
    texts = pc.replace_substring_regex(texts, "[\\s\xa0\u202f]+", " ")
    parts = pc.extract_regex(pc.utf8_trim_whitespace(texts), _SPLIT)
    date_codes, dates = _distinct(parts.field("date"))
    time_codes, times = _distinct(
        pc.binary_join_element_wise(parts.field("time"), parts.field("dotted"), "")
    )
    choices = [readings_of_date(text) for text in dates]

    def example(date: int) -> str:
        row = int(np.argmax(date_codes[cells.codes] == date))
        return f"{where(row)}: {cells.at(row)!r}"

    open_dates = [i for i, choice in enumerate(choices) if choice and "" not in choice]
    if open_dates and not order:
        order = _order([dates[i] for i in open_dates], settle, usual)
        if not order:
            unclear = max(open_dates, key=lambda i: len(set(choices[i].values())))
            raise AmbiguousDates(
                f"{example(unclear)} could have its day or its month first. "
                "Say which with --date-order dmy or --date-order mdy."
            )
    days = np.array([choice.get("", choice.get(order or "", np.nan)) for choice in choices], float)
    clock = np.array([read_time(text) if text else (0, np.nan) for text in times]).reshape(-1, 2)
    offsets = _without_ranges(clock[:, 1], times)
    wall = days[date_codes] * DAY + clock[time_codes, 0]
    return Stamps(
        wall[cells.codes], offsets[time_codes][cells.codes], order if open_dates else None
    )


def _without_ranges(offsets: NDArray[np.float64], times: list[str]) -> NDArray[np.float64]:
    """Settle times such as 04:30-05:00, marked -inf, by the company they keep."""
    unclear = np.flatnonzero(np.isinf(offsets))
    real = np.isfinite(offsets).any()
    offsets[unclear] = [read_offset(times[i][times[i].rfind("-") :]) for i in unclear]
    if not real:
        offsets[unclear] = np.nan
    return offsets


def _distinct(texts: pa.Array) -> tuple[NDArray[np.intp], list[str]]:
    codes, distinct = pd.factorize(texts.to_pandas())
    return codes, list(distinct)


def _order(dates: list[str], settle: Settle, usual: str) -> str | None:
    choices = [readings_of_date(text) for text in dates]
    days = {
        order: np.array([choice[order] for choice in choices if order in choice], np.int64)
        for order in ("dmy", "mdy", "ymd")
    }
    most = max(map(len, days.values()))
    orders = [order for order in days if len(days[order]) == most]
    orders = [order for order in orders if settle(days[order])] or orders
    # A short year comes first only between dashes, and dates with dots start with the day.
    if not re.fullmatch(r"\d\d-\d\d-\d\d", dates[0]):
        orders = [order for order in orders if order != "ymd"] or orders
    usual = usual or ("dmy" if "." in dates[0] else "")
    if usual in orders:
        return usual
    same = all(np.array_equal(days[order], days[orders[0]]) for order in orders)
    return orders[0] if same else None
