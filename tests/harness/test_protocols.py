"""Protocols from plugins, and what `Known` lets a method read."""

import numpy as np
import pandas as pd
import pytest
from report.toys import DAY_AHEAD
from support import LastValue, estimate, events_at, frame, run

import scmbench
from scmbench import InputError, Known, Moment, Needs, Protocol

LOOKING_BACK = """scmbench.Protocol("later", "later hours are known", known=scmbench.Known(
    load_after=(2, 48), donors=scmbench.Moment("end", 48), weather=scmbench.Moment("end", 48)))"""


def protocol_file(folder, declaration):
    hook = f"@scmbench.hookimpl\ndef scmbench_protocols():\n    return [{declaration}]\n"
    (folder / "protocol.py").write_text(f"import scmbench\n{hook}")
    return folder / "protocol.py"


def with_weather(load):
    return scmbench.Panel(
        load, pd.DataFrame({"temperature": np.arange(len(load)) % 17.0}, load.index)
    )


def method(predict, **attributes):
    """`predict` takes the windows, and gives a value for each."""

    def held(self, windows):
        return np.broadcast_to(np.reshape(predict(windows), (-1, 1)), windows.shape)

    return type("Made", (LastValue,), {"name": "made", "predict": held, **attributes})


def predictions(out):
    return pd.read_parquet(out / "predictions").set_index("timestamp")


def test_day_ahead_ends_all_knowledge_at_midnight_though_the_clocks_change(tmp_path):
    load = frame(days=20, start="2024-03-14", tz="Europe/London")

    def last_known(w):
        donors, weather = w.donors_at(w.donors_until - 1), w.weather_at(w.weather_until - 1)
        return w.history(1)[:, 0] + donors[:, 0] + weather[:, 0]

    panel, options = with_weather(load), {"protocol": "day-ahead", "plugin": DAY_AHEAD}
    run(panel, method(last_known), buildings=1, out=tmp_path, **options)
    found = predictions(tmp_path)["baseline"]
    assert "2024-03-31 17:00" in found.index
    evening_before = found.index.normalize() - pd.Timedelta(hours=1)
    expected = (load["m0"] + load["m1"] + panel.weather["temperature"])[evening_before]
    np.testing.assert_allclose(found, expected)


def test_day_ahead_skips_the_methods_that_read_the_events_day():
    last_week = method(lambda w: w.combine_donors(0.25, lags=np.full(4, 168))[:, -1])
    options = {"protocol": "event,day-ahead", "plugin": DAY_AHEAD, "buildings": 1}
    scores = run(with_weather(frame()), "scm-s1", "towt", "caiso-10in10", last_week, **options)
    assert set(scores.query("protocol == 'event'")["status"]) == {"ok"}
    assert scores.query("protocol == 'day-ahead'").set_index("method")["reason"].to_dict() == {
        "caiso-10in10": "",
        "made": "",
        "scm-s1": "reads the donors at times that this protocol hides",
        "towt": "reads the weather at times that this protocol hides",
    }


def by_way_of_the_last(read):
    """Asks for each window's own rows in the name of the batch's last window."""
    return method(
        lambda w: [
            np.sum(read(w[-1], one.rows - 24 * (n == len(w) - 1))) for n, one in enumerate(w)
        ]
    )


@pytest.mark.parametrize("what", ["load", "donors", "weather"])
def test_the_audit_holds_a_method_to_what_the_protocol_hides(what):
    peeking = by_way_of_the_last(getattr(scmbench.Windows, f"{what}_at"))
    options = {"protocol": "day-ahead", "plugin": DAY_AHEAD, "buildings": 1}
    row = run(with_weather(frame()), peeking, **options).iloc[0]
    assert row["status"] == "leaked"
    assert f"changing the {what} from" in row["reason"]


def test_donors_after_a_windows_end_are_a_leak_too():
    tomorrows = method(lambda w: np.roll(w.donors.mean(axis=(1, 2)), -1))
    assert run(frame(), tomorrows, protocol="event", buildings=1)["status"].item() == "leaked"


def mean_after(windows):
    return windows.load_at(windows.rows_after).mean(axis=1)


def test_later_load_goes_only_to_a_method_that_needs_it_where_it_is_allowed(tmp_path):
    options = {"plugin": protocol_file(tmp_path, LOOKING_BACK), "buildings": 1}
    load, asking = frame(), method(mean_after, needs=Needs(hours_after=4))
    scores = run(load, asking, protocol="event,later", out=tmp_path / "out", **options)
    assert scores["status"].tolist() == ["skipped", "ok"]
    first_steps = predictions(tmp_path / "out").query("step == 1")["baseline"]
    expected = load["m0"].between_time("22:00", "23:00").resample("D").mean()
    np.testing.assert_allclose(first_steps, expected[first_steps.index.normalize()])
    assert first_steps.index[-1] == pd.Timestamp("2024-01-28 17:00")  # 48 hours must follow

    def reason(predict, hours):
        made = method(predict, needs=Needs(hours_after=hours))
        return run(load, made, protocol="later", **options)["reason"].item()

    assert "declares Needs(hours_after" in reason(lambda w: w.load_at(w.rows[:, -1] + 3), 0)
    assert "windows.rows_after" in reason(lambda w: w.load_at(w.rows[:, -1] + 1), 4)  # the rebound
    assert "windows.rows_after" in reason(lambda w: w.load_at(w.rows[:, -1] + 5), 4)
    assert "declare Needs(hours_after" in reason(mean_after, 0)
    assert "donors_until" in reason(lambda w: w.donors_at(w.rows[:, -1] + 1)[:, 0], 0)
    assert reason(lambda w: w.donors_at(w.rows_after).mean(axis=(1, 2)), 48) == ""
    assert "only from 2 to 48 h" in reason(mean_after, 72)


def test_a_gap_after_the_event_is_not_filled_from_the_event(tmp_path):
    """The panel fills the gap with the reading before it, which is the event's own."""
    load = frame()
    load.loc["2024-01-25 20:00", "m0"] = np.nan
    plugin = protocol_file(tmp_path, LOOKING_BACK.replace("(2, 48)", "(0, 1)"))
    asking = method(mean_after, needs=Needs(hours_after=1))
    run(load, asking, protocol="later", plugin=plugin, buildings=1, out=tmp_path / "out")
    baseline = predictions(tmp_path / "out")["baseline"]["2024-01-25 17:00"]
    assert baseline == load.loc["2024-01-18 20:00", "m0"]


def test_reading_an_event_among_the_hours_after_the_one_before_is_a_leak(tmp_path):
    def yesterdays_view(windows):
        return np.roll(windows.load_at(windows.starts + 24), 1)

    options = {"protocol": "later", "plugin": protocol_file(tmp_path, LOOKING_BACK), "buildings": 1}
    statuses = [
        run(frame(), method(predict, needs=Needs(hours_after=48)), **options)["status"].item()
        for predict in (yesterdays_view, mean_after)
    ]
    assert statuses == ["leaked", "ok"]


def test_estimate_shows_the_hours_after_the_rebound_once_they_have_come():
    load, asking = frame(), method(mean_after, needs=Needs(hours_after=5))
    events = events_at("2024-01-24 12:00", "2024-01-30 17:00")
    first, last = estimate(load, events, ["m0"], method=asking).delivered.to_dict("records")
    assert first["baseline_kwh"] == pytest.approx(3 * load["m0"]["2024-01-24 18:00":][:2].mean())
    assert last["status"] == "skipped"
    assert "until 5 h after" in last["reason"]


def test_estimate_doubts_a_baseline_whose_later_readings_were_filled():
    load, asking = frame(), method(mean_after, needs=Needs(hours_after=5))
    load.loc["2024-01-24 16:00":"2024-01-24 23:00", "m0"] = np.nan
    row = estimate(load, events_at("2024-01-24 12:00"), ["m0"], method=asking).delivered.iloc[0]
    assert (row["status"], row["filled_share"]) == ("suspect", 1)


@pytest.mark.parametrize(
    "windows", ["", ", lambda p: [range(r, r + 1) for r in p.rows], events=False"]
)
def test_hidden_load_reaches_neither_the_fit_nor_the_intervals(tmp_path, windows):
    class Level(LastValue):
        def fit(self, training):
            self.level = training.load[-24:].mean()

        def predict(self, windows):
            return np.full(windows.shape, self.level)

    known = 'scmbench.Known(load_before=scmbench.Moment("start", -72))'
    plugin = protocol_file(tmp_path, f'scmbench.Protocol("early", ""{windows}, known={known})')
    load, tables = frame(days=100), []
    # The test rows begin on 11 March.
    for day, factor in (("2024-03-10", 3), ("2024-03-25", 3), ("2024-03-01", 1)):
        own = load.copy()
        own.loc[day, "m0"] *= factor
        out = tmp_path / day
        run(own, Level, protocol="early", plugin=plugin, buildings=1, out=out)
        tables.append(predictions(out)[["baseline", "half_width"]])
    *changed, plain = tables
    for table, hidden_until in zip(changed, ("2024-03-13", "2024-03-27"), strict=True):
        pd.testing.assert_frame_equal(table[:hidden_until], plain[:hidden_until])
        assert not table.equals(plain)


def test_a_protocol_chooses_its_own_windows(tmp_path):
    mondays = """scmbench.Protocol("mondays", "", lambda period: [range(row, row + 2)
        for row in period.rows if row % (7 * 24) == 0])"""
    options = {"protocol": "mondays", "plugin": protocol_file(tmp_path, mondays), "buildings": 1}
    run(frame(), LastValue, out=tmp_path / "out", **options)
    stamps = predictions(tmp_path / "out").index.strftime("%d %H").tolist()
    assert stamps == ["22 00", "22 01", "29 00", "29 01"]


@pytest.mark.parametrize(
    ("windows", "advice"),
    [
        ("[range(5, 8)]", "within period.rows"),
        ("[(600, 3)]", "range"),
        ("[]", "no window"),
        ("1 / 0", "ZeroDivisionError.*protocol.py, line 4"),
    ],
)
def test_bad_windows_are_refused_by_the_protocols_name(tmp_path, windows, advice):
    plugin = protocol_file(tmp_path, f'scmbench.Protocol("mine", "", lambda period: {windows})')
    with pytest.raises(InputError, match=f"--protocol mine: .*{advice}"):
        run(frame(), LastValue, protocol="mine", plugin=plugin)


@pytest.mark.parametrize(
    "declare",
    [
        lambda: Known(load_before=Moment("end")),
        lambda: Known(load_after=(-1, 4)),
        lambda: Known(donors="midnight"),
        lambda: Moment("noon"),
        lambda: Protocol("../up", ""),
        lambda: Protocol("fit", ""),
    ],
)
def test_a_declaration_that_cannot_hold_is_refused(declare):
    with pytest.raises(InputError):
        declare()


def test_a_protocol_that_comes_to_show_more_is_never_ranked_with_its_old_self(tmp_path):
    for out, hours in {"less": -1, "more": 0}.items():
        known = f'scmbench.Known(donors=scmbench.Moment("start", {hours}))'
        plugin = protocol_file(tmp_path, f'scmbench.Protocol("mine", "", known={known})')
        run(frame(), LastValue, protocol="mine", plugin=plugin, buildings=1, out=tmp_path / out)
    assert scmbench.leaderboard([tmp_path / "less", tmp_path / "more"])["board"].nunique() == 2
