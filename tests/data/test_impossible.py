"""Values that cannot be true become reported gaps."""

import numpy as np
import pandas as pd
import pytest
from data.samples import table

import scmbench

USE = np.random.default_rng(0).uniform(0.2, 1, 99).round(3)
TOTALS = 5000 + np.append(0, USE.cumsum())


def faulty(rows, fault):
    totals = TOTALS[:rows].copy()
    at = rows // 2
    match fault:
        case "dropout":
            totals[at] = 0
        case "long dropout":
            totals[at : at + 2] = 0
        case "first":
            totals[0] = 0
        case "dead":
            totals[at:] = 0
        case "spike":
            totals[at] += 3000
        case "reset":
            totals[at:] -= totals[at]
        case "new meter":
            totals[at:] += 3000
    return totals.round(3)


@pytest.mark.parametrize("header", ["Meter reading (kWh)", "kWh", "Qa"])
@pytest.mark.parametrize("rows", [8, 100])
@pytest.mark.parametrize(
    "fault", ["dropout", "long dropout", "first", "dead", "spike", "reset", "new meter"]
)
def test_a_faulty_register_leaves_gaps_and_true_readings(read, header, rows, fault):
    lines = table(f"time,{header}", *faulty(rows, fault))
    try:
        panel = read(lines)
    except scmbench.InputError:
        panel = read(lines, cumulative=True)
    load = panel.load.iloc[:, 0].dropna()
    slots = (load.index - pd.Timestamp("2024-01-15")) // pd.Timedelta("1h")
    np.testing.assert_allclose(load, USE[slots], atol=1e-6)
    assert rows // 2 - 1 <= len(load) < rows - 1
    assert any("running total, left as gaps" in note for note in panel.notes)


def test_only_a_net_register_runs_backwards(read):
    net = USE - 0.6
    lines = table("time,kWh", *(5000 + np.append(0, net.cumsum())).round(3))
    with pytest.raises(scmbench.InputError, match="--cumulative"):
        read(lines)
    with pytest.raises(scmbench.InputError, match="NAME=net"):
        read(lines, cumulative=True)
    np.testing.assert_allclose(read(lines, cumulative=True, columns="kWh=net").load["site"], net)


@pytest.mark.parametrize("hours", [2, 30])
@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("start,end", lambda start, end: f"{start},{end}"),
        ("Qa,Qb", lambda start, end: f"{start},{end}"),
        ("time", lambda start, end: f"{start} to {end}"),
        ("time,duration", lambda start, end: f"{start},{(end - start).total_seconds() / 60:g}"),
        ("time,Qa", lambda start, end: f"{start},PT{(end - start).total_seconds() / 3600:g}H"),
    ],
)
def test_a_row_that_lasts_a_day_is_not_an_hour(read, header, row, hours):
    edges = [pd.Timestamp("2024-05-01"), *pd.date_range("2024-05-02", periods=hours + 1, freq="h")]
    kwh = [20, *USE[:hours]]
    panel = read([f"{header},kWh", *(f"{row(*edges[i : i + 2])},{v}" for i, v in enumerate(kwh))])
    assert panel.load["site"].tolist() == kwh[1:]
    assert any("left out for their length" in note for note in panel.notes)


def test_daily_rows_that_state_no_length(read):
    lines = table("time,kWh", 20, 21, 19, 22, freq="D") + table("", *USE, start="2024-01-20")[1:]
    np.testing.assert_array_equal(read(lines).load["site"].dropna(), USE)


@pytest.mark.parametrize("code", [-9999, 65535, 999999])
def test_a_loggers_error_code(read, code):
    load = read(table("time,kWh", *USE[:9], code, *USE[10:])).load["site"]
    np.testing.assert_array_equal(load, np.where(np.arange(99) == 9, np.nan, USE))


@pytest.mark.parametrize("code", [-99, 99.9, 999.9, 250])
def test_an_impossible_temperature(save, code):
    load = pd.DataFrame({"m": 1.0}, pd.date_range("2024-01-15", periods=3, freq="h"))
    panel = scmbench.read(load, weather=save(table("time,temperature", 4, code, 6)))
    assert panel.weather["temperature"].tolist() == [4, 4, 6]
    assert "impossible temperatures read as gaps: 1" in panel.notes[-1]


def test_fahrenheit_that_does_not_say_so(save):
    load = pd.DataFrame({"m": 1.0}, pd.date_range("2024-01-15", periods=4, freq="h"))
    with pytest.raises(scmbench.InputError, match=r"line 3.*Fahrenheit"):
        scmbench.read(load, weather=save(table("time,temperature", 59, 68, 77, 86)))


def test_a_register_in_whole_kwh_that_often_stands_still(read):
    totals = np.floor(5000 + np.append(0, USE.cumsum()) / 4)
    np.testing.assert_array_equal(read(table("time,kWh", *totals)).load["site"], np.diff(totals))


def test_a_frozen_register_gives_neither_zeros_nor_a_spike(read):
    totals = TOTALS.round(3)
    totals[40:60] = totals[39]
    load = read(table("time,kWh", *totals)).load["site"]
    frozen = (np.arange(99) >= 39) & (np.arange(99) < 60)
    np.testing.assert_allclose(load, np.where(frozen, np.nan, USE), atol=1e-6)


def test_one_daily_row_that_states_no_length(read):
    lines = table("time,kWh", *USE[:48], 14) + table("", *USE[48:], start="2024-01-18")[1:]
    np.testing.assert_array_equal(read(lines).load["site"].dropna(), USE)
