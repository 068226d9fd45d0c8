"""Methods that cheat, break or cannot serve the data."""

import numpy as np
import pytest
from support import LastValue, frame, run

import scmbench
from scmbench.benchmark.summary import summarise


def method(predict):
    return type("Suspect", (LastValue,), {"name": "suspect", "predict": predict})


def held(values, windows):
    return np.broadcast_to(values, windows.shape)


def next_window(self, windows):
    return held(np.roll(windows.history(1), -1, axis=0), windows)


def batch_mean(self, windows):
    return held(0.9 * windows.history(1) + 0.1 * windows.history(1).mean(), windows)


def only_in_big_batches(self, windows):
    return next_window(self, windows) if len(windows) > 100 else LastValue.predict(self, windows)


def only_on_fridays(self, windows):
    friday = windows.calendar.weekday[windows.rows] == 4
    return np.where(friday, next_window(self, windows), LastValue.predict(self, windows))


def private_state(self, windows):
    return windows._scene.load.take(windows.rows, mode="clip")


def remembers_its_answers(self, windows):
    known = vars(self).setdefault("known", {})
    peeked = zip(windows.starts, next_window(self, windows), strict=True)
    return np.array([known.setdefault(start, row) for start, row in peeked])


@pytest.mark.parametrize(
    "cheat",
    [
        next_window,
        batch_mean,
        only_in_big_batches,
        only_on_fridays,
        private_state,
        remembers_its_answers,
    ],
)
def test_a_peek_is_leaked_and_never_ranked(cheat):
    scores = run(frame(), method(cheat), LastValue, buildings=2)
    own = scores.query("method == 'suspect' and protocol == 'one-step'")
    assert set(own["status"]) == {"leaked"}
    assert own["mse"].isna().all()
    for protocol in ("one-step", "event"):
        ranks = summarise(scores, protocol, None, 2)["rank"]
        assert ranks.dropna().to_dict() == {"last-value": 1}


def test_a_peek_at_tomorrows_history_is_caught_in_events():
    def tomorrow(self, windows):
        return np.roll(windows.history(24), -1, axis=0)[:, : windows.steps]

    assert set(run(frame(), method(tomorrow), protocol="event,gaming")["status"]) == {"leaked"}


def test_learning_from_earlier_windows_is_fair():
    def running_mean(self, windows):
        count = np.arange(1, len(windows) + 1)[:, None]
        return held(windows.history(1).cumsum(axis=0) / count, windows)

    assert set(run(frame(), method(running_mean), buildings=2)["status"]) == {"ok"}


@pytest.mark.parametrize(
    ("predict", "reason"),
    [
        (lambda self, windows: 1 / 0, "ZeroDivisionError"),
        (lambda self, windows: np.full(windows.shape, np.nan), "NaN"),
        (lambda self, windows: np.zeros(len(windows)), "must be windows.shape"),
        (lambda self, windows: None, "must be windows.shape"),
        (lambda self, windows: exit(3), "SystemExit"),
        (lambda self, windows: np.random.default_rng().random(windows.shape), "training.seed"),
    ],
)
def test_a_broken_method_fails_alone(predict, reason):
    scores = run(frame(), method(predict), LastValue, buildings=1).set_index("method")
    assert set(scores.loc["suspect", "status"]) == {"failed"}
    assert scores.loc["suspect", "reason"].str.contains(reason).all()
    assert set(scores.loc["last-value", "status"]) == {"ok"}


def test_failing_on_a_hard_building_never_improves_a_rank():
    class Picky(LastValue):
        name = "picky"

        def fit(self, training):
            assert training.building != "m1"

    data = frame(meters=2) * [1, 100]
    summary = summarise(run(data, Picky, LastValue), "event", None, 2)
    assert summary["rank"].dropna().to_dict() == {"last-value": 1}
    assert summary.loc["picky", "reason"].startswith("on 1 of 2 buildings")


@pytest.mark.parametrize(
    ("needs", "reason"),
    [
        (scmbench.Needs(donors=9), "needs 9 or more donors, and has 4"),
        (scmbench.Needs(weather=True), "give --weather"),
        (scmbench.Needs(history_days=20), "needs 20 days of training readings, and has 18.0"),
    ],
)
def test_an_unmet_need_is_skipped_with_its_reason(needs, reason):
    scores = run(frame(), type("Needy", (LastValue,), {"needs": needs}), buildings=1)
    assert set(scores["status"]) == {"skipped"}
    assert reason in scores["reason"][0]


def test_prepare_runs_once_and_its_failure_reaches_each_building():
    calls = []

    class Shared(LastValue):
        def prepare(self, panel):
            calls.append(panel.load.shape)
            raise RuntimeError("no luck")

    scores = run(frame(), Shared)
    assert calls == [(504, 5)]
    assert scores["reason"].tolist() == ["RuntimeError: no luck"] * 10
