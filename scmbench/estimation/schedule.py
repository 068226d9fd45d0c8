"""Who had which event, in rows of the panel."""

from __future__ import annotations

import math
from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from scmbench.base.arrays import Floats
from scmbench.contract.calendar import Calendar
from scmbench.contract.panel import Panel
from scmbench.estimation.options import EstimateOptions
from scmbench.estimation.reasons import Finding
from scmbench.fitting.batches import Span
from scmbench.fitting.events import event_rows
from scmbench.fitting.options import steps_in
from scmbench.reading import NOTICE

Row = dict[Hashable, Any]
"""One meter's part in one event."""


def schedule(
    assigned: pd.DataFrame, panel: Panel, absent: Mapping[str, Finding], options: EstimateOptions
) -> pd.DataFrame:
    """`assigned`, with the rows to settle, `first` to `stop`, and the steps of `notice` before.

    `took_place` is false if the meter's load was its usual one. A `reason` says why the event
    cannot be settled, as `absent` does for whole meters; a `remark`, that only a part is.
    `reason_code` is that of either.
    """
    calendar = Calendar.of(panel.index)
    table = assigned.assign(took_place=assigned["reason"] == "", remark="")
    table["first"], table["stop"] = event_rows(calendar, table)
    least = max(options.notice, options.margin_before)
    hours = table.pop(NOTICE).astype(float).fillna(least).clip(lower=least)
    table["notice"] = hours.map({h: steps_in(h, calendar.step) for h in set(hours)}).astype(int)
    table = table.sort_values(["meter", "start", "end"], ascending=[True, True, False])
    rows = []
    for meter, own in table.groupby("meter", sort=False):
        events = own.to_dict("records")
        if meter in absent:
            rows += [e if e["reason"] else _skipped(e, absent[str(meter)]) for e in events]
        else:
            interval = _own_interval(panel.load[meter].to_numpy(), calendar)
            rows += _without_overlaps(map(interval.widened, events), calendar)
    return pd.DataFrame(rows, columns=table.columns)


def _skipped(event: Row, reason: Finding) -> Row:
    return event | {"reason": reason.text, "reason_code": reason.code}


def _remarked(event: Row, remark: Finding) -> Row:
    return event | {"remark": remark.text, "reason_code": remark.code}


def _without_overlaps(events: Iterable[Row], calendar: Calendar) -> Iterator[Row]:
    """One meter's events in time order, such that no reading is settled twice."""
    latest: Row | None = None  # of those that are settled
    for event in events:
        if not event["reason"]:
            event = _after(latest, event, calendar)
        if not event["reason"]:
            latest = event
        yield event


def _after(earlier: Row | None, event: Row, calendar: Calendar) -> Row:
    """The part of the event that the earlier one leaves to settle, or the reason there is none."""
    if event["first"] < 0 or event["stop"] > len(calendar):
        return _skipped(event, Finding("outside_data", "the event reaches outside the meter data"))
    if earlier and event["stop"] <= earlier["stop"]:
        reason = "it overlaps an earlier event, which counts all its energy"
        return _skipped(event, Finding("overlap", reason))
    if earlier and event["first"] < earlier["stop"]:
        first = earlier["stop"]
        notified = min(each["first"] - each["notice"] for each in (earlier, event))
        remark = (
            f"settled from {calendar.index[first]:%Y-%m-%d %H:%M}, as it overlaps an earlier "
            "event, which counts the rest"
        )
        rest = event | {"first": first, "notice": first - notified}
        return _remarked(rest, Finding("part_of_event", remark))
    opens = calendar.index[event["first"]]
    closes = opens + (event["stop"] - event["first"]) * calendar.step
    if (opens, closes) != (event["start"], event["end"]):
        remark = f"settled in whole readings, {opens:%H:%M} to {closes:%H:%M}"
        return _remarked(event, Finding("whole_readings", remark))
    return event


class _MeterInterval(NamedTuple):
    """One reading of a meter. That of a coarser meter was spread over several rows."""

    rows: int = 1
    first_row: int = 0

    def widened(self, event: Row) -> Row:
        """The event and its notice in whole readings."""
        return event | {
            "first": event["first"] - (event["first"] - self.first_row) % self.rows,
            "stop": event["stop"] + (self.first_row - event["stop"]) % self.rows,
            "notice": math.ceil(event["notice"] / self.rows) * self.rows,
        }


def _own_interval(readings: Floats, calendar: Calendar) -> _MeterInterval:
    changes = np.flatnonzero(np.abs(np.diff(readings)) > 0) + 1
    if len(changes) < calendar.per_day:
        return _MeterInterval()
    rows = int(np.gcd.reduce([calendar.steps(hours=1), *np.unique(np.diff(changes))]))
    return _MeterInterval(rows, first_row=int(changes[0]) % rows)


def settleable(table: pd.DataFrame) -> pd.DataFrame:
    return table[table["reason"] == ""]


def spans_of(table: pd.DataFrame) -> list[Span]:
    columns = (table["first"], table["stop"] - table["first"], table["notice"])
    return list(map(Span, *(column.tolist() for column in columns)))


def given_to(table: pd.DataFrame, placebo: Sequence[str], seed: int) -> pd.DataFrame:
    """Each placebo meter gets the events of one participant, drawn at random."""
    real = np.random.default_rng(seed).permutation(settleable(table)["meter"].unique())
    own = dict(iter(table.groupby("meter")))
    parts = [own[real[n % len(real)]].assign(meter=meter) for n, meter in enumerate(placebo)]
    return pd.concat(parts, ignore_index=True)
