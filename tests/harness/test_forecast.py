"""The time left, and the order of jobs that lets it be known early."""

import pytest
from support import LastValue, frame, run

from scmbench.execution.forecast import Forecast, Kind
from scmbench.fitting.jobs import Outcome

QUICK, SLOW, PREPARE = Kind("quick", False), Kind("slow", False), Kind("slow", True)


def test_each_method_counts_at_its_own_cost():
    forecast = Forecast({QUICK: 101, SLOW: 12, PREPARE: 2})
    forecast.record(PREPARE, Outcome(seconds=30))
    forecast.record(SLOW, Outcome(seconds=8))
    forecast.record(SLOW, Outcome(seconds=12))
    assert forecast.seconds_left(workers=2) is None
    forecast.record(QUICK, Outcome(seconds=0.1))
    assert forecast.seconds_left(workers=2) == pytest.approx((100 * 0.1 + 10 * 10 + 30) / 2)


def test_imports_are_paid_once():
    forecast = Forecast({QUICK: 103})
    for _ in range(2):
        forecast.record(QUICK, Outcome(seconds=5, imported=True))
        assert forecast.seconds_left(workers=2) is None
    forecast.record(QUICK, Outcome(seconds=0.2))
    assert forecast.seconds_left(workers=2) == pytest.approx(10)


def test_the_last_job_is_not_shared_among_workers():
    forecast = Forecast({SLOW: 2})
    forecast.record(SLOW, Outcome(seconds=40))
    assert forecast.seconds_left(workers=8) == 40


def test_every_method_is_tried_before_any_is_finished(capsys):
    class First(LastValue):
        name = "a"

        def fit(self, training):
            print(self.name, end="")

    class Second(First):
        name = "b"

    run(frame(meters=5), First, Second)
    assert capsys.readouterr().out == "aaabbbaabb"
