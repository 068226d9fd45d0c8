"""Benchmarks on meters that had events, and what the worst gaming earns."""

import pandas as pd
import pytest
from support import LastValue, cut, events_at, frame, run


def test_excluded_hours_reach_no_score():
    events = events_at("2024-01-10 17:00", "2024-02-21 17:00", "2024-02-26 16:00", meter="m0")
    mild, wild = (
        run(
            cut(frame(60), events, ["m0"], kwh),
            *("caiso-10in10", "scm-dpast"),
            protocol="one-step,event",
            buildings=2,
            exclude_events=events,
        )
        for kwh in (1, 500)
    )
    assert mild["mse"].notna().all()
    pd.testing.assert_series_equal(mild["mse"], wild["mse"])


def test_the_worst_gain_is_that_of_the_best_placed_kwh():
    scores = run(frame(60), LastValue, protocol="gaming", buildings=1).iloc[0]
    # One kWh in the last reading raises each hour of the event by one.
    assert scores["worst_gain"] == pytest.approx(3)
    assert scores["gain"] < 2
