"""Say what corrections did, and notice when a later run has lost them."""

from __future__ import annotations

import logging

import numpy as np
import pandas as pd

from scmbench.contract.panel import Panel
from scmbench.reading import Corrected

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
    earlier = earlier[earlier["meter"].isin(panel.load.columns)]
    rows = _instants(panel.index.to_series()).get_indexer(_instants(earlier["timestamp"]))
    earlier, rows = earlier[rows >= 0], rows[rows >= 0]
    columns = panel.load.columns.get_indexer(pd.Index(earlier["meter"]))
    marks = False if panel.estimated is None else panel.estimated.to_numpy()[rows, columns]
    kwh = panel.load.to_numpy()[rows, columns]

    def as_in(suffix: str) -> np.ndarray:
        same_kwh = np.isclose(kwh, earlier[f"kwh{suffix}"], rtol=1e-6, atol=1e-9, equal_nan=True)
        return np.asarray(same_kwh & ((earlier[f"estimated{suffix}"] == "True") == marks))

    back = earlier[as_in("_was") & ~as_in("")]
    if len(replaced):
        back = back[~_places(back).isin(_places(replaced))]
    if back.empty:
        return []
    phrase = (
        f"--corrections (it no longer replaces {len(back):,} of the readings, such as "
        f"{back['meter'].iloc[0]!r} at {back['timestamp'].iloc[0]})"
    )
    log.warning("Earlier corrections are missing from %s. Give them on every run.", phrase)
    return [phrase]


def _instants(times: pd.Series) -> pd.DatetimeIndex:
    return pd.DatetimeIndex(pd.to_datetime(times, format="ISO8601", utc=True)).as_unit("s")


def _places(readings: pd.DataFrame) -> pd.MultiIndex:
    return pd.MultiIndex.from_arrays([readings["meter"], _instants(readings["timestamp"])])
