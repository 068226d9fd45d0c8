import datetime as dt

import numpy as np
import openpyxl
import pandas as pd
import pytest
from data.samples import table

import scmbench


@pytest.mark.parametrize(
    ("header", "row", "expected"),
    [
        ("time,Usage (kWh),Cost,Voltage", "2,0.3,230", {"site": 2}),
        ("time,Demand (kW),Usage (Wh)", "9,2000", {"site": 2}),
        ("time,Peak kWh,Off-peak kWh,Total kWh", "1,2,3", {"site": 3}),
        ("time,Import T1,Import T2,Export T1", "1,2,0.5", {"site": 2.5}),
        ("time,Consumption,Generation", "3,1", {"site": 2}),
        ("time,Consumption,Generation,Import,Export", "5,4,3,2", {"site": 1}),
        ("time,Import,Export,Net", "3,2,1", {"site": 1}),
        ("time,Import,Export", "3,-2", {"site": 1}),
        ("Zeit,Bezug [kWh],Einspeisung [kWh]", "3,2", {"site": 1}),
        ("time,E1,E2,B1,Q1", "3,1,2,9", {"site": 2}),
        ("time,Meter reading (kWh),Consumption (kWh)", "5000,2", {"site": 2}),
        ("time,A import,A export,B import,B export", "3,2,5,1", {"A": 1, "B": 4}),
        ("time,Block W,Solar House 2,Total", "3,2,5", {"Block W": 3, "Solar House 2": 2}),
        ("time,load_1,load_2,temperature", "3,2,20", {"load_1": 3, "load_2": 2}),
        ("time,Home,Office,B1", "3,2,1", {"Home": 3, "Office": 2, "B1": 1}),
        ("time,m1,m2,m3", "3,2,1", {"m1": 3, "m2": 2, "m3": 1}),
        ("time,kWh,m3", "3,2", {"site": 3}),
        ("time,a_wh,b_wh", "3000,2000", {"a": 3, "b": 2}),
        ("time,usage k wh", "2", {"site": 2}),
        ("time,usage", "500 Wh", {"site": 0.5}),
        ("time,meter,kwh", "12.0,2", {"12": 2}),
        ("time,meter,kwh", "Zoe\u0308,2", {"Zo\xeb": 2}),
        ("time,meter,kwh", "0012,2", {"0012": 2}),
        ("time,1001,1002", '"1,234.5",(2.5)', {"1001": 1234.5, "1002": -2.5}),
    ],
)
def test_columns_are_understood_by_their_words(read, header, row, expected):
    assert read(table(header, row, row, row)).load.iloc[0].to_dict() == expected


@pytest.mark.parametrize(
    ("lines", "flag", "options", "first"),
    [
        (
            ["time,kWh", "01/02/2024 0:00,1", "01/02/2024 1:00,2"],
            "--date-order",
            {"date_order": "dmy"},
            1,
        ),
        (
            ["time;kWh", "2024-01-15 0:00;1.234", "2024-01-15 1:00;987"],
            "--decimal",
            {"decimal": "comma"},
            1234,
        ),
        (table("time,power", 500, 400), "--unit", {"unit": "W"}, 0.5),
        (
            table("time,usage,consumption", "1,2", "1,2"),
            "--columns",
            {"columns": "usage=ignore"},
            2,
        ),
        (
            table("time,kWh", *(9000 + n * n for n in range(9))),
            "--cumulative",
            {"cumulative": True},
            1,
        ),
        (
            table("time,channel,kWh", "1,5", "1,6") + table("", "2,1", "2,1")[1:],
            "--columns",
            {"columns": "1=import,2=export"},
            4,
        ),
    ],
)
def test_ambiguity_names_the_flag_that_settles_it(read, lines, flag, options, first):
    with pytest.raises(scmbench.InputError, match=flag):
        read(lines)
    assert read(lines, **options).load.iloc[0, 0] == first


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        (table("time,kWh", 1, "about 2", 3), "line 3, column 'kWh'.*not a number"),
        ([*table("time,kWh", 1, 2), "", "2024-02-31 00:00,1"], "line 5.*not a date"),
        (table("time,kWh", 1, "2,5", 3), "line 3.*more cells"),
        (table("time,kWh,notes", "1,", '2,"open', "3,"), "line 3.*quotation"),
        (table("time,kWh", 1, 2, 3, freq="D"), "24 hours apart"),
        (table("time,Gas (therms)", 1, 2), "no numbers for electricity.*Gas"),
        ([*table("time,kWh", 1, 2, 3), "2099-01-01 00:00,1"], "2099-01-01.*30 years"),
        (table("time,kWh", 1, 2, 3) + table("", 4, 5, 6)[1:], "different readings"),
        ([*table("time,kWh", 1, 2), "2024-01-15 02:00Z,1"], "line 4.*offset"),
        ([""], "empty"),
    ],
)
def test_bad_tables_are_refused_with_the_place(read, lines, message):
    with pytest.raises(scmbench.InputError, match=f"site.csv.*{message}"):
        read(lines)


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("time", lambda t: f"{t:%Y%m%d%H%M}"),
        ("time", lambda t: f"{t:%a %d %B %Y %I:%M%p}"),
        ("time", lambda t: f"{(t - pd.Timestamp('1899-12-30')) / pd.Timedelta(days=1):.6f}"),
        ("time", lambda t: f"{t + pd.Timedelta(hours=1):%Y-%m-%d %H:%M}"),
        ("date,time", lambda t: f"{t:%Y-%m-%d},{t.hour + 1}:00"),
        ("date,time", lambda t: f"{t:%Y-%m-%d},{(t.hour + 1) % 24}:00"),
        ("date,time", lambda t: f"{t:%Y-%m-%d},{t:%H:%M}-{t + pd.Timedelta(hours=1):%H:%M}"),
        ("date,hour ending", lambda t: f"{t:%Y%m%d},{t.hour + 1}"),
        ("year,month,day,hour", lambda t: f"{t.year},{t.month},{t.day},{t.hour}"),
        ("end,start", lambda t: f"{t + pd.Timedelta(hours=1)},{t}"),
    ],
)
def test_spellings_of_time(read, header, row):
    index = pd.date_range("2024-01-15", periods=48, freq="h")
    load = read([f"{header},kWh", *(f"{row(t)},{t.hour % 7}" for t in index)]).load
    assert load.index.equals(index)
    assert load["site"].tolist() == [t.hour % 7 for t in index]


def test_titles_units_row_and_footer(read):
    lines = ["Report", "Meter number,0099", "", "time,Energy", ",Wh", *table("", 500, 250)[1:]]
    assert read([*lines, "Total,750", "End of report"]).load.to_dict("list") == {
        "0099": [0.5, 0.25]
    }


def test_a_meter_that_changes_step_is_summed_to_the_longer(read):
    hourly = table("time,kW", *[2] * 24)
    quarters = table("", *[1, 2, 3, 6] * 24, start="2024-01-16", freq="15min")[1:]
    assert read(hourly + quarters).load["site"].tolist() == [2] * 24 + [3] * 24


def test_repeats_infinities_and_missing_channels(read):
    lines = table("time,import,export", "1,0", "inf,0", "3,", *["4,1"] * 9)
    panel = read([*lines, lines[1], lines[4].replace("4,1", "5,1")])
    np.testing.assert_array_equal(panel.load["site"][:5], [1, np.nan, np.nan, np.nan, 3])
    assert any("disagree" in note for note in panel.notes)
    assert any("Infinite" in note for note in panel.notes)


def test_registers_that_take_turns_add_up(read):
    lines = table("time,peak kWh,off peak kWh", "1,", ",2", "3,", ",4", ",")
    np.testing.assert_array_equal(read(lines).load["site"], [1, 2, 3, 4, np.nan])


def test_a_long_outage_of_one_channel_is_a_gap_but_a_later_installation_is_not(read):
    day, lost = ["2,0", "2,1"] * 12, ["2,"] * 24
    load = read(table("time,import,export", *lost, *day, *lost, *day)).load["site"]
    assert load.groupby(load.index.day).sum(min_count=1).fillna(-1).tolist() == [48, 36, -1, 36]


def test_workbook_with_a_sheet_of_notes(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Read me"])
    sheet = book.create_sheet("data")
    sheet.append(["Meter", "Date", "Time", "kWh"])
    for hour in range(3):
        sheet.append(["007", dt.date(2024, 1, 2), dt.time(hour), hour + 0.125])
    book.save(tmp_path / "book.xlsx")
    load = scmbench.read(tmp_path / "book.xlsx").load
    assert load["007"].tolist() == [0.125, 1.125, 2.125]
    assert load.index[1] == pd.Timestamp("2024-01-02 01:00")


def test_long_parquet_and_frame(tmp_path):
    index = pd.date_range("2024-07-01", periods=3, freq="h", tz="Europe/Rome")
    frame = pd.DataFrame({"meter": [1] * 3 + [2] * 3, "timestamp": [*index] * 2, "kwh": range(6)})
    frame.to_parquet(tmp_path / "long.parquet")
    for source in (frame, tmp_path / "long.parquet"):
        load = scmbench.read(source).load
        assert load.to_dict("list") == {"1": [0, 1, 2], "2": [3, 4, 5]}
        assert load.index.equals(index)
        assert str(load.index.tz) == "Europe/Rome"
