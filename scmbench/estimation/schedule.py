"""Who had which event, in rows of the panel."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from scmbench.arrays import Bools
from scmbench.calendar import Calendar
from scmbench.fitting.batches import event_rows


def schedule(
    events: pd.DataFrame, participants: Sequence[str], calendar: Calendar, absent: Mapping[str, str]
) -> pd.DataFrame:
    """A row for each meter and event: meter, event, start, end, first, stop and reason.

    `event` is the row of `events`. A `reason` says why that event cannot be estimated; `absent`
    gives one for whole meters.
    """
    first, stop = event_rows(calendar, events)
    table = events[["start", "end"]].assign(event=range(len(events)), first=first, stop=stop)
    named = events["meter"].fillna("") if "meter" in events else [""] * len(events)
    table["meter"] = [[meter] if meter else list(participants) for meter in named]
    table = table.explode("meter").sort_values(["meter", "start", "end"], ignore_index=True)

    listed, rows = set(participants), []
    latest: dict[str, tuple[pd.Timestamp, int]] = {}
    for row in table.to_dict("records"):
        meter, reason = row["meter"], ""
        end, taken = latest.get(meter, (row["start"], row["first"]))
        if meter not in listed:
            reason = "the meter is not in the participants file"
        elif meter in absent:
            reason = absent[meter]
        elif row["first"] < 0 or row["stop"] > len(calendar):
            reason = "the event reaches outside the meter data"
        elif row["start"] < end or row["stop"] <= taken:
            reason = "it overlaps an earlier event, and would count the same energy twice"
        else:
            # An interval that two events share in part goes to the earlier one.
            row["first"] = max(row["first"], taken)
            latest[meter] = row["end"], row["stop"]
        rows.append(row | {"reason": reason})
    return pd.DataFrame(rows)


def event_mask(table: pd.DataFrame, meters: Sequence[str], rows: int, notice: int) -> Bools:
    """(meters, rows): where load may answer to an event, whether or not it can be estimated."""
    mask = np.zeros((len(meters), rows), dtype=bool)
    place = {meter: column for column, meter in enumerate(meters)}
    for meter, first, stop in zip(table["meter"], table["first"], table["stop"], strict=True):
        if meter in place:
            mask[place[meter], max(0, first - notice) : max(0, stop)] = True
    return mask


def placebo_schedule(table: pd.DataFrame, donors: Sequence[str], seed: int) -> pd.DataFrame:
    """The same events, given to a random sample of at most half the donors."""
    rng = np.random.default_rng(seed)
    real = table.loc[table["reason"] == "", "meter"].unique()
    count = min(len(real), len(donors) // 2)
    stand_ins = dict(zip(rng.permutation(real)[:count], rng.permutation(donors), strict=False))
    chosen = table[table["meter"].isin(stand_ins)]
    return chosen.assign(meter=chosen["meter"].map(stand_ins).astype(str)).reset_index(drop=True)
