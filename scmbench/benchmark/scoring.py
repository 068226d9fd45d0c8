"""Fit, predict, audit and score one building. This is the work of a benchmark's jobs."""

from __future__ import annotations

import io
import time
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from scmbench.arrays import Floats
from scmbench.benchmark import metrics
from scmbench.benchmark.protocols import Batch, Protocol
from scmbench.fitting.audit import audit
from scmbench.fitting.conformal import rolling_half_widths
from scmbench.fitting.jobs import Fit, Job
from scmbench.fitting.model import Model, Verdict, derive_seed
from scmbench.windows import Scene


@dataclass
class Scored:
    """One method's results on one building. Tables are the bytes of Parquet files."""

    verdicts: dict[str, Verdict]
    scores: dict[str, dict[str, float]] = field(default_factory=dict)
    seconds: dict[str, float] = field(default_factory=dict)
    """Time in `fit`, in the `audit`, and in `predict` under each protocol's name."""
    predictions: bytes | None = None
    weights: bytes | None = None


def score_building(protocols: Sequence[Protocol], job: Job, scene: Scene, fit: Fit) -> Scored:
    result = Scored({protocol.name: Verdict() for protocol in protocols})
    result.seconds = dict.fromkeys(["fit", "audit", *result.verdicts], 0.0)
    tables: dict[str, list[pd.DataFrame]] = {name: [] for name in result.verdicts}
    labels = {"method": job.method.name, "building": scene.building}
    for repeat in range(max(1, int(job.params.get("repeats", 1)))):
        model = fit(repeat)
        result.seconds["fit"] += model.fit_seconds
        if repeat == 0 and (weights := model.method.donor_weights()) is not None:
            table = pd.Series(dict(weights), dtype=float).rename_axis("donor")
            result.weights = _parquet([table.reset_index(name="weight").assign(**labels)])
        for protocol in protocols:
            if protocol.name not in tables:
                continue
            seed = derive_seed(job.seed, scene.building, repeat)
            try:
                tables[protocol.name] += [
                    _predict(model, scene, protocol.name, batch, seed, result.seconds).assign(
                        repeat=np.int16(repeat), protocol=protocol.name, **labels
                    )
                    for batch in protocol.batches
                ]
            except (Exception, SystemExit) as error:
                result.verdicts[protocol.name] = Verdict.of(error)
                del tables[protocol.name]

    joined = {name: pd.concat(parts, ignore_index=True) for name, parts in tables.items()}
    result.scores = {name: metrics.score(table) for name, table in joined.items()}
    result.predictions = _parquet(list(joined.values())) if joined else None
    return result


def _predict(
    model: Model, scene: Scene, protocol: str, batch: Batch, seed: int, seconds: dict[str, float]
) -> pd.DataFrame:
    rows, scored = batch.rows, batch.scored
    actual = np.where(scene.observed[rows], scene.load[rows], np.nan)

    predicted = model.predict(batch.windows(scene, scored))
    seconds[protocol] += model.predict_seconds
    started = time.perf_counter()
    audit(model, scene, batch, predicted, seed)
    seconds["audit"] += time.perf_counter() - started

    baseline = np.full(rows.shape, np.nan)
    baseline[scored] = predicted[:, batch.notice :]
    if not scored.all():
        # These come earlier, when history may be too short. Then intervals just begin later.
        with suppress(Exception):
            baseline[~scored] = model.predict(batch.windows(scene, ~scored))[:, batch.notice :]
    half_width, event_half_width = _intervals(baseline - actual, scene, batch, protocol)

    gained = added = np.full(rows[scored].shape, np.nan)
    if batch.inflation:
        honest = model.predict(replace(batch, inflation=None).windows(scene, scored))
        gained = (predicted - honest)[:, batch.notice :]
        before = np.maximum(batch.starts[scored, None] - np.arange(batch.inflation.steps) - 1, 0)
        total = batch.inflation.share * np.abs(scene.load[before]).sum(axis=1, keepdims=True)
        added = np.broadcast_to(total / batch.steps, gained.shape)

    return pd.DataFrame(
        {
            "timestamp": scene.calendar.index[rows[scored].ravel()].as_unit("ms"),
            "step": np.tile(np.arange(1, batch.steps + 1, dtype=np.int32), scored.sum()),
            "actual": actual[scored].ravel(),
            "baseline": baseline[scored].ravel(),
            "half_width": half_width[scored].ravel(),
            "event_half_width": event_half_width[scored].repeat(batch.steps),
            "gained": gained.ravel(),
            "added": added.ravel(),
        }
    )


def _intervals(errors: Floats, scene: Scene, batch: Batch, protocol: str) -> tuple[Floats, Floats]:
    """Half-widths for each step and each window's total, from the same time on earlier days."""
    calendar = scene.calendar
    days = calendar.day[batch.starts] - calendar.day[batch.starts[0]]
    if protocol == "one-step":
        slots = calendar.slot[batch.starts]
        table = np.full((days[-1] + 1, calendar.per_day), np.nan)
        table[days, slots] = errors[:, 0]
        return rolling_half_widths(table)[days, slots, None], np.full(len(days), np.nan)
    table = np.full((days[-1] + 1, batch.steps + 1), np.nan)
    table[days] = np.column_stack([errors, errors.sum(axis=1)])
    widths = rolling_half_widths(table, calendar.days_spanned(batch.notice + batch.steps))[days]
    return widths[:, :-1], widths[:, -1]


def _parquet(tables: Sequence[pd.DataFrame]) -> bytes:
    """One row group a table, so that a reader can skip the protocols that it does not want."""
    import pyarrow as pa
    import pyarrow.parquet as pq

    parts = [pa.table({name: pa.array(table[name]) for name in table}) for table in tables]
    schema, file = parts[0].schema, io.BytesIO()
    encodings = {"timestamp": "DELTA_BINARY_PACKED", "baseline": "BYTE_STREAM_SPLIT"}
    with pq.ParquetWriter(
        file,
        schema,
        compression="zstd",
        use_dictionary=[name for name in schema.names if name not in encodings],
        column_encoding={name: encodings[name] for name in schema.names if name in encodings},
    ) as writer:
        for part in parts:
            writer.write_table(part.cast(schema))
    return file.getvalue()
