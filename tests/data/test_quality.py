"""Estimates are known as such, and forecasts are gaps."""

import numpy as np
import pandas as pd
import pytest
from data.samples import green_button, nem12, table

import scmbench

MARKED = table(
    "time,meter,kWh,Status", "a,1,Actual", "a,2,Estimated", "a,3,Forecast", "a,4,E", "a,5,"
)


def day(date, kwh, flag, updated, count=48):
    return f"300,{date},{','.join([str(kwh)] * count)},{flag},,,{updated},"


def test_a_quality_column(read):
    panel = read(MARKED)
    np.testing.assert_array_equal(panel.load["a"], [1, 2, np.nan, 4, 5])
    assert panel.estimated["a"].tolist() == [False, True, False, True, False]
    assert scmbench.inspect(panel)["estimated"].tolist() == [2]
    assert read(table("time,kWh,Status", "1,ok", "2,ok")).estimated is None


def test_marks_follow_ends_newest_first_and_longer_steps(save):
    rows = [f"{n},{'estimated' if n == 4 else 'ok'}" for n in range(1, 9)]
    header, *lines = table("end,a,Quality", *rows, start="2024-01-15 00:15", freq="15min")
    panel = scmbench.read([save([header, *lines[::-1]]), save(table("time,b", 1, 2), "b.csv")])
    assert panel.estimated.to_dict("list") == {"a": [True, False], "b": [False, False]}


@pytest.mark.parametrize("zone", [None, "Europe/Paris"])
@pytest.mark.parametrize("name", ["out.csv", "out.parquet"])
def test_convert_keeps_marks_apart_from_the_meters(save, tmp_path, name, zone):
    out = tmp_path / "converted" / name
    scmbench.convert(save(MARKED), out, timezone=zone)
    written = pd.read_csv(out) if name.endswith("csv") else pd.read_parquet(out)
    assert list(written) == ["timestamp", "a"]
    for source in (out, out.parent):
        assert scmbench.read(source).estimated["a"].tolist() == [False, True, False, True, False]
    scmbench.convert(save(table("time,a", 1, 2, 3)), out)
    assert scmbench.read(out).estimated is None


def test_convert_keeps_a_meter_that_only_rises(tmp_path):
    rising = 5000 + np.random.default_rng(0).uniform(0, 1, 96).cumsum()
    frame = pd.DataFrame({"m": rising}, pd.date_range("2024-01-01", periods=96, freq="h"))
    scmbench.convert(frame, tmp_path / "out.csv")
    np.testing.assert_array_equal(scmbench.read(tmp_path / "out.csv").load, frame)


def test_nem12_substitutes_forecasts_and_revisions_across_files(save):
    channel = "200,N1,E1,,E1,,,kWh,{},"
    first = nem12(
        channel.format(30),
        day(20240701, 1, "V", 20240702000000),
        "400,1,2,S14,,",
        "400,3,48,A,,",
        day(20240702, 9, "E52", 20240709000000),
        day(20240703, 9, "A", 20240704000000),
        day(20240704, 9, "E52", 20240704000000),
    )
    later = [day(date, 1, "A", 20240705000000, 96) for date in (20240702, 20240703)]
    panel = scmbench.read([save(first, "1.csv"), save(nem12(channel.format(15), *later), "2.csv")])
    np.testing.assert_array_equal(panel.load["N1"], [1] * 48 + [2] * 96 + [np.nan] * 48)
    assert np.flatnonzero(panel.estimated["N1"]).tolist() == [0, 1]


def test_nem12_after_a_change_of_meter_and_in_the_west(read):
    def channel(suffixes, own):
        return f"200,N1,{suffixes},,{own},,,kWh,30,"

    text = nem12(
        *(channel("E1E2", "E1"), day(20240701, 1, "A", "")),
        *(channel("E1E2", "E2"), day(20240701, 2, "A", "")),
        *(channel("E2", "E2"), day(20240702, 5, "A", "")),
        *(channel("E1E2", "E2"), day(20240703, 5, "A", "")),
    )
    np.testing.assert_array_equal(read(text).load["N1"], [3] * 48 + [5] * 48 + [np.nan] * 48)
    with pytest.raises(scmbench.InputError, match="--clock Australia/Perth"):
        read(text, timezone="Australia/Perth")
    assert read(text, clock="Australia/Perth").index[0] == pd.Timestamp("2024-07-01 00:00+08:00")


def test_green_button_qualities_and_other_kinds(read):
    def flagged(text, code):
        quality = f"<ReadingQuality><quality>{code}</quality></ReadingQuality>"
        return text.replace("<IntervalReading><time", f"<IntervalReading>{quality}<time", 1)

    panel = read(flagged(flagged(green_button(), 8), 12))
    np.testing.assert_array_equal(panel.load["77"], [1.5, np.nan, 1.5])
    assert panel.estimated["77"].tolist() == [True, False, False]
    for tag, code, cause in (("commodity", 13, "cooling"), ("dataQualifier", 8, "maximum")):
        with pytest.raises(scmbench.InputError, match=cause):
            read(green_button().replace("<uom>", f"<{tag}>{code}</{tag}><uom>"))


def test_eiep_nets_injection_and_marks_estimates(read):
    rows = [
        f"DET,ICP1,S1,{'E' if period == 2 else 'F'},13/05/2024,{period},{kwh},,,{flow},"
        for flow, kwh in (("X", 2), ("I", 0.5))
        for period in range(1, 49)
    ]
    panel = read(["HDR,ICPHH,10.0,A,B,C,20/05/2024,21:11:04,0,96,202405,E,I", *rows])
    assert panel.load["ICP1"].tolist() == [1.5] * 48
    assert np.flatnonzero(panel.estimated["ICP1"]).tolist() == [1]
