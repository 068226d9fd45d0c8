"""The Genome, Swiss, HUE and Fontana panels, and Ausgrid's batteries, from files in the cache."""

import datetime as dt
import hashlib
import json

import numpy as np
import pandas as pd
import pytest

from scmbench import InputError, Panel
from scmbench.builtin.datasets import ausgrid_53, fetching, fontana, swiss
from scmbench.registry import Registry


@pytest.fixture(autouse=True)
def cache(tmp_path, monkeypatch):
    monkeypatch.setenv("SCMBENCH_CACHE", str(tmp_path))
    monkeypatch.setattr(fetching, "download", lambda *_: pytest.fail("nothing should be lacking"))
    return tmp_path


@pytest.fixture
def publish(cache, monkeypatch):
    """Makes these files a dataset's, in its folder and in its list."""

    def publish(name, files):
        (cache / name).mkdir()
        rows = ["path,bytes,sha256"]
        for path, text in files.items():
            data = text if isinstance(text, bytes) else text.encode()
            (cache / name / path).write_bytes(data)
            rows.append(f"{path},{len(data)},{hashlib.sha256(data).hexdigest()}")
        monkeypatch.setattr(fetching, "read_list", lambda _: rows)

    return publish


def load(name):
    return Registry().datasets[name].load()


def by_utc(series):
    return {f"{t.tz_convert('UTC'):%m-%d %H:%M}": value for t, value in series.dropna().items()}


@pytest.mark.parametrize(
    ("name", "winter", "summer", "holiday"),
    [
        ("genome-phoenix", "01-05 19:00", "07-01 19:00", dt.date(2015, 11, 26)),
        ("genome-eastern", "01-05 17:00", "07-01 16:00", dt.date(2015, 11, 26)),
        ("genome-schools", "01-05 12:00", "07-01 11:00", dt.date(2015, 8, 31)),
    ],
)
def test_each_genome_site_has_its_clock_and_holidays(publish, name, winter, summer, holiday):
    building = "timestamp,Office_A\n2015-01-05 12:00:00,1.5\n2015-07-01 12:00:00,2\n"
    publish(name, {"Office_A.csv": building, "weather0.csv": "DateUTC<br />,TemperatureC\n"})
    panel = load(name)
    assert (panel.name, panel.load.shape) == (name, (8760, 1))
    assert by_utc(panel.load["Office_A"]) == {winter: 1.5, summer: 2}
    assert holiday in panel.holidays


def test_genome_drops_the_copied_hour_and_sees_no_later_weather(publish):
    building = "timestamp,A\n" + "2015-11-01 01:00:00,3\n" * 2 + "2015-11-01 02:00:00,4\n"
    observed = {"04:56": 5, "05:01": 6, "05:56": -9999, "06:56": 7}
    weather = "DateUTC<br />,TemperatureC\n" + "".join(
        f"2015-11-01 {time}:00<br />,{celsius}\n" for time, celsius in observed.items()
    )
    publish("genome-eastern", {"A.csv": building, "weather2.csv": weather})
    panel = load("genome-eastern")
    assert by_utc(panel.load["A"]) == {"11-01 05:00": 3, "11-01 07:00": 4}
    lasting = {f"11-01 {hour:02}:00": 7 for hour in range(7, 13)}
    assert by_utc(panel.weather["temperature"]) == {"11-01 05:00": 5, "11-01 06:00": 6, **lasting}


def test_hue_keeps_both_repeated_hours_and_has_weather_on_standard_time(publish):
    head = "date,hour,energy_kWh\n"
    files = {
        "Residential_1.csv": f"{head}2016-11-06,01,1\n2016-11-06,01,2\n2016-11-06,02,3\n",
        "Residential_2.csv": f"{head}2016-07-01,00,4\n2016-07-01,00,9\n2016-11-06,01,5\n",
        "Weather_YVR.csv": "date,hour,temperature\n2016-07-01,24,15\n2016-07-02,01,14\n",
    }
    publish("hue", files)
    panel = load("hue")
    assert by_utc(panel.load["1"]) == {"11-06 08:00": 1, "11-06 09:00": 2, "11-06 10:00": 3}
    assert by_utc(panel.load["2"]) == {"07-01 07:00": 4, "11-06 08:00": 5}
    assert by_utc(panel.weather["temperature"].dropna()[:2]) == {
        "07-02 07:00": 15,
        "07-02 08:00": 14,
    }
    assert dt.date(2016, 8, 1) in panel.holidays  # British Columbia Day


def solar_home(rows):
    """Its demand counts the rows, and its 4 kW of panels give 500 W a kW."""
    lines = "".join(f"{row % 24 or 24},{row},500\n" for row in rows)
    schema = {"buildings": {"Building_1": {"pv": {"attributes": {"nominal_power": 4}}}}}
    return {
        "Building_1.csv": f"hour,non_shiftable_load,solar_generation\n{lines}",
        "schema.json": json.dumps(schema),
    }


def test_fontana_is_net_of_pv_and_on_the_wall_clock(publish):
    publish("fontana", solar_home(range(8760)))
    panel = load("fontana")
    net, autumn, spring = panel.load["1"], 97 * 24, 223 * 24
    assert by_utc(net.iloc[[0, -1]]) == {"08-01 07:00": -2, "08-01 06:00": 8757}
    np.testing.assert_array_equal(net["2016-11-06"][:4] + 2 - autumn, [0, 1, np.nan, 2])
    np.testing.assert_array_equal(net["2017-03-12"][:3] + 2 - spring, [0, 1, 3])
    assert set(panel.generation["1"].dropna()) == {2}
    assert panel.weather is None


def test_swiss_joins_its_weeks_by_home_and_leaves_out_dead_meters(publish, monkeypatch):
    def week(number):
        homes = {7: number, 8: 0, 9: 1}
        ids = sorted(homes, reverse=number % 2)
        return {"VID": ids} | {f"V{n:03}": [homes[home] * n for home in ids] for n in range(1, 673)}

    date = {"year": [118, 118], "mon": [9, 9], "mday": [29, 29], "hour": [0, 1]}
    objects = {
        "elcons_15min": {f"w{number}": week(number) for number in range(44, 51)},
        "weather_data": {"DATE_CET": pd.DataFrame(date), "TEMP": [32, 50]},
    }
    # Only the real files test the decoding of R's format.
    monkeypatch.setattr("rdata.read_rda", lambda *_, **__: objects)
    publish("swiss", {"elcons_15min.rda": "a", "weather_data.rda": "b"})
    panel = load("swiss")
    assert panel.load.loc["2018-10-29 00:00"].to_dict() == {"7": 44, "9": 1}
    assert panel.load.loc["2018-11-05 00:15"].to_dict() == {"7": 90, "9": 2}
    assert panel.index[-1] == pd.Timestamp("2018-12-16 23:45+01:00")
    assert list(panel.weather["temperature"][:5]) == [0, 0, 0, 0, 10]
    assert "commercially" in Registry().datasets["swiss"].credit


@pytest.mark.parametrize(
    ("name", "files"),
    [
        ("genome-phoenix", {"A.csv": "<html>", "weather0.csv": ""}),
        ("hue", {"Residential_1.csv": "date,hour,energy_kWh\n2016-07-01,noon,1\n"}),
        ("fontana", solar_home([0, 1, 3])),
        ("fontana", {"schema.json": "{}", "Building_1.csv": ""}),
        ("swiss", {"elcons_15min.rda": "<html>"}),
        ("swiss", {"elcons_15min.rda": "BZh91AY&SY"}),
        ("swiss", {"elcons_15min.rda": "RDX3\nX\n"}),
    ],
)
def test_a_damaged_file_is_named_with_a_remedy(publish, name, files):
    publish(name, files)
    damaged = next(iter(files))
    with pytest.raises(InputError, match=f"{damaged}: cannot read it .* Replace {damaged},"):
        load(name)


def test_a_loads_last_digits_do_not_reach_the_batteries_panel(publish, monkeypatch):
    starts = pd.date_range("2012-07-01", periods=48, freq="30min", tz="Australia/Sydney")
    ends = (starts + starts.freq).strftime("%Y/%m/%d %H:%M:%S")
    prices = "".join(f"NSW1,{end},1,{20 + n % 7},TRADE\n" for n, end in enumerate(ends))
    header = "REGION,SETTLEMENTDATE,TOTALDEMAND,RRP,PERIODTYPE\n"
    publish("ausgrid", {"PRICE_AND_DEMAND_201207_NSW1.csv": header + prices})
    monkeypatch.setattr(ausgrid_53, "_fetch_all", lambda *_: None)
    general, controlled = np.random.default_rng(0).integers(1, 2000, (2, 48, 20)) / 1000
    summed = general + controlled
    # A surplus of 1.5 Wh sizes a battery that moves 0.5 Wh, so readings lie on half watt-hours.
    summed[24] = -0.0015
    stored = summed.round(4)
    assert (summed != stored).any()

    def with_batteries(kwh):
        panel = Panel(pd.DataFrame(kwh, starts).rename(columns=str))
        monkeypatch.setattr(ausgrid_53, "load", lambda: panel)
        return ausgrid_53.with_batteries().load

    assert with_batteries(summed).equals(with_batteries(stored))


@pytest.mark.parametrize(
    ("name", "shape", "kwh", "weather"),
    [
        ("genome-phoenix", (8_760, 96), 147_867_844, 0.999),
        ("genome-eastern", (8_760, 88), 119_739_078, 0.99),
        ("genome-schools", (8_760, 89), 18_800_924, 0.999),
        ("hue", (69_864, 28), 522_039, 0.99),
    ],
)
def test_the_real_files_give_their_totals(real_data, monkeypatch, name, shape, kwh, weather):
    monkeypatch.setenv("SCMBENCH_CACHE", str(real_data))
    panel = load(name)
    assert (panel.load.shape, panel.notes) == (shape, ())
    # The totals were taken without the second of autumn's repeated hours.
    once = ~panel.index.tz_localize(None).duplicated()
    assert panel.load[once].sum().sum() == pytest.approx(kwh, abs=0.5)
    celsius = panel.weather["temperature"]
    assert celsius.notna().mean() > weather
    assert 13 <= celsius.groupby(panel.index.hour).mean().idxmax() <= 16


def test_the_real_swiss_table_has_its_total_before_meters_are_left_out(real_data, monkeypatch):
    kwh = swiss.meters(swiss.FILES.fetch(real_data / "swiss"))
    assert kwh.shape == (4_704, 537)
    assert kwh.sum().sum() == pytest.approx(1_334_592, abs=0.5)
    monkeypatch.setenv("SCMBENCH_CACHE", str(real_data))
    monkeypatch.setattr(swiss, "meters", lambda _: kwh)  # Decoding them again takes seconds.
    panel = load("swiss")
    assert (panel.load.shape, panel.notes) == ((4_704, 531), ())
    assert panel.load.sum().sum() == pytest.approx(1_334_592, abs=0.5)
    assert panel.weather["temperature"].notna().mean() > 0.87


def test_the_real_solar_homes_give_their_totals(real_data, monkeypatch):
    monkeypatch.setenv("SCMBENCH_CACHE", str(real_data))
    demand, pv = fontana.channels(fontana.FILES.fetch(real_data / "fontana"))
    assert (demand.sum().sum(), pv.sum().sum()) == pytest.approx((169_644, 103_425), abs=0.5)
    panel = load("fontana")
    assert (panel.load.shape, panel.notes) == ((8_760, 17), ())
    skipped = demand.loc["2017-03-12 02:00"].sum()
    assert panel.load.sum().sum() == pytest.approx(169_644 - 103_425 - skipped, abs=1)
