"""The first stage: ridge regression, which needs the fewest examples and extrapolates."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from scmbench.toolkit import Floats, ridge
from scmbench_pooled.examples import Examples
from scmbench_pooled.features import Columns

_PENALTIES = np.logspace(-4, 0, 9)  # per example
_USUAL_PERSISTENCE = 0.3
_CHUNK = 20_000


@dataclass(frozen=True)
class Linear:
    columns: Columns
    weights: Floats

    @classmethod
    def fit(cls, train: Examples, validation: Examples) -> Linear:
        columns, gram = train.columns, np.zeros(1)
        for table, target in zip(_chunks(train.table), _chunks(train.target), strict=True):
            # Where the inputs are far from the usual, so is the noise.
            wildness = np.mean(table[:, : columns.levels + columns.shifts] ** 2, axis=1)
            both = np.column_stack([_terms(table, columns), target])
            both /= np.sqrt(1 + wildness / 2)[:, None]
            gram = gram + both.T @ both
        path = ridge(gram[:-1, :-1], gram[:-1, -1], _PENALTIES * len(train.target))
        missed = cls(columns, path)(validation.table) - validation.target[:, None]
        return cls(columns, path[:, np.sum(missed**2, axis=0).argmin()])

    def __call__(self, table: Floats) -> Floats:
        answers = [_terms(part, self.columns) @ self.weights for part in _chunks(table)]
        return np.concatenate(answers).astype(np.float32)


def _terms(table: Floats, columns: Columns) -> Floats:
    """Each level and shift, with a weight that depends on how much the last reading still says."""
    loads = table[:, : columns.levels + columns.shifts]
    hours = np.exp(table[:, [columns.names.index("log hours ahead")]])
    persistence = table[:, [columns.names.index("persistence")]] - _USUAL_PERSISTENCE
    return np.hstack([loads, loads * np.exp(-hours), loads * persistence])


def _chunks(rows: Floats) -> Iterator[Floats]:
    return (rows[first : first + _CHUNK] for first in range(0, len(rows), _CHUNK))
