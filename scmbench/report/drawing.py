"""One meter's `EventDay` as the parts of an SVG, which prints and needs no script."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from scmbench.base.arrays import Floats
from scmbench.report.event_day import EventDay

_FRAME = {"width": 360, "height": 190, "left": 46, "right": 346, "top": 8, "bottom": 168}
_MOST_LEVELS = 4


@dataclass(frozen=True)
class _Axis:
    low: float
    high: float
    low_end: int
    high_end: int

    def __call__(self, value: float) -> float:
        place = np.interp(value, (self.low, self.high), (self.low_end, self.high_end))
        return round(float(place), 1)


def drawing(day: EventDay, rebound_hours: float, with_baseline: bool) -> dict[str, Any] | None:
    """None if there is nothing to draw."""
    actual, baseline, lower, upper = (
        line.ravel() for line in (day.actual, day.baseline, day.lower, day.upper)
    )
    if not with_baseline:
        baseline = lower = upper = np.full_like(actual, np.nan)
    values = np.concatenate([actual, baseline, lower, upper])
    if not np.isfinite(values).any():
        return None
    levels = _levels(values[np.isfinite(values)])
    x = _Axis(day.hours[0], day.hours[-1] + day.step, _FRAME["left"], _FRAME["right"])
    y = _Axis(levels[0], levels[-1], _FRAME["bottom"], _FRAME["top"])

    def box(since: float, until: float, low: float = y.low, high: float = y.high) -> str:
        return f"M{x(since)} {y(low)}H{x(until)}V{y(high)}H{x(since)}Z"

    def steps(line: Floats) -> str:
        path, joined = [], False
        for hour, value in zip(day.hours, line, strict=True):
            if known := math.isfinite(value):
                move = f"V{y(value)}" if joined else f"M{x(hour)} {y(value)}"
                path.append(f"{move}H{x(hour + day.step)}")
            joined = known
        return "".join(path)

    bands = zip(day.hours, lower.tolist(), upper.tolist(), strict=True)
    return _FRAME | {
        "near": box(-day.notice.item(), day.length + rebound_hours),
        "event": box(0, day.length),
        "band": "".join(box(h, h + day.step, low, up) for h, low, up in bands if low <= up),
        "baseline": steps(baseline),
        "actual": steps(actual),
        "levels": [(y(level), f"{level:z,g}") for level in levels],
        "ticks": [(x(hour), name) for hour, name in day.ticks().items()],
    }


def _levels(values: Floats) -> list[float]:
    """Round numbers that span the values and zero."""
    low, high = min(values.min(), 0), max(values.max(), 0)
    if low == high:
        return [0, 1]
    least = (high - low) / _MOST_LEVELS
    power = 10 ** math.floor(math.log10(least))
    gap = next(size * power for size in (1, 2, 2.5, 5, 10) if size * power >= least)
    return [gap * n for n in range(math.floor(low / gap), math.ceil(high / gap) + 1)]
