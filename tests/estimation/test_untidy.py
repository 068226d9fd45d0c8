"""Faulty meters and missing inputs: a delivery is right, or it is not `ok`."""

import numpy as np
import pandas as pd
import pytest
from support import cut, estimate, events_at, frame

import scmbench
from scmbench.cli import main

EVENT = events_at("2024-02-07 17:00")
DURING = slice("2024-02-07 17:00", "2024-02-07 19:00")
THREE = pytest.approx(3, abs=1)


@pytest.fixture
def data():
    return cut(frame(45, 9), EVENT, ["m0"], 1)


def row_of(data, **options):
    return estimate(data, EVENT, ["m0"], **options).delivered.iloc[0]


@pytest.mark.parametrize("when", ["2024-02-07 18:00", "2024-02-07 12:00", "2024-01-20 18:00"])
@pytest.mark.parametrize("reading", [99999, -500])
def test_a_donors_wild_reading_moves_nobody(data, when, reading):
    data.loc[when, "m3"] = reading
    assert row_of(data)["delivered_kwh"] == THREE


def test_donors_that_fail_an_event_are_named(data):
    data.loc["2024-02-06":, "m1"] = np.nan
    data.loc["2024-02-07 18:00", "m2"] = 99999
    result = estimate(data, EVENT, ["m0"])
    reasons = result.screened.set_index("donor")["reason"]
    assert reasons["m1"].startswith("left out")
    assert reasons["m2"] == "1 wild readings filled"
    assert set(result.donor_weights["donor"]) == set(data.columns[2:])
    assert result.delivered["delivered_kwh"].item() == THREE


def test_an_hourly_donor_leaves_a_participant_its_quarter_hours(tmp_path):
    events = events_at("2024-01-24 17:15", hours=0.5)
    fine = cut(frame(28, 4, minutes=15), events, ["m0"], 5)
    fine.iloc[:, :3].to_csv(tmp_path / "fine.csv")
    fine[["m3"]].resample("h").sum().to_csv(tmp_path / "coarse.csv")
    result = estimate(tmp_path, events, ["m0"])
    assert len(result.baselines) == 2
    assert result.delivered["delivered_kwh"].item() == pytest.approx(10, abs=1.5)


@pytest.mark.parametrize(
    ("rows", "value", "words"),
    [
        (slice("2024-02-05", None), 0, "stuck"),
        (slice("2024-02-05", "2024-02-07 16:00"), 0, "100% less"),
        (slice("2024-02-06", "2024-02-08"), 1.5, "stuck"),
        (slice("2024-01-26", "2024-02-06"), np.nan, "days before are missing"),
        ("2024-02-07 18:00", -7000, "far beyond"),
        ("2024-02-07 18:00", -1, "far beyond"),
    ],
)
def test_a_faulty_participant_is_not_paid(data, rows, value, words):
    data.loc[rows, "m0"] = value
    result = estimate(data, EVENT, ["m0"])
    assert result.delivered["status"].item() == "suspect"
    assert words in result.delivered["reason"].item()
    assert result.portfolio["left_out"][0] == 1


def test_zeros_that_one_reading_makes_up_are_no_cut(data):
    data.loc["2024-02-07 20:00", "m0"] += data.loc[DURING, "m0"].sum() + 7
    data.loc[DURING, "m0"] = 0
    assert row_of(data)["status"] == "suspect"


def test_a_change_of_unit_is_no_cut(data):
    data.loc["2024-02-05":, "m0"] /= 1000
    assert row_of(data, fit="before")["reason_code"] == "unexplained_before"
    # With the later days too, the default follows the new unit.
    assert abs(row_of(data)["delivered_kwh"]) < 0.3


def test_a_day_with_one_quarter_hour_in_four_is_incomplete():
    fine = frame(45, 3, minutes=15)
    thinned = fine[(fine.index.minute == 0) | (fine.index.normalize() != "2024-02-07")]
    assert (
        row_of(thinned.stack().rename_axis(["time", "meter"]).reset_index(name="kwh"))["status"]
        == "incomplete"
    )


def test_a_meters_new_id_is_settled_once_the_old_one_has_ended(data):
    data["new"] = data["m0"]["2024-01-10":]
    data.loc["2024-02-01":, "m0"] = np.nan
    statuses = estimate(data, EVENT, ["m0", "new"]).delivered["status"]
    assert statuses.tolist() == ["incomplete", "ok"]


def test_a_cut_to_zero_in_the_event_alone_is_paid(data):
    usual = data.loc[DURING, "m0"].sum() + 3
    data.loc[DURING, "m0"] = 0
    row = row_of(data)
    assert (row["status"], row["delivered_kwh"]) == ("ok", pytest.approx(usual, abs=1))


def test_substituted_readings_are_not_settled(data):
    marks = pd.DataFrame(False, data.index, data.columns)
    marks.loc["2024-02-07 18:00", "m0"] = True
    row = row_of(scmbench.Panel(data, estimated=marks))
    assert row["status"] == "suspect"
    assert "1 of 3 readings are estimated" in row["reason"]


def test_only_the_inputs_that_a_method_uses_count_as_filled(data):
    data.loc["2024-02-07", data.columns[1:]] = np.nan
    with_donors, without = row_of(data), row_of(data, method="caiso-10in10")
    assert (with_donors["status"], with_donors["filled_share"]) == ("suspect", 1)
    assert (without["status"], without["filled_share"]) == ("ok", 0)


def test_weather_that_has_ended_is_no_input(data):
    weather = pd.DataFrame({"temperature": 5 + np.sin(np.arange(len(data)) / 40)}, data.index)
    weather["2024-01-29":] = np.nan
    row = row_of(scmbench.Panel(data, weather), method="towt")
    assert row["status"] != "ok"
    assert "weather" in row["reason"] or "temperature" in row["reason"]


def test_hours_that_were_never_metered_have_no_baseline_to_trust(data):
    evenings = data.index.hour.isin([17, 18, 19]) & (data.index.date != EVENT["start"][0].date())
    data.loc[evenings, "m0"] = np.nan
    assert "never metered" in row_of(data)["reason"]


def test_one_meter_under_two_ids_is_paid_once(data):
    result = estimate(data.assign(again=data["m0"]), EVENT, ["m0", "again"])
    assert sorted(result.delivered["status"]) == ["ok", "suspect"]
    assert result.portfolio["delivered_kwh"][0] == THREE


def test_meters_that_cut_alike_are_no_copies():
    events = events_at("2024-01-24 09:00", "2024-02-07 17:00")
    result = estimate(cut(frame(45, 9), events, ["m0", "m1"], 20), events, ["m0", "m1"])
    assert set(result.delivered["status"]) == {"ok"}


def test_one_site_is_settled_on_its_own_days_and_says_so(data):
    result = estimate(data[["m0"]], EVENT, ["m0"], placebo=True)
    assert result.delivered["delivered_kwh"].item() == pytest.approx(3, abs=2)
    assert any("no donors" in note for note in result.about["notes"])


def test_settling_nothing_is_no_success(data, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    data[["m0"]].to_parquet("meters.parquet")
    EVENT.to_csv("events.csv", index=False)
    (tmp_path / "who.csv").write_text("meter\nm0\n")
    command = "estimate --data meters.parquet --events events.csv --participants who.csv --out out"
    assert main([*command.split(), "--method", "scm-s1", "--jobs", "0"]) == 1
    assert "No event could be estimated" in (tmp_path / "out/index.html").read_text()


def test_net_load_near_zero_has_no_percentage(data):
    data["m0"] -= data["m0"].between_time("17:00", "19:00").mean()
    total = estimate(data, EVENT, ["m0"], method="mid5of10").portfolio.iloc[0]
    assert np.isfinite(total["delivered_kwh"])
    assert np.isnan(total["delivered_pct"])
