"""Who had which event, in rows of the panel."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from scmbench.base.arrays import Floats
from scmbench.contract.calendar import Calendar
from scmbench.contract.panel import Panel
from scmbench.estimation.options import EstimateOptions
from scmbench.fitting.batches import event_rows
from scmbench.fitting.options import steps_in
from scmbench.reading.context.events import NOTICE


def schedule(
    assigned: pd.DataFrame, panel: Panel, absent: Mapping[str, str], options: EstimateOptions
) -> pd.DataFrame:
    """`assigned`, with the rows to settle, `first` to `stop`, and the steps of `notice` before.

    `took_place` is false if the meter's load was its usual one. A `reason` says why the event
    cannot be settled, as `absent` does for whole meters; a `remark`, that only a part is.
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
        readings = panel.load[meter].to_numpy() if meter not in absent else np.empty(0)
        part, phase = _own_interval(readings, calendar)
        taken = told = -len(calendar)
        for row in own.to_dict("records"):
            row["first"] -= (row["first"] - phase) % part
            row["stop"] += (phase - row["stop"]) % part
            row["notice"] += -row["notice"] % part
            if row["reason"] or meter in absent:
                row["reason"] = row["reason"] or absent[str(meter)]
            elif row["first"] < 0 or row["stop"] > len(calendar):
                row["reason"] = "the event reaches outside the meter data"
            elif row["stop"] <= taken:
                row["reason"] = "it overlaps an earlier event, which counts all its energy"
            else:
                opens = calendar.index[row["first"]]
                closes = opens + (row["stop"] - row["first"]) * calendar.step
                if (opens, closes) != (row["start"], row["end"]):
                    row["remark"] = f"settled in whole readings, {opens:%H:%M} to {closes:%H:%M}"
                if row["first"] < taken:
                    row["remark"] = (
                        f"settled from {calendar.index[taken]:%Y-%m-%d %H:%M}, as it overlaps an "
                        "earlier event, which counts the rest"
                    )
                    row["first"], row["notice"] = (
                        taken,
                        taken - min(told, row["first"] - row["notice"]),
                    )
                taken, told = row["stop"], row["first"] - row["notice"]
            rows.append(row)
    return pd.DataFrame(rows, columns=table.columns)


def _own_interval(readings: Floats, calendar: Calendar) -> tuple[int, int]:
    """How many rows one reading of a coarser meter was spread over, and from which row."""
    changes = np.flatnonzero(np.abs(np.diff(readings)) > 0) + 1
    if len(changes) < calendar.per_day:
        return 1, 0
    part = int(np.gcd.reduce([calendar.steps(hours=1), *np.unique(np.diff(changes))]))
    return part, int(changes[0]) % part


def settleable(table: pd.DataFrame) -> pd.DataFrame:
    return table[table["reason"] == ""]


def given_to(table: pd.DataFrame, placebo: Sequence[str], seed: int) -> pd.DataFrame:
    """Each placebo meter gets the events of one participant, drawn at random."""
    real = np.random.default_rng(seed).permutation(settleable(table)["meter"].unique())
    own = dict(iter(table.groupby("meter")))
    parts = [own[real[n % len(real)]].assign(meter=meter) for n, meter in enumerate(placebo)]
    return pd.concat(parts, ignore_index=True)
