import itertools
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import linprog

from scmbench import InputError, Panel
from scmbench.simulation.battery import schedule
from scmbench.simulation.battery.congestion import find_congestion
from scmbench.simulation.battery.fleet import add_batteries
from scmbench.simulation.battery.options import BatteryOptions


def clock(days, freq="1h", start="2023-03-01", tz=None):
    end = pd.Timestamp(start) + pd.Timedelta(days=days)
    return pd.date_range(start, end, freq=freq, tz=tz, inclusive="left")


def homes(index, count=1, seed=0):
    load = np.random.default_rng(seed).normal(0.2, 0.4, (len(index), count))
    return Panel(pd.DataFrame(load, index).rename(columns=str))


def random_prices(index, seed=0, dear_days=()):
    prices = pd.Series(np.random.default_rng(seed).uniform(-10, 80, len(index)), index)
    return prices + 100 * index.day.isin(dear_days)


def flows(panel, prices, **options):
    return add_batteries(panel, BatteryOptions(**options), prices).load - panel.load


def no_cut(battery, *_):
    return battery.charge >= 0


def cheapest(costs, power):
    """The optimum for an empty 1 kWh battery, by a formulation that the product does not use."""
    running = np.tri(len(costs))
    limits = np.repeat([1, 0], len(costs))
    return linprog(costs, np.vstack([running, -running]), limits, bounds=(-power, power)).fun


@pytest.mark.parametrize(
    ("first", "last", "optimum"),
    [("2010-07-01", "2013-06-30", -74.25688), ("2012-07-01", "2012-08-02", -2.97865)],
)
def test_arbitrage_reaches_the_known_optima(real_data, first, last, optimum):
    table = pd.concat(map(pd.read_csv, sorted((real_data / "ausgrid/aemo").glob("*.csv"))))
    starts = pd.DatetimeIndex(table["SETTLEMENTDATE"]) - pd.Timedelta("30min")
    prices = pd.Series(table["RRP"].to_numpy(), starts)[first:last]
    flow = flows(homes(prices.index), prices, battery="arbitrage", battery_kwh=1)["0"]
    assert prices @ flow / 1000 == pytest.approx(optimum, abs=1e-5)


def test_arbitrage_is_optimal_for_a_battery_the_size_of_each_surplus():
    index = clock(4, "30min")
    panel, prices = homes(index, 3), random_prices(index)
    surplus = (-panel.load).clip(lower=0).resample("D").sum().mean()
    bills = prices @ flows(panel, prices, battery="arbitrage")
    np.testing.assert_allclose(bills, surplus * cheapest(prices, 1 / 3))


@pytest.mark.parametrize("battery", ["arbitrage", "rebate"])
@pytest.mark.parametrize(("intervals", "initial"), [(3, 0), (4.5, 0.5)])
def test_power_and_charge_stay_within_limits_across_horizons(battery, intervals, initial):
    index = clock(16)
    flow = flows(
        homes(index, 2),
        random_prices(index, dear_days=[5, 12]),
        battery=battery,
        battery_kwh=6,
        battery_intervals=intervals,
        battery_initial=initial,
        rebate_days=3,
        rebate_stride=2,
    )
    charge = 6 * initial + flow.cumsum()
    np.testing.assert_allclose(flow.abs().max(), 6 / intervals)
    np.testing.assert_allclose(charge.min(), 0, atol=1e-6)
    np.testing.assert_allclose(charge.max(), 6)


@pytest.mark.parametrize(("dear", "expected"), [(100, [1, -0.8]), (55, [0, 0])])
def test_losses_shrink_what_comes_back_and_can_outweigh_the_spread(dear, expected):
    prices = pd.Series([50, dear], clock(1)[:2])
    options = {"battery_kwh": 1, "battery_intervals": 1, "battery_efficiency": 0.8}
    flow = flows(homes(prices.index), prices, battery="arbitrage", **options)
    np.testing.assert_allclose(flow["0"], expected, atol=1e-9)


# Seven days of six-hour intervals, congested from 12:00 to 24:00 on the 4th and the 6th.
SMALL = {
    "battery": "rebate",
    "battery_kwh": 1,
    "battery_intervals": 1.5,
    "rebate_days": 2,
    "rebate_price": 150,
    "congestion_share": 2 / 7,
    "congestion_start": 12,
    "congestion_end": 24,
}
BASELINE_ROWS = {14: [6, 10], 15: [7, 11], 22: [10, 18], 23: [11, 19]}


@pytest.mark.parametrize("stride", [1, 21])
@pytest.mark.parametrize("seed", range(5))
def test_rebate_matches_brute_force(seed, stride):
    index = clock(7, "6h")
    panel, prices = homes(index, 2, seed), random_prices(index, seed, dear_days=[4, 6])
    reduction = np.zeros((4, len(index)))
    for line, (row, earlier) in zip(reduction, BASELINE_ROWS.items(), strict=True):
        line[row], line[earlier] = -1, 0.5
    flow = flows(panel, prices, rebate_stride=stride, **SMALL)

    for home, load in panel.load.items():
        costs = (prices - 150 * (paid @ reduction) for paid in itertools.product([0, 1], repeat=4))
        best = min(cost @ load + cheapest(cost, 1 / 1.5) for cost in costs)
        net = load + flow[home]
        bill = prices @ net - 150 * np.maximum(reduction @ net, 0).sum()
        assert bill == pytest.approx(best, abs=1e-3)


@pytest.mark.parametrize("efficiency", [1, 0.6])
@pytest.mark.parametrize("intervals", [1, 2.4, 3, 7])
def test_the_rounding_cut_keeps_the_optimum(monkeypatch, intervals, efficiency):
    index = clock(3, "30min")
    prices = random_prices(index, dear_days=[3])
    options = {"battery_intervals": intervals, "battery_efficiency": efficiency, "rebate_days": 2}

    def bills():
        panel = homes(index, 3)
        net = panel.load + flows(panel, prices, battery="rebate", congestion_share=0.3, **options)
        peak = net.to_numpy().reshape(3, 48, -1)[:, 34:40]
        return prices @ net - 1000 * np.maximum(peak[:2].mean(axis=0) - peak[2], 0).sum(axis=0)

    with_cut = bills()
    monkeypatch.setattr(schedule, "_rounding_cut", no_cut)
    np.testing.assert_allclose(with_cut, bills(), rtol=1e-5)


@pytest.mark.parametrize("stride", [1, 21])
@pytest.mark.parametrize(("rebate", "inflation"), [(1000, 1), (50, 0)])
def test_inflating_the_baseline_pays_when_the_rebate_covers_it(stride, rebate, inflation):
    index = clock(14)
    peak = index.hour == 17
    # Charging at the peak costs 20 more, and earns a tenth of the rebate up to ten days later.
    prices = pd.Series(50.0 + 20 * peak + (peak & (index.day == 13)), index)
    panel = Panel(pd.DataFrame({"a": 0.5}, index))
    options = {"battery_kwh": 3, "congestion_end": 18, "rebate_stride": stride}
    flow = flows(panel, prices, battery="rebate", rebate_price=rebate, **options)["a"]
    on_baseline_days = 1 if inflation else -1
    np.testing.assert_allclose(flow[peak], [-1, -1, *[on_baseline_days] * 10, -1, -1])


def test_a_gap_among_the_baseline_days_earns_no_rebate():
    index = clock(7, "6h")
    panel, prices = homes(index), random_prices(index, dear_days=[4, 6])
    panel.load.iloc[[10, 11]] = np.nan
    paid = flows(panel, prices, **SMALL)
    pd.testing.assert_frame_equal(paid, flows(panel, prices, **SMALL | {"battery": "arbitrage"}))


def test_congestion_takes_the_dearest_days_of_each_month_by_the_wall_clock():
    index = clock(61, "30min", tz="Australia/Sydney")  # Clocks go back on 2 April.
    dear = {"03-20": 5, "03-21": 4, "03-25": 3, "03-26": 2, "04-03": 1, "04-04": 1, "04-20": 1}
    prices = pd.Series(index.strftime("%m-%d").map(lambda day: dear.get(day, 0)), index)
    congestion = find_congestion(prices, BatteryOptions(rebate_days=3))

    stamps = index.strftime("%m-%d %H:%M")
    baselines = dict(zip(stamps[congestion.rows], congestion.references, strict=True))
    assert {stamp[:5] for stamp in baselines} == set(dear) - {"03-26"}
    assert len(baselines) == 6 * 6
    assert list(stamps[baselines["04-04 19:30"]]) == ["03-31 19:30", "04-01 19:30", "04-02 19:30"]


def test_a_solve_that_stops_short_is_feasible_and_reported(monkeypatch):
    monkeypatch.setitem(schedule._HIGHS, "mip_max_nodes", 5)
    monkeypatch.setattr(schedule, "_rounding_cut", no_cut)
    index = clock(3, "15min")
    panel, prices = homes(index), random_prices(index, dear_days=[3])
    options = BatteryOptions(battery="rebate", battery_kwh=20, rebate_days=2, congestion_share=0.3)
    result = add_batteries(panel, options, prices)
    assert "stopped before proving an optimum: 1" in result.notes[0]
    assert (result.load - panel.load)["0"].cumsum().between(-1e-5, 20 + 1e-5).all()


@pytest.mark.parametrize("battery", ["arbitrage", "rebate"])
def test_gaps_stay_and_homes_with_no_surplus_get_no_battery(battery):
    index = clock(12)
    load = homes(index).load.assign(flat=0.3, absent=np.nan)
    load.iloc[30:40, 0] = np.nan
    panel = Panel(load.copy(), simulated="homes", notes=("Read.",))
    prices = random_prices(index, dear_days=[12])
    result = add_batteries(panel, BatteryOptions(battery=battery), prices)

    pd.testing.assert_frame_equal(panel.load, load)
    pd.testing.assert_frame_equal(result.load.isna(), load.isna())
    assert (result.load["flat"] == 0.3).all()
    assert (result.load["0"] - load["0"]).abs().max() > 0.1
    assert result.simulated == "homes and batteries"
    assert result.notes[0] == "Read."
    assert f"{battery} batteries in 1 of 3 homes" in result.notes[1]


def test_a_battery_that_fills_in_minutes_gets_a_warning_before_the_long_search(caplog):
    index = clock(2, "5min")
    with pytest.raises(InputError, match="--rebate-days"):
        flows(homes(index), random_prices(index), battery="rebate")
    assert "--battery-intervals 18" in caplog.text


def test_bad_input_names_the_remedy():
    index = clock(5)
    panel, prices = homes(index), random_prices(index)
    with pytest.raises(InputError, match="Give --prices"):
        flows(panel, None, battery="arbitrage")
    with pytest.raises(InputError, match=r"2 of the 120 .* first at 2023-03-02 01:00"):
        flows(panel, prices.drop(index[[25, 90]]), battery="arbitrage")
    with pytest.raises(InputError, match=r"no meter has a PV surplus.*--battery-kwh"):
        flows(Panel(panel.load.abs()), prices, battery="arbitrage")
    with pytest.raises(InputError, match="lower --rebate-days"):
        flows(panel, prices, battery="rebate")
    with pytest.raises(InputError, match="--congestion-end 9 must be a later hour"):
        BatteryOptions.parse({"congestion_end": 9})


def test_options_import_nothing_heavy():
    module = "scmbench.simulation.battery.options"
    code = f"import sys, {module}; " + "print({'pandas', 'cvxpy'} & {*sys.modules})"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
