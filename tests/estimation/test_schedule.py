"""Who is settled for which hours, on which clock, and whether it stays so."""

import datetime as dt

import numpy as np
import pandas as pd
import pytest
from support import LastValue, cut, estimate, events_at, frame

import scmbench
from scmbench.reading.context.holidays import days_off
from scmbench.reading.options import ReadOptions

EVENT = events_at("2024-02-07 17:00")
TWO = ("2024-02-01 17:00", "2024-02-07 17:00")


def settle(events, participants=("m0",), data=None, **options):
    data = frame(45) if data is None else data
    return estimate(data, events, participants, **{"method": LastValue} | options)


def test_an_id_that_lost_its_zeros_is_matched():
    data = frame(45).set_axis(["07101", "07102", "07103", "07104", "07105"], axis="columns")
    result = settle(EVENT, [7101, "07102"], data)
    assert result.delivered["meter"].tolist() == ["07101", "07102"]
    assert "07101" not in result.about["donors"]
    with pytest.raises(scmbench.InputError, match="may be '07101' or '007101'"):
        settle(EVENT, [7101], data.rename(columns={"07105": "007101"}))


@pytest.mark.parametrize("header", ["resource_id", "Anlage"])
def test_a_column_of_ids_says_whose_event_it_is(header):
    result = settle(events_at(*TWO, **{header: ["m1", "m0"]}), ["m0", "m1"]).delivered
    assert list(zip(result["meter"], result["start"].dt.day, strict=True)) == [("m0", 7), ("m1", 1)]


@pytest.mark.parametrize(
    ("second", "hours", "settled"), [("17:00", 5, 5), ("18:00", 1, 3), ("19:00", 3, 5)]
)
def test_each_interval_of_overlapping_events_is_settled_once(second, hours, settled):
    result = settle(events_at("2024-02-07 17:00", f"2024-02-07 {second}", hours=[3, hours]))
    assert result.baselines["timestamp"].dt.hour.tolist() == list(range(17, 17 + settled))


@pytest.mark.parametrize(
    ("columns", "reason"),
    [
        ({"Status": ["Cancelled", "Completed"]}, "the event was cancelled"),
        ({"Opted out": ["yes", "no"]}, "the meter opted out"),
        ({"Participated": ["no", "yes"]}, "the meter opted out"),
    ],
)
def test_an_event_that_did_not_take_place_is_not_settled(columns, reason):
    assert settle(events_at(*TWO, **columns)).delivered["reason"].tolist() == [reason, ""]


def test_an_event_that_is_widened_says_so():
    reason = settle(events_at("2024-02-07 17:30", hours=2)).delivered["reason"].item()
    assert "17:00 to 20:00" in reason


def test_enrolment_covers_its_first_and_last_day():
    who = pd.DataFrame(
        {"meter": ["m0", "m1"], "enrolled": ["2024-02-07", ""], "left": ["", "2024-02-01"]}
    )
    statuses = settle(events_at(*TWO), who).delivered["status"]
    assert statuses.tolist() == ["skipped", "ok", "ok", "skipped"]


@pytest.mark.parametrize(
    "text",
    [
        "start,duration (hours)\n2024-02-07 17:00,3",
        "start,duration\n2024-02-07 17:00,180 min",
        "date,first hour ending,last hour ending\n2024-02-07,18,20",
    ],
)
def test_events_may_be_written_as_markets_write_them(tmp_path, text):
    (tmp_path / "events.csv").write_text(text)
    hours = settle(tmp_path / "events.csv").baselines["timestamp"]
    assert hours.tolist() == list(pd.date_range("2024-02-07 17:00", periods=3, freq="h"))


def test_a_date_that_may_be_either_way_round_is_refused(tmp_path):
    (tmp_path / "events.csv").write_text("start,end\n02/07/2024 17:00,02/07/2024 20:00")
    with pytest.raises(scmbench.InputError, match="--date-order"):
        settle(tmp_path / "events.csv")


def test_each_event_has_its_own_notice():
    data, events = frame(45), events_at(*TWO, notified=["2024-02-01 09:00", "2024-02-07 14:00"])
    baselines = settle(events, data=data).delivered["baseline_kwh"] / 3
    assert baselines.tolist() == pytest.approx(
        [data["m0"]["2024-02-01 08:00"], data["m0"]["2024-02-07 13:00"]]
    )


def test_hours_next_to_an_event_are_reported_and_never_taken_as_normal():
    data, events = frame(45, 9), events_at("2024-02-06 17:00", "2024-02-07 09:00")
    moved = cut(data, events_at("2024-02-06 20:00"), ["m0"], -4)
    moved = cut(moved, events_at("2024-02-06 16:00", hours=1), ["m0"], 2)
    plain, shifted = (estimate(table, events, ["m0"]).delivered for table in (data, moved))
    assert shifted["baseline_kwh"].tolist() == pytest.approx(plain["baseline_kwh"].tolist())
    assert (shifted["before_kwh"] - plain["before_kwh"]).tolist() == pytest.approx([2, 0])
    assert (shifted["after_kwh"] - plain["after_kwh"]).tolist() == pytest.approx([-12, 0])


def test_daily_events_have_an_interval_that_holds_the_cut():
    events = events_at(*pd.date_range("2024-01-22 17:00", periods=30))
    total = estimate(cut(frame(52, 12), events, ["m0"], 1), events, ["m0"]).portfolio.iloc[0]
    assert 70 < total["lower"] < 90 < total["upper"] < 110


def test_later_data_adds_rows_and_revised_readings_are_listed(tmp_path):
    data, events = frame(60, 7), events_at("2024-02-01 17:00", "2024-02-20 17:00")
    data.loc["2024-02-10":, "m3"] = np.nan
    options = {"fit": "before", "out": tmp_path}
    first = estimate(data[:"2024-02-02"], events[:1], ["m0"], **options)
    second = estimate(data, events, ["m0"], **options)
    pd.testing.assert_frame_equal(first.delivered, second.delivered[:1])
    assert second.revisions.empty

    data.loc["2024-02-20 18:00", "m0"] += 1
    [change] = estimate(data, events, ["m0"], **options).revisions.to_dict("records")
    assert change["start"].startswith("2024-02-20")
    assert change["delivered_kwh"] - change["delivered_kwh_was"] == pytest.approx(-1)
    assert len(pd.read_csv(tmp_path / "superseded/1/delivered.csv")) == 1
    with pytest.raises(scmbench.InputError, match="rows that this estimate lacks"):
        estimate(data, events[:1], ["m0"], **options)


def test_the_data_shows_an_unlisted_holiday():
    data = frame(45)
    data[(data.index.day_of_week < 5) & (data.index.date != dt.date(2024, 1, 29))] += 10
    assert any("2024-01-29" in note for note in settle(EVENT, data=data).about["notes"])
    assert "load on" not in str(settle(EVENT, data=data, holidays="2024-01-29").about["notes"])


def test_the_data_shows_events_on_another_clock():
    events = events_at(*pd.date_range("2024-01-22 17:00", periods=6, freq="3D"))
    data = cut(frame(45), events + pd.Timedelta("5h"), ["m0"], 2)
    assert any("5 h after" in note for note in settle(events, data=data).about["notes"])


def test_calendars_are_those_that_markets_keep(tmp_path):
    def of(given):
        return days_off(given, pd.date_range("2024-01-01", "2024-12-31"), ReadOptions())

    assert [f"{day:%m-%d}" for day in sorted(of("US-TX").holidays)] == [
        *("01-01", "05-27", "07-04", "09-02", "11-28", "12-25")
    ]
    assert {dt.date(2024, 4, 1), dt.date(2024, 8, 26)} < of("GB").holidays
    assert of("IL").weekend == (4, 5)
    (tmp_path / "days.csv").write_text("Day,Name\n24.12.2024,Eve\n02.05.2024,Bridge\n")
    assert of(str(tmp_path / "days.csv")).holidays == {dt.date(2024, 12, 24), dt.date(2024, 5, 2)}
