"""Whose each event is, and whether it took place, is never guessed."""

import pandas as pd
import pytest

from scmbench import InputError
from scmbench.reading import ReadOptions, Roster, assign, read_participants

METERS = ["a", "b", "c"]
ZONES = ["North", "South", "East"]


def assigned(events, participants=None, meters=METERS, **options):
    events = pd.DataFrame(events, dtype=str)
    start = pd.date_range("2024-06-03 14:00", periods=len(events))
    events = events.assign(start=start, end=start + pd.Timedelta("3h"))
    who = pd.DataFrame({"meter": meters, **(participants or {})})
    return assign(events, who, Roster(meters), **options)


def called(*given, **options):
    """The meters that had each event."""
    table = assigned(*given, **options).query("reason_code == ''")
    return table.groupby("event")["meter"].sum().tolist()


@pytest.mark.parametrize(
    ("events", "participants", "expected"),
    [
        ({"Load Zone": ["north", "SOUTH ", "all"]}, {"load_zone": ZONES}, ["a", "b", "abc"]),
        ({"zone": ["North; South", "South, East"]}, {"zone": ZONES}, ["ab", "bc"]),
        ({"zone": ["North and East", "South/East"]}, {"zone": ZONES}, ["ac", "bc"]),
        ({"zone": ["01", "2,3"]}, {"Zone": ["1", "2.0", "3"]}, ["a", "bc"]),
        ({"price zone": ["1", "2"]}, {"PriceZone": ["1", "2", "2"]}, ["a", "bc"]),
        ({"program": ["x_1", "y"]}, {"program": ["X 1", "x1, y", "all"]}, ["abc", "bc"]),
        (
            {"city": ["Salem, OR", "Bend, OR"]},
            {"city": ["Salem, OR", *["Bend, OR"] * 2]},
            ["a", "bc"],
        ),
        ({"state": ["NSW", "VIC"]}, {"State": ["NSW", "VIC", "VIC"]}, ["a", "bc"]),
        ({"rate": ["TOU", "flat"]}, {"rate": ["TOU", "flat", "flat"]}, ["a", "bc"]),
        ({"committed_kw": ["50"]}, {"committed_kw": ["20", "35", "50"]}, ["abc"]),
        ({"price": ["1"], "MW": ["2"]}, {"price": [*"123"], "MW": [*"123"]}, ["abc"]),
        ({"offer": ["$5"]}, {"offer": ["$5", "$6", "$7"]}, ["abc"]),
        ({"notes": ["new"], "name": ["Heat"]}, {"notes": ["new", "", ""], "name": ZONES}, ["abc"]),
        ({"status": ["Active"]}, {"status": ["Active", "Enrolled", "Enrolled"]}, ["abc"]),
        ({"band": ["High", "Low"]}, {"zone": ZONES}, ["abc", "abc"]),
    ],
)
def test_groups(events, participants, expected, caplog):
    assert called(events, participants) == expected
    assert not [record for record in caplog.records if record.levelname == "WARNING"]


def test_a_group_that_was_never_called_is_named_but_no_fault(caplog):
    caplog.set_level("INFO", "scmbench")
    assert called({"zone": ["Zone A"]}, {"zone": ["Zone A", "Zone B", "Zone A"]}) == ["ac"]
    assert "no event is for 'b'" in caplog.text
    assert "WARNING" not in caplog.text


def test_numbered_zones_are_not_numbered_meters():
    assert called({"zone": ["1", "2"]}, {"zone": [*"221"]}, meters=[*"123"]) == ["3", "12"]


def test_a_meter_that_changes_zone_has_each_zone_in_its_period():
    periods = {"enrolled": ["", "2024-06-04"], "left": ["2024-06-03", ""]}
    who = pd.DataFrame({"meter": "a", "zone": ["North", "South"], **periods})
    who = read_participants(who, ReadOptions()).to_dict("list")
    table = assigned({"zone": ["North", "North", "South"]}, who, meters=["a"])
    assert table["reason_code"].tolist() == ["", "not_enrolled", ""]


@pytest.mark.parametrize(
    ("events", "participants", "named"),
    [
        ({"zone": ["North", "South."]}, {"zone": ZONES}, "'South.'"),
        ({"zone": ["North; West", "all"]}, {"zone": ZONES}, "'West'"),
        ({"meter": ["a", "b"]}, {}, "no event is for 'c'"),
        ({"zone": ["North", "all"]}, {"zone": ["North", "Nrth", "East"]}, "'Nrth', of 'b'"),
        ({"zone": ["North", ""]}, {"zone": ZONES}, "no 'zone'"),
        ({"zone": ["North", "all"]}, {"zone": ["North", "", "East"]}, "goes to 'b'"),
        ({"region": ["North"]}, {}, "no column 'region'"),
        ({"Netz": ["North"]}, {"Lage": ZONES}, "'Lage'"),
        ({"kind": ["N"]}, {"kind": ZONES}, "'kind'"),
        (
            {"zone": ["North", "all"], "group": ["y", "all"]},
            {"zone": ZONES, "group": [*"xyy"]},
            "2024-06-03 14:00",
        ),
        ({"notes": ["Replaces the cancelled event"]}, {}, "'notes'"),
        ({"notes": ["Cancelled, then reinstated"]}, {}, "'notes'"),
        ({"status": ["Completed", ""]}, {}, "2024-06-04 14:00"),
    ],
)
def test_what_is_left_over_is_named(events, participants, named, caplog):
    assigned(events, participants)
    assert any(named in r.getMessage() for r in caplog.records if r.levelname == "WARNING")


@pytest.mark.parametrize(
    ("events", "participants", "message"),
    [
        ({"zone": ["N"]}, {"zone": ZONES}, "no participant's 'zone' is 'N'"),
        ({"region": ["North"]}, {"zone": ZONES}, "one name"),
        ({"level": ["1"]}, {"level": [*"123"]}, "groups or quantities"),
        ({"Event status": ["Done", "Pending"]}, {}, "2024-06-04 14:00.*'Pending'.*Completed"),
        ({"status": ["Cancelled, then reinstated"]}, {}, "reinstated"),
        ({"status": ["Partly cancelled"]}, {}, "Partly"),
        ({"status": ["Cancelled?"]}, {}, "Cancelled"),
        ({"status": ["None"]}, {}, "'None'"),
        ({"status": ["0"]}, {}, "'0'"),
        ({"Lage": ["Completed", "Cancelled", "Zorp"]}, {}, "Zorp"),
        ({"cancelled": ["maybe"]}, {}, "maybe"),
        ({"participated": ["x", ""]}, {}, "participated"),
        ({"band": ["High"]}, {"status": ["Active", "On hold", ""]}, "meter 'b'.*On hold"),
    ],
)
def test_refusals(events, participants, message):
    with pytest.raises(InputError, match=message):
        assigned(events, participants)


@pytest.mark.parametrize(
    ("header", "cell", "code"),
    [
        ("status", "Event cancelled", "cancelled"),
        ("status", "NOT_DISPATCHED", "cancelled"),
        ("status", "Canceled (mild weather)", "cancelled"),
        ("Outcome", "Customer opted out", "opted_out"),
        ("status", "Did not participate", "opted_out"),
        ("status", "Not cancelled", ""),
        ("status", "", ""),
        ("notes", "Cancelled due to rain", "cancelled"),
        ("notes", "not cancelled", ""),
        ("notes", "Hot day", ""),
        ("is_cancelled", "True", "cancelled"),
        ("Cancelled at", "2024-06-02 10:00", "cancelled"),
        ("Not cancelled", "yes", ""),
        ("Dispatched?", "no", "cancelled"),
        ("Payment status", "Unpaid", ""),
    ],
)
def test_statuses(header, cell, code, caplog):
    assert set(assigned({header: [cell]})["reason_code"]) == {code}
    assert not [record for record in caplog.records if record.levelname == "WARNING"]


def test_a_participant_may_be_marked_as_not_enrolled():
    table = assigned({"band": ["High"]}, {"active": ["yes", "no", "yes"], "state": ["Ohio"] * 3})
    assert table["reason_code"].tolist() == ["", "not_enrolled", ""]


def test_events_that_are_only_hidden_stand_when_in_doubt(caplog):
    assert called({"zone": ["North"], "status": ["Pending"]}, flag="--exclude-events") == ["abc"]
    assert not caplog.records


def test_leaving_with_no_date_is_warned_of(caplog):
    assert called({"band": ["High"]}, {"status": ["Active", "Enrolled", "Not active"]}) == ["ab"]
    assert "'c' left with no date" in caplog.text
