"""A method's results in a season, event by event, and the hour in which gaming it pays best."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from statistics import fmean

import numpy as np
import pandas as pd

from scmbench.results.parquet import Columns


@dataclass(frozen=True, eq=False)
class SeasonScores:
    """Both tables are (participants, events), with the events in time order."""

    error: pd.DataFrame
    """Baseline less actual, in kWh over the event. NaN if a reading is missing."""
    mse: pd.DataFrame
    best_hour: int | None
    """In which added load pays best, in hours from the event's start."""

    @classmethod
    def of(cls, predictions: Mapping[str, Columns], best_hour: int | None) -> SeasonScores:
        """From each participant's. Over repeats, both are means."""
        errors, squares = {}, {}
        for building, table in predictions.items():
            miss = pd.Series(table["baseline"] - table["actual"])
            by_event = _event_numbers(table)
            errors[building] = miss.groupby(by_event).sum(skipna=False) / (table["repeat"][-1] + 1)
            squares[building] = (miss**2).groupby(by_event).mean()
        return cls(pd.DataFrame(errors).T, pd.DataFrame(squares).T, best_hour)

    def totals(self, usual_kwh: Mapping[str, float]) -> pd.DataFrame:
        """For each event, the `error` and the usual absolute `load` of all whole participants."""
        loads = self.error.notna().mul(pd.Series(usual_kwh).reindex(self.error.index), axis="index")
        return pd.DataFrame({"error": self.error.sum(), "load": loads.sum()})


def _event_numbers(table: Columns) -> pd.Series[int]:
    """For each row, its event's place in time."""
    first = np.arange(len(table["step"])) - table["step"] + 1
    ends = pd.Series(table["step"]).groupby(first).transform("max")
    events = pd.DataFrame({"start": table["timestamp"][first], "steps": ends})
    return events.groupby(["start", "steps"]).ngroup()


def best_hour(gains: Mapping[str, Mapping[str, float]]) -> int | None:
    """The hour with the highest mean over participants. `gains` is by participant, then by hour.

    Of equals it is the nearest to the event.
    """
    by_hour = defaultdict(list)
    for own in gains.values():
        for hour, gain in own.items():
            by_hour[int(hour)].append(gain)
    return max(sorted(by_hour, key=abs), key=lambda hour: fmean(by_hour[hour]), default=None)
