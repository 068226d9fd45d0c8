"""Polynomial ridge regression, with the penalty chosen on the validation rows."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from sklearn.preprocessing import PolynomialFeatures

from scmbench.toolkit import Floats, Scaler, ridge

_PENALTIES = np.logspace(-5, 1, 19)  # per training row


@dataclass
class Model:
    terms: Any
    scaler: Scaler
    weights: Floats

    def predict(self, inputs: Floats) -> Floats:
        return self.scaler(self.terms.transform(inputs)) @ self.weights


def fit_path(degree: int, train: tuple[Floats, Floats], validation: tuple[Floats, Floats]) -> Model:
    """The target is centred already, so there is no intercept."""
    terms = PolynomialFeatures(degree, include_bias=False)
    x = terms.fit_transform(train[0])
    scaler = Scaler(x)
    x = scaler(x)
    path = ridge(x.T @ x, train[1] @ x, _PENALTIES * len(x))
    errors = Model(terms, scaler, path).predict(validation[0]) - validation[1][:, None]
    return Model(terms, scaler, path[:, (errors**2).mean(axis=0).argmin()])
