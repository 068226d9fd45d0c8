"""A row is paid only if its baseline explains the hours around the event; real response is paid."""

import re
from pathlib import Path
from typing import get_args

import numpy as np
import pandas as pd
import pytest
from support import LastValue, estimate, events_at

import scmbench
from scmbench.estimation.reasons import Code

START, HOUR = pd.Timestamp("2024-01-31 13:00"), pd.Timedelta("1h")
EVENT = events_at(START)
DONORS = [f"d{n}" for n in range(8)]


def offices(*participants, days=33):
    """Simulated. They use about 100 kWh an hour in working hours, and 40 otherwise."""
    rng, index = np.random.default_rng(1), pd.date_range("2024-01-01", periods=days * 24, freq="h")
    working = (index.hour >= 7) & (index.hour < 19) & (index.day_of_week < 5)
    shared = (40 + 60 * working) * rng.normal(1, 0.04, days).repeat(24)
    meters = [*DONORS, *participants]
    return pd.DataFrame({m: shared * rng.normal(1, 0.03, len(index)) for m in meters}, index)


def hours(first, stop, start=START):
    """Counted from the event's start. The notice begins at -1, and the rebound ends at 6."""
    return slice(start + first * HOUR, start + (stop - 1) * HOUR)


def times(*changes):
    def change(load):
        for first, stop, factor in changes:
            load.loc[hours(first, stop)] *= factor

    return change


def frozen(load):
    load.loc[hours(-3, 3)] = 90


def caught_up(load):
    load.loc[START + 3 * HOUR] += load.loc[START + 2 * HOUR]
    load.loc[START + 2 * HOUR] = 0


def interpolated(load):
    load.loc[hours(0, 8)] = np.nan
    load[:] = load.interpolate()


def copied(load):
    load.loc[hours(-2, 4)] = load.loc[hours(-50, -44)].to_numpy()


FAULTS = {
    "closed since Monday": (times((-60, 40, 0.4)), "unexplained_before"),
    "loses a phase two hours before": (times((-2, 3, 0.6)), "unexplained_before"),
    "loses a phase in the event": (times((1, 40, 0.6)), "unexplained_after"),
    "doubles in the event, and stays so": (times((0, 40, 1.8)), "unexplained_after"),
    "reads high all day, and cuts": (times((-13, 11, 1.5), (0, 3, 0.5)), "unexplained_before"),
    "adds load before the notice": (times((-3, -1, 8)), "moved_by_own_load"),
    "adds load on like days": (times((-48, -45, 1.6), (-24, -21, 1.6)), "unexplained_lately"),
    "spikes": (times((1, 2, 4)), "wild_reading"),
    "dies until the rebound ends": (times((0, 6, 0)), "stuck"),
    "winds down early": (times((-3, -1, 0.82), (-1, 5, 0.6)), "unexplained_before"),
    "is interpolated": (interpolated, "filled_in"),
    "is copied from Monday": (copied, "filled_in"),
    "freezes": (frozen, "stuck"),
    "catches up": (caught_up, "stuck"),
}
RESPONSES = {
    "does nothing": times(),
    "shuts down": times((0, 3, 0)),
    "shuts down on notice, and restarts late": times((-1, 4, 0)),
    "pre-cools and rebounds": times((-1, 0, 1.5), (0, 3, 0.4), (3, 6, 1.6)),
    "pre-cools a little early": times((-2, 0, 1.3), (0, 3, 0.6)),
    "recovers slowly": times((0, 3, 0.3), (3, 6, 0.7)),
    "rebounds for long": times((0, 3, 0.5), (3, 8, 1.4)),
    "turns up": times((0, 3, 2.4)),
    "pays back in one hour": times((0, 3, 0.5), (3, 4, 2.3)),
}


@pytest.fixture(scope="module", params=["before", "all"])
def settled(request):
    """Each meter's row, and what it truly delivered."""
    usual = offices(*FAULTS, *RESPONSES)
    data = usual.copy()
    for meter, change in ({m: change for m, (change, _) in FAULTS.items()} | RESPONSES).items():
        load = data[meter].copy()
        change(load)
        data[meter] = load
    rows = estimate(data, EVENT, [*FAULTS, *RESPONSES], fit=request.param).delivered
    return rows.set_index("meter").assign(truth=(usual - data).loc[hours(0, 3)].sum())


def test_faults_are_not_paid(settled):
    rows = settled.loc[list(FAULTS)]
    assert rows["reason_code"].to_dict() == {meter: code for meter, (_, code) in FAULTS.items()}
    assert set(rows["status"]) == {"suspect"}


def test_responses_are_paid_what_they_delivered(settled):
    rows = settled.loc[list(RESPONSES)]
    assert rows["status"].to_dict() == dict.fromkeys(RESPONSES, "ok")
    assert rows["delivered_kwh"].tolist() == pytest.approx(rows["truth"].tolist(), abs=30)
    assert rows["final"].all()


@pytest.mark.parametrize("method", ["caiso-10in10", "pjm-high4of5", "meter-before", "scm-s1"])
def test_the_tests_serve_any_method(method):
    data, start = offices("halved", "open"), pd.Timestamp("2024-01-29 09:00")  # a Monday
    data.loc[hours(-13, 3, start), "halved"] *= 0.5
    options = {"method": method, "fit": "before"}
    rows = estimate(data, events_at(start), ["halved", "open"], **options).delivered
    assert rows["status"].tolist() == ["suspect", "ok"]


def test_later_readings_doubt_a_row_and_never_move_its_baseline():
    data = offices("site")
    data.loc[hours(1, 40), "site"] *= 0.5
    data.loc[hours(0, 3), "d0"] *= 4
    data.loc[hours(3, 40), "d1"] *= 4
    ends = [START + n * HOUR for n in (2, 10, 11)]  # The tests read until 12 hours after its start.
    rows = pd.concat(estimate(data[:end], EVENT, ["site"], fit="before").delivered for end in ends)
    assert rows["status"].tolist() == ["ok", "suspect", "suspect"]
    assert rows["final"].tolist() == [False, False, True]
    assert rows[["baseline_kwh", "lower", "upper"]].nunique().max() == 1


def test_a_later_events_notice_hides_no_fault():
    data = offices("site")
    data.loc[hours(1, 40), "site"] *= 0.5
    events = events_at(START, START + 24 * HOUR)
    rows = estimate(data, events, ["site"], fit="before", notice=20).delivered
    assert rows["reason_code"][0] == "unexplained_after"


def test_hours_with_no_readings_are_said_to_be_unchecked():
    data = offices("before", "after")
    data.loc[hours(-14, -1), "before"] = data.loc[hours(6, 13), "after"] = np.nan
    rows = estimate(data, EVENT, ["after", "before"], fit="before").delivered
    assert rows[["status", "reason_code"]].to_numpy().tolist() == [["ok", "unchecked"]] * 2


def test_a_late_restart_is_paid_if_the_margin_allows_it():
    data = offices("site")
    data.loc[hours(0, 5), "site"] = 0
    statuses = [
        estimate(data, EVENT, ["site"], fit="before", margin_after=margin).delivered["status"][0]
        for margin in (3, 4)
    ]
    assert statuses == ["suspect", "ok"]


def test_a_row_is_not_final_while_the_donors_are_late():
    data = offices("site")
    data.loc["2024-01-18":, DONORS] = np.nan
    assert not estimate(data, EVENT, ["site"], fit="before").delivered["final"].item()


def test_another_participants_later_event_changes_nothing_that_prepare_sees():
    class Shared(LastValue):
        def prepare(self, panel):
            return len(panel.meters)

        def predict(self, windows):
            return super().predict(windows) + self.shared

    data, events = offices("a", "b"), events_at(START, START + 24 * HOUR, meter=["a", "b"])
    was, now = (
        estimate(data, events[:count], ["a", "b"], method=Shared, fit="before") for count in (1, 2)
    )
    assert was.delivered["baseline_kwh"][0] == now.delivered["baseline_kwh"][0]


def test_only_an_event_to_come_may_still_be_scheduled():
    events = events_at(START, "2024-03-01 13:00", status=["Completed", "Scheduled"])
    rows = estimate(offices("site"), events, ["site"], method=LastValue).delivered
    assert (rows["reason_code"][1], rows["final"][1]) == ("outside_data", False)
    with pytest.raises(scmbench.InputError, match="'Scheduled'"):
        estimate(offices("site", days=70), events, ["site"], method=LastValue)


def test_a_row_is_not_final_while_its_own_readings_are_late():
    data = offices("late", "prompt")
    data.loc[START + 4 * HOUR :, "late"] = np.nan
    rows = estimate(data, EVENT, ["late", "prompt"], method=LastValue, fit="before").delivered
    assert rows["final"].tolist() == [False, True]


@pytest.mark.parametrize("fit", ["before", "all"])
@pytest.mark.parametrize(
    "fault", [times((0, 3, 5)), times((0, 2, 0)), times((-50, 40, 3)), times((-9, 40, np.nan))]
)
def test_a_faulty_donor_is_as_good_as_absent(fault, fit):
    data = offices("site")[["site", *DONORS[:5]]]
    absent = estimate(data.drop(columns="d0"), EVENT, ["site"], fit=fit).delivered.iloc[0]
    load = data["d0"].copy()
    fault(load)
    result = estimate(data.assign(d0=load), EVENT, ["site"], fit=fit)
    row = result.delivered.iloc[0]
    assert row["status"] == "ok"
    assert row["baseline_kwh"] == pytest.approx(absent["baseline_kwh"], rel=0.01)
    if row["reason_code"] == "donors_set_aside":
        assert row["baseline_kwh"] == pytest.approx(absent["baseline_kwh"])
        assert "d0" not in set(result.donor_weights["donor"])
        assert result.screened["donor"].tolist() == ["d0"]


def test_a_donor_that_fails_after_the_event_doubts_nobody():
    data = offices("site")
    data.loc[hours(5, 40), "d0"] *= 8
    row = estimate(data, EVENT, ["site"], fit="before").delivered.iloc[0]
    assert (row["status"], row["reason"]) == ("ok", "")


def test_donors_that_all_cut_are_no_baseline():
    data = offices("site")
    data.loc[hours(0, 3)] *= 0.6
    result = estimate(data, EVENT, ["site"], fit="before")
    assert result.delivered["reason_code"].item() == "faulty_donors"
    assert any("list every participant" in note for note in result.about["notes"])


def test_a_placebo_that_misses_zero_is_a_warning(caplog):
    data = offices("site")
    data.loc[hours(0, 3), DONORS] *= 0.6
    estimate(data, EVENT, ["site"], method=LastValue, placebo=True)
    assert "The placebo misses zero" in caplog.text


@pytest.mark.parametrize(("margin", "told"), [(1, True), (3, False)])
def test_preheating_that_reaches_the_baseline_is_told(margin, told):
    data = offices("site")
    data.loc[hours(-3, 0), "site"] *= 1.3
    data.loc[hours(0, 3), "site"] *= 0.5
    result = estimate(data, EVENT, ["site"], fit="before", margin_before=margin)
    assert result.delivered["status"].item() == "ok"
    assert any("--margin-before" in note for note in result.about["notes"]) == told


def test_weather_that_the_method_ignores_doubts_the_row():
    data = offices("solar", "plain")
    sun = np.random.default_rng(0).uniform(0.2, 0.7, 33).repeat(24)
    sun[data.index.date == START.date()] = 0.95
    sun *= (data.index.hour >= 12) & (data.index.hour < 17)
    panel = scmbench.Panel(
        data.assign(solar=data["solar"] - 70 * sun), pd.DataFrame({"irradiance": sun}, data.index)
    )
    rows = estimate(
        panel, EVENT, ["plain", "solar"], method="scm-like-days", fit="before"
    ).delivered
    assert rows["reason_code"].tolist() == ["", "unexplained_weather"]


@pytest.mark.parametrize(("method", "status"), [("caiso-10in10", "suspect"), ("scm-s1", "ok")])
def test_a_day_hotter_than_any_is_doubted_unless_donors_carry_it(method, status):
    data = offices("site")
    heat = pd.Series(np.random.default_rng(0).uniform(18, 20, len(data)), data.index)
    heat[hours(0, 3)] = 30
    panel = scmbench.Panel(data, heat.to_frame("temperature"))
    row = estimate(panel, EVENT, ["site"], method=method, fit="before").delivered.iloc[0]
    assert (row["status"], row["reason_code"]) == (status, "weather_out_of_range")


class Fixed(LastValue):
    kwh: tuple[float, ...] = ()

    def predict(self, windows):
        return np.resize(np.array(self.kwh), windows.steps)[::-1] * np.ones(windows.shape)


@pytest.mark.parametrize(
    ("kwh", "words"), [((-9, 1, 1), "below zero"), ((-9, 155, 155), "raised to zero in 1 of 3")]
)
def test_a_meter_that_never_exported_has_no_baseline_below_zero(kwh, words):
    options = {"method": Fixed, "params": {"all": {"kwh": kwh}}}
    result = estimate(offices("site"), EVENT, ["site"], **options)
    assert result.baselines["baseline"].min() == 0
    assert words in result.delivered["reason"].item()


@pytest.mark.parametrize("fit", ["before", "all"])
@pytest.mark.parametrize("method", ["caiso-10in10", "scm-bounded", "scm-like-days"])
def test_a_new_site_is_settled_once_it_has_a_week(method, fit):
    data, start = offices("week", "days", days=200), pd.Timestamp("2024-07-17 13:00")
    data.loc[:"2024-07-09", "week"] = data.loc[:"2024-07-14", "days"] = np.nan
    rows = estimate(data, events_at(start), ["days", "week"], method=method, fit=fit).delivered
    assert rows["reason_code"].tolist() == ["too_early", ""]
    assert rows["delivered_kwh"][1] == pytest.approx(0, abs=25)


def test_a_new_site_is_checked_too():
    data = offices("site", days=10)
    data.loc["2024-01-09", "site"] *= 0.4
    row = estimate(data, events_at("2024-01-09 13:00"), ["site"], fit="before").delivered.iloc[0]
    assert row["reason_code"] == "unexplained_before"


def test_enrolling_a_donor_changes_no_earlier_event():
    """Both events use the fit of 29 January, and the donor joins between them."""
    data, events = offices("site"), events_at("2024-01-30 13:00", "2024-02-01 13:00")
    data.loc[hours(0, 3, events["start"][1]), "d0"] *= 0.9
    who = pd.DataFrame({"meter": ["site", "d0"], "enrolled_from": ["2024-01-01", "2024-01-31"]})
    was = estimate(data[:"2024-01-30"], events[:1], who[:1], fit="before").delivered
    now = estimate(data, events, who, fit="before").delivered.query("meter == 'site'")
    never = estimate(data.drop(columns="d0"), events, who[:1], fit="before").delivered
    figures = ["baseline_kwh", "lower", "upper"]
    assert now[figures].iloc[0].tolist() == was[figures].iloc[0].tolist()
    assert now["baseline_kwh"].iloc[1] == pytest.approx(never["baseline_kwh"][1])


def test_the_manual_lists_every_reason_code():
    manual = (Path(__file__).parents[2] / "docs/statuses.md").read_text()
    assert set(get_args(Code)) <= set(re.findall(r"`(\w+)`", manual))


@pytest.mark.parametrize(("donors", "status"), [(2, "suspect"), (5, "ok")])
def test_missing_weather_is_doubted_unless_donors_carry_it(donors, status):
    data = offices("site")[["site", *DONORS[:donors]]]
    heat = pd.Series(np.random.default_rng(0).uniform(18, 20, len(data)), data.index)
    heat[heat.index.date == START.date()] = np.nan
    panel = scmbench.Panel(data, heat.to_frame("temperature"))
    row = estimate(panel, EVENT, ["site"], fit="before").delivered.iloc[0]
    assert (row["status"], row["reason_code"]) == (status, "filled_inputs")
