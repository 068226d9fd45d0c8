"""Settings are chosen on folds and on windows like those scored."""

import numpy as np
import pandas as pd
import pytest
from sklearn.linear_model import LinearRegression
from support import Bench, frame, run

from scmbench.toolkit import OwnFeatures, Regressor
from scmbench_scm.linear import _RIDGE_GRID, _best, _cautious


@pytest.mark.parametrize("method", ["scm-free", "scm-tpast", "kmeans-lasso"])
def test_a_holiday_in_the_validation_rows_does_not_decide(method):
    data = frame(days=100, meters=8)
    data.iloc[60 * 24 : 70 * 24, 0] = np.random.default_rng(0).normal(0, 0.01, 240)
    mse = {
        rows: run(
            data,
            method,
            buildings=1,
            protocol="event",
            params={method: {"select_on": rows}},
            events=pd.DataFrame({"start": data.index[1937::24], "end": data.index[1940::24]}),
        )["mse"].item()
        for rows in ("folds", "validation")
    }
    assert mse["folds"] < 0.5 * mse["validation"]


@pytest.mark.parametrize("gaps", [0, 0.2])
def test_lam_has_the_least_error_over_the_folds_and_the_validation_rows(gaps):
    data = frame(days=12, meters=60)
    data["m0"] = data["m0"].mask(np.random.default_rng(0).random(len(data)) < gaps)
    bench = Bench(data)
    train, validation = bench.training.targets()
    x, y = bench.training.donors, bench.training.load

    def weights(rows, lam):
        return np.linalg.solve(x[rows].T @ x[rows] + lam * np.eye(59), y[rows] @ x[rows])

    def error(lam):
        parts = [validation, *np.array_split(train, 3)]
        missed = [x[part] @ weights(np.setdiff1d(train, part), lam) - y[part] for part in parts]
        return np.prod([np.sum(each**2) for each in missed])

    best = min(_RIDGE_GRID * np.sum(y[train] ** 2), key=error)
    ours = list(bench.fit("scm-free").donor_weights().values())
    np.testing.assert_allclose(ours, weights(train, best), atol=1e-9)


def test_the_errors_of_later_steps_are_those_of_rolling_the_model():
    bench = Bench(frame())
    method, training = bench.fit("scm-tpast", lam=1, lag_days=1), bench.training
    rows = np.arange(440, 500)
    errors = method._design.errors(training, rows, method._weights[:, None], 3)
    for step in range(3):
        # Windows that would begin before the rows begin with them.
        starts = np.maximum(rows - step, rows[0])
        rolled = [method.predict(training.windows(np.array([s]), 3))[0] for s in starts]
        missed = np.array(rolled)[np.arange(60), rows - starts] - training.load[rows]
        assert errors[step].item() == pytest.approx(np.sum(missed**2))


class Linear(Regressor):
    name = "linear"
    estimator = LinearRegression()


def test_no_reading_is_part_of_its_own_inputs():
    data, inputs = frame(meters=1), []
    for spike in (0, 100):
        data.iloc[[300, 301], 0] += [spike, -spike]
        training = Bench(data).training
        features, window = OwnFeatures(training), training.windows(np.array([300]))
        inputs.append(features(window, 0, window.history(features.lags)))
    np.testing.assert_allclose(*inputs)


def test_direct_inputs_are_those_of_the_later_step_with_no_more_load():
    training = Bench(frame(meters=1).assign(m0=np.arange(720.0))).training
    features, window = OwnFeatures(training), training.windows(np.array([300]), 4)
    [inputs] = features(window, 0, window.history(features.lags), np.array([2]))
    last, _, _, yesterday, day_before, week_before = inputs[7:13]
    assert (last, yesterday, day_before, week_before) == (299, 302 - 24, 302 - 48, 302 - 168)


@pytest.mark.parametrize("window", ["17:00-20:00", "12:00-23:00"])
def test_every_form_continues_an_exact_daily_shape(window):
    data = frame(days=60, meters=1).assign(m0=lambda t: 5 + np.cos(t.index.hour**2))
    for form in ("recursive", "direct", "both"):
        params = {"linear": {"multi_step": form}}
        scores = run(data, Linear, protocol="event", event_window=window, params=params)
        assert scores["mse"].item() < 1e-12


def test_the_direct_form_wins_where_a_mean_fed_back_misleads():
    """An appliance starts at random, and another follows it. Half a start sets off neither."""
    rng, data = np.random.default_rng(0), frame(days=200, meters=1)
    load = np.zeros(len(data))
    for row in range(1, len(data)):
        load[row] = 20 if load[row - 1] == 2 else 2 * (rng.random() < 0.3)
    data["m0"] = load + rng.normal(0, 0.01, len(data))

    def mse(form):
        return run(data, "xgboost", params={"xgboost": {"multi_step": form}})["mse"].tolist()

    (next_step, recursive), (same, direct) = mse("recursive"), mse("direct")
    assert next_step == same
    assert direct < 0.9 * recursive


def test_on_a_short_panel_the_largest_lam_that_is_as_good_is_taken():
    validation, fold = [1.3, 1.0, 1.01, 1.2, 1.0], [0.9, 1.0, 1.0, 1.0, 1.5]
    errors = np.array([validation, fold, fold, fold])
    assert _best(errors) == 0  # 1.3 * 0.9 ** 3 is under 1
    assert _cautious(errors) == 2
