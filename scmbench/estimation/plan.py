"""Who is settled for which events, and against which donors."""

from __future__ import annotations

import logging
from collections.abc import Sequence
from dataclasses import dataclass

import pandas as pd

from scmbench.calendar import Calendar
from scmbench.errors import InputError, unknown
from scmbench.estimation.schedule import schedule
from scmbench.fitting import usable
from scmbench.panel import Panel

log = logging.getLogger("scmbench")


@dataclass(frozen=True)
class Plan:
    events: pd.DataFrame
    schedule: pd.DataFrame
    donors: list[str]
    left_out: dict[str, str]
    """Why each other meter that had no event is no donor."""


def make_plan(
    panel: Panel, events: pd.DataFrame, participants: Sequence[str], min_coverage: float
) -> Plan:
    meters = list(panel.load.columns)
    present = [meter for meter in meters if meter in set(participants)]
    if not present:
        hint = unknown("meter", participants[0], meters) if participants else "The list is empty."
        raise InputError(f"--participants: none of them is in {panel.name}. {hint}")
    if events.empty:
        raise InputError("--events: the table lists no event. Give each a `start` and an `end`.")
    for column in () if "meter" in events else events.columns[2:]:
        if events[column].isin(participants).all():
            log.warning(
                "Every participant gets every event. If the column %r says whose each is, name it "
                "`meter`.",
                column,
            )
    absent = {
        meter: "the meter is not in the data" for meter in participants if meter not in meters
    }
    absent |= {m: "the meter is empty or flat" for m in present if panel.load[m].nunique() < 2}
    table = schedule(events, participants, Calendar.of(panel.index), absent)

    involved = set(participants) | set(table["meter"])
    faults = usable.unusable(panel, min_coverage, {}, treated=involved)
    left_out = {meter: fault for meter, fault in faults.items() if meter not in involved}
    usable.report(left_out)
    donors = [meter for meter in meters if meter not in involved and meter not in left_out]
    log.info("%d participants, %d events, %d donors.", len(present), len(events), len(donors))
    return Plan(events, table, donors, left_out)
