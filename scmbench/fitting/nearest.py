"""Each building's own donors, for pools so large that the work would grow with their square."""

from collections.abc import Callable, Sequence

import numpy as np

from scmbench.base.arrays import Floats, Ints

LARGE_POOL = 500
"""A pool of up to so many donors is used whole."""
DONORS_FROM_A_LARGE_POOL = 150

_BUILDINGS_AT_ONCE = 512


def cap_note(most: int, donors: int) -> str:
    return (
        f"Each building gets {most} of {donors} donors, by their correlation with it on the "
        "training rows; --max-donors changes that."
    )


def nearest(
    readings: Callable[[int], Floats], pool: Ints, buildings: Sequence[int], most: int
) -> dict[int, Ints]:
    """For each building's column, the `most` others of the pool that correlate best with it.

    `readings` gives a column's training rows, with NaN for gaps.
    """
    if not buildings:
        return {}
    candidates, chosen = _unit_vectors(readings, pool.tolist()), {}
    for first in range(0, len(buildings), _BUILDINGS_AT_ONCE):
        some = buildings[first : first + _BUILDINGS_AT_ONCE]
        correlations = _unit_vectors(readings, some) @ candidates.T
        for building, own in zip(some, correlations, strict=True):
            ranked = pool[np.argsort(-own, kind="stable")]
            chosen[building] = np.sort(ranked[ranked != building][:most])
    return chosen


def _unit_vectors(readings: Callable[[int], Floats], columns: Sequence[int]) -> Floats:
    """Centred. A gap counts as the mean, so a meter with many is like no other."""
    vectors = np.zeros((len(columns), len(readings(columns[0]))), dtype=np.float32)
    for vector, series in zip(vectors, map(readings, columns), strict=True):
        if (known := np.isfinite(series)).any():
            centred = np.where(known, series - series[known].mean(), 0)
            vector[:] = centred / (np.linalg.norm(centred) or 1)
    return vectors
