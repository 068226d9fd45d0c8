"""How far the pooled model leans on the building's own linear one.

With under a few months of history, the pooled model has not seen the seasons that it must predict.
"""

from __future__ import annotations

import numpy as np

from scmbench import Training, Windows
from scmbench.toolkit import Floats
from scmbench_settlement.method import BoundedScm

_NO_BOUND = 1000
# Each maps a quantity to a share, by a straight line between its two points.
_BY_DAYS_SEEN = {150.0: 1.0, 240.0: 0.0}
_BY_NOISE = {0.2: 1.0, 0.5: 0.5}
"""Noise is the mean change from a week before, as a share of the load. Homes have 0.5 and more."""
_FIRST_HOURS = 0.5
"""So soon after the last reading, the pooled model knows best."""


class Leaning:
    """`scm-bounded` with no bound, and its share in one building's baseline."""

    def __init__(self, training: Training) -> None:
        load, week = training.load, training.calendar.steps(days=7)
        noise = np.abs(load[week:] - load[:-week]).mean() / (np.abs(load).mean() or 1)
        days = len(load) / training.calendar.per_day
        self._share = _between(_BY_DAYS_SEEN, days) * _between(_BY_NOISE, noise)
        self._linear = BoundedScm(max_gain=_NO_BOUND)
        if self._share:
            self._linear.fit(training)

    def blend(self, windows: Windows, pooled: Floats) -> Floats:
        if not self._share:
            return pooled
        hours_ahead = np.arange(1, windows.steps + 1) * 24 / windows.calendar.per_day
        share = self._share * (1 - np.exp(-hours_ahead / _FIRST_HOURS))
        return np.asarray(pooled + share * (self._linear.predict(windows) - pooled))


def _between(points: dict[float, float], at: float) -> float:
    return float(np.interp(at, list(points), list(points.values())))
