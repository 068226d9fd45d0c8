"""Scores, computed from one building's table of predictions under one protocol."""

from __future__ import annotations

import logging
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
import pandas as pd

from scmbench.base.arrays import Floats
from scmbench.base.errors import describe
from scmbench.contract.metric import Metric
from scmbench.registry import Registry
from scmbench.results.declarations import MetricEntry
from scmbench.results.parquet import PREDICTIONS, QUANTILES, Columns

log = logging.getLogger("scmbench")

PORTFOLIO_ERRORS = ("mae_kwh", "mae_pct", "bias_kwh")
NOT_METRICS = ("donors", "method", "protocol", "building", "status", "diff_pct", "reason")
"""The other columns of a table of scores."""


class Metrics:
    """Today's metrics. One that raises is left out from then on, which costs only its column."""

    def __init__(self, registry: Registry) -> None:
        self._metrics: dict[str, Metric] = {}
        self.entries: dict[str, MetricEntry] = {}
        for name, metric in registry.metrics.items():
            if name in NOT_METRICS:
                log.warning("The metric name %r is taken by a built-in column.", name)
            else:
                self._metrics[name] = metric
                self.entries[name] = MetricEntry.of(metric, registry.metrics.origins[name])

    @property
    def built_in(self) -> list[Metric]:
        """Jobs compute and record these. Plugins' metrics are computed from the stored results."""
        return [self._metrics[name] for name, entry in self.entries.items() if entry.built_in]

    def score(self, predictions: Columns) -> dict[str, float]:
        repeats, scores = list(_inputs_by_repeat(predictions)), {}
        for name, metric in list(self._metrics.items()):
            try:
                scores[name] = _over_repeats(metric, repeats)
            except Exception as error:
                log.warning("Metric %s is left out: %s", name, describe(error))
                del self._metrics[name], self.entries[name]
        return scores


def score(predictions: pd.DataFrame | Columns, metrics: Iterable[Metric]) -> dict[str, float]:
    repeats = list(_inputs_by_repeat(predictions))
    return {metric.name: _over_repeats(metric, repeats) for metric in metrics}


def _over_repeats(metric: Metric, repeats: list[dict[str, Floats]]) -> float:
    """The mean of the repeats' scores."""
    total = 0.0
    for inputs in repeats:
        arrays = [inputs[name].copy() for name in metric.inputs]  # It may write to them.
        total += float(metric.compute(*arrays)) if all(map(len, arrays)) else np.nan
    return total / len(repeats)


def _inputs_by_repeat(predictions: pd.DataFrame | Columns) -> Iterator[dict[str, Floats]]:
    """The repeats' rows follow one another."""
    table = {name: np.asarray(predictions[name]) for name in PREDICTIONS if name != "timestamp"}
    firsts = np.flatnonzero(np.diff(table["repeat"], prepend=-1))
    for first, stop in zip(firsts, [*firsts[1:], None], strict=True):
        yield _inputs({name: column[first:stop] for name, column in table.items()})


def _inputs(table: Columns) -> dict[str, Floats]:
    """All that `Metric.inputs` may name. An input that does not apply is empty."""
    metered, gamed = np.isfinite(table["actual"]), np.isfinite(table["added"])
    half_width, worst_gain = table["half_width"], table["worst_gain"][:1]
    conformal = np.column_stack([-half_width, 0 * half_width, half_width])
    own = np.column_stack([table[name] - table["baseline"] for name in QUANTILES])
    return {
        "actual": table["actual"][metered],
        "baseline": table["baseline"][metered],
        "quantile_offsets": np.where(np.isfinite(own), own, conformal)[metered],
        **_event_totals(table),
        "gained": table["gained"][gamed],
        "added": table["added"][gamed],
        "worst_gain": worst_gain[np.isfinite(worst_gain)],
    }


def _event_totals(table: Columns) -> dict[str, Floats]:
    """Of the events that have no gap."""
    firsts = np.flatnonzero(table["step"] == 1)
    error = np.add.reduceat(table["baseline"] - table["actual"], firsts)
    are_events = (table["step"] > 1).any() or np.isfinite(table["event_half_width"]).any()
    counted = np.isfinite(error) & are_events
    return {
        "event_actual": np.add.reduceat(table["actual"], firsts)[counted],
        "event_error": error[counted],
        "event_half_width": table["event_half_width"][firsts][counted],
    }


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
