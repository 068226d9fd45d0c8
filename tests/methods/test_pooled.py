import numpy as np
import pandas as pd
import pytest
from support import Bench, cut, estimate, events_at, frame, run

from scmbench.simulation.simulator import simulate
from scmbench_pooled.controls import ControlFitter, fold_of, swings
from scmbench_pooled.leaning import Leaning


@pytest.mark.parametrize(("kind", "minutes"), [("homes", 60), ("offices", 30)])
def test_it_holds_on_seven_simulated_weeks(kind, minutes):
    panel = simulate(12, 49, minutes, seed=11, kind=kind)
    mse = run(panel, "pooled", "scm-dpast", protocol="event").pivot(
        index="building", columns="method", values="mse"
    )
    assert np.exp(np.log(mse["pooled"] / mse["scm-dpast"]).mean()) < 1


def test_the_size_of_a_building_does_not_matter():
    data, sizes = frame(days=40, meters=4), np.array([1024, 1, 1 / 16, 4])
    params = {"pooled": {"examples": 4000, "max_trees": 20, "max_epochs": 2}}
    small, large = (run(d, "pooled", protocol="event", params=params) for d in (data, data * sizes))
    np.testing.assert_allclose(large["mse"], small["mse"] * sizes**2, rtol=1e-3)


def test_controls_in_training_are_out_of_sample_and_on_the_later_scale():
    data = frame(days=40, meters=200)
    data += np.random.default_rng(1).normal(size=data.shape)
    data["m0"] += data.iloc[:, 1:].sum(axis=1) / 10  # every donor counts, which invites overfitting
    bench = Bench(data)
    training, rows = bench.training, np.arange(bench.split.n_train)
    fitter = ControlFitter(bench.panel.load, training)
    controls, by_fold = fitter.fit(training, 0, training.donor_columns)
    later = controls.through(training.windows(rows))
    np.testing.assert_allclose(np.diff(later), np.diff(by_fold[-1])[:, rows[:-1]], atol=1e-4)

    errors = np.column_stack([training.load - series.swings for series in by_fold])
    surprises = swings(errors, training.calendar)
    assert surprises[rows, fold_of(training, rows)].var() > 1.2 * surprises[rows, -1].var()


def test_it_follows_a_building_that_changes_after_training():
    data = frame(days=120, meters=6)
    data.loc["2024-03-25":, "m0"] += 2 * (data.loc["2024-03-25":].index.hour >= 17)
    events = events_at(*pd.date_range("2024-04-15 17:00", "2024-04-26 17:00", freq="B"))
    options = {"buildings": 1, "protocol": "event", "events": events}
    runs = [run(data, "pooled", "scm-s1", seed=seed, **options) for seed in range(3)]
    bias = pd.concat(runs).groupby("method")["bias"].mean()
    assert bias["scm-s1"] == pytest.approx(-2, abs=0.1)
    assert abs(bias["pooled"]) < 0.6


def test_it_serves_a_participant_with_one_donor():
    events = events_at("2024-02-05 17:00")
    data = cut(frame(days=40, meters=2), events, ["m0"], 2)
    row = estimate(data, events, ["m0"], method="pooled").delivered.iloc[0]
    assert row["delivered_kwh"] == pytest.approx(6, abs=1.5)


@pytest.mark.parametrize(("days", "share"), [(100, 1), (195, 0.5), (300, 0)])
def test_it_leans_on_the_linear_method_only_while_history_is_short(days, share):
    bench = Bench(frame(days=round(days / 0.7), meters=3) + 20)
    linear = bench.fit("scm-bounded", max_gain=1000)
    windows = bench.training.windows(np.array([60 * 24]), 8)
    blend = Leaning(bench.training).blend(windows, np.zeros(windows.shape))
    assert blend[0, -1] == pytest.approx(share * linear.predict(windows)[0, -1], rel=0.02)
