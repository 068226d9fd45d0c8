"""The ledger of a folder that has no ledger.zip, as in format 3, from tables that agree.

Nothing else shows whether a user has edited them.
"""

from __future__ import annotations

from contextlib import suppress
from pathlib import Path

import numpy as np
import pandas as pd

from scmbench.base.errors import InputError, describe
from scmbench.results.estimate_record import EstimateRecord
from scmbench.results.ledger import REPLACED, Ledger, read_revisions
from scmbench.results.revisions import COLUMNS, FIGURES, KEYS, differs, read_table
from scmbench.results.stored import RESTORE, read_bytes

_MALFORMED = (ValueError, LookupError, TypeError)
_LACKED_READINGS = "outside the meter data|not in the data|empty or flat"
"""Format 3 has no codes for its reasons."""


def recover_ledger(folder: Path, record: EstimateRecord) -> Ledger:
    file, revisions = folder / "revisions.csv", pd.DataFrame(columns=COLUMNS)
    try:
        if file.exists():
            revisions = read_revisions(read_bytes(file))
        file = folder / REPLACED
        replaced = read_table(read_bytes(file)) if file.exists() else None
    except _MALFORMED as error:
        raise InputError(f"{file}: cannot read it ({describe(error)}). {RESTORE}") from None
    return Ledger(record, _settled_rows(folder), revisions, replaced)


def _settled_rows(folder: Path) -> pd.DataFrame:
    for source in (_as_delivered, _rebuilt):
        with suppress(InputError, *_MALFORMED):
            if _agree(rows := source(folder), folder):
                return rows
    raise InputError(
        f"{folder / 'delivered.csv'}: it does not agree with baselines.csv and "
        f"portfolio_events.csv, so one was edited, and what was settled is not known. {RESTORE}"
    )


def _as_delivered(folder: Path) -> pd.DataFrame:
    rows = _table(folder, "delivered")
    waiting = rows["reason"].str.contains(_LACKED_READINGS) | (rows["status"] == "incomplete")
    return rows[[*KEYS, "status", *FIGURES]].assign(metered=~waiting)


def _rebuilt(folder: Path) -> pd.DataFrame:
    """The rows that had a baseline, from the audit trail and the readings."""
    terms, curves = _table(folder, "audit"), _table(folder, "baselines")
    terms["baseline_kwh"] = terms["weight"] * terms["kwh"]
    rows = terms.groupby(KEYS, sort=False)[["baseline_kwh"]].sum().reset_index()
    ends = rows[["meter"]].assign(time=_instants(rows["end"]), row=rows.index)
    curves = pd.merge_asof(
        curves.assign(time=_instants(curves["timestamp"])).sort_values("time"),
        ends.sort_values("time"),
        on="time",
        by="meter",
        direction="forward",
        allow_exact_matches=False,
    )
    rows["actual_kwh"] = curves.groupby("row")["actual"].agg(lambda kwh: kwh.sum(skipna=False))
    rows["delivered_kwh"] = rows["baseline_kwh"] - rows["actual_kwh"]
    rows["metered"] = rows["actual_kwh"].notna()
    rows["status"] = np.where(rows["metered"], "ok", "incomplete")
    if not _agree(rows, folder):  # Some were suspect, which only the edited file can say.
        edited = _table(folder, "delivered").dropna(subset="baseline_kwh")
        rows["status"] = edited["status"].to_numpy()
    return rows


def _agree(rows: pd.DataFrame, folder: Path) -> bool:
    for name in ("start", "end"):
        _instants(rows[name])
    by_meter = _table(folder, "baselines").groupby("meter")["baseline"].sum()
    totals = _table(folder, "portfolio_events").query("sample == 'participants'")
    by_event = totals.set_index(["start", "end"])
    counted = rows[rows["status"] == "ok"].groupby(["start", "end"])
    return (
        not differs(rows["baseline_kwh"] - rows["actual_kwh"], rows["delivered_kwh"]).any()
        and _same_sums(rows.groupby("meter")["baseline_kwh"].sum(), by_meter)
        and all(_same_sums(counted[name].sum(), by_event[name]) for name in FIGURES)
    )


def _same_sums(one: pd.Series, other: pd.Series) -> bool:
    one, other = one.align(other)
    return not differs(one.fillna(0), other.fillna(0)).any()


def _table(folder: Path, name: str) -> pd.DataFrame:
    return read_table(read_bytes(folder / f"{name}.csv"))


def _instants(texts: pd.Series) -> pd.Series:
    return pd.to_datetime(texts, format="ISO8601", utc=True).dt.as_unit("s")
