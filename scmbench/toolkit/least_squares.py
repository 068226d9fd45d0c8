"""Ridge regression from a Gram matrix: minimise ||y - Xw||^2 + lam ||w||^2, with no intercept."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from scmbench.base.arrays import Floats


def ridge(
    gram: Floats, moment: Floats, lams: Sequence[float] | Floats, *, sum_to_one: bool = False
) -> Floats:
    """(columns, lams): the weights for each `lam`, given X'X and X'y."""
    if len(lams) > 1:
        return Spectrum(gram).ridge(moment, lams, sum_to_one=sum_to_one)
    from scipy.linalg import cho_factor, cho_solve

    # The floor matters only at lam = 0, where it keeps collinear columns solvable.
    penalty = np.maximum(lams[0], 1e-12 * (gram.diagonal() + 1e-12 * gram.trace()) + 1e-300)
    system = gram.copy()
    np.fill_diagonal(system, gram.diagonal() + penalty)
    factor = cho_factor(system.T, overwrite_a=True, check_finite=False)
    solved = cho_solve(factor, np.column_stack([moment, np.ones_like(moment)]))
    return _constrain(solved[:, :1], solved[:, 1:]) if sum_to_one else np.asarray(solved[:, :1])


def simplex(gram: Floats, moment: Floats) -> Floats:
    """The weights on the simplex, given X'X + lam I and X'y, in units in which y'y is at most 1.

    `lam` must be above 0. On the simplex the loss is w'Qw, with Q the Gram matrix of X - y. Its
    minimiser is, up to scale, the u >= 0 that minimises u'Qu + (sum(u) - 1)^2.
    """
    from scipy.linalg import cholesky, solve_triangular
    from scipy.optimize import nnls

    root = cholesky(gram - moment - moment[:, None] + 2)
    target = solve_triangular(root, np.ones(len(root)), trans="T")
    weights = nnls(root, target, maxiter=30 * len(root))[0]
    return np.asarray(weights / weights.sum())


class Spectrum:
    """One eigendecomposition of a Gram matrix, which serves every positive `lam`."""

    def __init__(self, gram: Floats) -> None:
        values, self._vectors = np.linalg.eigh(gram)
        self._values = np.maximum(values, 0)

    def ridge(
        self,
        moment: Floats,
        lams: Sequence[float] | Floats,
        *,
        sum_to_one: bool = False,
        without: int | None = None,
    ) -> Floats:
        """As `ridge`. The column `without` gets no weight, so one panel serves all its meters."""
        shrink = 1 / (self._values[:, None] + np.asarray(lams))

        def solve(right: Floats) -> Floats:
            return np.asarray(self._vectors @ (shrink * (right @ self._vectors)[:, None]))

        sides = [moment, np.ones_like(moment)] if sum_to_one else [moment]
        solved = [solve(side) for side in sides]
        if without is not None:
            # A Lagrange multiplier pins that column's weight to zero.
            pin = self._vectors @ (shrink * self._vectors[without, :, None])
            solved = [each - pin * (each[without] / pin[without]) for each in solved]
            for each in solved:
                each[without] = 0
        return _constrain(*solved) if sum_to_one else solved[0]


def _constrain(free: Floats, ones: Floats) -> Floats:
    """The optimum with weights that sum to one, from the free optimum and (X'X + lam)^-1 1."""
    return np.asarray(free + ones * (1 - free.sum(axis=0)) / ones.sum(axis=0))
