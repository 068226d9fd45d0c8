"""What a later estimate in the same folder changes of the rows that were settled, and why."""

from __future__ import annotations

import io
from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from scmbench.base.arrays import Bools
from scmbench.base.text import from_csv_text

KEYS = ["meter", "start", "end"]
FIGURES = ["baseline_kwh", "actual_kwh", "delivered_kwh"]
COLUMNS = [
    "revision",
    *KEYS,
    *(f"{name}{when}" for name in ("status", *FIGURES) for when in ("_was", "")),
    "cause",
]
REMOVED = "removed"
UNEXPLAINED = "no recorded input changed"
NO_EVIDENCE = "the folder kept no evidence of the cause"

_NUMBERS = (*FIGURES, "kwh", "weight", "baseline", "actual")
_ROUNDING_KWH, _ROUNDING_SHARE = 1e-4, 1e-6
OFFSET = r"[+-]\d\d:\d\d$"
_CAUSES = {
    "event": "the meter's readings in the event {changed}",
    "history": "the meter's readings outside the event {changed}",
    "donors": "donors' readings changed or arrived",
    "pool": "donors were added or left out",
    "schedule": "the schedule changed",
    "later": "later readings doubted the row",
    "other_events": "the schedule of other meters or later hours changed",
    "other_meters": "other meters' readings changed",
}
"""By the column of the evidence that shows each."""
_BEHIND_THE_ACTUAL = ("event", "schedule")
_BEHIND_THE_BASELINE = ("history", "pool", "donors", "schedule")
_LAST_RESORTS = ("event", "other_events", "other_meters")


def read_table(content: bytes) -> pd.DataFrame:
    """A table that we wrote: figures as numbers, and all else as text. Raises ValueError."""
    table = pd.read_csv(io.BytesIO(content), dtype=str, keep_default_na=False)
    for name in table.columns:
        if name.removesuffix("_was") in _NUMBERS:
            table[name] = table[name].replace("", "nan").astype(float)
    if "meter" in table:
        table["meter"] = table["meter"].map(from_csv_text).astype(str)
    return table


def differs(one: pd.Series, other: pd.Series) -> Bools:
    """By more than rounding."""
    return ~np.isclose(one, other, rtol=_ROUNDING_SHARE, atol=_ROUNDING_KWH, equal_nan=True)


def changes(was: pd.DataFrame, now: pd.DataFrame) -> pd.DataFrame:
    """The settled rows that are now otherwise, or gone. Their earlier columns end in `_was`."""
    both = _paired(was, now.astype(dict.fromkeys(KEYS, str)))
    both["status"] = both["status"].fillna(REMOVED)
    for key in KEYS:
        both[key] = both[key].fillna(both[f"{key}_was"])
    had_a_figure = both["delivered_kwh_was"].notna()
    moved = (
        (both["status"] != both["status_was"])
        | differs(both["baseline_kwh"], both["baseline_kwh_was"])
        | differs(both["actual_kwh"], both["actual_kwh_was"])
    )
    # A row that had all its readings and yet no figure was decided too, as a cancelled event is.
    # So was one with a gap, once later readings had come: filling that is a back-payment.
    final = both.reindex(columns=["final_was"])["final_was"].astype(str)  # Format 3 had none.
    had_a_gap = (both["status_was"] == "incomplete") & (final == "True")
    decided = (both["metered_was"] & (final != "False")) | had_a_gap
    gains_a_figure = decided & both["delivered_kwh"].notna()
    return both[(had_a_figure & moved) | (~had_a_figure & gains_a_figure)].reset_index(drop=True)


def settings_in_evidence(changed: pd.DataFrame) -> list[str]:
    """Settings whose change only the rows show, as their flags may be the same."""
    kept = changed[changed["status"] != REMOVED]
    shown = {
        "--timezone": (kept["start"] != kept["start_was"]).any(),
        "--weather": "weather_was" in kept and (kept["weather"] != kept["weather_was"]).any(),
    }
    return [what for what, different in shown.items() if different]


def explained(changed: pd.DataFrame, settings: Sequence[str], revision: int) -> pd.DataFrame:
    """`changes` as rows of revisions.csv. `settings` are those that differ."""
    figures_moved = {
        f"{name}_moved": differs(changed[name], changed[f"{name}_was"]) for name in FIGURES
    }
    by_settings = [f"the settings changed: {', '.join(settings)}"] if settings else []
    # A setting may be what changed the readings, as a unit does.
    verb = "differ" if settings else "were corrected"
    causes = []
    for row in changed.assign(**figures_moved).to_dict("records"):
        own = _causes(row) or ([] if settings else [_last_resort(row)])
        causes.append("; ".join([*by_settings, *(cause.format(changed=verb) for cause in own)]))
    return changed.assign(revision=revision, cause=causes)[COLUMNS]


def _causes(row: Mapping[Hashable, Any]) -> list[str]:
    """Of the inputs that changed, those that bear on what moved."""
    if row["status"] == REMOVED:
        return [_CAUSES["schedule"]]
    if row["status_was"] in ("failed", "leaked"):
        return ["the method did not give a baseline before"]
    if "event_was" not in row:  # The folder kept no evidence but its figures.
        remetered = row["actual_kwh_moved"] and pd.notna(row["actual_kwh"] + row["actual_kwh_was"])
        return [_CAUSES["event"]] if remetered else []
    status_moved = row["status"] != row["status_was"]
    bearing = [
        *(_BEHIND_THE_ACTUAL if row["actual_kwh_moved"] or status_moved else ()),
        *(_BEHIND_THE_BASELINE if row["baseline_kwh_moved"] or status_moved else ()),
    ]
    found = [name for name in dict.fromkeys(bearing) if _changed(row, name)]
    if "pool" in found and "donors" in found:
        found.remove("donors")  # Other donors have other readings, corrected or not.
    causes = [_CAUSES[name] for name in found]
    if status_moved and not row["baseline_kwh_moved"] and _changed(row, "later"):
        # A final row had all the readings that it is judged by, but the digest still grows.
        unexplained = not causes and not _changed(row, "other_events")
        if row["status"] == "suspect" and (row["final_was"] == "False" or unexplained):
            causes.append(_CAUSES["later"])
        elif unexplained:
            causes.append("readings after the event changed")
    return causes


def _last_resort(row: Mapping[Hashable, Any]) -> str:
    if "event_was" not in row:
        return NO_EVIDENCE
    return next((_CAUSES[name] for name in _LAST_RESORTS if _changed(row, name)), UNEXPLAINED)


def _changed(row: Mapping[Hashable, Any], evidence: str) -> bool:
    return bool(row[f"{evidence}_was"] != row[evidence])


def _paired(was: pd.DataFrame, now: pd.DataFrame) -> pd.DataFrame:
    """Each earlier row beside today's: that of the same instants, or else the same clock times."""
    partners = pd.Series(np.nan, was.index)
    for on_the_clock in (False, True):
        open_was, open_now = was[partners.isna()], now[~now.index.isin(partners)]
        earlier, later = _identities(open_was, on_the_clock), _identities(open_now, on_the_clock)
        found = earlier.merge(later, on=[*KEYS, "copy"], suffixes=("_was", ""))
        partners.loc[found["row_was"].to_numpy()] = found["row"].to_numpy(float)
    today = now.reindex(partners.fillna(-1).astype(int)).set_axis(was.index)
    return pd.concat([was.add_suffix("_was"), today], axis="columns")


def _identities(rows: pd.DataFrame, on_the_clock: bool) -> pd.DataFrame:
    # Of an event that is listed twice, the copy that is settled comes first, whatever the order.
    keys = rows.sort_values("baseline_kwh", kind="stable")[KEYS].copy()
    for name in ("start", "end"):
        written = keys[name].str.replace(OFFSET, "", regex=True) if on_the_clock else keys[name]
        keys[name] = pd.to_datetime(written, format="ISO8601", utc=True).dt.as_unit("s")
        if not on_the_clock:
            keys = keys[written.str.contains(OFFSET)]
    return keys.assign(copy=keys.groupby(KEYS).cumcount(), row=keys.index)
