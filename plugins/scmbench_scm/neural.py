"""A multilayer perceptron in place of the linear weights."""

from __future__ import annotations

from functools import partial

import numpy as np

from scmbench import Training, TrainingPanel, Windows
from scmbench.toolkit import Floats, Ints, Neural, roll
from scmbench_scm.design import Design, Layout, Scm


class NeuralScm(Scm, Neural):
    """The paper's network: layers of 64, 64 and J units, then the output."""

    learning_rate = 5e-4
    weight_decay = (3e-3, 3e-2)
    batches = 24
    bfloat16 = True

    def prepare(self, panel: TrainingPanel) -> Layout:
        return self._layout(panel, table="R" in self.blocks)  # only the lag search needs it

    def fit(self, training: Training) -> None:
        self._design = design = Design(self.shared, training)

        def sample(rows: Ints) -> tuple[Floats, Floats]:
            inputs, first = np.empty((len(rows), len(design.series)), dtype=np.float32), 0
            for x, _ in design.chunks(training, rows):
                inputs[first : first + len(x)] = x
                first += len(x)
            return inputs, training.load[rows]

        build = partial(self.mlp, len(design.series), 64, 64, len(training.donor_ids), 1)
        self._network = self.train(build, sample(design.train), sample(design.validation), training)

    def predict(self, windows: Windows) -> Floats:
        lags = self._design.layout.lags
        return roll(windows, lags, lambda *at: self._network.predict(self._design.at(*at)))
