"""A meter's channels that are late or idle, and estimates that actual readings replace."""

import re

import numpy as np
import pandas as pd
import pytest
from data.samples import green_button, nem12, table

import scmbench

INDEX = pd.date_range("2024-04-01", periods=12 * 24, freq="h", name="timestamp")
DAY = INDEX.day.to_numpy()
LOAD = pd.Series(np.random.default_rng(0).uniform(1, 2, len(INDEX)).round(3), INDEX)
OTHER = pd.Series(np.random.default_rng(1).uniform(3, 4, len(INDEX)).round(3), INDEX)
SUNNY = INDEX.hour.isin(range(9, 16))


def net(**channels):
    rows = pd.concat(channels, names=["channel"]).rename("kwh").reset_index()
    return scmbench.read(rows.assign(meter="m")).load["m"]


@pytest.mark.parametrize("lost", [DAY > 9, np.isin(DAY, [5, 6])], ids=["late", "a stretch"])
@pytest.mark.parametrize(("channel", "sign"), [("E2", 1), ("B1", -1), ("CL", 1)])
@pytest.mark.parametrize("sparse", [False, True])
def test_lost_readings_of_one_channel_are_gaps(channel, sign, lost, sparse):
    sparse = sparse and channel != "E2"
    other = OTHER * SUNNY
    load = net(E1=LOAD, **{channel: other[~lost & (SUNNY | (not sparse))]})
    assert load[lost].isna().all()
    np.testing.assert_allclose(load[DAY < 4], (LOAD + sign * other)[DAY < 4])


@pytest.mark.parametrize(
    "channels",
    [
        {"E1": LOAD, "CL": OTHER[DAY > 4]},
        {"E1": LOAD, "CL": OTHER[SUNNY]},
        {"E1": LOAD, "B1": OTHER[DAY > 4]},
        {"E1": LOAD[SUNNY], "E2": OTHER[~SUNNY]},
        {"E1": LOAD * ~(SUNNY & (DAY < 9)), "B1": OTHER[SUNNY & (DAY < 9)]},
        {"E1": LOAD[DAY < 7], "B1": OTHER[DAY < 7], "E2": LOAD[DAY >= 7], "B2": OTHER[DAY >= 7]},
        {"E1": LOAD, "E2": OTHER[DAY < 7], "E3": OTHER[DAY >= 7]},
        {"E1": LOAD, "E2": (OTHER * (DAY < 3))[DAY < 11]},
    ],
    ids=["new", "sparse", "solar", "turns", "dull days", "exchange", "second exchanged", "idle"],
)
def test_channels_out_of_use_are_zero(channels):
    signed = {name: -kwh if name.startswith("B") else kwh for name, kwh in channels.items()}
    np.testing.assert_allclose(net(**channels), pd.DataFrame(signed).sum(axis=1))


def day(date, kwh, quality="A"):
    return f"300,202407{date:02},{','.join([str(kwh)] * 48)},{quality},,,20240801000000,"


@pytest.mark.parametrize(("suffix", "first"), [("E2", 4), ("B1", 2)])
@pytest.mark.parametrize("retired", [False, True])
def test_nem12_says_whether_a_channel_is_late_or_gone(save, suffix, first, retired):
    def channel(own, listed=f"E1{suffix}"):
        return f"200,N1,{listed},,{own},,,kWh,30,"

    earlier = nem12(channel("E1"), day(1, 3), channel(suffix), day(1, 1))
    later = nem12(channel("E1", "E1") if retired else channel("E1"), day(2, 3))
    load = scmbench.read([save(earlier, "1.csv"), save(later, "2.csv")]).load["N1"]
    np.testing.assert_array_equal(load, np.repeat([first, 3 if retired else np.nan], 48))


def test_green_button_with_a_late_export(read):
    last = r"<IntervalReading><timePeriod><duration>3600</duration><start>17198(136|172)00</start>"
    text = re.sub(last + "</timePeriod><value>5000</value></IntervalReading>", "", green_button())
    np.testing.assert_array_equal(read(text).load["77"], [1.5, np.nan, np.nan])


@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize("files", [1, 2])
@pytest.mark.parametrize("meter", ["m,", ""])
def test_an_actual_reading_replaces_an_estimate(save, order, files, meter):
    header = f"time,{'meter,' if meter else ''}kWh,quality"
    first = ["1,actual", "5,estimated", "5,estimated", "4,estimated", "1,estimated", "2,actual"]
    second = ["2,actual", "3,actual", "4,actual"]
    parts = [
        table(header, *(meter + row for row in rows), start=start)[1:]
        for rows, start in ((first, "2024-01-15"), (second, "2024-01-15 01:00"))
    ][::order]
    parts = parts if files == 2 else [[row for part in parts for row in part]]
    panel = scmbench.read([save([header, *rows], f"{n}.csv") for n, rows in enumerate(parts)])
    assert panel.load.squeeze().tolist() == [1, 2, 3, 4, 1, 2]
    assert panel.estimated.squeeze().tolist() == [False] * 4 + [True, False]


@pytest.mark.parametrize(
    ("header", "estimated", "actual"), [("estimated", "yes", "no"), ("type", "Estimated", "Actual")]
)
def test_marks_that_tell_rows_apart_are_no_channel(read, header, estimated, actual):
    lines = table(f"time,meter,kWh,{header}", f"m,5,{estimated}", f"m,6,{estimated}")
    panel = read(lines + table("", f"m,1,{actual}", f"m,2,{actual}")[1:])
    assert (panel.load["m"].tolist(), panel.estimated) == ([1, 2], None)


def test_a_file_without_marks_replaces_only_the_estimates_that_it_changes(save):
    marked = save(table("time,meter,kWh,quality", "m,5,estimated", "m,4,estimated"), "1.csv")
    panel = scmbench.read([marked, save(table("time,meter,kWh", "m,2", "m,4"), "2.csv")])
    assert (panel.load["m"].tolist(), panel.estimated["m"].tolist()) == ([2, 4], [False, True])


@pytest.mark.parametrize("order", [1, -1])
def test_nem12_substitutes_give_way_within_a_revision(read, order):
    panel = read(nem12("200,N1,E1,,E1,,,kWh,30,", *[day(1, 9, "S14"), day(1, 2)][::order]))
    assert (set(panel.load["N1"]), panel.estimated) == ({2}, None)


def _registers(imports, exports, **columns):
    index = pd.date_range("2024-06-01", periods=len(imports), freq="h", name="timestamp")
    return pd.DataFrame({"Import kWh": imports, "Export kWh": exports, **columns}, index)


def test_one_negative_import_drops_no_export(tmp_path):
    exports = np.tile([0.0] * 10 + [2.5, 3, 3.5, 2] + [0] * 10, 4)
    imports = np.where(exports, 0, np.random.default_rng(0).uniform(1, 2, 96).round(2))
    imports[3] = -30
    _registers(imports, exports).to_csv(tmp_path / "site.csv")
    load = scmbench.read(tmp_path / "site.csv").load
    assert load.sum().item() == pytest.approx(imports.sum() - exports.sum())


def test_an_unknown_flag_beside_actual_ones_is_not_taken_as_measured(tmp_path):
    flags = ["A"] * 44 + ["N", "F", "Failed", "Actual (verified)"]
    table = _registers(np.arange(48) % 7 + 1.5, 0, Quality=flags).drop(columns="Export kWh")
    table.to_csv(tmp_path / "site.csv")
    marks = scmbench.read(tmp_path / "site.csv").estimated
    assert np.flatnonzero(marks).tolist() == [44, 45, 46]
