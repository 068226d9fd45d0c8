"""The paper's rivals that use no donors: each learns from own history, calendar and weather."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from itertools import product
from typing import Annotated, Any

from annotated_types import Ge, Gt, Le, MinLen

import scmbench
from scmbench import Training
from scmbench.toolkit import Floats, Neural, OwnFeatures, Regressor

Sample = tuple[Floats, Floats]
Count = Annotated[int, Ge(1)]
Share = Annotated[float, Gt(0), Le(1)]
Counts = Annotated[tuple[Count, ...], MinLen(1)]
"""Validation picks one."""


class Polynomial(Regressor):
    """Ridge regression on polynomial terms."""

    name = "polynomial"
    family = "regression"

    degree: Counts = (1, 2)

    def candidates(self, train: Sample, validation: Sample, training: Training) -> Iterator[Any]:
        from scmbench_regression.polynomial import fit_path

        for degree in self.degree:
            yield fit_path(degree, train, validation)


class RandomForest(Regressor):
    """A random forest, from scikit-learn."""

    name = "random-forest"
    family = "regression"

    trees: Count = 100
    min_leaf: Counts = (3, 10)
    feature_share: Annotated[tuple[Share, ...], MinLen(1)] = (0.33, 0.67)
    max_samples: Count = 10_000
    """The rows drawn for each tree. The forest as a whole still sees them all."""

    def candidates(self, train: Sample, validation: Sample, training: Training) -> Iterator[Any]:
        from sklearn.ensemble import RandomForestRegressor

        # A quarter of the trees tells the settings apart; only the best forest is grown in full.
        saplings = [
            RandomForestRegressor(
                max(1, self.trees // 4),
                min_samples_leaf=leaf,
                max_features=share,
                max_samples=min(self.max_samples, len(train[1])),
                random_state=training.seed,
            ).fit(*train)
            for leaf, share in product(self.min_leaf, self.feature_share)
        ]
        x, y = validation
        best = min(saplings, key=lambda forest: ((forest.predict(x) - y) ** 2).sum())
        yield best.set_params(n_estimators=self.trees, warm_start=self.trees > 1).fit(*train)


class XGBoost(Regressor):
    """Gradient-boosted trees, with early stopping."""

    name = "xgboost"
    family = "regression"

    depth: Counts = (3, 6)
    learning_rate: Annotated[float, Gt(0)] = 0.05
    max_trees: Count = 1000

    def candidates(self, train: Sample, validation: Sample, training: Training) -> Iterator[Any]:
        from xgboost import XGBRegressor

        for depth in self.depth:
            yield XGBRegressor(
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
            ).fit(*train, eval_set=[validation], verbose=False)


class Dnn(Regressor, Neural):
    """A dense neural network."""

    name = "dnn"
    family = "regression"

    layers: tuple[Count, ...] = (64, 64)

    def candidates(self, train: Sample, validation: Sample, training: Training) -> Iterator[Any]:
        build = partial(self.mlp, train[0].shape[1], *self.layers, 1)
        yield self.train(build, train, validation, training)


class Lstm(Regressor, Neural):
    """An LSTM over the last hours, joined by the other inputs."""

    name = "lstm"
    family = "regression"

    hidden: Count = 16
    learning_rate = 4e-3

    def candidates(self, train: Sample, validation: Sample, training: Training) -> Iterator[Any]:
        steps = OwnFeatures.SEQUENCE
        build = partial(self.lstm, steps, 1, train[0].shape[1] - steps, self.hidden)
        yield self.train(build, train, validation, training)


@scmbench.hookimpl
def scmbench_methods() -> list[type[scmbench.BaselineMethod]]:
    return [Polynomial, RandomForest, Lstm, Dnn, XGBoost]
