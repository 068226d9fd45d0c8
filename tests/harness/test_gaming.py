"""What gaming earns, worked by hand."""

import datetime as dt

import numpy as np
import pandas as pd
import pytest
from support import LastValue, events_at, frame, run

import scmbench


def flat(days=120):
    return frame(days=days, meters=3).assign(m0=lambda t: 1.0 + t.index.hour)


def gains(data, *methods, **options):
    scores = run(data, *methods, **{"buildings": 1, "protocol": "gaming-days"} | options)
    return scores.set_index("method")["gain"].to_dict()


def test_gamed_days_lift_an_average_and_not_a_synthetic_control():
    """Ten days each add a fifth. An average of them rises by a fifth, and of a weekend's 4 too."""
    found = gains(flat(), "mid5of10", "caiso-10in10", "meter-before", "scm-s1")
    expected = {"mid5of10": 0.1, "caiso-10in10": 0.1, "meter-before": 0, "scm-s1": 0}
    assert found == pytest.approx(expected)


class Sum(LastValue):
    """All that the building has used, so its gain is what it was shown of the added load."""

    name = "sum"

    def predict(self, windows):
        total = np.nansum(windows.history(2880, filled=False), axis=1, keepdims=True)
        return np.broadcast_to(total / (windows.steps - windows.notice), windows.shape)


@pytest.mark.parametrize("window", ["17:00-20:00", "22:00-02:00", "06:00-06:00"])
@pytest.mark.parametrize("protocol", ["gaming", "gaming-days"])
def test_a_method_is_shown_just_what_is_counted_as_added(window, protocol):
    data = frame(days=120, meters=1, tz="Europe/London") - 3
    assert gains(data, Sum, event_window=window, protocol=protocol)["sum"] == pytest.approx(1)


def test_the_days_are_the_latest_like_ones_with_no_holiday_or_event():
    seen = []

    class Looking(LastValue):
        def predict(self, windows):
            seen.append(windows.history(windows.starts[-1])[-1])
            return super().predict(windows)

    data, real = flat(), events_at("2024-04-10 09:00", hours=1)
    options = {"events": events_at("2024-04-17 17:00"), "exclude_events": real}
    gains(scmbench.Panel(data, holidays={dt.date(2024, 4, 8)}), Looking, **options)
    history = max(seen, key=np.sum)
    raised = data.index[: len(history)][history > data["m0"].to_numpy()[: len(history)]]
    assert set(raised.hour) == {17, 18, 19}
    assert sorted(set(raised.day)) == [1, 2, 3, 4, 5, 9, 11, 12, 15, 16]


@pytest.mark.parametrize("protocol", ["gaming", "gaming-days"])
def test_reading_one_history_for_all_windows_hides_no_gain(protocol):
    class Thrifty(Sum):
        name = "thrifty"

        def predict(self, windows):
            [history] = windows[-1:].history(windows.starts[-1])
            return np.broadcast_to(history.cumsum()[windows.starts - 1, None] / 3, windows.shape)

    assert gains(frame(days=60), Thrifty, protocol=protocol)["thrifty"] == pytest.approx(1)


def test_only_gaming_on_the_day_has_a_worst_placement(tmp_path):
    scores = run(flat(), LastValue, buildings=1, protocol="gaming,gaming-days", out=tmp_path)
    assert scores["worst_gain"].isna().tolist() == [False, True]
    assert pd.read_csv(tmp_path / "leaderboard.csv")["gain"].notna().all()
