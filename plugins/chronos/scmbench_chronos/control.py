"""The ridge synthetic control that the model gets as a covariate."""

from __future__ import annotations

import numpy as np

from scmbench import Training
from scmbench.toolkit import Floats, Ints, Scaler, ridge

_PENALTIES = np.logspace(-3, 2, 11)  # per row, on standardised donors


def fit_control(training: Training, folds: list[Ints]) -> Floats:
    """The donors' weights. There is no intercept to return, as the model centres its inputs."""
    train, validation = training.targets()
    scaler = Scaler(training.donors[train])
    x, y = scaler(training.donors), training.load - training.load[train].mean()
    gram, moment, lams = x[train].T @ x[train], y[train] @ x[train], _PENALTIES * len(train)
    path = ridge(gram, moment, lams)
    missed = [x[validation] @ path - y[validation, None]]
    for rows in folds:
        without = ridge(gram - x[rows].T @ x[rows], moment - y[rows] @ x[rows], lams)
        missed.append(x[rows] @ without - y[rows, None])
    return np.asarray(path[:, np.sum(np.vstack(missed) ** 2, axis=0).argmin()] / scaler.scale)
