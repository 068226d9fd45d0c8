"""Weather, prices, events and participants."""

import numpy as np
import pandas as pd
import pytest
from data.samples import table

import scmbench
from scmbench.reading.context.events import read_events
from scmbench.reading.context.participants import read_participants
from scmbench.reading.context.prices import read_prices
from scmbench.reading.options import ReadOptions

INDEX = pd.date_range("2024-01-15", periods=24, freq="30min")
LOAD = pd.DataFrame({"m": 1.0}, INDEX)


def test_weather_comes_from_the_past_and_goes_stale(save):
    lines = table("time,Dew point,Air temp (°F)", "1,32", "1,122", start="2024-01-15 00:45")
    weather = scmbench.read(LOAD, weather=save(lines)).weather
    expected = [np.nan] * 2 + [0] * 2 + [50] * 12 + [np.nan] * 8
    np.testing.assert_allclose(weather["temperature"], expected)


def test_meteostat_is_in_utc(save):
    path = save(table("time,temp,dwpt,rhum,wdir,wspd,pres", "1,2,3,4,5,6", "7,2,3,4,5,6"))
    with pytest.raises(scmbench.InputError, match="--timezone"):
        scmbench.read(LOAD, weather=path)
    weather = scmbench.read(LOAD, weather=path, timezone="Europe/Paris").weather
    first = {"temperature": 1, "humidity": 3, "wind_speed": 5, "wind_direction": 4}
    assert (weather.iloc[2].to_dict(), weather.iloc[1].count()) == (first, 0)


def test_weather_from_pandas_and_for_another_period():
    series = pd.Series(np.arange(24.0), INDEX, name="temperature")
    np.testing.assert_array_equal(
        scmbench.read(LOAD, weather=series).weather["temperature"], series
    )
    with pytest.raises(scmbench.InputError, match="weather for their period"):
        scmbench.read(LOAD, weather=series.shift(1, "YE"))


def test_aemo_prices_end_their_intervals_in_market_time(save):
    rows = [f"9000,{price}" for price in range(12)]
    path = save(
        table("SETTLEMENTDATE,TOTALDEMAND,RRP", *rows, start="2024-01-15 00:05", freq="5min")
    )
    prices = read_prices(path, INDEX.tz_localize("Australia/Sydney"))
    np.testing.assert_array_equal(prices[:5], [np.nan, np.nan, 2.5, 8.5, np.nan])


def test_plain_prices_are_held_and_put_per_mwh(save):
    prices = read_prices(save(table("time,price (p/kWh)", 1, 2)), INDEX)
    np.testing.assert_array_equal(prices[:5], [10, 10, 20, 20, np.nan])
    series = pd.Series(np.arange(24.0), INDEX)
    np.testing.assert_array_equal(read_prices(series, INDEX), series)


def test_events_keep_their_order_ids_and_other_columns(save):
    lines = [
        "Season plan",
        "Date;Start time;End time;Meter ID;Rate",
        "15/01/2024;10:10 PM;2:00 AM;007;1,50",
        "02/01/2024;5:00 PM;6:00 PM;;0",
    ]
    events = read_events(save(lines, encoding="utf-16"), INDEX, ReadOptions())
    assert events.astype(str).to_dict("list") == {
        "start": ["2024-01-15 22:10:00", "2024-01-02 17:00:00"],
        "end": ["2024-01-16 02:00:00", "2024-01-02 18:00:00"],
        "meter": ["007", ""],
        "Rate": ["1,50", "0"],
    }


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        (
            ["2024-01-15 17:00,2024-01-15 18:00", "2024-01-15 17:00,2024-01-15 17:00"],
            "line 3.*not after",
        ),
        (["2024-01-15 17:00,2024-01-15 18:00", "2024-01-16 17:00,"], "line 3"),
        (["2024-01-15 17:00,2024-01-15 18:00", ",2024-01-16 17:00"], "line 3"),
        (["01/02/2024 17:00,01/02/2024 18:00"], "--date-order"),
        (["2024-10-27 01:30,2024-10-27 04:00"], "line 2.*repeated"),
    ],
)
def test_bad_events(save, rows, message):
    with pytest.raises(scmbench.InputError, match=message):
        read_events(save(["start,end", *rows]), INDEX.tz_localize("Europe/London"), ReadOptions())


@pytest.mark.parametrize(
    "lines",
    [
        ["meter", "007", "", "12", "007"],
        ["007", "12"],
        ["Enrolled in 2024", "Name;Meter ID", "Ann, B;007", "Cy;12"],
    ],
)
def test_participants(save, lines):
    assert list(read_participants(save(lines), ReadOptions())["meter"]) == ["007", "12"]


def test_enrolment_as_day_numbers_is_refused_and_not_ignored(save):
    with pytest.raises(scmbench.InputError, match="Format them as dates"):
        read_participants(save(["meter,enrolled", "007,45305"]), ReadOptions())


def test_events_that_start_at_midnight(save):
    lines = ["start,end", "2024-01-15,2024-01-15 03:00", "2024-01-16,2024-01-16 04:00"]
    events = read_events(save(lines), INDEX, ReadOptions())
    assert (events["end"] - events["start"]).tolist() == [pd.Timedelta(hours=n) for n in (3, 4)]


def test_participants_from_python():
    assert list(read_participants([7, "012"], ReadOptions())["meter"]) == ["7", "012"]
    assert list(
        read_participants(pd.DataFrame({"x": [1], "meter": [7]}), ReadOptions())["meter"]
    ) == ["7"]
