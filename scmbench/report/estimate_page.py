"""The page that `scmbench estimate` leaves beside its tables."""

from __future__ import annotations

from typing import Any

import pandas as pd

from scmbench.estimation.settlement import Estimate
from scmbench.report.html import render

_MOST_READINGS = 300_000  # keeps the page to a few megabytes; baselines.csv has them all
_MOST_TERMS = 30_000
_DONORS_SHOWN = 8


def estimate_page(result: Estimate) -> str:
    curves = result.baselines
    sizes = curves.groupby("meter", sort=False).size().cumsum()
    shown = curves[curves["meter"].isin(sizes.index[sizes <= _MOST_READINGS])]
    # Without the gaps, both lines of the total cover the same meters.
    total = curves.dropna(subset="actual").groupby("timestamp")[["baseline", "actual"]].sum()
    events = result.portfolio_events
    data = {
        "events": _columns(events[["sample", "start", "end", "delivered_kwh", "lower", "upper"]]),
        "total": _columns(total.reset_index()),
        "meters": [
            [meter, _columns(own.drop(columns="meter"))] for meter, own in shown.groupby("meter")
        ],
        "audit": _audit(result),
    }
    left_out = result.delivered[result.delivered["status"] != "ok"]
    reasons = left_out.groupby("status")["reason"].agg(count="size", reason=lambda r: r.mode()[0])
    return render(
        "estimate.html.j2",
        title=f"Delivered energy: {result.about['data']['name']}",
        data=data,
        about=result.about,
        groups=result.portfolio.to_dict("records"),
        left_out=reasons.reset_index().to_dict("records"),
        revisions=len(result.revisions),
        hidden=len(sizes) - len(data["meters"]),
    )


def _audit(result: Estimate) -> dict[str, Any]:
    terms, weights = result.audit, result.donor_weights
    sizes = terms.groupby("meter", sort=False).size().cumsum()
    shown = sizes.index[sizes <= _MOST_TERMS]
    weights = weights[weights["meter"].isin(shown)]
    heaviest = weights.sort_values("weight", key=abs, ascending=False).groupby(["meter", "fit"])
    rows = result.delivered[["meter", "start", "end", "status", "reason", "filled_share"]]
    return {
        "terms": _columns(terms[terms["meter"].isin(shown)], digits=6),
        "donors": _columns(heaviest.head(_DONORS_SHOWN)),
        "rows": _columns(rows[rows["meter"].isin(shown)]),
        "screened": _columns(result.screened.head(_MOST_TERMS)),
    }


def _columns(table: pd.DataFrame, digits: int = 4) -> dict[Any, list[Any]]:
    """Times as the wall clock shows them, and numbers no finer than a plot can."""
    return {
        name: (
            column.dt.strftime("%Y-%m-%d %H:%M") if column.dtype.kind == "M" else column
        ).tolist()
        for name, column in table.round(dict.fromkeys(table.select_dtypes(float), digits)).items()
    }
