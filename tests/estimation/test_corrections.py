"""Reading `--corrections`: which readings a file replaces, and what is refused."""

from itertools import count
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from support import frame

import scmbench
from scmbench import InputError
from scmbench.api import estimate as api
from scmbench.estimation.options import EstimateOptions
from scmbench.registry import Registry

HALF_HOURS = frame(3, 2, minutes=30).round(3).set_axis(["0042", "0107"], axis="columns")
REGISTRY = Registry()


@pytest.fixture(autouse=True)
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def corrected(data, *texts, **flags):
    """The readings that these files replace, as kWh by meter and time, and what was read."""
    files = [Path(f"fix{n}.csv") for n in range(len(texts))]
    for file, text in zip(files, texts, strict=True):
        file.write_text(text.replace("|", "\n") + "\n")
    if isinstance(data, str):
        Path("data.csv").write_text(data)
        data = "data.csv"
    read = api._read(data, EstimateOptions.parse({"corrections": files, **flags}), REGISTRY, ())
    kwh = {f"{r.meter} {r.timestamp:%d %H:%M}": r.kwh for r in read.replaced.itertuples()}
    changed = ~np.isclose(read.panel.load, read.uncorrected.load, equal_nan=True)
    assert changed.sum() <= len(kwh)
    return kwh, read


def long(data=HALF_HOURS, value="kwh"):
    return data.rename_axis(columns="meter").stack().rename(value).reset_index()


def csv(table, **options):
    return table.to_csv(index=False, **options)


SOLAR = csv(long(value="import_kwh").assign(export_kwh=lambda t: (t.index % 7) / 8))
REGISTERS = csv(
    pd.concat(
        long(HALF_HOURS.iloc[::-1].set_axis(HALF_HOURS.index) if n else HALF_HOURS * 0 + 1).assign(
            register=name
        )
        for n, name in enumerate(["E2", "E1"])
    )
)
ENDS_IN_WH = csv(
    long(HALF_HOURS.shift(freq="30min") * 1000, "Usage Wh").rename(columns={"timestamp": "Time"}),
    date_format="%d/%m/%Y %H:%M",
)
PLAIN = "meter,timestamp,kwh|"
BY_START_AND_END = "meter,start,end,kwh|"
AT_FIVE = {"0042 02 17:00": 5}


@pytest.mark.parametrize(
    ("data", "text", "expected"),
    [
        (HALF_HOURS, PLAIN + "42,2024-01-02 17:00,5", AT_FIVE),
        (HALF_HOURS, "timestamp,0042|2024-01-02 17:00,5", AT_FIVE),
        (HALF_HOURS, "timestamp,42,107|2024-01-02 17:00,5,", AT_FIVE),
        (HALF_HOURS, "meter,timestamp,kW|42,2024-01-02 17:00,10", AT_FIVE),
        (HALF_HOURS, PLAIN + "42,2024-01-02 17:00,2|42,2024-01-02 17:15,3", AT_FIVE),
        (
            HALF_HOURS,
            PLAIN + "42,2024-01-03 00:00,1|107,2024-01-01 00:30,2|42,2024-01-02 09:00,0",
            {"0042 03 00:00": 1, "0107 01 00:30": 2, "0042 02 09:00": 0},
        ),
        (
            HALF_HOURS,
            BY_START_AND_END + "42,2024-01-02 17:00,2024-01-02 18:00,5",
            {"0042 02 17:00": 2.5, "0042 02 17:30": 2.5},
        ),
        (
            HALF_HOURS,
            PLAIN + "|".join(f"42,2024-01-02 {hour:02}:00,4" for hour in range(24)),
            {f"0042 02 {hour:02}:{minute:02}": 2 for hour in range(24) for minute in (0, 30)},
        ),
        (HALF_HOURS.tz_localize("Asia/Tokyo"), PLAIN + "42,2024-01-02 17:00,5", AT_FIVE),
        (HALF_HOURS.tz_localize("Asia/Tokyo"), PLAIN + "42,2024-01-02T08:00Z,5", AT_FIVE),
        (csv(long(value="use")), "Unit: Wh|timestamp,meter,use|2024-01-02 17:00,42,5000", AT_FIVE),
        (
            HALF_HOURS,
            csv(long(HALF_HOURS[:48].shift(freq="30min")[["0042"]] * 0 + 1)),
            {f"0042 01 {hour:02}:{minute:02}": 1 for hour in range(24) for minute in (0, 30)},
        ),
        (ENDS_IN_WH, "Time,meter,Usage Wh|02/01/2024 17:30,42,5000", AT_FIVE),
        # The export at that time is 0.375, and the other register reads 1.
        (SOLAR, "timestamp,meter,import_kwh|2024-01-02 17:00,42,5.375", AT_FIVE),
        (SOLAR, "timestamp,meter,import_kwh,export_kwh|2024-01-02 17:00,42,6,1", AT_FIVE),
        (SOLAR, "timestamp,meter,net_kwh|2024-01-02 17:00,42,5", AT_FIVE),
        (REGISTERS, "timestamp,meter,kwh,register|2024-01-02 17:00,42,4,E1", AT_FIVE),
        (csv(long().assign(export_kwh=None)), "timestamp,meter,kwh|2024-01-02 17:00,42,5", AT_FIVE),
        (HALF_HOURS, "timestamp,meter,import_kwh,export_kwh|2024-01-02 17:00,42,6,1", AT_FIVE),
    ],
    ids=count(),
)
def test_a_few_corrections_replace_just_their_readings(data, text, expected):
    assert corrected(data, text)[0] == pytest.approx(expected)


@pytest.mark.parametrize(
    ("data", "text", "said"),
    [
        (SOLAR, PLAIN + "42,2024-01-02 17:00,5", "several registers"),
        (REGISTERS, PLAIN + "42,2024-01-02 17:00,5", "several registers"),
        (REGISTERS, "timestamp,meter,kwh,register|2024-01-02 17:00,42,4,E3", "labelled 'E3'"),
        (HALF_HOURS, "meter,timestamp,import_kwh|42,2024-01-02 17:00,5", "its import alone"),
        (HALF_HOURS, "meter,timestamp,export_kwh|42,2024-01-02 17:00,5", "no register export"),
        (HALF_HOURS, PLAIN + "42,2024-01-02 17:15,5", "17:15: .* a whole interval"),
        (HALF_HOURS, PLAIN + "42,2024-01-02 17:00,5|42,2024-01-02 18:00,5", "`start` and `end`"),
        (HALF_HOURS, PLAIN + "42,2024-01-02 17:00,5|42,2024-01-02 17:00,6", "two different"),
        (HALF_HOURS, PLAIN + "42,2024-01-02T17:00Z,5", "--timezone"),
        (HALF_HOURS, PLAIN + "42,02/01/2024 17:00,5", "--date-order"),
        (HALF_HOURS, "timestamp,kwh|2024-01-02 17:00,5", "names no meter"),
        (HALF_HOURS, PLAIN + "42,2024-01-02,50", "no time of day"),
        (HALF_HOURS, "meter,timestamp,register,kwh|42,2024-01-02 17:00,peak,5", "which part"),
        (ENDS_IN_WH, PLAIN + "42,2024-01-02 17:00,5", "mark the ends"),
        (ENDS_IN_WH, "meter,end,value|42,2024-01-02 17:00,5", "no unit is stated"),
        (
            frame(3, 1, start="2024-10-26", tz="Europe/London"),
            PLAIN + "m0,2024-10-27 01:00,5",
            "clocks changed then",
        ),
    ],
    ids=count(),
)
def test_a_correction_that_could_mean_two_things_is_refused(data, text, said):
    with pytest.raises(InputError, match=f"fix0.csv.*{said}"):
        corrected(data, text)


def test_corrections_fill_gaps_apply_in_order_and_name_what_they_leave_out():
    with_gap = HALF_HOURS.copy()
    with_gap.loc["2024-01-02 17:00", "0042"] = np.nan
    first = PLAIN + "42,2024-01-02 17:00,1|7,2024-01-02 17:00,1|107,2025-01-02 17:00,1"
    kwh, read = corrected(
        with_gap,
        first,
        PLAIN + "42,2024-01-02 17:00,5|107,2024-01-02 17:00,",
    )
    assert kwh == AT_FIVE
    for said in ("replaced 1 reading of 1 meter", "left out: '7'", "'0107', 2025-01-02 17:00"):
        assert said in " ".join(read.notes)


def test_an_estimate_replaces_only_an_estimate_and_an_actual_reading_clears_the_mark():
    marks = pd.DataFrame({"0042": True, "0107": False}, HALF_HOURS.index)
    rows = "42,2024-01-02 17:00,5,actual|42,2024-01-02 17:30,6,estimated"
    kwh, read = corrected(
        scmbench.Panel(HALF_HOURS, estimated=marks),
        f"meter,timestamp,kwh,quality|{rows}|107,2024-01-02 17:00,7,estimated",
    )
    assert kwh == AT_FIVE | {"0042 02 17:30": 6}
    assert read.panel.estimated["0042"]["2024-01-02 17:00":].tolist()[:2] == [False, True]
    assert "Estimates of actual readings, left out: 1" in read.notes[-1]
