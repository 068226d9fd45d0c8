"""Averaging methods and market rules, worked by hand.

In March 2024 a day's load is its date, all day, unless a test says otherwise. February's is 100.
Thursday the 21st is a holiday, and there was an earlier event on Tuesday the 19th.

    Mo Tu We Th Fr Sa Su
                 1  2  3
     4  5  6  7  8  9 10
    11 12 13 14 15 16 17
    18 19 20 21 22 23 24
    25 26 27 28 29 30 31
"""

import datetime as dt

import numpy as np
import pandas as pd
import pytest
from support import Bench

import scmbench

WEEKDAY, WEEKEND = "2024-03-27 17:00", "2024-03-30 17:00"


def march(tz=None):
    index = pd.date_range("2024-01-01", "2024-04-30 23:00", freq="h", tz=tz)
    return pd.Series(np.where(index.month == 3, index.day, 100.0), index)


def baseline(name, start, load=None, temperature=None, notice=0, steps=3, **params):
    load = march() if load is None else load
    weather = None if temperature is None else temperature.to_frame("temperature")
    panel = scmbench.Panel(load.to_frame("home"), weather, holidays={dt.date(2024, 3, 21)})
    bench = Bench(panel, events=["2024-03-19 17:00"])
    return bench.predict(bench.fit(name, **params), start, steps, notice)


def mean(*days):
    return pytest.approx([np.mean(days)] * 3)


@pytest.mark.parametrize(
    ("name", "start", "days"),
    [
        # Workdays before the 27th: 26 25 22 20 18 15 14 13 12 11 | 8 7
        ("mid5of10", WEEKDAY, (22, 20, 18, 15, 14)),
        ("caiso-10in10", WEEKDAY, (26, 25, 22, 20, 18, 15, 14, 13, 12, 11)),
        ("pjm-high4of5", WEEKDAY, (26, 25, 22, 20)),
        ("nyiso-high5of10", WEEKDAY, (25, 22, 20, 15, 14)),  # 26 and 18 precede events
        ("ercot-mid8of10", WEEKDAY, (25, 22, 20, 18, 15, 14, 13, 12)),
        ("elexon-p376", WEEKDAY, (26, 25, 22, 20, 18, 15, 14, 13, 12, 11)),
        # Other days before the 30th: 24 23 21 17 16 10 9 3 2, then February
        ("caiso-10in10", WEEKEND, (24, 23, 21, 17)),
        ("pjm-high4of5", WEEKEND, (23, 16)),
        ("nyiso-high5of10", WEEKEND, (23, 16)),
        ("pjm-high4of5", "2024-03-31 17:00", (24, 21)),
        ("nyiso-high5of10", "2024-03-31 17:00", (24, 21)),
        ("ercot-mid8of10", WEEKEND, (24, 23, 21, 17, 16, 10, 9, 3)),
        ("elexon-p376", WEEKEND, (23, 21)),
        ("caiso-10in10", "2024-03-21 17:00", (17, 16, 10, 9)),
    ],
)
def test_the_days_that_each_rule_averages(name, start, days):
    assert baseline(name, start, adjustment="none") == mean(*days)


def adjusted_day():
    """s-4, s-3, s-2 and s-1 hold 18, 20, 22 and 1000."""
    load = march()
    load["2024-03-27 13:00":"2024-03-27 16:00"] = [18, 20, 22, 1000]
    return load


@pytest.mark.parametrize(
    ("name", "params", "expected"),
    [
        ("caiso-10in10", {}, 20),  # the ratio, 20 / 17.6, is within the cap
        ("pjm-high4of5", {}, 20),
        ("elexon-p376", {}, 20),
        ("ercot-mid8of10", {}, 21),
        ("nyiso-high5of10", {}, 19.2),
        ("nyiso-high5of10", {"adjustment": "ratio"}, 19),
    ],
)
def test_each_adjustment_reads_its_own_hours(name, params, expected):
    assert baseline(name, WEEKDAY, adjusted_day(), **params) == mean(expected)


@pytest.mark.parametrize(("name", "expected"), [("caiso-10in10", 2.0), ("pjm-high4of5", 1.0)])
def test_a_ratio_scales_the_event_hours_and_an_offset_shifts_them(name, expected):
    load = pd.Series(np.where(march().index.hour >= 17, 20.0, 10.0), march().index)
    load["2024-03-27 00:00":"2024-03-27 16:00"] = 11
    assert baseline(name, WEEKDAY, load) == mean(20 + expected)


@pytest.mark.parametrize(("today", "ratio"), [(27, 1.2), (5, 0.8), (0.1, 1), (-4, 1)])
def test_a_ratio_is_capped_and_is_dropped_near_zero(today, ratio):
    load = march()
    load["2024-03-27"] = today
    assert baseline("caiso-10in10", WEEKDAY, load) == mean(17.6 * ratio)


def test_a_solar_afternoon_gives_no_ratio():
    load = march()
    load[load.index.hour.isin([13, 14, 15]) & (load.index.day != 27)] = -2
    assert baseline("caiso-10in10", WEEKDAY, load) == mean(17.6)


def test_notice_moves_the_adjustment_to_hours_that_are_known():
    # Told at 14:00, the latest three hours known hold 27, 27 and 18.
    assert baseline("elexon-p376", WEEKDAY, adjusted_day(), notice=3) == mean(24)


def test_pjm_ranks_by_the_window_and_replaces_a_day_of_low_use():
    load = march()
    load["2024-03-26 17:00":"2024-03-26 19:00"] = 1
    load["2024-03-15 17:00":"2024-03-15 19:00"] = 30
    assert baseline("pjm-high4of5", WEEKDAY, load, adjustment="none") == mean(25, 22, 20, 30)


def test_nyiso_passes_over_a_day_of_low_use():
    load = march()
    load["2024-03-25"] = 0.1
    load["2024-03-06"] = 50  # the eleventh like day, which then counts
    assert baseline("nyiso-high5of10", WEEKDAY, load) == mean(50, 22, 20, 15, 14)


def test_short_of_like_days_pjm_takes_an_event_day_and_nyiso_goes_on():
    load = march()["2024-03-18":].copy()
    load["2024-03-19"] = 18  # its event's hours are filled from the day before
    assert baseline("pjm-high4of5", "2024-03-26 17:00", load, adjustment="none") == mean(
        25, 22, 20, 18
    )
    assert baseline("nyiso-high5of10", WEEKDAY, march()["2024-03-14":]) == mean(25, 22, 20, 15, 14)


def test_p376_passes_over_a_clock_change():
    load = march("Europe/London")
    assert baseline("elexon-p376", "2024-04-06 17:00", load, adjustment="none") == mean(24, 23)


def test_weather_match_takes_the_nearest_maxima_and_caps_its_ratio():
    temperature = pd.Series(5.0, march().index)
    for day, peak in {27: 20, 4: 19, 6: 21, 8: 22, 12: 17, 13: 25, 19: 20, 21: 20, 23: 20}.items():
        temperature[f"2024-03-{day:02} 14:00"] = peak
    assert baseline("weather-match", WEEKDAY, temperature=temperature) == mean(1.4 * 7.5)


def test_weather_match_serves_the_day_on_which_the_data_ends():
    temperature = pd.Series(5.0, march().index)
    temperature[:"2024-02-29"] = 30
    load, temperature = march()[:"2024-03-27 20:00"], temperature[:"2024-03-27 20:00"]
    found = baseline("weather-match", WEEKDAY, load, temperature, adjustment="none")
    assert found == mean(26, 25, 22, 20)


def test_a_day_of_gaps_is_passed_over():
    load = march()
    load["2024-03-25"] = np.nan
    assert baseline("pjm-high4of5", WEEKDAY, load, adjustment="none") == mean(26, 22, 20, 18)


def test_each_day_of_a_long_window_uses_its_own_type():
    hours = baseline("pjm-high4of5", "2024-03-29 23:00", steps=2, adjustment="none")
    assert hours.tolist() == pytest.approx([np.mean([28, 27, 26, 25]), np.mean([23, 16])])


def test_too_little_history_is_a_stated_skip():
    assert baseline("caiso-10in10", "2024-01-08 17:00") == mean(100)
    with pytest.raises(scmbench.Skip, match="needs 5 earlier workdays on 2024-01-05, and has 4"):
        baseline("caiso-10in10", "2024-01-05 17:00")


def test_the_moving_average_follows_its_recursion():
    expected = 100
    for day in (1, 4, 5, 6, 7, 8, 11, 12, 13, 14, 15, 18, 20, 22, 25, 26):
        expected = 0.9 * expected + 0.1 * day
    assert baseline("moving-average", WEEKDAY) == mean(expected)


@pytest.mark.parametrize("start", ["2024-04-17 17:00", "2024-03-21 17:00"])
def test_towt_recovers_levels_and_slopes_and_ignores_an_event_day(start):
    index = march().index
    temperature = pd.Series(np.random.default_rng(0).uniform(0, 30, len(index)), index)
    weekday = np.where(index.date == dt.date(2024, 3, 21), 6, index.day_of_week)
    busy = (weekday < 5) & (index.hour >= 8) & (index.hour < 19)
    truth = 0.1 * weekday + 0.01 * index.hour + np.where(busy, 50 + temperature, 0.1 * temperature)
    truth = pd.Series(truth, index)
    load = truth.copy()
    load["2024-02-06"] = 999
    panel = scmbench.Panel(
        load.to_frame("office"),
        temperature.to_frame("temperature"),
        holidays={dt.date(2024, 3, 21)},
    )
    bench = Bench(panel, events=["2024-02-06 17:00"])
    assert bench.predict(bench.fit("towt"), start, 3) == pytest.approx(
        truth[start:].iloc[:3].tolist()
    )
