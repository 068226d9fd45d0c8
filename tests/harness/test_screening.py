"""`inspect`, `run` and `estimate` go by one screen for bad readings, and one test for copies."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import LastValue, frame, run

import scmbench
from scmbench.quality.screening import without_impossible_readings

OFFICES = 40 * frame(days=40)


@given(
    value=st.sampled_from([-999, -99.9, -1, 9999, 65535, 123456.7, -5e4]),
    first=st.integers(0, len(OFFICES) - 1) | st.sampled_from([0, len(OFFICES) - 1]),
    length=st.sampled_from([1, 2, 5]),
    meter=st.integers(0, 4),
)
def test_impossible_readings_become_gaps_wherever_they_fall(value, first, length, meter):
    faulty, expected = OFFICES.copy(), OFFICES.copy()
    faulty.iloc[first : first + length, meter] = value
    expected.iloc[first : first + length, meter] = np.nan
    before = faulty.copy()
    pd.testing.assert_frame_equal(
        without_impossible_readings(scmbench.Panel(faulty)).load, expected
    )
    pd.testing.assert_frame_equal(faulty, before)


def test_readings_that_might_be_true_are_kept():
    load = frame(days=60)
    load.iloc[: 30 * 24, 0] *= 0.002  # a house that stands empty, and is then lived in
    load["m1"] -= 4  # a solar home, whose first export happens to be an error code
    load.iloc[0, 1] = -1
    load.iloc[500, 2] *= 4
    load["m3"] = load["m3"].where(load.index.day == 9, 0.004)  # a holiday home
    load["m4"] = (load["m4"] - 2.3).round().clip(-1)  # whole kWh, and a little export
    panel = scmbench.Panel(load)
    assert without_impossible_readings(panel) is panel
    alone = scmbench.Panel(load[["m3"]])
    assert without_impossible_readings(alone) is alone


def test_a_run_scores_an_error_code_as_the_gap_that_it_is_and_says_so(caplog):
    coded, gapped = OFFICES.copy(), OFFICES.copy()
    for row, meter in (("2024-01-10 03:00", "m1"), ("2024-02-05 16:00", "m0")):
        coded.loc[row, meter], gapped.loc[row, meter] = -999, np.nan
    ours, expected = (run(load, "scm-tpast", buildings=1) for load in (coded, gapped))
    pd.testing.assert_frame_equal(ours, expected)
    assert "1 of m0 (first: -999 kWh at 2024-02-05 16:00)" in caplog.text
    assert run(coded, "scm-tpast", buildings=1, screen=False)["mse"][0] > 10 * ours["mse"][0]
    assert scmbench.inspect(coded)["impossible"].tolist() == [1, 1, 0, 0, 0]


@pytest.mark.parametrize("factor", [1, 2.5])
def test_inspect_names_the_twins_that_run_leaves_out(factor):
    load = frame(days=40, meters=6)
    load["twin"] = (factor * load["m2"]).mask(np.arange(len(load)) % 50 == 0)
    assert "twin" not in set(run(load, LastValue, protocol="event")["building"])
    assert scmbench.inspect(load)["duplicate_of"].tolist() == [""] * 6 + ["m2"]
