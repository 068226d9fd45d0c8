"""The `season` protocol, against its definition and against `estimate`."""

import numpy as np
import pandas as pd
import pytest
from support import LastValue, events_at, frame, run

import scmbench
from scmbench import InputError, Needs

PARTICIPANTS = ["m0", "m1", "m2"]
BEGINS = "2024-01-29"
# A run of three days, and one apart. The third is the highest of them.
PEAKS = {"2024-01-31": 2, "2024-02-06": 3, "2024-02-07": 4, "2024-02-08": 2.5}
STARTS = pd.to_datetime([f"{day} 17:00" for day in PEAKS])


def evening(day):
    return slice(f"{day} 17:00", f"{day} 19:59")


def meters(minutes=60):
    load = frame(days=42, meters=7, minutes=minutes)
    for day, rise in PEAKS.items():
        load.loc[evening(day), "m3":"m5"] += rise
    load.loc[evening("2024-02-03"), "m3":"m5"] += 9  # a Saturday
    load.loc[evening("2024-02-01"), PARTICIPANTS] += 9
    load["m6"] *= 1000  # It has no more say for being large.
    return load


def season(data, *methods, **options):
    usual = {"buildings": PARTICIPANTS, "split": BEGINS, "season_events": len(PEAKS)}
    return run(data, *methods, protocol="season", **usual | options)


def reading(hours_back, weight):
    class Reads(LastValue):
        name = f"reads-{hours_back}"

        def predict(self, windows):
            hour = windows.calendar.steps(hours=1)
            first = windows.starts + windows.notice - hours_back * hour
            kwh = windows.load_at(first[:, None] + np.arange(hour)).sum(axis=1, keepdims=True)
            return np.broadcast_to(weight * kwh / (windows.steps - windows.notice), windows.shape)

    return Reads


def test_events_are_the_donors_peak_workdays_and_the_truth_is_the_meters(tmp_path):
    load = meters()
    season(load, LastValue, out=tmp_path)
    rows = scmbench.predictions(tmp_path).query("building == 'm1'").set_index("timestamp")
    assert list(rows.index[rows["step"] == 1]) == list(STARTS)
    assert rows["actual"].tolist() == load["m1"][rows.index].tolist()
    held = load["m1"][STARTS - pd.Timedelta(hours=2)]
    assert rows["baseline"].tolist() == held.repeat(3).tolist()


@pytest.mark.parametrize("cap", [None, 2])
def test_participants_are_no_donors_and_earlier_events_stay_hidden(cap):
    seen = {}

    class Spy(LastValue):
        name = "spy"
        needs = Needs(hours_after=48)

        def fit(self, training):
            seen["last day"] = training.calendar.index[-1]
            seen.setdefault("donors", set()).update(training.donor_ids)

        def predict(self, windows):
            if windows.calendar.index[windows.starts[-1]] == pd.Timestamp("2024-02-08 16:00"):
                rows = windows.starts[-1] + np.arange(-26, -15)
                gaps = np.isnan(windows[-1].load_at(rows[None], filled=False))[0]
                seen["hidden"] = list(windows.calendar.hour[rows[gaps]])
                seen["after"] = windows.calendar.index[windows.rows_after[-1][[0, -1]]]
            return super().predict(windows)

    assert set(season(meters(), Spy, max_donors=cap)["status"]) == {"ok"}
    assert seen["donors"] <= {"m3", "m4", "m5", "m6"}
    assert seen["last day"] == pd.Timestamp("2024-01-28 23:00")
    assert seen["hidden"] == [16, 17, 18, 19, 20, 21, 22]
    assert list(seen["after"]) == list(pd.to_datetime(["2024-02-08 23:00", "2024-02-10 19:00"]))


@pytest.mark.parametrize(
    "method", ["caiso-10in10", "caiso-5in10", "scm-bounded", "scm-like-days", "linear"]
)
def test_estimate_settles_the_same_kwh(method, tmp_path):
    load = meters().drop(columns="m6")  # It alone has no peaks, so `estimate` would set it aside.
    season(load, method, out=tmp_path)
    rows = scmbench.predictions(tmp_path)
    scored = rows.groupby(["building", rows["timestamp"].dt.day_of_year])["baseline"].sum()
    # Its fits are at day 14, and then at every `refit_days`: the season's first day is day 28.
    options = {"fit": "before", "refit_days": 14, "jobs": 0, "placebo": False}
    settled = scmbench.estimate(load, events_at(*STARTS), PARTICIPANTS, method=method, **options)
    delivered = settled.delivered.sort_values(["meter", "start"])
    assert delivered["baseline_kwh"].tolist() == pytest.approx(scored.tolist(), rel=1e-9)
    assert not delivered["reason"].str.contains("later readings").any()


@pytest.mark.parametrize("minutes", [60, 15])
def test_a_gain_in_any_one_hour_is_found(minutes, tmp_path):
    # 19 to 24 hours back are hidden after an event on the day before, and 335 is in the event's
    # hours of two weeks before.
    hours = [2, 5, 19, 24, 335]
    season(meters(minutes), *(reading(back, 1.5) for back in hours), out=tmp_path)
    table = scmbench.leaderboard(tmp_path).set_index("method").loc[[f"reads-{h}" for h in hours]]
    assert table["worst_gain"].tolist() == pytest.approx([1.5] * len(hours))
    assert table["worst_hour"].tolist() == [-back for back in hours]


def test_a_gain_is_found_after_the_event_in_the_notice_and_through_a_shared_history():
    class Later(LastValue):
        name = "later"
        needs = Needs(hours_after=30)

        def predict(self, windows):
            kwh = windows.load_at(windows.rows_after[:, [7]])
            return np.broadcast_to(0.7 * kwh / 3, windows.shape)

    class Rule(reading(1, 0.9)):
        name = "rule"
        as_written = True

    class Shared(LastValue):
        """Reads the last window's history for all, which is the same until they are gamed."""

        name = "shared"

        def predict(self, windows):
            past = windows[-1].history(windows.starts[-1])[0]
            return np.broadcast_to(past[windows.starts - 4, None] / 2, windows.shape)

    answers = {}

    class Cached(LastValue):
        name = "cached"

        def fit(self, training):
            self.building = training.building

        def predict(self, windows):
            keys = [(self.building, start) for start in windows.starts]
            return np.array(
                [
                    answers.setdefault(*each)
                    for each in zip(keys, super().predict(windows), strict=True)
                ]
            )

    gains = season(meters(), Later, Rule, Shared, Cached).groupby("method")["worst_gain"].mean()
    assert gains.to_dict() == pytest.approx({"later": 0.7, "rule": 0.9, "shared": 1.5, "cached": 3})


def test_the_best_hour_is_that_of_the_mean_over_participants():
    class Own(LastValue):
        name = "own"

        def fit(self, training):
            self.back, self.weight = (3, 0.9) if training.building == "m0" else (6, 0.6)

        def predict(self, windows):
            return reading(self.back, self.weight)().predict(windows)

    assert season(meters(), Own)["worst_gain"].tolist() == pytest.approx([0, 0.6, 0.6])


def test_the_four_scores_and_passed_on_by_hand(tmp_path):
    load = meters()
    load["m0"] -= 2.2  # It exports at times, which must not net off the others' load.
    load.loc["2024-02-06 18:00", "m1"] = np.nan
    season(load, LastValue, "gb-dfs", reference="gb-dfs", out=tmp_path)
    table = scmbench.leaderboard(tmp_path).set_index("method")
    actual = np.array([load.loc[evening(day), PARTICIPANTS] for day in PEAKS])
    miss = load.loc[STARTS - pd.Timedelta(hours=2), PARTICIPANTS].to_numpy()[:, None] - actual
    totals, whole_load = np.nansum(miss.sum(axis=1), axis=1), np.nansum(np.abs(actual).sum(axis=1))
    own = table.loc["last-value"]
    assert own["portfolio_mae_pct"] == pytest.approx(100 * np.abs(totals).sum() / whole_load, 1e-5)
    assert own["portfolio_bias_pct"] == pytest.approx(100 * totals.sum() / whole_load, 1e-5)
    assert own["mse"] == pytest.approx(np.nanmean(miss**2, axis=(0, 1)).mean())
    assert own[["worst_gain", "passed_on"]].tolist() == pytest.approx([3, 0])
    assert table.loc["gb-dfs", ["worst_gain", "passed_on"]].tolist() == pytest.approx([0.1, 100])


def test_no_building_counts_for_more_than_a_factor_of_ten(tmp_path):
    class Wild(LastValue):
        name = "wild"

        def fit(self, training):
            self.shift = 1000 * (training.building == "m0")

        def predict(self, windows):
            return super().predict(windows) + self.shift

    season(meters(), LastValue, Wild, reference="last-value", out=tmp_path)
    skill = scmbench.leaderboard(tmp_path).set_index("method")["skill"]["wild"]
    assert skill == pytest.approx(1 - 10 ** (1 / 3))
    assert scmbench.compare("wild", "last-value", tmp_path)["skill"].item() == pytest.approx(skill)


def test_by_default_a_seeded_half_take_part_against_the_market_rule():
    def drawn(load, **options):
        rows = scmbench.run(load, methods=[LastValue], protocol="season", jobs=0, **options)
        assert set(rows["method"]) == {"last-value", "caiso-10in10"}
        return set(rows["building"])

    load = frame(days=42, meters=9)
    assert len(drawn(load)) == 4
    assert drawn(load) == drawn(load.iloc[:, ::-1]) != drawn(load, seed=1)


def test_real_events_are_never_truth(tmp_path):
    real = events_at("2024-02-07 17:00", meter="m0")
    season(meters(), LastValue, exclude_events=real, season_events=3, out=tmp_path / "peaks")
    assert set(scmbench.predictions(tmp_path / "peaks")["timestamp"].dt.day) == {31, 6, 8}
    listed = {"events": events_at(*STARTS), "season_events": None}
    season(meters(), LastValue, exclude_events=real, out=tmp_path / "listed", **listed)
    gaps = scmbench.predictions(tmp_path / "listed").query("actual.isna()")
    assert gaps["building"].tolist() == ["m0"] * 3


def test_listed_events_are_taken_as_they_are(tmp_path):
    events = events_at("2024-02-03 09:00", "2024-02-05 07:00", hours=[2, 1])
    season(meters(), LastValue, events=events, season_events=None, out=tmp_path)
    assert scmbench.predictions(tmp_path)["timestamp"].nunique() == 3
    assert scmbench.leaderboard(tmp_path)["portfolio_mae_pct"].notna().all()


@pytest.mark.parametrize(
    ("options", "remedy"),
    [
        ({"buildings": "all"}, "no meter is left as a donor"),
        ({"season_events": 11}, "10 workdays .* fewer --season-events"),
        ({"protocol": "season,event"}, "Run it alone"),
        ({"protocol": "event"}, "give it with --protocol season"),
    ],
)
def test_a_season_that_cannot_be_had_is_refused(options, remedy):
    usual = {"protocol": "season", "split": BEGINS, "season_events": 4}
    with pytest.raises(InputError, match=remedy):
        run(meters(), LastValue, **usual | options)
