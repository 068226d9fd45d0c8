"""The paper's rivals that use no donors: each learns from own history, calendar and weather."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from itertools import product
from typing import Annotated, Any

import numpy as np
from annotated_types import Ge, Gt, Le, MinLen

import scmbench
from scmbench import Training
from scmbench.toolkit import Floats, Neural, OwnFeatures, Regressor, Searching

_SAPLINGS_ONE_IN = 5  # so few of the trees tell a forest's settings apart

Sample = tuple[Floats, Floats]
Count = Annotated[int, Ge(1)]
Share = Annotated[float, Gt(0), Le(1)]
Counts = Annotated[tuple[Count, ...], MinLen(1)]
"""The search picks one."""


class Regression(Regressor, Searching):
    family = "regression"
    select_on = "folds"
    multi_step = "both"


class Polynomial(Regression):
    """Ridge regression on polynomial terms."""

    name = "polynomial"

    degree: Counts = (1, 2)

    def candidates(self, train: Sample, validation: Sample, training: Training) -> Iterator[Any]:
        from scmbench_regression.polynomial import fit_path

        folds = self.folds(np.arange(len(train[1])))
        fits = (fit_path(degree, train, validation, folds) for degree in self.degree)
        yield min(fits, key=lambda model: model.error)


class RandomForest(Regression):
    """A random forest, from scikit-learn."""

    name = "random-forest"

    trees: Count = 100
    min_leaf: Counts = (3, 10)
    feature_share: Annotated[tuple[Share, ...], MinLen(1)] = (0.33, 0.67)
    max_samples: Count = 10_000
    """The rows drawn for each tree. The forest as a whole still sees them all."""

    def candidates(self, train: Sample, validation: Sample, training: Training) -> Iterator[Any]:
        from sklearn.ensemble import RandomForestRegressor

        def grow(sample: Sample, trees: int, leaf: int, share: float) -> Any:
            return RandomForestRegressor(
                trees,
                min_samples_leaf=leaf,
                max_features=share,
                max_samples=min(self.max_samples, len(sample[1])),
                random_state=training.seed,
            ).fit(*sample)

        fit, (x, y) = self.hold_out(train, validation)

        def error(settings: tuple[int, float]) -> float:
            saplings = grow(fit, max(1, self.trees // _SAPLINGS_ONE_IN), *settings)
            return float(np.sum((saplings.predict(x) - y) ** 2))

        yield grow(train, self.trees, *min(product(self.min_leaf, self.feature_share), key=error))


class XGBoost(Regression):
    """Gradient-boosted trees, with early stopping."""

    name = "xgboost"

    depth: Counts = (3, 6)
    learning_rate: Annotated[float, Gt(0)] = 0.05
    max_trees: Count = 1000

    def candidates(self, train: Sample, validation: Sample, training: Training) -> Iterator[Any]:
        from xgboost import XGBRegressor

        fit, check = self.hold_out(train, validation)
        tried = [
            XGBRegressor(
                n_estimators=self.max_trees,
                max_depth=depth,
                learning_rate=self.learning_rate,
                min_child_weight=10,
                subsample=0.8,
                colsample_bytree=0.8,
                early_stopping_rounds=30,
                device=training.device if training.device.startswith("cuda") else "cpu",
                n_jobs=1,
                random_state=training.seed,
            ).fit(*fit, eval_set=[check], verbose=False)
            for depth in self.depth
        ]
        best = min(tried, key=lambda model: model.best_score)
        if fit is not train:
            best.set_params(n_estimators=best.best_iteration + 1, early_stopping_rounds=None)
            best.fit(*train)
        yield best


class Dnn(Regression, Neural):
    """A dense neural network."""

    name = "dnn"

    layers: tuple[Count, ...] = (64, 64)
    learning_rate = 1.5e-2
    batches = 8

    def candidates(self, train: Sample, validation: Sample, training: Training) -> Iterator[Any]:
        build = partial(self.mlp, train[0].shape[1], *self.layers, 1)
        yield self.train(build, train, validation, training)


class Lstm(Regression, Neural):
    """An LSTM over the last hours, joined by the other inputs."""

    name = "lstm"

    hidden: Count = 16
    learning_rate = 1.5e-2
    batches = 8

    def candidates(self, train: Sample, validation: Sample, training: Training) -> Iterator[Any]:
        steps = OwnFeatures.SEQUENCE
        build = partial(self.lstm, steps, 1, train[0].shape[1] - steps, self.hidden)
        yield self.train(build, train, validation, training)


@scmbench.hookimpl
def scmbench_methods() -> list[type[scmbench.BaselineMethod]]:
    return [Polynomial, RandomForest, Lstm, Dnn, XGBoost]
