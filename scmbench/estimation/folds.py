"""Predict every event, and its hours on the days around it, from fits that never saw them.

The errors on those other days, when no event took place, show how wrong an event's baseline may be.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from scmbench.arrays import Bools, Floats, Ints
from scmbench.benchmark.protocols import Batch, daily_series
from scmbench.calendar import Calendar
from scmbench.errors import Skip
from scmbench.estimation.options import EstimateOptions
from scmbench.fitting.audit import audit
from scmbench.fitting.filled import Split
from scmbench.fitting.jobs import Fit, Job
from scmbench.fitting.model import Model
from scmbench.windows import Scene

FIRST_FIT_DAYS = 14
_FOLDS = 5
_LEAST_TRAINING_DAYS = 7
_HISTORY_DAYS = 7  # the most that a window needs behind it, whatever the training needs

Series = Mapping[int, Ints]
"""Window starts, by the windows' length."""


@dataclass(frozen=True, eq=False)
class Fold:
    split: Split
    serves: Bools
    """The rows at which this fit's windows may begin, notice included."""


def nearby_days(options: EstimateOptions, delay: int) -> Ints:
    """The days, counted from an event's, whose errors calibrate it."""
    return np.arange(-60, 0) + 1 - delay if options.fit == "before" else np.r_[-45:0, 1:46]


def make_folds(calendar: Calendar, pool: Ints, options: EstimateOptions) -> Iterator[Fold]:
    """In each fit, the last seventh of the rows is for validation, as in a benchmark."""
    rows, days = np.arange(len(calendar)), calendar.day[-1] + 1
    if options.fit == "all":
        fold = calendar.day // np.clip(days // 35, 1, 7) % _FOLDS
        for held_out in (fold == k for k in range(_FOLDS)):
            yield Fold(Split(len(rows) * 6 // 7, len(rows), pool, held_out=held_out), held_out)
        return
    cuts = calendar.day_starts[[*range(FIRST_FIT_DAYS, days, options.refit_days), days]]
    for cut, end in pairwise(cuts.tolist()):
        yield Fold(Split(cut * 6 // 7, cut, pool), (rows >= cut) & (rows < end))


def make_series(
    calendar: Calendar, spans: Sequence[tuple[int, int]], options: EstimateOptions
) -> Series:
    """One meter's events, and the windows that calibrate them."""
    series: dict[int, Ints] = {}
    notice = options.notice_steps(calendar.step)
    for steps, wanted, daily in daily_series(calendar, spans):
        shifts = np.append(nearby_days(options, calendar.days_spanned(notice + steps)), 0)
        near = np.isin(calendar.day[daily], calendar.day[wanted, None] + shifts)
        series[steps] = np.union1d(series.get(steps, daily[:0]), daily[near & (daily > notice)])
    return series


def predict_fold(
    series: Mapping[str, Series], serves: Bools, notice: int, job: Job, scene: Scene, fit: Fit
) -> dict[tuple[int, int], Floats | str]:
    """One meter's baselines by (start, steps); or, for a window with none, the reason."""
    calendar, split = scene.calendar, job.split
    days = scene.observed[: split.n_train].sum() / calendar.per_day
    if days < _LEAST_TRAINING_DAYS:
        raise Skip(f"too early: {days:.1f} days of readings to fit on, not {_LEAST_TRAINING_DAYS}")
    models = [fit(repeat) for repeat in range(max(1, int(job.params.get("repeats", 1))))]
    history = min(models[0].method.needs.history_days, _HISTORY_DAYS)
    earliest = scene.observed.argmax() + calendar.steps(days=history) + notice

    found: dict[tuple[int, int], Floats | str] = {}
    audited = False
    for steps, starts in series[scene.building].items():
        starts = starts[serves[starts - notice]]
        for start in starts[starts < earliest].tolist():
            found[start, steps] = "too early: too few readings precede the event"
        for batch, answer in _predict(models, scene, starts[starts >= earliest], steps, notice):
            if isinstance(answer, str):
                found[int(batch.starts[0]), steps] = answer
                continue
            if not audited and len(batch.starts) > 1:
                audit(models[0], scene, batch, answer[0], job.seed)
                audited = True
            baselines = answer.mean(axis=0)[:, notice:]
            found |= {(s, steps): b for s, b in zip(batch.starts.tolist(), baselines, strict=True)}
    return found


def _predict(
    models: Sequence[Model], scene: Scene, starts: Ints, steps: int, notice: int
) -> Iterator[tuple[Batch, Floats | str]]:
    """Halve a batch that the method skips, so that one early window costs only itself."""
    if not len(starts):
        return
    batch = Batch(starts, steps, np.ones(len(starts), dtype=bool), notice)
    try:
        yield batch, np.array([m.predict(batch.windows(scene, batch.scored)) for m in models])
    except Skip as skip:
        if len(starts) == 1:
            yield batch, str(skip)
        else:
            for half in np.array_split(starts, 2):
                yield from _predict(models, scene, half, steps, notice)
