"""The work of a benchmark's jobs: one building's predictions under each protocol, and scores."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from scmbench.base.arrays import Floats
from scmbench.benchmark import measuring
from scmbench.benchmark.windows import Protocol, Series
from scmbench.contract.inflation import JustBefore
from scmbench.contract.windows import Scene
from scmbench.fitting import intervals
from scmbench.fitting.batches import Batch
from scmbench.fitting.core import Fitter, Repeat, Request
from scmbench.fitting.verdict import Verdict, worst
from scmbench.results import parquet

SCORING_VERSION = 1
"""Raise it with any change to the harness that moves a score. Stored results are then rerun."""


@dataclass(frozen=True)
class Scored:
    """One method's results on one building. Tables are the bytes of Parquet files."""

    verdicts: dict[str, Verdict]
    scores: dict[str, dict[str, float]] = field(default_factory=dict)
    seconds: dict[str, float] = field(default_factory=dict)
    """Time in `fit`, in the `audit`, and in `predict` under each protocol's name."""
    predictions: bytes | None = None
    weights: bytes | None = None


@dataclass(frozen=True)
class _Trial:
    """What a series of windows asks of a method."""

    protocol: str
    series: Series
    scored: Request
    calibrating: Request | None
    """These come earlier, when history may be too short. Then intervals just begin later."""
    ungamed: Request | None
    placements: tuple[Request, ...]
    """The same inflation, but all within one of its hours, or in its last reading."""

    @classmethod
    def of(cls, protocol: str, series: Series, hour: int) -> _Trial:
        scored, others = series.batch[series.scored], series.batch[~series.scored]
        calibrating = Request(others, auxiliary=True) if len(others) else None
        honest = replace(scored, inflation=None)
        ungamed = Request(honest, auxiliary=True) if scored.inflation else None
        if not isinstance(spread := scored.inflation, JustBefore):
            return cls(protocol, series, Request(scored), calibrating, ungamed, ())
        places = dict.fromkeys([(1, 0), *((hour, gap) for gap in range(0, spread.steps, hour))])
        inflations = (JustBefore(spread.share * spread.steps / n, n, gap) for n, gap in places)
        placed = (Request(replace(scored, inflation=each), auxiliary=True) for each in inflations)
        return cls(protocol, series, Request(scored), calibrating, ungamed, tuple(placed))

    @property
    def needed(self) -> list[Request]:
        return [request for request in (self.scored, self.ungamed, *self.placements) if request]

    @property
    def requests(self) -> list[Request]:
        return [*self.needed, self.calibrating] if self.calibrating else self.needed


def score_building(protocols: Sequence[Protocol], fitter: Fitter) -> Scored:
    hour = fitter.scene.calendar.steps(hours=1)
    trials = {p.name: [_Trial.of(p.name, series, hour) for series in p.series] for p in protocols}
    repeats = fitter.answer([r for own in trials.values() for trial in own for r in trial.requests])
    labels = {"method": fitter.recipe.method.name, "building": fitter.scene.building}

    verdicts, tables = {}, {}
    seconds = {"fit": sum(repeat.fit_seconds for repeat in repeats), "audit": 0.0}
    for name, own in trials.items():
        verdicts[name] = worst(
            repeat.whole(r).verdict for repeat in repeats for trial in own for r in trial.needed
        )
        scored = [repeat.whole(trial.scored) for repeat in repeats for trial in own]
        seconds[name] = sum(answer.predict_seconds for answer in scored)
        seconds["audit"] += sum(answer.audit_seconds for answer in scored)
        if verdicts[name].ok:
            parts = [
                _predictions(trial, repeat, fitter.scene).assign(
                    worst_gain=_worst_gain(own, repeat, fitter.scene), repeat=np.int16(number)
                )
                for number, repeat in enumerate(repeats)
                for trial in own
            ]
            tables[name] = pd.concat(parts, ignore_index=True).assign(protocol=name, **labels)
    return Scored(
        verdicts,
        scores={name: measuring.score(table) for name, table in tables.items()},
        seconds=seconds,
        predictions=parquet.write(list(tables.values())) if tables else None,
        weights=_weights(repeats[0].donor_weights, labels),
    )


def _predictions(trial: _Trial, repeat: Repeat, scene: Scene) -> pd.DataFrame:
    batch, scored = trial.series.batch, trial.series.scored
    actual, baseline = scene.actual(batch.rows), np.empty(batch.rows.shape)
    baseline[scored] = repeat.whole(trial.scored).baseline
    if trial.calibrating:
        baseline[~scored] = repeat.whole(trial.calibrating).baseline
    one_step = trial.protocol == "one-step"
    calibrate = intervals.from_earlier_readings if one_step else intervals.from_earlier_days
    widths = calibrate(baseline - actual, batch, scene.calendar)

    gained = added = np.full(baseline[scored].shape, np.nan)
    if trial.ungamed:
        gained = baseline[scored] - repeat.whole(trial.ungamed).baseline
        added = _added(batch[scored], scene)
    return pd.DataFrame(
        {
            "timestamp": scene.calendar.index[batch.rows[scored].ravel()].as_unit("ms"),
            "step": np.tile(np.arange(1, batch.steps + 1, dtype=np.int32), scored.sum()),
            "actual": actual[scored].ravel(),
            "baseline": baseline[scored].ravel(),
            "half_width": widths.steps[scored].ravel(),
            "event_half_width": widths.total[scored].repeat(batch.steps),
            "gained": gained.ravel(),
            "added": added.ravel(),
        }
    )


def _worst_gain(trials: Sequence[_Trial], repeat: Repeat, scene: Scene) -> float:
    """The most kWh gained for each one added, of the ways to place them."""
    gains = []
    for requests in zip(*((trial.scored, *trial.placements) for trial in trials), strict=True):
        gained = added = 0.0
        for trial, request in zip(trials, requests, strict=True):
            if trial.ungamed and trial.placements:
                gained += np.sum(
                    repeat.whole(request).baseline - repeat.whole(trial.ungamed).baseline
                )
                added += _added(request.batch, scene).sum()
        gains += [gained / added] if added > 0 else []
    return max(gains, default=np.nan)


def _added(batch: Batch, scene: Scene) -> Floats:
    """(windows, steps): the kWh added before each window, spread evenly over its steps."""
    assert batch.inflation
    raised = batch.inflation.raised(scene.calendar, scene.event_days, batch.starts, batch.steps)
    before = np.maximum(batch.starts[:, None] - np.arange(raised.shape[1]), 0)
    total = batch.inflation.share * np.sum(np.abs(scene.load[before]) * raised, 1, keepdims=True)
    return np.broadcast_to(total / batch.steps, batch.rows.shape)


def _weights(weights: Mapping[str, float] | None, labels: Mapping[str, str]) -> bytes | None:
    if weights is None:
        return None
    table = pd.Series(dict(weights), dtype=float).rename_axis("donor").reset_index(name="weight")
    return parquet.write([table.assign(**labels)])
