"""Scores, computed from one building's table of predictions under one protocol."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from scmbench.arrays import Floats
from scmbench.metric import Metric

COLUMNS = (
    "mse",
    "mae",
    "bias",
    "rrmse",
    "coverage",
    "width",
    "event_mae",
    "event_coverage",
    "event_width",
    "gain",
    "worst_gain",
)


def score(predictions: pd.DataFrame, extra: Iterable[Metric] = ()) -> dict[str, float]:
    """Every metric, as the mean of the repeats' scores."""
    table = {str(name): predictions[name].to_numpy() for name in _INPUTS}
    repeat = predictions["repeat"].to_numpy()
    scores = [
        _score({name: column[repeat == k] for name, column in table.items()}, extra)
        for k in np.unique(repeat)
    ]
    return {name: float(np.mean([one[name] for one in scores])) for name in scores[0]}


_INPUTS = (
    "step",
    "actual",
    "baseline",
    "half_width",
    "event_half_width",
    "gained",
    "added",
    "worst_gain",
)


def _score(table: dict[str, Any], extra: Iterable[Metric]) -> dict[str, float]:
    known = np.isfinite(table["actual"])
    actual, baseline = table["actual"][known], table["baseline"][known]
    error = baseline - actual
    mse = _mean(error**2)
    scores = dict.fromkeys(COLUMNS, np.nan) | {
        "mse": mse,
        "mae": _mean(np.abs(error)),
        "bias": _mean(error),
        "rrmse": _ratio(np.sqrt(mse), abs(_mean(actual))),
    }
    scores["coverage"], scores["width"] = _interval(error, table["half_width"][known])

    # A gap makes its event's total NaN, which leaves that event out.
    firsts = np.flatnonzero(table["step"] == 1)
    totals = np.add.reduceat(table["baseline"] - table["actual"], firsts)
    widths = table["event_half_width"][firsts]
    if len(firsts) < len(known) or np.isfinite(widths).any():
        scores["event_mae"] = _mean(np.abs(totals[np.isfinite(totals)]))
        scores["event_coverage"], scores["event_width"] = _interval(totals, widths)
    scores["gain"] = _ratio(np.nansum(table["gained"]), np.nansum(table["added"]))
    scores["worst_gain"] = float(table["worst_gain"][0])
    return scores | {metric.name: float(metric.compute(actual, baseline)) for metric in extra}


def _interval(error: Floats, half_width: Floats) -> tuple[float, float]:
    both = np.isfinite(error + half_width)
    return _mean(np.abs(error[both]) <= half_width[both]), 2 * _mean(half_width[both])


def _mean(values: Any) -> float:
    return float(np.mean(values)) if len(values) else np.nan


def _ratio(top: float, bottom: float) -> float:
    return float(top / bottom) if bottom > 0 else np.nan


def diff_pct(mse: Any, reference: Any) -> Any:
    """How far below the reference's MSE, in percent; NaN where the reference's is 0."""
    return 100 * (reference - mse) / np.where(reference > 0, reference, np.nan)


def portfolio(predictions: pd.DataFrame) -> dict[str, float]:
    """The error in each event's kWh summed over buildings, for one method and protocol.

    A building counts in an event only if none of its readings there is missing.
    """
    event = (predictions["step"] == 1).cumsum()
    each = predictions.groupby(event).agg(
        repeat=("repeat", "first"), start=("timestamp", "first"), end=("timestamp", "last")
    )
    each[["actual", "baseline"]] = (
        predictions[["actual", "baseline"]].groupby(event).sum(skipna=False)
    )
    totals = each.dropna().groupby(["repeat", "start", "end"]).sum()
    error = (totals["baseline"] - totals["actual"]).to_numpy()
    return {
        "events": len(totals) // predictions["repeat"].nunique(),
        "actual_kwh": _mean(totals["actual"]),
        "mae_kwh": _mean(np.abs(error)),
        "bias_kwh": _mean(error),
        "mae_pct": 100 * _ratio(_mean(np.abs(error)), _mean(totals["actual"].abs())),
    }
