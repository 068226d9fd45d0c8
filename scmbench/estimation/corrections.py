"""Say what corrections did, and notice when a later run has lost them."""

from __future__ import annotations

import logging

import numpy as np
import pandas as pd

from scmbench.contract.panel import Panel
from scmbench.reading import Corrected
from scmbench.results.revisions import OFFSET

log = logging.getLogger("scmbench")


def reported(corrected: Corrected) -> list[str]:
    """Log what was done, and return it as notes."""
    replaced = corrected.replaced
    summary = "--corrections: no reading was replaced."
    if len(replaced):
        readings = "1 reading" if len(replaced) == 1 else f"{len(replaced):,} readings"
        count = replaced["meter"].nunique()
        meters = "1 meter" if count == 1 else f"{count:,} meters"
        summary = f"--corrections: replaced {readings} of {meters}."
    for note in (*corrected.assumptions, summary):
        log.info("%s", note)
    for warning in corrected.warnings:
        log.warning("%s", warning)
    return [*corrected.assumptions, summary, *corrected.warnings]


def lapsed(earlier: pd.DataFrame | None, replaced: pd.DataFrame, panel: Panel) -> list[str]:
    """A phrase, if readings that an `earlier` run replaced are back, and by no correction."""
    if earlier is None:
        return []
    places = _places(earlier, panel)
    rows, columns = places.get_level_values("row"), places.get_level_values("column")
    marks = False if panel.estimated is None else panel.estimated.to_numpy()[rows, columns]
    kwh = panel.load.to_numpy()[rows, columns]

    def as_in(suffix: str) -> np.ndarray:
        same_kwh = np.isclose(kwh, earlier[f"kwh{suffix}"], rtol=1e-6, atol=1e-9, equal_nan=True)
        return np.asarray(same_kwh & ((earlier[f"estimated{suffix}"] == "True") == marks))

    still_replaced = places.isin(_places(replaced, panel) if len(replaced) else [])
    in_the_data = (rows >= 0) & (columns >= 0)
    back = earlier[in_the_data & as_in("_was") & ~as_in("") & ~still_replaced]
    if back.empty:
        return []
    first = back.iloc[0]
    what = f"{len(back):,} of the readings, such as {first['meter']!r} at {first['timestamp']}"
    log.warning("Earlier corrections no longer replace %s. Give --corrections on every run.", what)
    return [f"--corrections (it no longer replaces {what})"]


def _places(readings: pd.DataFrame, panel: Panel) -> pd.MultiIndex:
    """Each reading's row and column in the panel, or -1."""
    written, index = readings["timestamp"].astype(str), panel.index
    if index.tz is None or not written.str.contains(OFFSET).all():
        # One of the two runs had no time zone, so they share only the clock's times.
        written, index = written.str.replace(OFFSET, "", regex=True), index.tz_localize(None)
    rows = pd.Series(range(len(index)), pd.to_datetime(index, utc=True))
    times = pd.to_datetime(written, format="ISO8601", utc=True)
    found = rows[~rows.index.duplicated()].reindex(times, fill_value=-1)
    columns = panel.load.columns.get_indexer(pd.Index(readings["meter"]))
    return pd.MultiIndex.from_arrays([found, columns], names=["row", "column"])
