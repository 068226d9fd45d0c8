"""Where a method's settings are judged: on the validation rows, and on folds of the others."""

from __future__ import annotations

from typing import Literal

import numpy as np

from scmbench.base.arrays import Floats, Ints
from scmbench.contract.method import BaselineMethod

Sample = tuple[Floats, Floats]
"""Inputs and target, in time order."""

_FOLDS = 3
_BLOCKS, _ONE_IN = 20, 4  # of a hold-out that is spread over the training rows


class Searching(BaselineMethod):
    """A method that chooses among settings.

    The validation rows are one block, which a holiday can fill. With `select_on="folds"`, errors
    on training rows that were left out of the fit count as well.
    """

    select_on: Literal["folds", "validation"] = "validation"

    def folds(self, rows: Ints) -> list[Ints]:
        """Three runs of the training rows, to leave out in turn; or none."""
        wanted = self.select_on == "folds" and len(rows) >= 2 * _FOLDS
        return np.array_split(rows, _FOLDS) if wanted else []

    def hold_out(self, train: Sample, validation: Sample) -> tuple[Sample, Sample]:
        """What to fit and what to judge on, where a fit costs too much to repeat for each fold.

        A quarter of `train`, in five blocks, joins `validation`. Fit the winner to all of `train`.
        """
        (x, y), (x_check, y_check) = train, validation
        if self.select_on == "validation" or len(y) < _BLOCKS:
            return train, validation
        out = np.arange(len(y)) * _BLOCKS // len(y) % _ONE_IN == _ONE_IN // 2
        return (x[~out], y[~out]), (np.vstack([x[out], x_check]), np.append(y[out], y_check))
