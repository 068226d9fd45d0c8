"""Recognise a table with a row a day and a column an interval."""

import re
from collections import defaultdict
from typing import NamedTuple

import numpy as np

from scmbench.data.grid.intervals import DAY
from scmbench.data.tables import dates, timing
from scmbench.data.tables.table import Table
from scmbench.data.tables.words import label
from scmbench.errors import InputError


class Slots(NamedTuple):
    """The columns of a table that has a row a day."""

    columns: list[int]
    step: int
    numbered: bool


def find_slots(table: Table, when: timing.Timing) -> Slots | None:
    if len(table.header) < 24:
        return None
    groups = defaultdict(list)
    for i, title in enumerate(table.header):
        found = re.fullmatch(r"(\D*?)(\d{1,2}(?::\d\d| ?[AaPp]\.?[Mm]).*?|\d+)(\D*)", title)
        if found and not label(found[1] + found[3]).not_energy:
            text = found[2] + (found[3] if re.match(r" ?[AaPp]\.?[Mm]", found[3]) else "")
            groups[found[1].lower(), text.isdecimal()].append((text, i))
    if not groups or when.time is not None or when.period is not None:
        return None
    (_, numbered), found_slots = max(groups.items(), key=lambda group: len(group[1]))
    step = timing.period_length(len(found_slots))
    if step is None:
        if numbered or len(found_slots) < 20:
            return None
        raise InputError(
            f"{table.name}: {len(found_slots)} columns are times of day, which is not a whole day "
            "of intervals. Give each interval one column."
        )
    columns = [i for _, i in found_slots]
    if numbered and len(found_slots[0][0]) < 4:
        marks = np.array([int(text) for text, _ in found_slots]) * step
    else:
        numbered = False
        texts = (re.sub(r"^(\d\d)(\d\d)$", r"\1:\2", text) for text, _ in found_slots)
        marks = np.array([dates.read_time(text)[0] for text in texts])
        # A midnight that stands beside the evening closes the day.
        at = int(np.argmin(marks))
        beside = marks[max(at - 1, 0) : at + 2]
        if marks[at] == 0 and not np.any(beside == step):
            marks[at] = DAY
    order = np.argsort(marks)
    if marks.min() not in (0, step) or np.any(np.diff(marks[order]) != step):
        if found_slots[0][0].isdecimal():
            return None
        raise InputError(
            f"{table.name}: the times in the header are not evenly spaced from midnight. "
            "Give each interval one column, named by its start or its end."
        )
    return Slots([columns[i] for i in order], step, numbered)
