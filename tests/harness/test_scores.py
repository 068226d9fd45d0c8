"""Protocols and metrics against sums worked by hand."""

import logging

import numpy as np
import pandas as pd
import pytest
from support import LastValue, frame, run

import scmbench
from scmbench.benchmark.summary import summarise
from scmbench.fitting.conformal import half_width, rolling_half_widths


def test_one_step_scores_each_observed_test_reading():
    data = frame()
    data.iloc[600, 0] = np.nan
    row = run(data, LastValue, buildings=1, protocol="one-step").iloc[0]
    load = data["m0"]
    error = (load.ffill().shift() - load).iloc[504:].dropna()
    assert len(error) == 215
    assert row["mse"] == pytest.approx((error**2).mean())
    assert row["mae"] == pytest.approx(error.abs().mean())
    assert row["bias"] == pytest.approx(error.mean())
    assert row["rrmse"] == pytest.approx((error**2).mean() ** 0.5 / load.iloc[504:].mean())


@pytest.mark.parametrize(("notice", "last_known"), [(0, 16), ("2h", 14), ("30min", 15)])
def test_events_follow_local_time_across_a_clock_change(notice, last_known):
    data = frame(start="2024-03-05", tz="Europe/London")
    row = run(data, LastValue, buildings=1, protocol="event", notice=notice).iloc[0]
    test = data["m0"].iloc[504:]
    held = test[test.index.hour == last_known].to_numpy()
    error = held[:, None] - test[test.index.hour.isin([17, 18, 19])].to_numpy().reshape(-1, 3)
    assert row["mse"] == pytest.approx((error**2).mean())
    assert row["event_mae"] == pytest.approx(np.abs(error.sum(axis=1)).mean())


def test_windows_from_a_file_may_differ_in_length():
    data = frame()
    starts = pd.to_datetime(["2024-01-03 10:00", "2024-01-25 10:00", "2024-01-27 22:00"])
    events = pd.DataFrame({"start": starts, "end": starts + pd.to_timedelta([2, 1, 30], "h")})
    row = run(data, LastValue, buildings=1, protocol="event", events=events).iloc[0]
    load = data["m0"].to_numpy()
    error = np.r_[load[585] - load[586:587], load[645] - load[646:676]]
    assert row["mse"] == pytest.approx((error**2).mean())


def test_listed_windows_inside_an_outage_cost_no_rank():
    data = frame()
    data.loc["2024-01-25":"2024-01-26", "m0"] = np.nan
    starts = pd.to_datetime(["2024-01-25 05:00", "2024-01-26 05:00", "2024-01-28 17:00"])
    events = pd.DataFrame({"start": starts, "end": starts + pd.Timedelta(hours=1)})
    row = run(data, LastValue, buildings=1, protocol="event", events=events).iloc[0]
    assert row["mse"] == pytest.approx(data["m0"].diff()["2024-01-28 17:00"] ** 2)


def test_gaming_is_baseline_gained_per_kwh_added():
    data = frame()
    scores = run(data, LastValue, "scm-s1", "moving-average", buildings=1, protocol="gaming")
    gain, test = scores.set_index("method")["gain"], data["m0"].iloc[504:]
    added = 0.2 * test[test.index.hour.isin([13, 14, 15, 16])].sum()
    assert gain["last-value"] == pytest.approx(3 * 0.2 * test[test.index.hour == 16].sum() / added)
    # Each event is the only one, so yesterday's inflation is not in today's history.
    assert gain["scm-s1"] == gain["moving-average"] == 0
    assert run(data, LastValue, buildings=1, protocol="gaming", notice=4)["gain"].item() == 0


def test_the_portfolio_nets_errors_across_buildings(tmp_path):
    data = frame()
    run(data, LastValue, buildings=3, protocol="event", out=tmp_path)
    total = data.iloc[504:, :3].sum(axis=1)
    actual = total[total.index.hour.isin([17, 18, 19])].to_numpy().reshape(-1, 3).sum(axis=1)
    error = 3 * total[total.index.hour == 16].to_numpy() - actual
    row = pd.read_csv(tmp_path / "portfolio.csv").iloc[0]
    assert (row["events"], row["mae_kwh"]) == (9, pytest.approx(np.abs(error).mean()))


def test_diff_is_measured_from_a_reference_that_runs_unasked():
    scores = run(frame(), LastValue, reference="scm-s1", buildings=2, protocol="event")
    ours, reference = scores["mse"].to_numpy().reshape(2, 2)
    assert scores["diff_pct"].tolist() == pytest.approx([*(100 * (1 - ours / reference)), 0, 0])
    summary = summarise(scores, "event", "scm-s1", 2).loc["last-value"]
    assert summary["diff_pct"] == pytest.approx(100 * (1 - ours.mean() / reference.mean()))


def test_repeats_average_scores_and_not_predictions():
    data, signs = frame(meters=1), iter([1, -1])

    class Wobbly(LastValue):
        repeats: int = 2

        def fit(self, training):
            self.sign = next(signs)

        def predict(self, windows):
            return data["m0"].to_numpy()[windows.rows] + self.sign

    row = run(data, Wobbly, buildings=1, protocol="event").iloc[0]
    assert (row["mse"], row["bias"]) == pytest.approx((1, 0))


def test_poor_meters_are_named_and_are_not_donors(caplog):
    data = frame().assign(flat=1.0, twin=lambda table: table["m1"])
    data.iloc[:300, 0] = data.iloc[100:124, -1] = np.nan
    donors = set()

    class Watch(LastValue):
        def fit(self, training):
            donors.update(training.donor_ids)

    with caplog.at_level(logging.INFO, "scmbench"):
        assert set(run(data, Watch, buildings=1)["building"]) == {"m1"}
    assert donors == {"m2", "m3", "m4"}
    for words in ("readings present): m0", "(flat): flat", "duplicate of m1): twin"):
        assert words in caplog.text
    with pytest.raises(scmbench.InputError, match="m0: this meter is left out"):
        run(data, LastValue, buildings=["m0"])


def test_donor_pools_are_seeded_and_nested(tmp_path):
    pools = {}

    class Watch(LastValue):
        needs = scmbench.Needs(donors=1)

        def fit(self, training):
            pools[len(training.donor_ids)] = set(training.donor_ids)

    run(frame(meters=12), Watch, "moving-average", buildings=1, donors="2,5", out=tmp_path)
    first = dict(pools)
    assert pools[2] < pools[5] < pools[11]
    study = pd.read_csv(tmp_path / "donors.csv")
    assert set(zip(study["method"], study["donors"], strict=True)) == {
        ("last-value", 2),
        ("last-value", 5),
    }
    run(frame(meters=12), Watch, buildings=1, donors="5")
    assert pools == first
    run(frame(meters=12), Watch, buildings=1, donors="5", seed=1)
    assert pools[5] != first[5]


def test_the_conformal_quantile_is_an_order_statistic():
    errors = -np.arange(1.0, 20)[:, None].repeat(3, axis=1)
    errors[9:, 1] = errors[8:, 2] = np.nan
    np.testing.assert_array_equal(half_width(errors), [18, 9, np.nan])


@pytest.mark.parametrize("growth", [1, 4])
def test_intervals_cover_nine_in_ten_even_as_errors_grow(growth):
    errors = (
        np.random.default_rng(0).standard_t(3, (300, 100)) * np.geomspace(1, growth, 300)[:, None]
    )
    covered = (np.abs(errors) <= rolling_half_widths(errors))[60:]
    assert covered.mean() == pytest.approx(0.9, abs=0.012)


def test_an_interval_uses_only_windows_that_have_ended():
    errors = np.random.default_rng(0).normal(size=(80, 4))
    changed = np.where(np.arange(80)[:, None] >= 50, 99, errors)
    before, after = (rolling_half_widths(e, delay=2) for e in (errors, changed))
    np.testing.assert_array_equal(before[:52], after[:52])
    assert (after[-1] == 99).all()


def test_the_first_test_interval_comes_from_validation_windows_that_have_ended(tmp_path):
    class Zero(LastValue):
        def predict(self, windows):
            return np.zeros(windows.shape)

    data = frame(200).mul(np.geomspace(1, 1e9, 200 * 24), axis=0)  # each day tops the last
    run(
        data,
        Zero,
        buildings=1,
        protocol="event",
        event_window="17:00-16:00",
        notice=3,
        out=tmp_path,
    )
    first = pd.read_parquet(tmp_path / "predictions").iloc[0]
    # It is told at 14:00, when yesterday's window is still running. Of the 19 before that, the
    # largest sets the width: each missed, which has raised the level above 19 in 20.
    ended = first["timestamp"] - pd.Timedelta(days=2)
    assert first["event_half_width"] == pytest.approx(data["m0"][ended:].iloc[:23].sum())


def test_a_method_may_draw_from_numpys_global_generator():
    class Noisy(LastValue):
        def predict(self, windows):
            return super().predict(windows) + np.random.normal()

    first, again = (run(frame(), Noisy, buildings=1) for _ in range(2))
    assert set(first["status"]) == {"ok"}
    assert first.equals(again)
