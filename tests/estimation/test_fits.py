"""What an estimate's fits see, and that they are audited and have a true placebo."""

import numpy as np
import pandas as pd
import pytest
from numpy.lib.stride_tricks import sliding_window_view
from support import LastValue, cut, estimate, events_at, frame

import scmbench


class Nearest(scmbench.BaselineMethod):
    """What followed the stretch of training load that is most like the last hours."""

    name = "nearest"

    def fit(self, training):
        self.load = training.load

    def predict(self, windows):
        stretches = sliding_window_view(self.load, 6 + windows.steps)
        distance = np.abs(windows.history(6)[:, None] - stretches[:, :6]).sum(axis=2)
        return stretches[distance.argmin(axis=1), 6:]


def test_a_nearest_neighbour_gets_an_interval_as_wide_as_its_errors():
    result = estimate(frame(60), events_at("2024-02-07 17:00"), ["m0"], method=Nearest)
    # The noise of one reading alone is 0.2 kWh, and no method can know it.
    assert result.baselines.eval("upper - baseline").min() > 1.645 * 0.2


@pytest.mark.parametrize(
    ("start", "hours", "notice"),
    [("17:00", 3, 0), ("22:00", 4, 0), ("09:00", 30, 0), ("17:00", 3, 24), ("00:00", 200, 0)],
)
@pytest.mark.parametrize("fit", ["all", "before"])
def test_no_fit_sees_a_reading_of_a_window_that_it_predicts(fit, start, hours, notice):
    data, overlaps = frame(70), []
    data.iloc[700:760, 0] = np.nan  # its filling repeats readings from a week before

    class Watch(LastValue):
        def prepare(self, panel):
            return panel.load

        def fit(self, training):
            self.seen = np.concatenate([training.load, self.shared.ravel()])

        def predict(self, windows):
            overlaps.append(np.isin(data["m0"].to_numpy()[windows.rows], self.seen).sum())
            return super().predict(windows)

    events = events_at(f"2024-02-20 {start}", hours=hours)
    result = estimate(data, events, ["m0"], method=Watch, fit=fit, notice=notice).delivered
    assert result["status"].item() == "ok"
    assert result["lower"].notna().item()
    assert set(overlaps) == {0}


def test_an_event_too_long_for_any_fold_is_settled_with_no_interval():
    events = events_at("2024-01-15", hours=25 * 24)
    row = estimate(cut(frame(60), events, ["m0"], 1), events, ["m0"], method="scm-s1").delivered
    assert row["delivered_kwh"].item() == pytest.approx(600, rel=0.05)
    assert row["lower"].isna().item()


def peeking(when):
    class Peeking(LastValue):
        repeats: int = 2

        def fit(self, training):
            self.number = Peeking.fits = getattr(Peeking, "fits", 0) + 1

        def predict(self, windows):
            held = super().predict(windows)
            return np.roll(held, -1, axis=0) if when(self, windows) else held

    return Peeking


@pytest.mark.parametrize(
    "when",
    [
        pytest.param(lambda self, windows: True, id="always"),
        pytest.param(lambda self, windows: windows.steps - windows.notice == 2, id="at one length"),
        pytest.param(lambda self, windows: self.number % 2 == 0, id="in the second repeat"),
        pytest.param(lambda self, windows: self.number == 3, id="in one fold"),
    ],
)
def test_a_peek_anywhere_leaves_the_meter_unsettled(when):
    events = events_at("2024-02-07 09:00", "2024-02-08 17:00", hours=[3, 2])
    result = estimate(frame(60), events, ["m0"], method=peeking(when))
    assert result.delivered["status"].tolist() == ["leaked"] * 2
    assert result.delivered["delivered_kwh"].isna().all()


def test_repeats_are_averaged_into_one_baseline():
    class Wobbly(LastValue):
        repeats: int = 2
        fits = 0

        def fit(self, training):
            Wobbly.fits += 1
            self.shift = 4 * (Wobbly.fits % 2)

        def predict(self, windows):
            return super().predict(windows) + self.shift

    data = frame(60)
    result = estimate(data, events_at("2024-02-07 17:00"), ["m0"], method=Wobbly)
    assert result.baselines["baseline"].tolist() == pytest.approx(
        [data["m0"]["2024-02-07 15:00"] + 2] * 3
    )


def test_the_placebo_gives_the_same_events_to_others_who_are_then_no_donors():
    donors = {}

    class Watch(LastValue):
        def fit(self, training):
            donors[training.building] = set(training.donor_ids)

    events = events_at("2024-02-07 17:00", "2024-02-14 09:00")
    data = cut(frame(60, 9), events, ["m0", "m1"], 20)
    result = estimate(data, events, ["m0", "m1"], method=Watch, placebo=True)
    placebo, others = result.placebo, set(data.columns[2:])
    untreated = set(placebo["meter"])
    assert len(untreated) == 2
    assert untreated < others
    assert all(donors[meter] == others - untreated for meter in untreated)
    assert sorted(placebo["start"]) == sorted(result.delivered["start"])
    for row in placebo.itertuples():
        before, _margin, *during = data[row.meter][row.start - pd.Timedelta("2h") :].iloc[:5]
        assert row.delivered_kwh == pytest.approx(3 * before - sum(during))
    totals = result.portfolio.query("group == 'all events'").set_index("sample")["delivered_kwh"]
    settled = placebo.query("status == 'ok'")
    assert totals["placebo"] == pytest.approx(settled["delivered_kwh"].sum())
    assert totals["participants"] == pytest.approx(240, abs=20)


def test_the_placebo_shows_what_moved_every_meter():
    events = events_at("2024-02-07 17:00")
    data = frame(60, 9)
    result = estimate(
        cut(data, events, data.columns, 50), events, ["m0"], method=LastValue, placebo=True
    )
    assert result.placebo["delivered_kwh"].item() == pytest.approx(150, abs=5)


def test_load_between_the_notice_and_the_event_is_never_learned():
    data, events = frame(60), events_at("2024-02-07 17:00")
    raised = cut(data, events_at("2024-02-07 15:00", hours=2), ["m0"], -50)
    plain, gamed = (estimate(table, events, ["m0"], notice=2) for table in (data, raised))
    pd.testing.assert_frame_equal(plain.baselines, gamed.baselines)


class Zero(LastValue):
    def predict(self, windows):
        return np.zeros(windows.shape)


def test_an_interval_rests_on_readings_and_not_on_filled_gaps():
    data = frame(60)
    data.loc["2024-01-10":"2024-01-31", "m0"] = np.nan
    row = estimate(data, events_at("2024-02-07 17:00", hours=1), ["m0"], method=Zero).baselines
    errors = data["m0"].at_time("17:00").drop("2024-02-07 17:00").dropna().abs().sort_values()
    errors = errors[errors.index.day_of_week < 5]
    assert len(errors) == 27
    assert row["upper"].item() == pytest.approx(errors.iloc[25])  # ceil(0.9 * 28) is 26


def test_fit_before_is_calibrated_on_the_like_days_whose_windows_had_ended():
    data = frame(120).mul(np.linspace(9, 1, 120 * 24), axis=0)  # so that each day counts
    events = events_at("2024-04-18 17:00", hours=30)
    row = estimate(data, events, ["m0"], method=Zero, fit="before").delivered.iloc[0]
    totals = data["m0"].rolling(30).sum().shift(-29).at_time("17:00")
    ended = totals[pd.bdate_range("2024-02-18", "2024-04-16") + pd.Timedelta("17h")].sort_values()
    assert len(ended) == 42
    assert row["upper"] - row["delivered_kwh"] == pytest.approx(ended.iloc[38])  # ceil(0.9 * 43)


@pytest.mark.parametrize(
    ("change", "named"),
    [
        ({"seed": 1}, "--seed"),
        ({"notice": 1}, "--notice"),
        ({"params": {"scm-tpast": {"lam": 3}}}, "its parameters"),
        ({"events": events_at("2024-01-21 17:00")}, "the events or participants"),
        ({"data": frame(seed=1)}, "the data"),
    ],
)
def test_another_estimate_never_overwrites_a_folder(tmp_path, change, named):
    first = {"data": frame(), "events": events_at("2024-01-20 17:00"), "participants": ["m0"]}
    first["method"] = "scm-tpast"
    estimate(**first, out=tmp_path)
    with pytest.raises(scmbench.InputError, match=f"What differs: {named}\\."):
        estimate(**first | change, out=tmp_path)
