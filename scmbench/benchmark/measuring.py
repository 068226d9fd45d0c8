"""Scores, computed from one building's table of predictions under one protocol."""

from __future__ import annotations

import logging
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
import pandas as pd

from scmbench.base.arrays import Floats, mean_or_nan, ratio_or_nan
from scmbench.base.errors import InputError, describe_with_place
from scmbench.contract.metric import Metric
from scmbench.registry import Overridable, Registry
from scmbench.results.declarations import MetricEntry, ProtocolEntry
from scmbench.results.manifest import Manifest
from scmbench.results.parquet import PREDICTIONS, QUANTILES, Columns

log = logging.getLogger("scmbench")

PORTFOLIO_ERRORS = ("mae_kwh", "mae_pct", "bias_kwh")
NOT_METRICS = ("donors", "method", "protocol", "building", "status", "diff_pct", "reason")
"""The other columns of a table of scores."""


class Scorer:
    """Today's metrics and protocols. A metric that raises is left out from then on."""

    def __init__(self, registry: Registry) -> None:
        self._registry = registry
        self.metrics: dict[str, MetricEntry] = {}
        for name, metric in registry.metrics.items():
            if name in NOT_METRICS:
                log.warning("The metric name %r is taken by a built-in column.", name)
            else:
                self.metrics[name] = MetricEntry.of(metric, registry.metrics.origins[name])

    @property
    def built_in_metrics(self) -> list[Metric]:
        """Jobs compute and record these. Plugins' metrics are computed from the stored results."""
        return [self._registry.metrics[n] for n, entry in self.metrics.items() if entry.built_in]

    def score(self, predictions: Columns, like_days: int) -> dict[str, float]:
        repeats, scores = list(_inputs_by_repeat(predictions, like_days)), {}
        for name in list(self.metrics):
            try:
                scores[name] = _over_repeats(self._registry.metrics[name], repeats)
            except Exception as error:
                log.warning("Metric %s is left out: %s", name, describe_with_place(error))
                del self.metrics[name]
        return scores

    def trusted(self, stored: Manifest) -> Manifest:
        """With today's declaration for each built-in name, so that no file can redefine one."""
        protocols, metrics = dict(stored.protocols), dict(stored.metrics)
        for name in protocols:
            if (origin := self._registry.protocols.origins.get(name)) and origin.built_in:
                protocols[name] = ProtocolEntry.of(self._registry.protocols[name], origin)
        for name, entry in stored.metrics.items():
            today = self.metrics.get(name)
            if not (today and today.built_in):
                metrics[name] = entry.but(plugin=entry.plugin or "another release of scmbench")
            elif entry.built_in or not isinstance(self._registry.metrics[name], Overridable):
                metrics[name] = today
        return stored.but(protocols=protocols, metrics=metrics)


def score(
    predictions: pd.DataFrame | Columns, metrics: Iterable[Metric], like_days: int = 0
) -> dict[str, float]:
    """`like_days` is on how many the column `added` was added, if it was on like days."""
    repeats = list(_inputs_by_repeat(predictions, like_days))
    return {metric.name: _over_repeats(metric, repeats) for metric in metrics}


def _over_repeats(metric: Metric, repeats: list[dict[str, Floats]]) -> float:
    """The mean of the repeats' scores."""
    total = 0.0
    for inputs in repeats:
        arrays = [inputs[name].copy() for name in metric.inputs]  # It may write to them.
        total += float(metric.compute(*arrays)) if all(map(len, arrays)) else np.nan
    if total < 0 and not metric.signed:
        raise InputError("it is below 0, though it is declared with signed=False")
    return total / len(repeats)


def _inputs_by_repeat(
    predictions: pd.DataFrame | Columns, like_days: int
) -> Iterator[dict[str, Floats]]:
    """The repeats' rows follow one another."""
    table = {name: np.asarray(predictions[name]) for name in PREDICTIONS if name != "timestamp"}
    firsts = np.flatnonzero(np.diff(table["repeat"], prepend=-1))
    for first, stop in zip(firsts, [*firsts[1:], None], strict=True):
        yield _inputs({name: column[first:stop] for name, column in table.items()}, like_days)


def _inputs(table: Columns, like_days: int) -> dict[str, Floats]:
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
        "daily_rise": table["added"][gamed] / like_days if like_days else np.empty(0),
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
        "actual_kwh": mean_or_nan(totals["actual"]),
        "mae_kwh": mean_or_nan(np.abs(error)),
        "bias_kwh": mean_or_nan(error),
        "mae_pct": 100
        * ratio_or_nan(mean_or_nan(np.abs(error)), mean_or_nan(totals["actual"].abs())),
    }
