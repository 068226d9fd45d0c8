"""Any scikit-learn regressor as a baseline method."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, Literal

import numpy as np

from scmbench.base.arrays import Floats, Ints
from scmbench.base.errors import Skip
from scmbench.contract.method import BaselineMethod, Needs
from scmbench.contract.training import Training
from scmbench.contract.windows import Windows
from scmbench.toolkit.features import OwnFeatures, Scaler, roll
from scmbench.toolkit.searching import Sample

_DIRECT_HOURS = 4
_FEWEST_EXAMPLES = 4000  # a short history's readings are each learned from several distances
_CHUNK = 2000


@dataclass(frozen=True)
class _Fitted:
    model: Any
    inputs: Scaler
    target: Scaler
    bounds: tuple[float, float]

    def __call__(self, inputs: Floats) -> Floats:
        load = self.target.undo(np.ravel(self.model.predict(self.inputs(inputs))))
        # Fed its own output, a model that extrapolates can run away.
        return np.asarray(np.clip(load, *self.bounds))


class Regressor(BaselineMethod):
    """Regress each reading on the building's own history, the calendar and the weather.

        class Neighbours(Regressor):
            name = "neighbours"
            estimator = KNeighborsRegressor(20)

    Inputs and target are standardised.
    """

    needs = Needs(history_days=10)

    estimator: ClassVar[Any]
    grid: ClassVar[Mapping[str, Sequence[Any]]] = {}
    """Settings of `estimator` to choose among on the validation rows."""

    multi_step: Literal["recursive", "direct", "both"] = "recursive"
    """Inside a window, `recursive` feeds the model its own predictions. `direct` has a second
    model, trained and chosen on up to four hours ahead. `both` is the mean of the two."""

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
        self._reach = training.calendar.steps(hours=_DIRECT_HOURS)
        rows = training.targets(first=features.lags)
        if not all(map(len, rows)):
            raise Skip("needs readings in both the training and the validation rows")
        self._next = self._best(training, *(self._sample(training, part) for part in rows))
        if self.multi_step != "recursive":
            self._direct = self._best(training, *(self._ahead(training, part) for part in rows))

    def predict(self, windows: Windows) -> Floats:
        if windows.steps == 1 or self.multi_step == "recursive":
            return self._recursively(windows)
        if self.multi_step == "direct":
            return self._directly(windows)
        return (self._recursively(windows) + self._directly(windows)) / 2

    def _recursively(self, windows: Windows) -> Floats:
        return roll(windows, self._features.lags, lambda *at: self._next(self._features(*at)))

    def _directly(self, windows: Windows) -> Floats:
        """A window beyond the model's reach is rolled, that many steps at a time."""
        lags = self._features.lags
        path = np.hstack([windows.history(lags), np.empty(windows.shape)])
        for first in range(0, windows.steps, self._reach):
            past, count = path[:, first : first + lags], min(self._reach, windows.steps - first)
            aheads = (np.full(len(windows), ahead) for ahead in range(count))
            inputs = np.vstack([self._features(windows, first, past, ahead) for ahead in aheads])
            path[:, lags + first :][:, :count] = self._direct(inputs).reshape(count, -1).T
        return path[:, lags:]

    def _best(self, training: Training, train: Sample, validation: Sample) -> _Fitted:
        (x, y), (x_check, y_check) = train, validation
        inputs, target = Scaler(x), Scaler(y)
        bounds = y.min() - np.ptp(y) / 2, y.max() + np.ptp(y) / 2
        scaled = (inputs(x), target(y)), (inputs(x_check), target(y_check))
        fitted = (_Fitted(m, inputs, target, bounds) for m in self.candidates(*scaled, training))
        return min(fitted, key=lambda model: np.mean((model(x_check) - y_check) ** 2))

    def _sample(self, training: Training, rows: Ints) -> Sample:
        """Each reading, from the step before it."""
        parts = map(training.windows, np.array_split(rows, len(rows) // _CHUNK + 1))
        inputs = [self._features(part, 0, part.history(self._features.lags)) for part in parts]
        return np.vstack(inputs), training.load[rows]

    def _ahead(self, training: Training, rows: Ints) -> Sample:
        """Each reading, from a random distance within the reach."""
        lags, reach = self._features.lags, self._reach
        rows = rows.repeat(np.clip(_FEWEST_EXAMPLES // len(rows), 1, reach))
        drawn = rows - np.random.default_rng(training.seed).integers(reach, size=len(rows))
        starts = drawn.clip(lags, len(training.load) - reach)
        order = np.argsort(starts, kind="stable")
        inputs = []
        for some in np.array_split(order, len(rows) // _CHUNK + 1):
            part = training.windows(starts[some], reach)
            inputs.append(self._features(part, 0, part.history(lags), rows[some] - part.starts))
        return np.vstack(inputs), training.load[rows[order]]
