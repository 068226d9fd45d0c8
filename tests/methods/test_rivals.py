"""The rivals must be able to learn what is there to learn."""

import numpy as np
import pytest
from scipy.signal import lfilter
from sklearn.linear_model import Lasso, LinearRegression
from support import Bench, frame, run

import scmbench
from scmbench.toolkit import Regressor


class Linear(Regressor):
    name = "linear"
    estimator = LinearRegression()


@pytest.mark.parametrize(
    "method", ["polynomial", "random-forest", "xgboost", "dnn", "lstm", Linear]
)
def test_a_regression_comes_near_the_noise_floor(method):
    """Load is a daily shape, the temperature, and an AR(1) term with innovations of variance 1."""
    rng = np.random.default_rng(0)
    data = frame(days=150, meters=1)
    weather = data.assign(temperature=rng.normal(size=len(data)))[["temperature"]]
    shape = 3 * np.sin(2 * np.pi * data.index.hour / 24)
    own = lfilter([1], [1, -0.8], rng.normal(size=len(data)))
    data["m0"] = shape + own + 0.5 * weather["temperature"]
    mse = run(scmbench.Panel(data, weather), method)["mse"]
    # The best possible is 1.1 one step ahead, and 1.6 over three steps; with no lags, 2.8.
    assert 0.95 < mse[0] < 1.45
    assert 1.3 < mse[1] < 2.2


def two_kinds():
    """Six meters peak by day and six by night; each kind shares its own noise."""
    return frame(meters=6).join(12 - frame(meters=6, seed=1).add_suffix("-night"))


@pytest.mark.parametrize(
    ("name", "params"),
    [
        ("kmeans-average", {"clusters": 2}),
        ("kmeans-average", {"clusters": 2, "metric": "dtw"}),
        ("dft-average", {"clusters": 2}),
        ("dbscan-average", {"eps": 8}),
    ],
)
def test_the_average_is_over_the_buildings_own_kind(name, params):
    data = two_kinds()
    bench = Bench(data)
    expected = data[["m1", "m2", "m3", "m4", "m5"]].iloc[600:603].mean(axis=1)
    np.testing.assert_allclose(
        bench.predict(bench.fit(name, **params), data.index[600], 3), expected
    )


@pytest.mark.parametrize("name", ["kmeans-average", "dbscan-average"])
def test_a_lone_building_takes_its_nearest_neighbours(name):
    data = frame(meters=8) + np.array([500, 0, 0, 0, 0, 0, 5, 5])
    assert set(Bench(data).fit(name, neighbours=2).donor_weights()) == {"m6", "m7"}


def test_lasso_from_shared_moments_matches_scikit_learn_despite_gaps():
    data = two_kinds()
    data.iloc[100:150, 0] = np.nan
    bench, peers = Bench(data), ["m1", "m2", "m3", "m4", "m5"]
    train = data.iloc[:432].dropna()
    expected = Lasso(0.02, tol=1e-10, max_iter=10**5).fit(train[peers], train["m0"])
    method = bench.fit("kmeans-lasso", clusters=2, alpha=0.02)
    ours = bench.predict(method, data.index[600], 24)
    np.testing.assert_allclose(ours, expected.predict(data[peers].iloc[600:624]), atol=2e-3)


def test_the_peer_lstm_finds_a_delay_that_lasso_cannot():
    data = frame(days=80, meters=3)
    data["m0"] = data["m1"].shift(2).bfill()
    scores = run(data, "kmeans-lstm", "kmeans-lasso", buildings=1, protocol="one-step")
    mse = scores.set_index("method")["mse"]
    assert mse["kmeans-lstm"] < 0.2 * mse["kmeans-lasso"]
