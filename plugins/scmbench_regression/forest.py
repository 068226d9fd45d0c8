"""A random forest, with its settings chosen on a few trees of each."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from sklearn.ensemble import RandomForestRegressor

from scmbench.toolkit import Floats

_ROWS_ONE_IN = 2  # are drawn for a tree. Neighbouring readings say much the same.
_FEWEST_ROWS = 1500
_SAPLINGS = 6


@dataclass(frozen=True)
class Trees:
    """Asked directly. For a few rows, the forest's own `predict` costs more than their work."""

    trees: list[Any]

    def __deepcopy__(self, memo: object) -> "Trees":
        return self

    def each(self, inputs: Floats) -> Floats:
        rows = np.ascontiguousarray(inputs, dtype=np.float32)
        return np.array([tree.tree_.predict(rows).ravel() for tree in self.trees])

    def predict(self, inputs: Floats) -> Floats:
        return np.asarray(self.each(inputs).mean(axis=0))


@dataclass(frozen=True)
class Forest:
    min_leaf: int
    feature_share: float
    max_samples: int
    seed: int

    def grow(self, trees: int, inputs: Floats, target: Floats) -> Trees:
        rows = max(len(target) // _ROWS_ONE_IN, min(len(target), _FEWEST_ROWS))
        forest = RandomForestRegressor(
            trees,
            min_samples_leaf=self.min_leaf,
            max_features=self.feature_share,
            max_samples=min(self.max_samples, rows),
            random_state=self.seed,
        )
        return Trees(forest.fit(inputs, target).estimators_)

    def error(self, trees: int, fit: tuple[Floats, Floats], check: tuple[Floats, Floats]) -> float:
        """The MSE to expect of so many trees. That of a few is higher by their known variance."""
        inputs, target = check
        answers = self.grow(_SAPLINGS, *fit).each(inputs)
        averaged_away = answers.var(axis=0, ddof=1) * (1 / _SAPLINGS - 1 / trees)
        return float(np.mean((answers.mean(axis=0) - target) ** 2 - averaged_away))
