"""One meter's statement, which goes to its customer and so must show nothing of any other meter.

Only what is named here reaches it. The estimate's notes, its data's name and the events file's
other columns are about the whole programme, and stay out.
"""

from __future__ import annotations

import re
from collections.abc import Collection
from typing import Any

import numpy as np
import pandas as pd

from scmbench.fitting.verdict import TROUBLE
from scmbench.report.drawing import drawing
from scmbench.report.event_day import by_instant, event_alone, whole_day
from scmbench.report.html import render
from scmbench.results.estimate_record import EstimateRecord
from scmbench.results.meter_tables import SITE_FIGURES, MeterTables

MARK = b'id="scmbench-statement"'
"""Every statement holds it."""
_SUMMED = ["baseline_kwh", "actual_kwh", "delivered_kwh"]
_DATE = r"\d{4}-\d\d-\d\d"
_COPY = re.compile(r"\b(copy|copies|duplicate)\b")
_DONORS = re.compile(r"\bdonors?\b")
# Ids are often small numbers, which these phrases hold without naming a meter.
_QUANTITIES = re.compile(
    rf"\b\d+ of \d+ readings|{_DATE}|\b\d\d:\d\d\b|\b\d[\d.,]*(%| (days?|hours?|h|kWh?|times)\b)"
)


def statement_page(own: MeterTables, record: EstimateRecord, others: Collection[str]) -> str:
    baselines, rebound = by_instant(own.baselines), record.margin_after
    rows = own.delivered.to_dict("records")
    reasons = {reason: _told(reason, others) for reason in set(own.delivered["reason"])}
    for row in rows:
        start, end, has_baseline = row["start"], row["end"], pd.notna(row["baseline_kwh"])
        # A method's own error message could hold anything.
        failed = row["status"] in TROUBLE
        row["reason"] = "the method gave no usable baseline" if failed else reasons[row["reason"]]
        if len(days := _in_event(own.event_days, start, end)):
            row["drawing"] = drawing(whole_day(days, baselines, rebound), rebound, has_baseline)
        else:
            day = event_alone(baselines, start, end) if has_baseline else None
            row["drawing"] = day and drawing(day, 0, has_baseline)
        # Only the meter's own like days are itemised: another term may be one donor's load.
        terms = _in_event(own.audit, start, end)
        terms = terms[(terms["kind"] == "day") & terms["name"].str.fullmatch(_DATE)]
        row["terms"] = terms.to_dict("records") if has_baseline else []
        row["adjustments"] = row["baseline_kwh"] - (terms["kwh"] * terms["weight"]).sum()
    return render(
        "statement.html.j2",
        title=f"Statement for meter {own.meter}",
        meter=own.meter,
        site=_site(own),
        rows=rows,
        whole_days=len(own.event_days) > 0,
        simulated=record.data.simulated,
        method=record.method,
        fit=record.fit,
        narrow=record.estimating_version == 1,
        key=record.key,
        version=record.versions["scmbench"],
    )


def _in_event(table: pd.DataFrame, start: pd.Timestamp, end: pd.Timestamp) -> pd.DataFrame:
    return table[(table["start"] == start) & (table["end"] == end)] if len(table) else table


def _site(own: MeterTables) -> dict[Any, Any]:
    """Its row of sites.csv, or as much of one as its events give."""
    ok = own.delivered[own.delivered["status"] == "ok"]
    counts = {
        "events": len(ok),
        "left_out": len(own.delivered) - len(ok),
        "final": own.delivered["final"].all(),
    }
    stored = own.sites.iloc[0].to_dict() if len(own.sites) else {}
    sums = ok[_SUMMED].sum(min_count=1).to_dict()
    return dict.fromkeys(SITE_FIGURES, np.nan) | stored | sums | counts


def _told(reason: str, others: Collection[str]) -> str:
    """The reason, unless it tells of another meter."""
    if _COPY.search(reason):
        return "its readings repeat those of another meter"
    words = _QUANTITIES.sub("", reason)
    named = (
        re.search(rf"(?<!\w){re.escape(meter)}(?!\w)", words if meter.isdecimal() else reason)
        for meter in others
        if meter and meter in reason
    )
    if _DONORS.search(reason) or any(named):
        return "the details concern other meters, and the programme's operator has them"
    return reason
