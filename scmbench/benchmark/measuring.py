"""Scores, computed from one building's table of predictions under one protocol."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from scmbench.base.arrays import Floats
from scmbench.contract.metric import Metric
from scmbench.results.parquet import Columns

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
PORTFOLIO_ERRORS = ("mae_kwh", "mae_pct", "bias_kwh")


def score(predictions: pd.DataFrame | Columns, extra: Iterable[Metric] = ()) -> dict[str, float]:
    """Every metric, as the mean of the repeats' scores. Their rows follow one another."""
    ends = np.flatnonzero(np.diff(predictions["repeat"])) + 1
    by_repeat = zip(
        *(np.split(np.asarray(predictions[name]), ends) for name in _INPUTS), strict=True
    )
    scores = [_score(dict(zip(_INPUTS, columns, strict=True)), extra) for columns in by_repeat]
    return {name: sum(one[name] for one in scores) / len(scores) for name in scores[0]}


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
    if (table["step"] > 1).any() or np.isfinite(table["event_half_width"]).any():
        firsts = np.flatnonzero(table["step"] == 1)
        totals = np.add.reduceat(table["baseline"] - table["actual"], firsts)
        widths = table["event_half_width"][firsts]
        scores["event_mae"] = _mean(np.abs(totals[np.isfinite(totals)]))
        scores["event_coverage"], scores["event_width"] = _interval(totals, widths)
    if np.isfinite(table["added"]).any():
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
    firsts = np.flatnonzero(predictions["step"] == 1)
    lasts, times = np.append(firsts[1:], len(predictions)) - 1, predictions["timestamp"].array
    each = pd.DataFrame(
        {
            "repeat": predictions["repeat"].to_numpy()[firsts],
            "start": times[firsts],
            "end": times[lasts],
            "actual": np.add.reduceat(predictions["actual"].to_numpy(), firsts),
            "baseline": np.add.reduceat(predictions["baseline"].to_numpy(), firsts),
        }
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
