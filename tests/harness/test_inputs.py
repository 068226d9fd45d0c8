"""What methods are shown, and what they are not."""

import gc

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import Bench, LastValue, frame, run

import scmbench
from scmbench.fitting.filled import filled


def test_windows_show_the_rows_they_promise():
    data = frame()
    windows = Bench(data).training.windows(np.array([3, 50, 90]), 2)
    values = data.to_numpy()
    assert windows.shape == (3, 2)
    np.testing.assert_array_equal(windows.history(3)[1], values[47:50, 0])
    np.testing.assert_array_equal(windows.donors[2], values[90:92, 1:])
    assert np.isnan(windows.history(5, filled=False)[0, :2]).all()
    weights, lags = np.array([1.0, -2, 3, 0.5]), np.array([0, 1, 2, 3])
    np.testing.assert_allclose(windows.combine_donors(weights), windows.donors @ weights)
    lagged = sum(
        w * values[50 - k, j + 1] for j, (w, k) in enumerate(zip(weights, lags, strict=True))
    )
    assert windows.combine_donors(weights, lags=lags)[1, 0] == pytest.approx(lagged)


def test_windows_refuse_the_future_and_writes():
    windows = Bench(frame()).training.windows(np.array([50, 51]), 2)
    with pytest.raises(ValueError, match="only before each window"):
        windows.load_at(windows.starts)
    for read in (windows.donors_at, windows.weather_at):
        with pytest.raises(ValueError, match="through each window's end"):
            read(windows.rows + 1)
    with pytest.raises(ValueError, match="read-only"):
        windows.history(2)[0, 0] = 1


def reachable(root):
    """Every float in any array that can be reached from `root` through attributes and bases."""
    seen, stack, found = set(), [root], []
    while stack:
        item = stack.pop()
        if id(item) in seen or callable(item):
            continue
        seen.add(id(item))
        if isinstance(item, np.ndarray):
            found.append(item.ravel() if item.dtype == float else [])
            stack.append(item.base)
        else:
            stack += gc.get_referents(item)
    return np.concatenate(found)


def test_no_attribute_leads_to_the_truth():
    data, seen = frame(), {}

    class Snoop(LastValue):
        def prepare(self, panel):
            seen["prepare"] = reachable(panel)

        def fit(self, training):
            seen["fit"] = reachable(training)

        def predict(self, windows):
            seen.setdefault("predict", reachable(windows))
            return super().predict(windows)

    run(data, Snoop, buildings=1, protocol="event")
    assert np.isin(data["m0"].iloc[:504], seen["fit"]).all()
    assert not np.isin(data.iloc[504:], seen["prepare"]).any()
    assert not np.isin(data["m0"].iloc[504:], seen["fit"]).any()
    assert not np.isin(data["m0"].loc["2024-01-30 17:00":], seen["predict"]).any()


def test_gaps_hold_for_an_hour_then_repeat_the_week_before():
    calendar = scmbench.Calendar.of(frame(minutes=30).index)
    series = np.arange(len(calendar), dtype=float)
    series[400:404] = series[100:104] = np.nan
    series = filled(series, calendar)
    assert series[400:404].tolist() == [399, 399, 402 - 336, 403 - 336]
    assert series[100:104].tolist() == [99, 99, 102 - 48, 103 - 48]


@given(st.integers(0, 1000), st.integers(60, 700), st.floats(0.05, 0.9))
def test_a_filled_value_never_depends_on_later_rows(seed, cut, share):
    data = frame(seed=seed)
    calendar = scmbench.Calendar.of(data.index)
    series = (
        data["m0"].mask(np.random.default_rng(seed).random(len(data)) < share).to_numpy().copy()
    )
    series[5] = 1
    changed = np.where(np.arange(len(series)) >= cut, -7.0, series)
    series = filled(series, calendar)
    changed = filled(changed, calendar)
    assert np.isfinite(series).all()
    np.testing.assert_array_equal(series[:cut], changed[:cut])


@pytest.mark.parametrize(("start", "hours"), [("2024-03-29", 23), ("2024-10-25", 25)])
def test_days_follow_the_wall_clock(start, hours):
    calendar = scmbench.Calendar.of(frame(5, start=start, tz="Europe/London").index)
    assert np.diff(calendar.day_starts)[:4].tolist() == [24, 24, hours, 24]
    assert (calendar.index[calendar.day_rows[:4, 17]].hour == 17).all()


def test_a_holiday_is_no_workday():
    calendar = scmbench.Calendar.of(frame(7).index, [pd.Timestamp("2024-01-02").date()])
    assert calendar.workday[::24].tolist() == [True, False, True, True, True, False, False]
