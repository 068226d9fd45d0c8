"""Any scikit-learn regressor as a baseline method."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, ClassVar

import numpy as np

from scmbench.arrays import Floats, Ints
from scmbench.errors import Skip
from scmbench.method import BaselineMethod, Needs
from scmbench.toolkit.features import OwnFeatures, Scaler, roll
from scmbench.training import Training
from scmbench.windows import Windows

Sample = tuple[Floats, Floats]


class Regressor(BaselineMethod):
    """Regress each reading on the building's own history, the calendar and the weather.

        class Neighbours(Regressor):
            name = "neighbours"
            estimator = KNeighborsRegressor(20)

    Inputs and target are standardised. Inside a window, predictions serve as the lags.
    """

    needs = Needs(history_days=10)

    estimator: ClassVar[Any]
    grid: ClassVar[Mapping[str, Sequence[Any]]] = {}
    """Settings of `estimator` to choose among on the validation rows."""

    def candidates(self, train: Sample, validation: Sample, training: Training) -> Iterable[Any]:
        """Yield models fitted to `train`, an (inputs, target) pair. The best one is kept."""
        from sklearn.base import clone
        from sklearn.model_selection import ParameterGrid

        for settings in ParameterGrid(dict(self.grid)):
            model = clone(self.estimator).set_params(**settings)
            unseeded = [
                name
                for name, value in model.get_params().items()
                if name.endswith("random_state") and value is None
            ]
            yield model.set_params(**dict.fromkeys(unseeded, training.seed)).fit(*train)

    def fit(self, training: Training) -> None:
        self._features = features = OwnFeatures(training)

        def sample(rows: Ints) -> Sample:
            if not len(rows):
                raise Skip("needs readings in both the training and the validation rows")
            parts = [training.windows(part) for part in np.array_split(rows, len(rows) // 2000 + 1)]
            inputs = [features(part, 0, part.history(features.lags)) for part in parts]
            return np.vstack(inputs), training.load[rows]

        (x, y), (x_check, y_check) = map(sample, training.targets(first=features.lags))
        self._inputs, self._target = Scaler(x), Scaler(y)
        self._bounds = y.min() - np.ptp(y) / 2, y.max() + np.ptp(y) / 2
        train = self._inputs(x), self._target(y)
        validation = self._inputs(x_check), self._target(y_check)

        def error(model: Any) -> float:
            self._model = model
            return float(np.mean((self._answer(x_check) - y_check) ** 2))

        self._model = min(self.candidates(train, validation, training), key=error)

    def predict(self, windows: Windows) -> Floats:
        return roll(windows, self._features.lags, lambda *at: self._answer(self._features(*at)))

    def _answer(self, inputs: Floats) -> Floats:
        load = self._target.undo(np.ravel(self._model.predict(self._inputs(inputs))))
        # Fed its own output, a model that extrapolates can run away.
        return np.asarray(np.clip(load, *self._bounds))
