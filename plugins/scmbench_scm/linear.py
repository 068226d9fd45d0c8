"""Linear weights on the design, from statistics that all buildings share."""

from __future__ import annotations

from typing import Annotated, Literal

import numpy as np
from annotated_types import Ge, Le

from scmbench import Training, TrainingPanel, Windows
from scmbench.toolkit import Floats, Spectrum, ridge
from scmbench_scm.design import Design, Layout, Scm

# Candidates for `lam`, in units of the building's own sum of squares. Each simplex candidate
# costs a solve, and the simplex needs no help from the smallest.
_RIDGE_GRID = np.logspace(-6, 3, 37)
_SIMPLEX_GRID = np.logspace(-3, 1, 9)


class LinearScm(Scm):
    """Minimises ||y - Xw||^2 + lam ||w||^2 over the training rows, under a constraint."""

    constraint: Literal["simplex", "sum-to-one", "none"] = "sum-to-one"
    lam: Annotated[float, Ge(0)] | None = None
    """None leaves the choice to the validation rows."""

    def prepare(self, panel: TrainingPanel) -> tuple[Layout, Spectrum | None]:
        layout = self._layout(panel)
        if layout.lags or self.constraint == "simplex" or self.lam == 0 or not layout.gram:
            return layout, None
        return layout, Spectrum(layout.gram(np.arange(layout.meters + len(layout.features))))

    def fit(self, training: Training) -> None:
        self._design = design = Design(self.shared[0], training)
        self._donors = training.donor_ids
        self._scale = float(np.sum(training.load[design.train] ** 2)) or 1.0
        if self.lam is not None:
            self._weights = self._solve(training, np.array([self.lam]))[:, 0]
            return
        grid = _SIMPLEX_GRID if self.constraint == "simplex" else _RIDGE_GRID
        candidates = self._solve(training, grid * self._scale)
        errors = np.zeros(len(grid))
        for x, y in design.chunks(training, design.validation):
            errors += ((x @ candidates - y[:, None]) ** 2).sum(axis=0)
        self._weights = candidates[:, errors.argmin()]
        if self.constraint == "simplex":
            self._weights = self._solve(training, grid[[errors.argmin()]] * self._scale)[:, 0]

    def _solve(self, training: Training, lams: Floats) -> Floats:
        (layout, spectrum), design = self.shared, self._design
        sum_to_one = self.constraint == "sum-to-one"
        if spectrum and design.gapless and len(self._donors) == layout.meters - 1:
            # The building's problem is the panel's with its own column left out.
            moment = layout.gram.column(training.column)
            weights = spectrum.ridge(moment, lams, sum_to_one=sum_to_one, without=training.column)
            return np.asarray(weights[design.series])
        gram, moment = design.moments(training)
        if self.constraint == "simplex":
            solve = _simplex if len(lams) == 1 else _simplex_by_nnls
            penalised = ((gram + lam * np.eye(len(gram))) / self._scale for lam in lams)
            return np.column_stack([solve(each, moment / self._scale) for each in penalised])
        return ridge(gram, moment, lams, sum_to_one=sum_to_one)

    def predict(self, windows: Windows) -> Floats:
        return self._design.combine(windows, self._weights)

    def donor_weights(self) -> dict[str, float]:
        """The weights on X, the donors' load at the same time."""
        return dict(zip(self._donors, self._weights.tolist(), strict=False))


class FeedbackScm(LinearScm):
    """Adds rho^h times the last residual seen, h steps on: the paper's Proposition 2."""

    blocks: Literal["X"] = "X"
    rho: Annotated[float, Ge(-1), Le(1)] | None = None
    """None takes the training residuals' autocorrelation."""

    def fit(self, training: Training) -> None:
        super().fit(training)
        rows = np.arange(training.n_train)
        residual = training.load[rows] - super().predict(training.windows(rows))[:, 0]
        pairs = training.observed[rows[1:]] & training.observed[rows[:-1]]
        before, after = residual[:-1][pairs], residual[1:][pairs]
        estimate = float(np.clip(before @ after / (before @ before or 1), -1, 1))
        self.fitted_rho = estimate if self.rho is None else self.rho

    def predict(self, windows: Windows) -> Floats:
        # A gap just before the window puts the last residual further back.
        latest_first = windows.history(windows.calendar.steps(hours=6), filled=False)[:, ::-1]
        age = np.isfinite(latest_first).argmax(axis=1)
        seen = latest_first[np.arange(len(windows)), age]
        residual = seen - windows.combine_donors(self._weights, windows.starts - 1 - age)
        fading = self.fitted_rho ** (age[:, None] + 1 + np.arange(windows.steps))
        return np.asarray(super().predict(windows) + fading * np.nan_to_num(residual)[:, None])


def _simplex(gram: Floats, moment: Floats) -> Floats:
    """The Gram form has one row a donor, where the raw problem has one a reading."""
    import cvxpy as cp

    weights = cp.Variable(len(moment), nonneg=True)
    loss = cp.quad_form(weights, cp.psd_wrap(gram)) - 2 * moment @ weights
    problem = cp.Problem(cp.Minimize(loss), [cp.sum(weights) == 1])
    problem.solve(solver=cp.CLARABEL, tol_gap_abs=1e-10, tol_gap_rel=1e-10, max_threads=1)
    if weights.value is None:
        raise ArithmeticError(f"the simplex solver ended as {problem.status}")
    return np.asarray(weights.value / weights.value.sum())


def _simplex_by_nnls(gram: Floats, moment: Floats) -> Floats:
    """The same optimum, quick enough for a search. It needs a penalty, and y'y scaled to 1.

    On the simplex the loss is w'Qw, with Q the Gram matrix of X - y. Its minimiser is, up to
    scale, the u >= 0 that minimises u'Qu + (sum(u) - 1)^2.
    """
    from scipy.linalg import cholesky, solve_triangular
    from scipy.optimize import nnls

    root = cholesky(gram - moment - moment[:, None] + 2)
    target = solve_triangular(root, np.ones(len(root)), trans="T")
    weights = nnls(root, target, maxiter=30 * len(root))[0]
    return np.asarray(weights / weights.sum())
