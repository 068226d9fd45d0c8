"""A first look at each meter."""

import numpy as np
import pandas as pd

from scmbench.contract.panel import Panel
from scmbench.quality.copies import copies
from scmbench.quality.screening import without_impossible_readings


def describe_meters(panel: Panel) -> pd.DataFrame:
    """A row a meter. `flat` never changes; `duplicate_of` names an earlier meter that it copies.

    Impossible readings and copies are found as `run` finds them.
    """
    index, hours = panel.index, panel.step / pd.Timedelta(hours=1)
    screened = without_impossible_readings(panel).load
    series = {meter: screened[meter].to_numpy(float) for meter in screened.columns}
    metered = {meter: load for meter, load in series.items() if np.isfinite(load).any()}
    copied = copies(metered, per_day=max(1, pd.Timedelta(days=1) // panel.step))
    rows = []
    for meter in panel.load.columns:
        load = panel.load[meter].to_numpy(float) + 0.0  # -0.0 becomes 0.0
        slots = np.flatnonzero(~np.isnan(load))
        values = load[slots]
        longest = np.diff(slots, prepend=-1, append=len(load)).max() - 1
        rows.append(
            {
                "meter": meter,
                "first": index[slots[0]] if len(slots) else pd.NaT,
                "last": index[slots[-1]] if len(slots) else pd.NaT,
                "readings": len(slots),
                "gaps": len(load) - len(slots),
                "longest_gap_hours": longest * hours,
                "total_kwh": values.sum(),
                "min_kwh": values.min() if len(slots) else np.nan,
                "max_kwh": values.max() if len(slots) else np.nan,
                "zeros": int(np.sum(values == 0)),
                "flat": len(slots) > 1 and not np.ptp(values),
                "duplicate_of": copied[meter].of if meter in copied else "",
                "estimated": 0 if panel.estimated is None else int(panel.estimated[meter].sum()),
                "copy": copied[meter].kind if meter in copied else "",
                "impossible": len(slots) - np.count_nonzero(~np.isnan(series[meter])),
            }
        )
    return pd.DataFrame(rows)
