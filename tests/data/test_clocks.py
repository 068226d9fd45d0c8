import numpy as np
import pandas as pd
import pytest
from data.samples import table

import scmbench
from scmbench.reading.context.events import read_events
from scmbench.reading.options import ReadOptions

LONDON = "Europe/London"


def hours(start, end, zone=None):
    index = pd.date_range(start, end, freq="h", tz=zone, inclusive="left")
    return pd.DataFrame({"m": np.arange(len(index)) % 7 + 1.0}, index)


def test_stamps_that_run_through_a_change_are_standard_time(save, tmp_path):
    for name, span in {
        "a": ("2024-03-30", "2024-04-02"),
        "b": ("2024-04-02", "2024-04-04"),
    }.items():
        hours(*span).to_csv(save("", f"meters/{name}.csv"), index_label="timestamp")
    weather = save(table("time,temp", 5, 6, start="2024-04-03 12:00"), "weather.csv")
    panel = scmbench.read(tmp_path / "meters", timezone=LONDON, weather=weather)
    assert panel.index.equals(hours("2024-03-30", "2024-04-04", "UTC").index.tz_convert(LONDON))
    assert "standard time" in panel.notes[0]
    noon = pd.Timestamp("2024-04-03 12:00Z")
    assert panel.weather["temperature"].first_valid_index() == noon
    events = pd.DataFrame({"start": ["2024-04-03 12:00"], "end": ["2024-04-03 13:00"]})
    assert read_events(events, panel.index[2:], ReadOptions())["start"][0] == noon


def test_autumn_with_no_repeated_hour_is_ambiguous():
    frame = hours("2024-10-26", "2024-10-29")
    with pytest.raises(scmbench.InputError, match="--clock local"):
        scmbench.read(frame, timezone=LONDON)
    for clock, first, gaps in (("local", 0, 1), ("standard", 1, 0), ("Asia/Dubai", 21, 0)):
        load = scmbench.read(frame, timezone=LONDON, clock=clock).load
        assert (load.index[0].hour, load["m"].isna().sum()) == (first, gaps)


def test_a_repeated_hour_needs_a_zone():
    frame = hours("2024-10-26", "2024-10-29", LONDON)
    with pytest.raises(scmbench.InputError, match="--timezone"):
        scmbench.read(frame.tz_localize(None))
    load = scmbench.read(frame.tz_localize(None), timezone=LONDON).load
    assert load.index.equals(frame.index)
    np.testing.assert_array_equal(load, frame)


@pytest.mark.parametrize("span", [("2024-03-30", "2024-04-02"), ("2024-10-26", "2024-10-29")])
def test_numbered_periods_and_ends_stamped_by_the_old_clock(read, span):
    frame = hours(*span, LONDON)
    periods = frame.groupby(frame.index.date).cumcount() + 1
    numbered = [f"{t:%Y-%m-%d},{periods[t]},{kwh}" for t, kwh in frame["m"].items()]
    ended = [f"{t:%Y-%m-%d},{t.hour + 1}:00,{kwh}" for t, kwh in frame["m"].items()]
    for lines in (["date,period,kWh", *numbered], ["date,end time,kWh", *ended]):
        load = read(lines, timezone=LONDON).load
        assert load.index.equals(frame.index)
        np.testing.assert_array_equal(load, frame)


def test_offsets_keep_local_days(read):
    frame = hours("2024-04-06", "2024-04-09", "America/Santiago")
    index = read(frame.to_csv(index_label="time")).index
    assert index.tz_localize(None).equals(frame.index.tz_localize(None))


def test_ausgrid_keeps_every_kwh_through_both_changes(read):
    slots = ",".join(f"{n // 2 % 24}:{n % 2 * 30:02}" for n in range(1, 49))
    lines = [f"Customer,Generator Capacity,Postcode,Consumption Category,date,{slots}"]
    for day in pd.date_range("2012-03-31", "2012-10-08"):
        hour = {"04-01": 2, "10-07": 0}.get(f"{day:%m-%d}", 1)
        for kind, kwh in (("GC", 4), ("CL", 2), ("GG", 1)):
            values = ",".join(str(kwh * (hour if n in (4, 5) else 1)) for n in range(48))
            lines.append(f"1,1.5,2000,{kind},{day.day}/{day:%m/%Y},{values}")
    panel = read(lines)
    assert panel.index[0] == pd.Timestamp("2012-03-31", tz="Australia/Sydney")
    assert panel.load["1"].tolist() == [5] * (192 * 48)
    assert (panel.generation["1"] == 1).all()
