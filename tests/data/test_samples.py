"""Real exports, against totals that were worked out apart from this code."""

import numpy as np
import pandas as pd
import pytest

import scmbench
from scmbench.reading.context.events import read_events
from scmbench.reading.context.participants import read_participants
from scmbench.reading.context.prices import read_prices
from scmbench.reading.options import ReadOptions


@pytest.mark.parametrize(
    ("file", "readings", "minutes", "kwh"),
    [
        ("nem12/month_solar.csv", 8928, 5, [270.738 - 589.172]),
        ("nem12/multiple_meters.csv", 384, 15, [19.2, -3.84]),
        ("nem12/different_interval_length.csv", 48, 30, [254 + 120]),
        ("nem12/actual_interval.csv", 48, 30, [53.328]),
        ("nem12/upper_case_units.csv", 48, 30, [53.328]),
        ("greenbutton/nine_days.xml", 216, 60, [199.563]),
        ("greenbutton/pge_one_day.xml", 24, 60, [50.663298]),
        ("csv/pge.csv", 3168, 15, [1502.3]),
        ("csv/enedis.csv", 16848, 30, [5830.467]),
        ("csv/london_long.csv", 17515, 30, [11417.090]),
    ],
)
def test_totals(real_data, file, readings, minutes, kwh):
    panel = scmbench.read(real_data / "formats" / file)
    assert panel.load.count().sum() == readings
    assert panel.step == pd.Timedelta(minutes=minutes)
    assert panel.load.sum().tolist() == pytest.approx(kwh, abs=5e-4)


@pytest.mark.parametrize(
    ("file", "first"),
    [
        ("greenbutton/nine_days.xml", "2014-01-01 05:00Z"),
        ("csv/enedis.csv", "2023-08-08 22:00Z"),
        ("csv/pge.csv", "2025-01-15 00:00"),
        ("nem12/month_solar.csv", "2023-03-01 00:00+10:00"),
    ],
)
def test_first_interval_starts_a_local_day(real_data, file, first):
    index = scmbench.read(real_data / "formats" / file).index
    assert index[0] == pd.Timestamp(first)
    assert index[0].hour == 0


def test_nem12_quality_flags_and_many_meters(real_data):
    flagged = scmbench.read(real_data / "formats/nem12/multiple_quality.csv").load
    assert (flagged.count().sum(), flagged.iloc[0, 0]) == (48, 18.023)
    many = scmbench.read(real_data / "formats/nem12/many_meters.zip").load
    assert (many.shape[1], 2 * many.count().sum()) == (99, 57024)


@pytest.mark.parametrize(
    ("file", "cause"),
    [
        ("nem12/malformed/no_readings.csv", "no readings"),
        ("nem12/malformed/wrong_interval_count.csv", "line 3.*48 readings.*96"),
        ("greenbutton/gas.xml", "gas, not electricity"),
    ],
)
def test_refusals(real_data, file, cause):
    with pytest.raises(scmbench.InputError, match=cause):
        scmbench.read(real_data / "formats" / file)


@pytest.mark.parametrize(
    ("file", "shape", "used", "generated"),
    [
        ("300-homes-33-days.csv", (33 * 48, 300), 194751.482, 42654.273),
        ("1-home-3-years.csv", (52608, 1), 23934.233, 14708.534),
    ],
)
def test_ausgrid(real_data, file, shape, used, generated):
    panel = scmbench.read(real_data / "ausgrid" / file)
    assert (panel.load.shape, str(panel.index.tz)) == (shape, "Australia/Sydney")
    assert panel.generation.to_numpy().sum() == pytest.approx(generated, abs=1e-3)
    assert panel.load.to_numpy().sum() == pytest.approx(used - generated, abs=2e-3)


@pytest.mark.parametrize(("year", "first"), [(2010, 0.303), (2011, 1.25), (2012, 1.25)])
def test_ausgrid_yearly_layouts(real_data, year, first):
    load = scmbench.read(real_data / f"ausgrid/original-heads/head3_{year}_{year + 1}.csv").load
    assert load.index[0] == pd.Timestamp(f"{year}-07-01", tz="Australia/Sydney")
    assert (load.shape, load.iloc[0, 0]) == ((48, 1), first)


def test_aemo_and_meteostat(real_data):
    folder = real_data / "ausgrid"
    panel = scmbench.read(folder / "1-home-3-years.csv", weather=folder / "meteostat-94755.csv")
    rows = pd.concat(map(pd.read_csv, sorted((folder / "aemo").iterdir())))
    assert len(rows) == 52608
    np.testing.assert_array_equal(read_prices(folder / "aemo", panel.index), rows["RRP"])
    assert list(panel.weather) == ["temperature", "humidity", "wind_speed", "wind_direction"]
    # Observed at 14:00 and 17:00 UTC.
    assert panel.weather["temperature"].iloc[:7].tolist() == [0.7] * 6 + [-0.7]


def test_london_loads_unchanged(real_data):
    for file, meters in (("reference.parquet", 247), ("meters.parquet", 349)):
        load = scmbench.read(real_data / "london" / file).load
        assert load.shape == (17520, meters)
        pd.testing.assert_frame_equal(load, pd.read_parquet(real_data / "london" / file))
    assert load.isna().to_numpy().mean() == pytest.approx(0.05, abs=0.005)


def test_london_in_its_zone_keeps_weather_and_events_in_step(real_data):
    folder = real_data / "london"
    plain = scmbench.read(folder / "meters.parquet", weather=folder / "weather.csv")
    zoned = scmbench.read(
        folder / "meters.parquet", weather=folder / "weather.csv", timezone="Europe/London"
    )
    assert zoned.index.tz_convert(None).equals(plain.index)
    np.testing.assert_array_equal(zoned.load, plain.load)
    np.testing.assert_array_equal(zoned.weather, plain.weather)
    events = read_events(folder / "events.csv", zoned.index, ReadOptions())
    written = pd.read_csv(folder / "events.csv")
    assert (events["start"] == pd.to_datetime(written["start"], utc=True)).all()
    assert events["band"].value_counts().to_dict() == {"Low": 92, "High": 69}
    assert list(read_participants(folder / "groups.csv", ReadOptions())["meter"]) == list(
        plain.load
    )
