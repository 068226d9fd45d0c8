"""A method's results in a season, event by event, and the hour in which gaming it pays best."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from statistics import fmean

import numpy as np
import pandas as pd

from scmbench.base.arrays import Ints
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
        errors, squares = [], []
        for table in predictions.values():
            miss, event = table["baseline"] - table["actual"], _event_numbers(table)
            metered = np.isfinite(miss)
            errors.append(np.bincount(event, miss) / (table["repeat"][-1] + 1))
            readings = np.bincount(event, metered)
            total = np.bincount(event, np.where(metered, miss**2, 0))
            squares.append(total / np.where(readings > 0, readings, np.nan))
        buildings = list(predictions)
        return cls(pd.DataFrame(errors, buildings), pd.DataFrame(squares, buildings), best_hour)

    def totals(self, usual_kwh: Mapping[str, float]) -> pd.DataFrame:
        """For each event, the `error` and the usual absolute `load` of all whole participants."""
        error, usual = self.error.to_numpy(), [usual_kwh[meter] for meter in self.error.index]
        return pd.DataFrame({"error": np.nansum(error, axis=0), "load": usual @ np.isfinite(error)})


def _event_numbers(table: Columns) -> Ints:
    """For each row, its event's place in time. Of two that begin together, the shorter is first."""
    firsts = np.flatnonzero(table["step"] == 1)
    lengths = np.diff(firsts, append=len(table["step"]))
    events = np.column_stack([table["timestamp"].asi8[firsts], lengths])
    _, places = np.unique(events, axis=0, return_inverse=True)
    return places.ravel().repeat(lengths)


def best_hour(gains: Mapping[str, Mapping[str, float]]) -> int | None:
    """The hour with the highest mean over participants. `gains` is by participant, then by hour.

    Of equals it is the nearest to the event.
    """
    by_hour = defaultdict(list)
    for own in gains.values():
        for hour, gain in own.items():
            by_hour[int(hour)].append(gain)
    return max(sorted(by_hour, key=abs), key=lambda hour: fmean(by_hour[hour]), default=None)
