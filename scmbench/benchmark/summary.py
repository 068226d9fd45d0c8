"""The paper's table: one row a method, from its scores on every building."""

from __future__ import annotations

import re

import numpy as np
import pandas as pd

from scmbench.benchmark import measuring
from scmbench.fitting.verdict import STATUSES

# The other columns of leaderboard.csv, and those that views add on the way to it.
_TAKEN = re.compile(
    r"board|dataset|simulated|buildings|reference|rank|rank_by|min|max|std|seconds|merit|published"
    r"|(skill|win_rate|gap)(_low|_high)?|skill_(real|homes|commercial)"
    r"|(worst_gain|passed_on)_(low|high)|worst_hour"
    r"|tied_with_best|portfolio_(mae|bias)_(kwh|pct)(_low|_high)?"
    r"|plugin|version|code|pretrained|params|seed|run|command|source"
)


def is_summarised(metric: str) -> bool:
    """Not so if the standings use its name for something else. It is then in scores.csv alone."""
    return metric not in measuring.NOT_METRICS and not _TAKEN.fullmatch(metric)


def summarise(
    scores: pd.DataFrame, protocol: str, reference: str | None, buildings: int
) -> pd.DataFrame:
    """Indexed by method, best first: rank, status, reason, each metric's mean, min, max and std.

    Only a method that is `ok` on every building, and leaked under no protocol, has a rank and
    figures. A mean over just the buildings that it could serve would reward failing.
    """
    metrics = [name for name in scores.columns if is_summarised(name)]
    own, leaks = scores[scores["protocol"] == protocol], scores[scores["status"] == "leaked"]
    by_method = own.astype(dict.fromkeys(metrics, float)).groupby("method")
    figures = by_method[metrics].mean().join(by_method["mse"].agg(["min", "max", "std"]))
    table = pd.DataFrame({"status": "ok", "reason": ""}, figures.index)
    troubled = {*own["method"][own["status"] != "ok"], *leaks["method"]}
    for method, count in by_method.size().items():
        if method in troubled or count < buildings:
            rows, leaked = (each[each["method"] == method] for each in (own, leaks))
            table.loc[str(method)] = list(_standing(rows, leaked, buildings))
    table = table.join(figures[table["status"] == "ok"])
    table["diff_pct"] = measuring.diff_pct(table["mse"], table["mse"].get(reference, np.nan))
    table["rank"] = table["mse"].rank(method="min").astype("Int64")
    return table.sort_values("mse", kind="stable")


def _standing(own: pd.DataFrame, leaks: pd.DataFrame, buildings: int) -> tuple[str, str]:
    for status in STATUSES:
        rows = leaks if status == "leaked" else own[own["status"] == status]
        if len(rows) and status != "ok":
            count = rows["building"].nunique()
            return status, f"on {count} of {buildings} buildings: {rows['reason'].iloc[0]}"
    if len(own) < buildings:
        return "unfinished", f"run on {len(own)} of {buildings} buildings"
    return "ok", ""
