"""Boosted trees from xgboost. All the fits for one sample share its bins."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import xgboost

from scmbench import Training
from scmbench.toolkit import Floats

_BINS, _ROWS_FOR_BINS = 64, 3000
_PATIENCE = 15  # trees

Sample = tuple[Floats, Floats]


@dataclass(frozen=True)
class Boosted:
    trees: Any
    depth: int

    def __deepcopy__(self, memo: object) -> "Boosted":
        return self

    def predict(self, inputs: Floats) -> Floats:
        return np.asarray(self.trees.inplace_predict(inputs))


class Boosting:
    def __init__(self, train: Sample, learning_rate: float, training: Training) -> None:
        inputs, _ = train
        some = np.random.default_rng(training.seed).permutation(len(inputs))[:_ROWS_FOR_BINS]
        self._bins = xgboost.QuantileDMatrix(inputs[some], max_bin=_BINS, nthread=1)
        self._settings = {
            "eta": learning_rate,
            "min_child_weight": 10,
            "subsample": 0.8,
            "colsample_bytree": 0.8,
            "max_bin": _BINS,
            "device": training.device if training.device.startswith("cuda") else "cpu",
            "nthread": 1,
            "seed": training.seed,
        }

    def search(self, depths: Sequence[int], most: int, fit: Sample, check: Sample) -> Boosted:
        """The depth and the number of trees that do best on `check`."""
        rows, judge = self._binned(fit), [(xgboost.DMatrix(*check, nthread=1), "check")]
        tried = {
            depth: self._grow(depth, most, rows, evals=judge, early_stopping_rounds=_PATIENCE)
            for depth in depths
        }
        depth = min(tried, key=lambda depth: tried[depth].best_score)
        return Boosted(tried[depth][: tried[depth].best_iteration + 1], depth)

    def again(self, like: Boosted, train: Sample) -> Boosted:
        count = like.trees.num_boosted_rounds()
        return Boosted(self._grow(like.depth, count, self._binned(train)), like.depth)

    def _binned(self, sample: Sample) -> Any:
        return xgboost.QuantileDMatrix(*sample, ref=self._bins, max_bin=_BINS, nthread=1)

    def _grow(self, depth: int, trees: int, rows: Any, **stopping: Any) -> Any:
        settings = self._settings | {"max_depth": depth}
        return xgboost.train(settings, rows, trees, verbose_eval=False, **stopping)
