"""The rivals from practice, against cases worked by hand and against other solvers."""

import cvxpy as cp
import numpy as np
import pandas as pd
import pytest
from support import Bench, estimate, events_at, frame

import scmbench
from scmbench_practice.site_model import _bin_edges


def with_weather(data, celsius):
    return scmbench.Panel(data, pd.DataFrame({"temperature": celsius}, data.index))


@pytest.mark.parametrize(
    ("missing", "notice", "expected"),
    [([], 0, 1001.5), ([], 4, 997.5), ([1000, 1003], 0, 1001.5), ([1003], 0, 1001)],
)
def test_meter_before_holds_the_mean_of_the_last_known_hour(missing, notice, expected):
    data = frame(days=14, meters=1, minutes=15).assign(m0=np.arange(1344.0))
    data.iloc[missing] = np.nan
    bench = Bench(data)
    baseline = bench.predict(bench.fit("meter-before"), data.index[1004], 12, notice)
    assert baseline == pytest.approx([expected] * 12)


def caltrack(load, fahrenheit, start, steps, edges):
    """As its methods write it: a dummy for each hour of the week, and a column for each bin."""
    hour = np.asarray(24 * load.index.day_of_week + load.index.hour)
    rows = np.arange(start // 24 * 24 - 45 * 24, start // 24 * 24)
    y = load.to_numpy()
    degrees = np.c_[np.ones(len(y)), (50 - fahrenheit).clip(0), (fahrenheit - 65).clip(0)][rows]
    above = pd.Series(y[rows] > degrees @ np.linalg.lstsq(degrees, y[rows])[0])
    occupied = (above.groupby(hour[rows]).mean() > 0.65).to_numpy()[hour, None]
    bins = np.diff(np.minimum(fahrenheit[:, None], [0, *edges, 999]), axis=1)
    design = np.hstack([np.eye(168)[hour], bins * occupied, bins * ~occupied])
    return design[start : start + steps] @ np.linalg.lstsq(design[rows], y[rows])[0]


def test_towt_is_caltracks_model_of_the_45_days_before():
    data, rng = frame(days=200, meters=1), np.random.default_rng(0)
    fahrenheit = rng.uniform(35, 80, len(data))
    data["m0"] += np.abs(fahrenheit - 60) / 20 + np.arange(len(data)) / 1000
    bench, start = Bench(with_weather(data, (fahrenheit - 32) / 1.8)), 180 * 24 + 17
    expected = caltrack(data["m0"], fahrenheit, start, 9, edges=[45, 55, 65, 75])
    np.testing.assert_allclose(bench.predict(bench.fit("towt"), data.index[start], 9), expected)


def test_thin_temperature_bins_are_merged():
    fahrenheit = np.repeat([20, 40, 50, 60, 70, 80], [5, 15, 19, 40, 30, 19])
    assert _bin_edges((fahrenheit - 32) / 1.8, 20) * 1.8 + 32 == pytest.approx([45, 65])


def test_towt_reaches_back_over_an_outage():
    data = frame(days=200, meters=1).assign(m0=lambda t: t.index.hour + 1.0)
    data.iloc[135 * 24 : 180 * 24] = np.nan
    bench = Bench(with_weather(data, 10.0))
    assert bench.predict(bench.fit("towt"), data.index[180 * 24 + 17], 2) == pytest.approx([18, 19])


def shops(shape):
    """The site uses twice what its two peers do. Another donor peaks at other hours."""
    index = frame(days=60).index
    peer = shape(index.hour.to_numpy())
    load = {"site": 2 * peer, "a": peer, "b": peer, "night": np.roll(peer, 12)}
    return pd.DataFrame(load, index, dtype=float)


def test_the_comparison_group_moves_the_site_as_its_peers_moved():
    data = shops(lambda hour: 1 + hour)
    data.loc["2024-02-25 17:00", ["a", "b", "night"]] += [3, 1, 100]
    bench = Bench(data)
    method = bench.fit("comparison-group", matches=2, cap=3)
    assert method.donor_weights() == pytest.approx({"a": 1, "b": 1})
    assert bench.predict(method, "2024-02-25 17:00", 2) == pytest.approx([36 + 2 * 2, 38])


def test_the_groups_ratio_is_bounded_where_its_load_crosses_zero():
    data = shops(lambda hour: hour - 17).drop(columns="night")
    data["site"] = 5.0
    data.loc["2024-02-25 17:00", ["a", "b"]] += 1
    bench = Bench(data)
    most = 3 * 5 / np.abs(np.arange(24) - 17).mean()
    baseline = bench.predict(bench.fit("comparison-group", cap=3), "2024-02-25 17:00", 1)
    assert baseline == pytest.approx([5 + most])


def test_a_group_that_only_adds_noise_gets_the_tightest_cap():
    data = shops(lambda hour: 0 * hour + 5).drop(columns=["b", "night"])
    data["a"] += np.random.default_rng(0).normal(size=len(data))
    assert Bench(data).fit("comparison-group")._cap == 0.5


def test_meter_before_says_that_its_hour_was_filled():
    data = frame(minutes=30)
    data.loc["2024-01-25 15:00":"2024-01-25 16:30", "m0"] = np.nan
    result = estimate(data, events_at("2024-01-25 17:00"), ["m0"], method="meter-before")
    [line] = result.audit.query("kind == 'last hour'").to_dict("records")
    assert line["filled"] == 2
    assert line["kwh"] * line["weight"] == pytest.approx(result.delivered["baseline_kwh"].item())


def on_simplex(x, y, penalty):
    weights, intercept = cp.Variable(x.shape[1], nonneg=True), cp.Variable()
    loss = cp.sum_squares(intercept + x @ weights - y) + penalty * cp.sum_squares(weights)
    cp.Problem(cp.Minimize(loss), [cp.sum(weights) == 1]).solve(solver=cp.CLARABEL)
    return weights.value


def test_sdid_matches_the_papers_regression():
    """Its estimate is the effect in a two-way fixed-effects regression with those weights."""
    data = frame(meters=30) + np.arange(30)
    own, donors, start = data["m0"].to_numpy(), data.to_numpy()[:, 1:], 617
    bench = Bench(data)
    baseline = bench.predict(bench.fit("sdid", rescale=False, days=4), data.index[start], 2)

    units = on_simplex(donors[:432], own[:432], 432 * np.diff(donors[:432], axis=0).var())
    for row, ours in enumerate(baseline, start):
        periods = np.r_[start - 3 : start, row - 96 : row : 24]
        times = on_simplex(donors[periods].T, donors[row], 0)
        load = data.to_numpy()[np.r_[periods, row]]
        time, unit = (place.ravel() for place in np.indices(load.shape))
        design = np.c_[(unit == 0) & (time == 7), np.eye(8)[time], np.eye(30)[unit]]
        root = np.sqrt(np.outer(np.r_[times, 1], np.r_[1, units]).clip(0)).ravel()
        effect = np.linalg.lstsq(design * root[:, None], load.ravel() * root)[0][0]
        assert ours == pytest.approx(own[row] - effect, abs=1e-4)


def test_sdid_rescales_donors_for_a_building_larger_than_any():
    data = frame(meters=8)
    data["m0"] *= 20
    assert sum(Bench(data).fit("sdid").donor_weights().values()) > 10
