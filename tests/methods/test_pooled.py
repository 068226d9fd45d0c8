import numpy as np
import pytest
from support import Bench, frame, run

from scmbench.data.datasets.simulator import simulate
from scmbench_pooled.controls import ControlFitter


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
    training, n = bench.training, bench.split.n_train
    controls, values = ControlFitter(bench.panel).fit(training)
    rows = np.arange(len(training.load))
    direct = controls.at(training.windows(rows), rows)
    np.testing.assert_allclose(values[:, n:], direct[:, n:], atol=1e-4)
    held_out, fitted = (np.mean((x[0, :n] - training.load[:n]) ** 2) for x in (values, direct))
    assert held_out > 1.2 * fitted
