"""The plugin type for further scores."""

from collections.abc import Callable
from dataclasses import dataclass

from scmbench.base.arrays import Floats


@dataclass(frozen=True)
class Metric:
    """A further column of scores.csv. `compute(actual, baseline)` gets the scored readings."""

    name: str
    compute: Callable[[Floats, Floats], float]
