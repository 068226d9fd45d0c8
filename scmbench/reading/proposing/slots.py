"""Recognise a table with a row a day and a column an interval."""

import copy
import re
from collections import defaultdict

import numpy as np

from scmbench.base.errors import InputError
from scmbench.reading.grid.intervals import DAY, HOUR, USUAL_STEPS, period_length
from scmbench.reading.layouts.layout import Basis, Layout, Reason
from scmbench.reading.layouts.times import read_times
from scmbench.reading.proposing.timing import propose_time
from scmbench.reading.tables import dates, numbers
from scmbench.reading.tables.table import Table
from scmbench.reading.tables.words import label

_SLOT = re.compile(
    r"(?P<before>\D*?)(?P<time>\d{1,2}(?::\d\d| ?[AaPp]\.?[Mm]|[時时시]|h?-\d{1,2}h?$).*?|\d+)"
    r"(?P<after>\D*)"
)
_FEWEST_TIMES = 20
_LEADING_COLUMNS = 3
_MOST_ROWS = 0.5


def propose_slots(layout: Layout, table: Table) -> None:
    """Give each column of an interval its minute. If the rows are intervals, these are meters."""
    groups = [] if layout.slots() or layout.having("load") else _groups(table)
    if not groups or _opens_with_times(table):
        return
    texts = max(groups, key=len)
    numbered = all(map(str.isdecimal, texts.values()))
    step = period_length(len(texts))
    if (numbered and step is None) or _rows_step_evenly(layout, table):
        return
    if step is None:
        raise InputError(
            f"{table.name}: {len(texts)} columns are times of day, which is not a whole day "
            "of intervals. Give each interval one column."
        )
    counted = numbered and max(map(int, texts.values())) <= len(texts)
    marks = _marks(list(texts.values()), step, counted)
    if marks.min() not in (0, step) or np.any(np.diff(np.sort(marks)) != step):
        if numbered:
            return
        raise InputError(
            f"{table.name}: the times in the header are not evenly spaced from midnight. "
            "Give each interval one column, named by its start or its end."
        )
    reason = Reason(Basis.VALUES, "the headers run through a day")
    for name, start in zip(texts, (marks - marks.min()).tolist(), strict=True):
        layout.columns[name].choose("minute", int(start) // 60, reason)
    layout.choose("minutes", step // 60, reason)
    if counted or len(texts) * step > DAY:
        layout.choose("elapsed", True, reason)


def _groups(table: Table) -> list[dict[str, str]]:
    """Families of headers that differ only in a time or a number, which each is mapped to."""
    groups: dict[tuple[str, bool], dict[str, str]] = defaultdict(dict)
    for name, title in table.titles.items():
        found = _SLOT.fullmatch(title)
        if found and not label(found["before"] + found["after"]).not_energy:
            clock_face = re.match(r" ?[AaPp]\.?[Mm]", found["after"])
            text = found["time"] + (clock_face[0] if clock_face else "")
            groups[found["before"].lower(), text.isdecimal()][name] = text
    return [
        {name: text for name, text in group.items() if numbers.looks_numeric(table, name)}
        for group in groups.values()
        if _FEWEST_TIMES <= len(group) <= 2 * (DAY + HOUR) // min(USUAL_STEPS)
    ]


def _opens_with_times(table: Table) -> bool:
    """Whether the leading columns, which say what a row is, give it a time of day."""
    for name in table.header[:_LEADING_COLUMNS]:
        words, sample = label(name), table.sample(name)
        if words.has("audit") or _SLOT.fullmatch(name):
            continue
        dated = [t for t in sample if dates.is_date(t) or words.has("time")]
        timed = [*filter(dates.has_time, dated), *filter(dates.is_time, sample)]
        counts = words.known and words.has("hour", "period") and len(set(sample)) > 1
        if len(set(timed)) > 1 or counts:
            return True
    return False


def _rows_step_evenly(layout: Layout, table: Table) -> bool:
    """Whether the rows' own stamps, in whichever columns, run through the day in even steps.

    A table with a row a day may end with the time of each day's peak, but such times are uneven.
    """
    trial = copy.deepcopy(layout)
    try:
        propose_time(trial, table)
        starts = np.unique(read_times(trial, table).starts)
    except InputError:
        return False
    steps, counts = np.unique(np.diff(starts), return_counts=True)
    within_a_day = counts[steps < DAY]
    return bool(within_a_day.max(initial=0) > _MOST_ROWS * len(table))


def _marks(texts: list[str], step: int, counted: bool) -> np.ndarray:
    """Seconds after midnight, as the headers give them."""
    if counted:
        return np.array([int(text) * step for text in texts])
    marks = np.array([_seconds(text) for text in texts])
    # A midnight that stands beside the evening closes the day.
    at = int(np.argmin(marks))
    if marks[at] == 0 and not np.any(marks[max(at - 1, 0) : at + 2] == step):
        marks[at] = DAY
    return marks


def _seconds(text: str) -> float:
    if found := re.fullmatch(r"(\d{0,2}?):?(\d\d)|(\d{1,2})h?-\d+h?|0", text):
        return HOUR * int(found[1] or found[3] or 0) + 60 * int(found[2] or 0)
    return dates.read_time(text)[0]
