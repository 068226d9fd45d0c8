"""`scmbench estimate`, on events of known size and on London's real ones."""

import numpy as np
import pandas as pd
import pytest
from support import HOLD, LastValue, cut, estimate, events_at, frame, plugin_file

import scmbench
from scmbench.cli import main
from scmbench.simulation.simulator import simulate


@pytest.mark.parametrize("fit", ["all", "before"])
def test_intervals_hold_a_known_reduction_nine_times_in_ten(fit):
    meters, readings, portfolio = [], [], []
    for seed in range(4):
        load = simulate(30, 200, 60, seed).load
        days = np.random.default_rng(seed).choice(np.arange(50, 198, 2), 25, replace=False)
        starts = load.index[load.index.hour == 17][days]
        events, treated = events_at(*starts), list(load.columns[:10])
        result = estimate(cut(load, events, treated, 0.5), events, treated, fit=fit)
        assert (
            result.delivered["status"].eq("ok").mean() >= 0.95
        )  # The simulated homes go away at times.
        meters += [*result.delivered.eval("lower <= 1.5 <= upper")]
        readings += [*result.baselines.eval("lower <= actual + 0.5 <= upper")]
        portfolio += [*result.portfolio_events.eval("lower <= 1.5 * meters <= upper")]
        assert result.delivered["delivered_kwh"].mean() == pytest.approx(1.5, abs=0.35)
    assert np.mean(meters) == pytest.approx(0.9, abs=0.035)
    assert np.mean(readings) == pytest.approx(0.9, abs=0.035)
    assert np.mean(portfolio) == pytest.approx(0.9, abs=0.07)


def test_the_whole_portfolios_interval_holds_at_its_rate():
    events = events_at(*pd.date_range("2024-01-20 17:00", periods=6, freq="11D"))
    held = []
    for seed in range(40):
        data = cut(frame(100, 8, seed=seed), events, ["m0", "m1", "m2"], 1)
        total = estimate(data, events, ["m0", "m1", "m2"]).portfolio.iloc[0]
        held.append(total["lower"] <= 54 <= total["upper"])
        assert total["upper"] - total["lower"] < 54 / 3
    assert np.mean(held) >= 0.8


@pytest.mark.parametrize("method", ["scm-dpast", "elexon-p376", LastValue])
def test_no_participants_event_load_reaches_any_baseline(method):
    data = frame(60)
    events = events_at("2024-02-07 17:00", "2024-02-07 20:00", "2024-02-08 09:00", hours=[3, 4, 30])
    mild, wild = (
        estimate(cut(data, events, ["m0", "m1"], kwh), events, ["m0", "m1"], method=method)
        for kwh in (1, 500)
    )
    assert len(mild.baselines) == 2 * 37
    columns = ["baseline", "lower", "upper"]
    pd.testing.assert_frame_equal(mild.baselines[columns], wild.baselines[columns])
    extra = wild.delivered["delivered_kwh"] - mild.delivered["delivered_kwh"]
    assert extra.tolist() == pytest.approx([499 * 3, 499 * 4, 499 * 30] * 2)


def test_participants_and_their_copies_are_never_donors():
    donors = set()

    class Watch(LastValue):
        def fit(self, training):
            donors.update(training.donor_ids)

    data = frame(40, 6).assign(m0=lambda table: table["m1"])
    events = events_at("2024-02-01 17:00", "2024-02-02 17:00", meter=["m1", "m3"])
    result = estimate(data, events, ["m1", "m2"], method=Watch, placebo=True)
    assert donors == {"m4", "m5"}
    assert set(result.placebo["meter"]) < donors
    assert result.delivered["status"].tolist() == ["ok", "skipped"]


def test_a_meter_that_stops_early_is_settled_until_then():
    events = events_at("2024-01-20 17:00", "2024-03-05 17:00")
    data = cut(frame(70), events, ["m0"], 1)
    data.loc["2024-02-15":, "m0"] = np.nan
    result = estimate(data, events, ["m0"]).delivered
    assert result["status"].tolist() == ["ok", "incomplete"]
    assert result["delivered_kwh"][0] == pytest.approx(3, abs=1)


def test_an_account_column_says_whose_event_it_is():
    events = events_at("2024-02-01 17:00", "2024-02-02 17:00", **{"Account ID": ["m0", "m1"]})
    assert estimate(frame(40), events, ["m0", "m1"]).delivered["meter"].tolist() == ["m0", "m1"]


def test_a_rule_counts_the_first_days_whichever_fold_an_event_is_in():
    events = events_at("2024-02-10 17:00")  # after exactly ten weekend days
    assert estimate(frame(365), events, ["m0"], method="mid5of10").delivered["status"][0] == "ok"


def test_changed_code_never_overwrites_an_estimate(tmp_path):
    def again(body):
        options = {"plugin": plugin_file(tmp_path / "m.py", m=body), "out": tmp_path / "out"}
        estimate(frame(), events_at("2024-01-20 17:00"), ["m0"], method="m", **options)

    again(HOLD)
    with pytest.raises(scmbench.InputError, match="never overwritten"):
        again(HOLD + " + 1")


def test_fit_before_sees_nothing_after_the_event():
    data, events = frame(80), events_at("2024-02-20 17:00")
    changed = data.copy()
    changed["2024-02-20 20:00":] *= np.arange(2, 7)
    for fit, same in (("before", True), ("all", False)):
        one, other = (estimate(table, events, ["m0"], fit=fit) for table in (data, changed))
        assert one.baselines["lower"].notna().all()
        assert one.baselines.equals(other.baselines) == same
        assert ("only data from before" in one.about["statement"]) == same


def test_an_event_that_cannot_be_estimated_has_a_reason_and_no_number():
    data = frame(60)
    data.loc["2024-02-12 18:00", "m0"] = np.nan
    starts = ["2024-01-02", "2024-02-05", "2024-02-05", "2024-02-12", "2024-06-01"]
    events = events_at(*(f"{day} 17:00" for day in starts), status="called")
    result = estimate(data, events, ["m0", "zz"], fit="before")
    own = result.delivered.query("meter == 'm0'")
    assert own["status"].tolist() == ["skipped", "ok", "skipped", "incomplete", "skipped"]
    for reason, words in zip(
        own["reason"], ["early", "", "overlaps", "1 of 3", "outside"], strict=True
    ):
        assert words in reason
    assert set(result.delivered.query("meter == 'zz'")["reason"]) == {
        "the meter is not in the data"
    }
    assert result.delivered["delivered_kwh"].count() == 1
    assert set(result.delivered["event_status"]) == {"called"}
    assert result.portfolio["delivered_kwh"][0] == result.delivered["delivered_kwh"].sum()


def test_a_rule_short_of_history_skips_only_the_early_event():
    events = events_at("2024-01-03 17:00", "2024-02-07 17:00")
    result = estimate(frame(60), events, ["m0"], method="caiso-10in10").delivered
    assert result["status"].tolist() == ["skipped", "ok"]
    assert "needs 5 earlier workdays" in result["reason"][0]


def test_the_command_writes_its_files_and_guards_them(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    names = ["007", "<b>x</b>", "c", "d", "e"]
    frame(60).set_axis(names, axis="columns").to_parquet("meters.parquet")
    (tmp_path / "events.csv").write_text(
        "Our events\nStart;End;Kind\n15.02.2024 17:00;15.02.2024 20:00;=peak\n", "utf-16"
    )
    (tmp_path / "who.csv").write_text("meter\n007\n<b>x</b>\n")
    command = "estimate --data meters.parquet --events events.csv --participants who.csv --out out"
    assert main(command.split()) == main(command.split()) == 0
    assert "data from after each event too" in capsys.readouterr().out
    baselines = pd.read_csv("out/baselines.csv", dtype={"meter": str})
    assert list(baselines) == ["meter", "timestamp", "baseline", "actual", "lower", "upper"]
    delivered = pd.read_csv("out/delivered.csv", dtype={"meter": str}).set_index("meter")
    sums = baselines.eval("baseline - actual").groupby(baselines["meter"]).sum()
    assert delivered["delivered_kwh"].to_dict() == pytest.approx(sums.to_dict())
    assert list(delivered.index) == names[:2]
    assert delivered.iloc[0, -1] == "'=peak"
    assert "<b>x" not in (tmp_path / "out/index.html").read_text()

    assert main([*command.split(), "--method", "scm-free"]) == 2
    assert "never overwritten" in capsys.readouterr().err


def test_london_homes_answer_to_prices(real_data):
    london = real_data / "london"
    tariffs = pd.read_csv(london / "groups.csv")
    load = scmbench.read(london / "meters.parquet").load
    on_tariff = load.columns.isin(tariffs.query("tariff == 'ToU'")["meter"])
    # Settling each of the 58 homes would take minutes, so their mean is the one participant.
    data = load.loc[:, ~on_tariff].assign(homes=load.loc[:, on_tariff].mean(axis=1))
    result = estimate(data, london / "events.csv", ["homes"])
    totals = result.portfolio.set_index(["sample", "group"])
    # Within two standard errors of an independent ridge fit.
    assert totals.loc[("participants", "band High"), "delivered_pct"] == pytest.approx(6.5, abs=3.2)
    assert totals.loc[("participants", "band Low"), "delivered_pct"] == pytest.approx(
        -11.3, abs=4.2
    )
    for band in ("band High", "band Low"):
        assert np.prod(totals.loc[("participants", band), ["lower", "upper"]]) > 0


def test_intervals_hold_on_peak_days_though_other_days_are_mild():
    """Load follows a common factor, by a share that varies from day to day."""
    held = []
    for seed in range(2):
        rng, data = np.random.default_rng(seed), frame(70, 40, seed=seed)
        peak_days = np.arange(43, 70, 7)
        common = np.where(np.isin(np.arange(70), peak_days), 4, rng.normal(0, 0.7, 70))
        follows = rng.normal(1, 0.3, (70, 40)) * common[:, None]
        data += follows.repeat(24, axis=0) * data.index.hour.isin([17, 18, 19])[:, None]
        events = events_at(*data.index[24 * peak_days + 17])
        rows = estimate(data, events, list(data.columns[:8]), fit="before").delivered
        held += [*rows.eval("lower <= 0 <= upper")]
    assert np.mean(held) >= 0.7  # The mild days' errors, unscaled, hold about a third.


def test_a_setting_for_another_method_than_the_folders_draws_a_warning(tmp_path, caplog):
    given = frame(), events_at("2024-01-24 17:00"), ["m0"]
    estimate(*given, method="scm-like-days", out=tmp_path / "out")
    result = estimate(*given, params={"scm-bounded": {"max_gain": 0.2}}, out=tmp_path / "out")
    assert result.about["method"] == "scm-like-days"
    assert "--set does nothing, since this estimate's method is scm-like-days" in caplog.text


@pytest.mark.parametrize(("every", "warned"), [("B", True), ("7D", False)])
def test_the_default_warns_when_events_fill_most_days(every, warned):
    events = events_at(*pd.date_range("2024-01-22 17:00", "2024-02-16 17:00", freq=every))
    notes = estimate(frame(50), events, ["m0"]).about["notes"]
    assert any("Use --method scm-like-days" in note for note in notes) == warned
