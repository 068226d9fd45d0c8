"""What no set of predictions could give. It is all that can be checked of declared scores."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from scmbench.base.arrays import Floats
from scmbench.benchmark import measuring
from scmbench.results.score_file import RunScores, Scores

_ROUNDING = 1e-4  # Published scores keep only some digits.
_LARGEST = 1e200  # No baseline that a job accepts has a larger squared error.
_NEARLY_ZERO = 1e-12
_LONGEST_NAME = 200
_SHARES = ("coverage", "event_coverage")


def faults(stored: RunScores) -> Iterator[str]:
    """Each with its place in the file. Read only the first, since later checks rest on it."""
    protocols = set(stored.task.windows)
    if set(stored.outlines) != protocols:
        yield "outlines: not given for just the task's protocols"
    if set(stored.scores) != set(stored.methods):
        yield "scores: not given for just the listed methods"
    for method, by_protocol in stored.scores.items():
        if not 0 < len(method.strip()) <= len(method) <= _LONGEST_NAME:
            yield f"methods: a name must have 1 to {_LONGEST_NAME} characters"
        if set(by_protocol) != protocols:
            yield f"scores.{method}: not given for just the task's protocols"
        for protocol, own in by_protocol.items():
            for check in (_of_form, _of_values, _of_events):
                for fault in check(own, stored, protocol):
                    yield f"scores.{method}.{protocol}.{fault}"


def _of_form(own: Scores, stored: RunScores, protocol: str) -> Iterator[str]:
    buildings = stored.task.buildings
    if not set(own.unscored) <= set(buildings):
        yield "unscored: names a building that the task does not treat"
    if own.portfolio and set(own.portfolio) != set(measuring.PORTFOLIO_ERRORS):
        yield f"portfolio: not just {', '.join(measuring.PORTFOLIO_ERRORS)}"
    if len(own.step_mse) > max(stored.outlines[protocol].lengths, default=0):
        yield "step_mse: more steps than the longest window has"
    events = stored.task.windows[protocol].windows
    for table in (own.by_event.error, own.by_event.mse) if own.by_event else ():
        if list(map(len, table)) != [events] * len(buildings):
            yield "by_event: not one value for each building and event"
    for name, values in own.metrics.items():
        if name not in stored.metrics:
            yield f"metrics: {name!r} is not a metric"
        if len(values) != len(buildings):
            yield f"metrics.{name}: not one value for each building"


def _of_values(own: Scores, stored: RunScores, protocol: str) -> Iterator[str]:
    metrics = {name: np.array(values, float) for name, values in own.metrics.items()}
    for name, values in metrics.items():
        declared = stored.metrics[name]
        if not declared.signed and (values < 0).any():
            yield f"metrics.{name}: a value is below 0"
        if declared.built_in and (np.abs(values) > (1 if name in _SHARES else _LARGEST)).any():
            yield f"metrics.{name}: {np.nanmax(np.abs(values)):g} is more than it can be"
    mse, mae, bias = (metrics.get(name, np.array(np.nan)) for name in ("mse", "mae", "bias"))
    for name, size in {"mae": mae, "bias": np.abs(bias)}.items():
        if _exceeds(size, np.sqrt(mse)):
            yield f"metrics.mse: a value is below the square of its {name}"
    if _exceeds(np.abs(bias), mae):
        yield "metrics.mae: a value is below the size of its bias"
    portfolio = {name: np.array(value, float) for name, value in (own.portfolio or {}).items()}
    if portfolio and (
        portfolio["mae_pct"] < 0 or _exceeds(np.abs(portfolio["bias_kwh"]), portfolio["mae_kwh"])
    ):
        yield "portfolio: its error is below 0, or below the size of its bias"
    if own.seconds > _LARGEST:
        yield "seconds: more than it can be"


def _of_events(own: Scores, stored: RunScores, protocol: str) -> Iterator[str]:
    if not stored.protocols[protocol].season or own.unscored:
        return
    if not (own.by_event and own.portfolio and "mse" in own.metrics):
        yield "by_event: a season's scores need it, the portfolio and the mse"
        return
    error, squared = np.array(own.by_event.error, float), np.array(own.by_event.mse, float)
    mse, lengths = np.array(own.metrics["mse"], float), stored.outlines[protocol].lengths
    if (squared > _LARGEST).any() or (np.isnan(squared) & ~np.isnan(error)).any():
        yield "by_event.mse: a value is missing, or more than it can be"
    if _exceeds(np.abs(error), max(lengths, default=0) * np.sqrt(squared)):
        yield "by_event.error: a value is too large for that event's mse"
    # A building's MSE is a weighted mean of its events'. Without gaps, equal lengths weigh alike.
    plain_mean = np.isfinite(error).all(axis=1) & (len(lengths) == 1)
    least = np.where(plain_mean, squared.mean(axis=1), np.fmin.reduce(squared, axis=1))
    most = np.where(plain_mean, squared.mean(axis=1), np.fmax.reduce(squared, axis=1))
    if _exceeds(least, mse) or _exceeds(mse, most):
        yield "metrics.mse: a value is not the mean of that building's events"


def _exceeds(values: Floats, limits: Floats) -> bool:
    return bool(np.any(values > limits * (1 + _ROUNDING) + _NEARLY_ZERO))
