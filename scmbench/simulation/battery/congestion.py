"""When the grid is congested, and which earlier intervals set the baseline then."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from scmbench.base.errors import InputError
from scmbench.simulation.battery.options import BatteryOptions


@dataclass(frozen=True)
class Congestion:
    """The intervals in which a rebate is paid, as row numbers in time order."""

    rows: NDArray[np.intp]
    references: NDArray[np.intp]
    """For each of `rows`, the same time of day on the latest congestion-free days."""


def find_congestion(prices: pd.Series, options: BatteryOptions) -> Congestion:
    """The congestion hours of the days, in each month, on which those hours are dearest."""
    clock = pd.DatetimeIndex(prices.index).tz_localize(None)
    day = clock.normalize()
    time = (clock - day).to_numpy()
    peak = (clock.hour >= options.congestion_start) & (clock.hour < options.congestion_end)
    dearness = prices[peak].groupby(day[peak]).mean()
    # Ranked by month, or a year of high prices would hold all the congestion.
    months = dearness.groupby(pd.DatetimeIndex(dearness.index).to_period("M"))
    quota = options.congestion_share * months.transform("size")
    dearest = months.rank(method="first", ascending=False) <= quota + 0.5
    congested = day.isin(dearness.index[dearest])
    # When clocks go back, a day counts once in a baseline.
    free = np.flatnonzero(peak & ~congested & ~clock.duplicated())

    rows, references = [], []
    for row in np.flatnonzero(peak & congested):
        earlier = free[(free < row) & (time[free] == time[row])]
        if len(earlier) >= options.rebate_days:
            rows.append(row)
            references.append(earlier[-options.rebate_days :])
    if not rows:
        raise InputError(
            f"--battery rebate: no congested day has {options.rebate_days} congestion-free days "
            "before it, so no rebate would be paid. Give more data, lower --rebate-days or "
            "change --congestion-share."
        )
    return Congestion(np.array(rows), np.array(references))
