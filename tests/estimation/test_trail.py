"""The audit trail adds up, and is enough to redo a market rule."""

import numpy as np
import pandas as pd
import pytest
from support import LastValue, estimate, events_at, frame

EVENTS = events_at("2024-02-05 17:00", "2024-02-07 17:00", "2024-02-09 22:00", hours=[3, 3, 4])


@pytest.mark.parametrize(
    "method", ["scm-like-days", "caiso-10in10", "pjm-high4of5", "nyiso-high5of10", "elexon-p376"]
)
def test_the_terms_add_up_to_each_baseline(method):
    data = frame(45, 7)
    data.loc["2024-02-02 18:00", "m0"] = np.nan
    result = estimate(data, EVENTS, ["m0"], method=method)
    assert "rest" not in set(result.audit["kind"])
    sums = result.audit.eval("weight * kwh").groupby(result.audit["start"]).sum()
    assert sums.tolist() == pytest.approx(result.delivered["baseline_kwh"].tolist())


def test_a_method_with_no_hook_has_one_line():
    result = estimate(frame(45), EVENTS, ["m0"], method=LastValue)
    assert result.audit["kwh"].tolist() == result.delivered["baseline_kwh"].tolist()


def test_caiso_can_be_redone_from_the_readings_that_the_trail_names():
    data = frame(45)
    result = estimate(data, EVENTS, ["m0"], method="caiso-10in10")
    days = result.audit[(result.audit["start"] == EVENTS["start"][1])].query("kind == 'day'")
    workdays = pd.bdate_range("2024-01-23", "2024-02-06").drop("2024-02-05")
    assert sorted(days["name"]) == list(workdays.strftime("%Y-%m-%d"))

    def kwh(day, hours):
        return data["m0"].loc[day].iloc[hours].sum()

    usual = [kwh(day, [17, 18, 19]) for day in days["name"]]
    assert days["kwh"].tolist() == pytest.approx(usual)
    before = [13, 14, 15]
    ratio = kwh("2024-02-07", before) / np.mean([kwh(day, before) for day in days["name"]])
    baseline = np.mean(usual) * np.clip(ratio, 0.8, 1.2)
    assert result.delivered["baseline_kwh"][1] == pytest.approx(baseline)
