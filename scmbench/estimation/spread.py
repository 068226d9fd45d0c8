"""How much something usually varies, judged so that a few faulty days do not count."""

from __future__ import annotations

import statistics

import numpy as np

from scmbench.base.arrays import Floats

FEWEST_DAYS = 4
_BIASED = 2
_NORMAL_MEDIAN_SIZE = 0.6745
_USUAL_SHARE, _NORMAL_SIZE_AT_THAT_SHARE = 0.8, 1.2816


def spread(departures: Floats, axis: int = 0) -> Floats:
    """Their standard deviation about zero, if they were normal."""
    return np.asarray(np.median(np.abs(departures), axis=axis) / _NORMAL_MEDIAN_SIZE)


def usual_error(errors: Floats) -> float:
    """As `spread`, but by the size that four in five stay within. NaN if too few are known."""
    sizes = np.sort(np.abs(errors[np.isfinite(errors)]))
    if len(sizes) < FEWEST_DAYS:
        return np.nan
    size = np.interp(_USUAL_SHARE * (len(sizes) - 1), np.arange(len(sizes)), sizes)
    return float(size / _NORMAL_SIZE_AT_THAT_SHARE)


def centre_and_error(values: Floats) -> tuple[float, float]:
    """Their median, and the `usual_error` about it."""
    known = values[np.isfinite(values)]
    if len(known) < FEWEST_DAYS:
        return np.nan, np.nan
    centre = statistics.median(known.tolist())
    return centre, usual_error(known - centre)


def bias_and_error(errors: Floats) -> tuple[float, float]:
    """The same, but with no bias unless it is most of the error. A home's errors are skewed."""
    centre, error = centre_and_error(errors)
    return (centre, error) if abs(centre) > _BIASED * error else (0.0, usual_error(errors))


def known_mean(values: Floats) -> Floats:
    """Along the last axis; NaN where over half of the values are."""
    known = np.count_nonzero(np.isfinite(values), axis=-1)
    enough = 2 * known >= max(1, values.shape[-1])
    return np.where(enough, np.nansum(values, axis=-1) / np.maximum(known, 1), np.nan)
