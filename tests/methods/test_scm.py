"""The shared statistics against the design built row by row, and against other solvers."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import minimize
from sklearn.linear_model import Ridge
from support import Bench, frame, run

import scmbench
from scmbench.toolkit import LaggedGram, Spectrum, best_lags, ridge, simplex
from scmbench_scm import design
from scmbench_scm.linear import _simplex

SEEDS = st.integers(0, 10_000)


def pearson_lags(target, series, rows, max_lag):
    def strength(column, lag):
        return abs(np.corrcoef(target[rows], column[rows - lag])[0, 1])

    return [max(range(1, max_lag + 1), key=lambda k: strength(x, k)) for x in series.T]


@given(SEEDS, st.integers(1, 12), st.integers(30, 200))
def test_lagged_sums_match_the_rows(seed, max_lag, length):
    rng = np.random.default_rng(seed)
    series = rng.normal(2, 1, (length, 4))
    columns, lags = rng.integers(0, 4, 7), rng.integers(0, max_lag + 1, 7)
    rows = np.arange(max_lag, length)
    matrix = series[rows[:, None] - lags, columns]
    gram = LaggedGram(series, max_lag)
    np.testing.assert_allclose(gram(columns, lags), matrix.T @ matrix)
    np.testing.assert_allclose(gram.column(2), series[rows].T @ series[rows, 2])

    target, donors, observed = series[:, 0], series[:, 1:], rng.random(length) > 0.2
    assert gram.best_lags(0, np.arange(1, 4)).tolist() == pearson_lags(
        target, donors, rows, max_lag
    )
    expected = pearson_lags(target, donors, rows[observed[rows]], max_lag)
    assert best_lags(target, observed, donors, max_lag).tolist() == expected


@given(SEEDS, st.floats(0.01, 100))
def test_ridge_matches_scikit_learn(seed, lam):
    panel = np.random.default_rng(seed).normal(1, 1, (40, 6))
    x, y = panel[:, :-1], panel[:, -1]
    expected = Ridge(lam, fit_intercept=False).fit(x, y).coef_
    for lams in ([lam], [lam, 1]):
        np.testing.assert_allclose(ridge(x.T @ x, y @ x, lams)[:, 0], expected, atol=1e-10)
    shared = Spectrum(panel.T @ panel).ridge(y @ panel, [lam], without=5)
    np.testing.assert_allclose(shared[:, 0], [*expected, 0], atol=1e-10)


def by_the_paper(bench, blocks, lam, start, steps):
    """Build each row of [X F H R], solve the optimality conditions, and predict recursively."""
    values, index, n = np.array(bench.filled.load).T, bench.index, bench.split.n_train
    y, donors, span = values[:, 0], values[:, 1:], 48 * ("H" in blocks)
    angle = 2 * np.pi * index.hour / 24
    f = np.column_stack([index.day_of_week, np.sin(angle), np.cos(angle), bench.filled.weather])
    f = (f - f[:n].mean(axis=0)) / f[:n].std(axis=0)
    rows = np.array([t for t in range(span, n) if bench.filled.observed[0, t]])
    lags = pearson_lags(y, donors, rows, span) if "R" in blocks else []

    def row(t):
        lagged = [donors[t - lag, j] for j, lag in enumerate(lags)]
        return np.r_[donors[t], f[t] if "F" in blocks else [], y[t - span : t], lagged]

    x = np.array([row(t) for t in rows])
    ones = np.ones((1, x.shape[1]))
    system = np.block([[x.T @ x + lam * np.eye(x.shape[1]), ones.T], [ones, np.zeros((1, 1))]])
    weights = np.linalg.solve(system, np.r_[y[rows] @ x, 1])[:-1]
    for t in range(start, start + steps):
        y[t] = row(t) @ weights
    return y[start : start + steps]


@pytest.mark.parametrize("blocks", ["X", "XF", "XFH", "XFHR"])
@pytest.mark.parametrize("missing", [0, 0.1, 0.6])
@pytest.mark.parametrize("table_bytes", [1e9, 0])
def test_each_design_matches_the_paper(blocks, missing, table_bytes, monkeypatch):
    monkeypatch.setattr(design, "_TABLE_BYTES", table_bytes)
    data = frame()
    data = data.mask(np.random.default_rng(0).random(data.shape) < missing)
    bench = Bench(scmbench.Panel(data, frame(meters=1, seed=1).set_axis(["temperature"], axis=1)))
    method = bench.fit("scm-s1", blocks=blocks, lam=3, lag_days=2)
    expected = by_the_paper(bench, blocks, 3, 600, 60)
    np.testing.assert_allclose(bench.predict(method, bench.index[600], 60), expected, rtol=1e-8)


@pytest.mark.parametrize("lam", [0, 50])
def test_simplex_weights_match_another_solver(lam):
    bench = Bench(frame(meters=8))
    x, y = bench.training.donors[:432], bench.training.load[:432]
    expected = minimize(
        lambda w: np.sum((y - x @ w) ** 2) + lam * w @ w,
        np.full(7, 1 / 7),
        bounds=[(0, 1)] * 7,
        constraints={"type": "eq", "fun": lambda w: w.sum() - 1},
        tol=1e-12,
    ).x
    weights = bench.fit("scm-simplex", lam=lam).donor_weights()
    np.testing.assert_allclose(list(weights.values()), expected, atol=1e-4)


def test_lam_can_be_chosen_on_the_validation_rows_alone():
    bench = Bench(frame(days=12, meters=120))
    _, rows = bench.training.targets()

    def error(**params):
        baseline = bench.fit("scm-free", **params).predict(bench.training.windows(rows))
        return np.mean((baseline[:, 0] - bench.training.load[rows]) ** 2)

    fixed = [error(lam=lam) for lam in (0, 0.1, 10, 1e3, 1e5)]
    assert error(select_on="validation") < 1.01 * min(fixed) < 0.9 * fixed[0]


def test_feedback_fades_with_each_step():
    bench = Bench(frame().assign(m0=lambda t: t["m0"] + np.sin(np.arange(720) / 9)))
    plain, feedback = bench.fit("scm-s1"), bench.fit("scm-feedback")
    control = bench.predict(plain, bench.index[599], 4)
    residual = bench.filled.load[0][599] - control[0]
    expected = control[1:] + feedback.fitted_rho ** np.array([1, 2, 3]) * residual
    assert 0.5 < feedback.fitted_rho < 1
    np.testing.assert_allclose(bench.predict(feedback, bench.index[600], 3), expected)


def test_the_network_finds_what_linear_weights_cannot():
    data = frame(days=60, meters=4)
    data["m0"] = np.abs(data["m1"] - 3)
    mse = run(data, "scm-nn", "scm-free", buildings=1, protocol="event").set_index("method")["mse"]
    assert mse["scm-nn"] < 0.2 * mse["scm-free"]


@pytest.mark.parametrize("lam", [1e-3, 1, 10])
def test_the_search_and_cvxpy_find_the_same_simplex_weights(lam):
    data = frame(meters=30).to_numpy()
    x, y = np.hsplit(data / np.linalg.norm(data[:, -1]), [-1])
    problem = x.T @ x + lam * np.eye(29), y[:, 0] @ x
    np.testing.assert_allclose(simplex(*problem), _simplex(*problem), atol=1e-5)
