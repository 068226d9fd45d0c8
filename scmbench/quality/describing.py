"""A first look at each meter."""

import hashlib

import numpy as np
import pandas as pd

from scmbench.contract.panel import Panel


def describe_meters(panel: Panel) -> pd.DataFrame:
    """A row a meter. `flat` never changes; `duplicate_of` names an earlier meter just like it."""
    index, hours = panel.index, panel.step / pd.Timedelta(hours=1)
    seen: dict[bytes, str] = {}
    rows = []
    for meter, column in panel.load.items():
        load = column.to_numpy(float) + 0.0  # -0.0 becomes 0.0
        slots = np.flatnonzero(~np.isnan(load))
        values = load[slots]
        digest = hashlib.blake2b(slots.tobytes() + values.tobytes()).digest()
        twin = seen.setdefault(digest, str(meter))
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
                "duplicate_of": twin if twin != meter and len(slots) else "",
                "estimated": 0 if panel.estimated is None else int(panel.estimated[meter].sum()),
            }
        )
    return pd.DataFrame(rows)
