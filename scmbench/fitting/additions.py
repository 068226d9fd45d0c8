"""What a participant would gain in a season by adding load, hour by hour and on like days.

Each trial is a copy of an event's window that alone sees its addition.
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from scmbench.base.arrays import Bools, Floats, Ints
from scmbench.contract.inflation import OnLikeDays
from scmbench.contract.scene import Scene
from scmbench.fitting.audit import tolerance
from scmbench.fitting.batches import Batch
from scmbench.fitting.filled import sources
from scmbench.fitting.model import Model

HOURS_BEFORE = 24
DAYS_BEFORE = 14
SHARE = 0.05
"""Of the building's mean absolute load. It is small, so that a cap does not hide the slope."""


@dataclass(frozen=True)
class EventGains:
    by_hour: dict[int, float]
    """kWh of baseline gained for each kWh added, by the hours from the event's start.

    An hour in which the method is shown no reading is left out.
    """
    lift: Floats
    """(steps,): how far the rise on like days lifts the baseline."""
    daily_rise: float
    """That rise, in kWh on one day. NaN if no like day has readings."""


def measure_gains(model: Model, scene: Scene, event: Batch, like_days: OnLikeDays) -> EventGains:
    """`event` holds one window."""
    if model.caches.grown():  # A cache of answers would repeat them, whatever is added.
        with suppress(Exception):  # It may need what it cached, such as a model that it loads once.
            return _gains(replace(model, forgets=True), scene, event, like_days)
    return _gains(model, scene, event, like_days)


def _gains(model: Model, scene: Scene, event: Batch, like_days: OnLikeDays) -> EventGains:
    shown = _shown(model, scene, event)
    hours = {hour: rows[shown[rows]] for hour, rows in _hours(scene, event) if shown[rows].any()}
    amount = SHARE * (float(np.abs(scene.load).mean()) or 1.0)
    in_one_hour = np.zeros((len(hours), len(shown)))
    for addition, rows in zip(in_one_hour, hours.values(), strict=True):
        addition[rows] = amount

    [raised] = like_days.raised(scene.calendar, scene.event_days, event.starts, event.steps)
    rows = event.starts.item() - np.flatnonzero(raised)
    rows = rows[shown[rows]]
    on_like_days = np.zeros(len(shown))
    on_like_days[rows] = like_days.share * np.abs(scene.load[rows])
    daily_rise = event.steps * on_like_days[rows].mean() if len(rows) else np.nan

    lifts = _lifts(model, scene, event, np.vstack([in_one_hour, on_like_days]))
    gains = lifts[:-1].sum(axis=1) / in_one_hour.sum(axis=1)
    return EventGains(dict(zip(hours, gains.tolist(), strict=True)), lifts[-1], daily_rise)


def _shown(model: Model, scene: Scene, event: Batch) -> Bools:
    """The rows at which the method gets the building's readings."""
    rows, reach = np.arange(len(scene.load)), event.reach(scene.calendar, model.hours_after)
    later = (rows >= reach.after_from) & (rows < reach.after_until)
    return np.asarray(scene.observed & ((rows < event.notified) | later))


def _hours(scene: Scene, event: Batch) -> Iterator[tuple[int, Ints]]:
    """Each hour in which load may be added, counted from the event's start, with its rows."""
    calendar, start = scene.calendar, event.starts.item()
    # In data coarser than an hour, each reading is tried once.
    steps, stride = calendar.steps(hours=1), max(1, 24 // calendar.per_day)
    event_hours = -(-event.steps // steps) * stride
    last_known = event_hours + (event.known.load_after or (0, 0))[1]
    firsts = {h: start + h * steps // stride for h in range(0, int(last_known), stride)}
    for days in range(1, min(DAYS_BEFORE, calendar.day[start]) + 1):
        # By the wall clock, as like days are compared.
        first = calendar.day_rows[calendar.day[start] - days, calendar.slot[start]]
        for hour in range(0, event_hours if first >= 0 else 0, stride):
            firsts[hour - 24 * days] = first + hour * steps // stride
    firsts |= {-h: start - h * steps // stride for h in range(stride, HOURS_BEFORE + 1, stride)}
    for hour, first in firsts.items():
        if 0 <= first <= len(calendar) - steps:
            yield hour, np.arange(first, first + steps)


def _lifts(model: Model, scene: Scene, event: Batch, additions: Floats) -> Floats:
    """(additions, steps): how far each lifts the event's baseline.

    They are predicted in one batch, between two honest windows. A method may read one window's
    history for all, though. So the batch also holds a window with every addition at once, and if
    that or an honest one comes out otherwise alone, each is predicted alone.
    """
    # Filled gaps repeat earlier readings, and so repeat what was added to those.
    additions = additions[:, sources(scene.observed, scene.calendar)]

    def predict(added: Floats) -> Floats:
        batch = replace(event, starts=event.starts.repeat(len(added)), added=added)
        return model.predict(scene, batch).baseline

    nothing = np.zeros((1, len(scene.load)))
    # In uneven amounts, so that the effects of two hours cannot cancel.
    everything = np.random.default_rng(0).uniform(1, 2, (1, len(additions))) @ additions
    honest, gamed = predict(nothing), predict(everything)
    try:
        together = predict(np.vstack([nothing, everything, additions, nothing]))
        checks = together[[0, 1, -1]] - np.vstack([honest, gamed, honest])
        if np.abs(checks).max() <= tolerance(scene, honest):
            return np.asarray(together[2:-1] - together[0])
    except Exception:  # It may not expect two windows with one start. Alone, any real fault recurs.
        pass
    return np.vstack([predict(addition[None]) for addition in additions]) - honest
