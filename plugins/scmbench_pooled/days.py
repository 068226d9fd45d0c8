"""Statistics over earlier days, which run along the last axis, the latest first."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from scmbench.toolkit import Bools, Floats

WEEK = 7
_SHARPNESS = 4
_PRIOR_WEIGHT = 0.1  # of a slope's prior, in units of the target's variance
_TINY = 1e-30


def fading(
    valid: Bools, *, half_life: float, favoured: Bools | Floats | bool = True, dtype: type = float
) -> Floats:
    """Weights that sum to one. Other days keep a trace, for when none is favoured or valid."""
    unfavoured, invalid = 1e-3, 1e-9
    decay = 0.5 ** (np.arange(valid.shape[-1]) / half_life)
    favour = np.add(unfavoured, favoured, dtype=dtype)
    return _summing_to_one(decay.astype(dtype) * (valid * favour + invalid))


def mean(by_day: Floats, weights: Floats) -> Floats:
    return np.asarray(np.einsum("...d,...d->...", by_day, weights))


def spread(by_day: Floats, weights: Floats) -> Floats:
    return np.sqrt(mean((by_day - mean(by_day, weights)[..., None]) ** 2, weights))


def alike(distance: Floats, weights: Floats) -> Floats:
    """The weights, raised for the days at less than the usual distance from today."""
    relative = distance / (mean(distance, weights)[..., None] + _TINY)
    return _summing_to_one(weights * np.exp(-_SHARPNESS * relative) + _TINY)


def distance(by_day: Floats, today: Floats) -> Floats:
    return np.asarray(np.abs(by_day - today[..., None]))


@dataclass(frozen=True)
class Line:
    slope: Floats
    today: Floats


def regress(
    target: Floats, by_day: Floats, today: Floats, weights: Floats, prior: float | None = None
) -> Line:
    """The target on one input. A `prior` slope is for an input in the target's units."""
    usual, usual_target = mean(by_day, weights), mean(target, weights)
    x, y = by_day - usual[..., None], target - usual_target[..., None]
    doubt = _PRIOR_WEIGHT**2 if prior is None else _PRIOR_WEIGHT * mean(y * y, weights) + _TINY
    slope = (mean(x * y, weights) + (prior or 0) * doubt) / (mean(x * x, weights) + doubt)
    return Line(slope, usual_target + slope * (today - usual))


def _summing_to_one(weights: Floats) -> Floats:
    return np.asarray(weights / weights.sum(axis=-1, keepdims=True))
