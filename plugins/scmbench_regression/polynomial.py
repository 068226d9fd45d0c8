"""Polynomial ridge regression, with the penalty chosen on rows that were left out."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from sklearn.preprocessing import PolynomialFeatures

from scmbench.toolkit import Floats, Ints, Scaler, ridge

_PENALTIES = np.logspace(-5, 1, 19)  # per training row


@dataclass
class Model:
    terms: Any
    scaler: Scaler
    weights: Floats
    error: float
    """Its penalty's, on those rows."""

    def predict(self, inputs: Floats) -> Floats:
        return self.scaler(self.terms.transform(inputs)) @ self.weights


def fit_path(
    degree: int, train: tuple[Floats, Floats], validation: tuple[Floats, Floats], folds: list[Ints]
) -> Model:
    """The target is centred already, so there is no intercept."""
    (inputs, y), (inputs_check, y_check) = train, validation
    terms = PolynomialFeatures(degree, include_bias=False)
    x = terms.fit_transform(inputs)
    scaler = Scaler(x)
    x = scaler(x)
    gram, moment, lams = x.T @ x, y @ x, _PENALTIES * len(x)
    path = ridge(gram, moment, lams)
    errors = _errors(scaler(terms.transform(inputs_check)), y_check, path)
    for rows in folds:
        out = x[rows]
        errors += _errors(out, y[rows], ridge(gram - out.T @ out, moment - y[rows] @ out, lams))
    return Model(terms, scaler, path[:, errors.argmin()], errors.min())


def _errors(x: Floats, y: Floats, path: Floats) -> Floats:
    return np.asarray(((x @ path - y[:, None]) ** 2).sum(axis=0))
