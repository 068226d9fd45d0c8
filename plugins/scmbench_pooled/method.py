"""Draw examples from every meter, learn from them once, and predict for each building."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from typing import Annotated, Any, ClassVar

import numpy as np
from annotated_types import Ge

from scmbench import Needs, Skip, Training, TrainingPanel, Windows
from scmbench.toolkit import Floats, Ints, Network, Neural
from scmbench_pooled.controls import ControlFitter, Controls
from scmbench_pooled.features import ControlsAt, Habits, Inputs, inputs, longest_step

_MOST_METERS = 500  # that examples are drawn from
_EXAMPLES_PER_ROW = 2
_TREE_EXAMPLES = 1_000_000
_CHUNK = 500  # rows of inputs built at once, to stay in cache

Sample = tuple[Floats, Floats]


@dataclass(frozen=True)
class Shared:
    trees: Any
    network: Network
    tree_share: float
    controls: list[Controls]

    def answer(self, table: Floats) -> Floats:
        trees, network = self.trees.inplace_predict(table), self.network.predict(table)
        return np.asarray(self.tree_share * trees + (1 - self.tree_share) * network)


class Pooled(Neural):
    """Boosted trees and a network, trained across all meters, predicting each step directly."""

    name = "pooled"
    family = "pooled"
    needs = Needs(donors=1, history_days=14)

    examples: Annotated[int, Ge(1000)] = 1_500_000
    """The most that are drawn from the training rows."""
    max_trees: Annotated[int, Ge(1)] = 250
    learning_rate = 3e-3
    weight_decay = (1e-5,)
    max_epochs = 8
    anneal = True
    repeats: ClassVar[int] = 1  # type: ignore[misc]  # it is trained once, in `prepare`

    def prepare(self, panel: TrainingPanel) -> Shared:
        rng, fitter = np.random.default_rng(panel.seed), ControlFitter(panel)
        teachers = set(rng.permutation(len(panel.meters))[:_MOST_METERS].tolist())
        count = max(8, self.examples // len(teachers))
        controls: list[Controls] = []
        drawn: tuple[list[Sample], list[Sample]] = [], []
        for column in range(len(panel.meters)):
            training = panel.training(column)
            own, values = fitter.fit(training)
            controls.append(own)
            if column in teachers:
                rows = training.targets(first=longest_step(training) + 2 * panel.calendar.per_day)
                for sample, targets, most in zip(drawn, rows, (count, count // 8), strict=True):
                    size = min(most, _EXAMPLES_PER_ROW * len(targets))
                    sample.extend(_examples(training, values, targets, size, rng))
        if not all(drawn):
            raise Skip("needs readings in both the training and the validation rows")
        del fitter
        train, validation = map(_stack, drawn)

        trees = self._boost(train, validation, panel, rng)
        build = partial(self.mlp, train[0].shape[1], 128, 128, 1)
        network = self.train(build, train, validation, training)
        x, y = validation
        lead, miss = trees.inplace_predict(x) - network.predict(x), y - network.predict(x)
        # Least squares on the validation rows, pulled halfway to an even blend.
        share = (np.clip(lead @ miss / (lead @ lead or 1), 0, 1) + 0.5) / 2
        return Shared(trees, network, float(share), controls)

    def _boost(
        self, train: Sample, validation: Sample, panel: TrainingPanel, rng: np.random.Generator
    ) -> Any:
        import xgboost

        rows = np.sort(rng.permutation(len(train[1]))[:_TREE_EXAMPLES])
        matrix = xgboost.QuantileDMatrix(train[0][rows], train[1][rows], max_bin=63, nthread=1)
        check = xgboost.QuantileDMatrix(*validation, ref=matrix, max_bin=63, nthread=1)
        settings = {
            "max_depth": 8,
            "eta": 0.06,
            "min_child_weight": max(20, len(rows) // 5000),
            "lambda": 50,
            "subsample": 0.5,
            "colsample_bynode": 0.3,
            "max_bin": 63,
            "nthread": 1,
            "seed": panel.seed,
            "device": panel.device if panel.device.startswith("cuda") else "cpu",
        }
        trees = xgboost.train(
            settings,
            matrix,
            self.max_trees,
            evals=[(check, "validation")],
            early_stopping_rounds=30,
            verbose_eval=False,
        )
        return trees[: trees.best_iteration + 1]

    def fit(self, training: Training) -> None:
        self._habits = Habits.of(training)
        self._column = training.column

    def predict(self, windows: Windows) -> Floats:
        each = windows[np.arange(len(windows)).repeat(windows.steps)]
        step = np.tile(np.arange(windows.steps), len(windows))
        parts = _inputs(each, step, self._habits, self.shared.controls[self._column].at)
        baseline = [part.base + part.scale * self.shared.answer(part.table) for part in parts]
        return np.concatenate(baseline).reshape(windows.shape)


def _inputs(windows: Windows, step: Ints, habits: Habits, controls: ControlsAt) -> Iterator[Inputs]:
    for first in range(0, len(step), _CHUNK):
        part = slice(first, first + _CHUNK)
        yield inputs(windows[part], step[part], habits, controls)


def _examples(
    training: Training, controls: Floats, targets: Ints, size: int, rng: np.random.Generator
) -> Iterator[Sample]:
    """A fifth look one step ahead, three fifths up to 4 hours, and a fifth up to two days."""
    if not size:
        return
    usual, longest = training.calendar.steps(hours=4), longest_step(training)
    far = np.exp(rng.uniform(np.log(usual), np.log(longest + 1), size)).astype(int)
    kind = rng.random(size)
    step = np.select([kind < 0.2, kind < 0.8], [0, rng.integers(0, usual, size)], far)
    starts = np.resize(rng.permutation(targets), size) - step
    order = np.argsort(starts, kind="stable")
    order = order[starts[order] + longest < len(training.load)]  # windows must fit in the rows
    windows, step = training.windows(starts[order], longest + 1), step[order]
    load = training.load[windows.starts + step]
    parts = _inputs(windows, step, Habits.of(training), lambda _, at: controls[:, at.clip(0)])
    for first, part in zip(range(0, len(step), _CHUNK), parts, strict=True):
        yield part.table, ((load[first : first + _CHUNK] - part.base) / part.scale).clip(-20, 20)


def _stack(samples: list[Sample]) -> Sample:
    tables, targets = zip(*samples, strict=True)
    samples.clear()
    return np.vstack(tables), np.concatenate(targets)
