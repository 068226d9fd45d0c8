import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

from scmbench import InputError
from scmbench.registry import Registry
from scmbench.simulation.simulator import simulate
from scmbench.simulation.surroundings import smooth


def test_the_demo_is_marked_simulated_and_spans_a_clock_change_and_holidays():
    demo = Registry().datasets["demo"].load()
    assert (demo.name, demo.simulated, demo.default_buildings) == ("demo", "homes", 8)
    assert demo.load.shape == (84 * 48 + 2, 40)
    assert demo.index[0].utcoffset() != demo.index[-1].utcoffset()
    assert {"2024-03-29", "2024-04-25"} <= set(map(str, demo.holidays))
    assert "temperature" in demo.weather


def test_the_demo_needs_no_solver_and_no_downloader():
    code = (
        "import sys; from scmbench.builtin.datasets import scmbench_datasets as offered;"
        "offered()[0].load(); print({'cvxpy', 'scipy', 'pooch'} & {*sys.modules})"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


def test_the_seed_alone_decides_a_meter():
    few, many, other = simulate(3, 7), simulate(9, 7), simulate(3, 7, seed=1)
    pd.testing.assert_frame_equal(few.load, many.load.iloc[:, :3])
    assert not few.load.equals(other.load)


@pytest.mark.parametrize("kind", ["homes", "offices"])
def test_every_step_gives_a_full_grid_and_much_the_same_energy(kind):
    daily = []
    for minutes in (5, 15, 30, 60):
        panel = simulate(60, 70, minutes, kind=kind, batteries=False)
        assert set(np.diff(panel.index)) == {pd.Timedelta(minutes=minutes)}
        assert panel.weather.index.equals(panel.index)
        demand = panel.load + panel.generation
        assert (demand > 0).all(axis=None)
        daily.append(demand.sum().mean() / 70)
    assert max(daily) < 1.2 * min(daily)
    assert 8 < daily[0] < 20 if kind == "homes" else daily[0] > 1000


def test_pv_follows_the_sun_and_people_follow_the_clock():
    panel = simulate(60, 365, batteries=False)
    hour = panel.index.hour + panel.index.minute / 60 + 0.25
    pv = panel.generation.mean(axis=1)
    demand = panel.load.mean(axis=1) + pv
    for month, noon in (1, 13.1), (7, 12.0):  # Solar noon in Sydney, by the wall clock.
        rows = panel.index.month == month
        assert np.average(hour[rows], weights=pv[rows]) == pytest.approx(noon, abs=0.3)
        assert 17 < demand[rows].groupby(hour[rows]).mean().idxmax() < 21
    assert (pv[(hour < 4.5) | (hour > 20.5)] == 0).all()

    days = pd.DataFrame({"kwh": demand, "degrees": panel.weather["temperature"]})
    days = days.resample("D").mean()
    cold, mild, hot = days["kwh"].groupby(pd.cut(days["degrees"], [-9, 12, 24, 50])).mean()
    assert min(cold, hot) > 1.1 * mild


def test_batteries_store_surplus_in_some_homes_and_create_no_energy():
    plain = simulate(batteries=False).load
    flow = simulate().load - plain
    owners = flow.abs().max() > 0.01
    assert 4 <= owners.sum() <= 20
    assert (flow * plain <= 1e-9).all(axis=None)
    assert flow.cumsum().min(axis=None) > -0.1  # Readings are rounded.
    assert flow.cumsum().max(axis=None) < 12.1


def test_offices_are_large_unequal_and_shut_on_days_off():
    panel = simulate(kind="offices")
    demand = panel.load + panel.generation
    sizes = demand.mean() / simulate(batteries=False).load.clip(lower=0).mean(axis=None)
    assert sizes.min() > 10
    assert sizes.max() > 30 * sizes.min()
    noon = (demand / demand.mean()).mean(axis=1).at_time("12:00")
    off = (noon.index.day_of_week >= 5) | np.isin(noon.index.date, list(panel.holidays))
    assert noon[off].max() < 0.8 * noon[~off].min()


@pytest.mark.parametrize("keep", [0.0, 0.5, 0.9999])
def test_smoothing_is_the_first_order_filter(keep):
    values = np.random.default_rng(0).normal(size=1000)
    expected = lfilter([1 - keep], [1, -keep], values)
    np.testing.assert_allclose(smooth(values, keep), expected, atol=1e-8)


@pytest.mark.parametrize("bad", [{"meters": 0}, {"days": 0}, {"minutes": 7}, {"kind": "office"}])
def test_bad_arguments_are_refused(bad):
    with pytest.raises(InputError, match=r"at least one meter|Did you mean 'offices'"):
        simulate(**bad)
