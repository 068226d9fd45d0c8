"""What an estimate did not count, or may yet change, for its page and the terminal."""

from __future__ import annotations

from collections.abc import Iterator

import pandas as pd


def by_reason(delivered: pd.DataFrame) -> pd.DataFrame:
    """`status`, `reason_code`, `rows` and one `reason` as an example, the commonest first."""
    rows = delivered[delivered["status"] != "ok"]
    kinds = rows.groupby(["status", "reason_code"], dropna=False)["reason"]
    counts = kinds.agg(rows="size", reason="first").reset_index()
    return counts.sort_values("rows", ascending=False, kind="stable")


def not_final(delivered: pd.DataFrame) -> Iterator[str]:
    """A sentence, if any row is not final."""
    waiting = delivered[~delivered["final"]]
    if len(waiting):
        yield (
            f"Not final: {len(waiting):,} of {len(delivered):,} meter-events, of which "
            f"{waiting['status'].eq('ok').sum():,} in the totals. Later readings may change "
            "their status, so run again when those have arrived."
        )
