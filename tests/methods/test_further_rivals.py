"""`linear` and `matrix-completion`, on load whose truth is known."""

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter
from support import Bench, frame

from scmbench.contract.known import known_after
from scmbench.fitting.batches import Batch
from scmbench_practice.factor_model import Factors

BOTH = ["linear", "matrix-completion"]


def predicted(bench, method, starts, steps, notice=0, hidden_hours=3):
    batch = Batch(np.array(starts), steps, notice, known=known_after(hidden_hours, 48))
    windows = batch.windows(bench.split.scene(bench.filled, 0), method.needs.hours_after)
    return method.predict(windows)[:, notice:]


def routine(index):
    """10 by night, and by day 30 on workdays and 15 on others."""
    return np.where((index.hour >= 8) & (index.hour < 19), 15 + 15 * (index.day_of_week < 5), 10.0)


def wandering(rows, rho, seed=1):
    return lfilter([1], [1, -rho], np.random.default_rng(seed).normal(size=rows))


@pytest.mark.parametrize("name", BOTH)
@pytest.mark.parametrize("minutes", [5, 15, 30, 60])
def test_a_routine_is_recovered_despite_gaps_and_an_event_day(name, minutes):
    data, hour = frame(days=33, meters=6, minutes=minutes), 60 // minutes
    data["m0"] = routine(data.index)
    truth = data["m0"].to_numpy().copy()
    data.loc[np.random.default_rng(0).random(len(data)) < 0.05, "m0"] = np.nan
    data.loc["2024-01-24", "m0"] = 11
    bench, start = Bench(data, events=["2024-01-24 17:00"]), (30 * 24 + 17) * hour
    [baseline] = predicted(bench, bench.fit(name), [start], 3 * hour, notice=hour)
    assert baseline == pytest.approx(truth[start : start + 3 * hour], abs=0.05)


@pytest.mark.parametrize("name", BOTH)
@pytest.mark.parametrize("level", [0, 5])
def test_meters_that_never_move_are_served(name, level):
    bench = Bench(frame(days=30, meters=3) * 0 + level)
    assert predicted(bench, bench.fit(name), [600], 30) == pytest.approx(np.full((1, 30), level))


def test_linears_inputs_by_hand():
    data = frame(days=45, meters=1)
    data["m0"] = np.arange(len(data)) // 24.0  # Day 0 is a Monday.
    data.iloc[39 * 24 + 9] = np.nan
    bench = Bench(data, events=[data.index[42 * 24]])
    start = 44 * 24 + 9
    window = Batch(np.array([start]), 2).windows(bench.split.scene(bench.filled, 0))
    [[nine, ten]] = bench.fit("linear")._usual(window, window.rows)
    shared = [43, 38, 37, 36, 35, 32, 31, 30, 29, 28, 25, 24, 23, 22]
    assert nine == pytest.approx([np.mean([*shared, 21]), (43 + 38 + 37) / 3, 37])
    assert ten == pytest.approx([np.mean([*shared, 39]), (43 + 39 + 38) / 3, 37])


def test_linear_learns_how_an_error_fades():
    data = frame(days=400, meters=1)
    data["m0"] = routine(data.index) + wandering(len(data), 0.7)
    method, start = Bench(data).fit("linear"), 380 * 24 + 12
    raised = data.copy()
    raised.iloc[start - 1] += 1
    gain = np.subtract(*(predicted(Bench(d), method, [start], 4) for d in (raised, data)))
    assert gain[0] == pytest.approx(0.7 ** np.arange(1, 5), abs=0.08)


@pytest.mark.parametrize("donors", [5, 200])
def test_a_low_rank_panel_is_completed(donors):
    data, rng = frame(days=42, meters=donors + 1), np.random.default_rng(2)
    truth = rng.normal(size=(len(data), 3)) @ rng.normal(1, 1, (3, donors + 1))
    truth += np.outer(routine(data.index), rng.uniform(0.5, 2, donors + 1))
    data[:] = truth + rng.normal(0, 0.01, truth.shape)
    bench, starts = Bench(data), 24 * np.arange(31, 39) + 17
    baseline = predicted(bench, bench.fit("matrix-completion"), starts, 3, notice=1)
    assert baseline == pytest.approx(truth[starts[:, None] + np.arange(3), 0], abs=0.1)


def test_the_ridges_shrink_as_soft_thresholding_does():
    singular = np.array([1, 0.5, 0.2, 0.1])
    ridges = Factors(np.arange(4), np.eye(4), singular).ridges(0.2)[1:]
    assert singular / (1 + ridges) == pytest.approx([0.8, 0.3, 0, 0], abs=1e-6)


def test_completion_bridges_errors_from_both_sides():
    data = frame(days=120, meters=6)
    data["m0"] = 20 + wandering(len(data), 0.9)
    bench, starts = Bench(data), np.arange(85 * 24, 117 * 24, 7)
    truth = data["m0"].to_numpy()[starts[:, None] + np.arange(3)]

    def mse(**params):
        method = bench.fit("matrix-completion", **params)
        return np.mean((predicted(bench, method, starts, 3, hidden_hours=0) - truth) ** 2)

    # The least possible are 0.91 with both sides, 1.76 with one, and 5.26 with neither.
    assert mse() < 1.2 < mse(hours_after=0) < 2.4 < mse(carry_errors=False)


def test_completion_ignores_the_event_and_its_rebound():
    data = frame(days=40, meters=6)
    method, start = Bench(data).fit("matrix-completion"), 35 * 24 + 17
    changed = data.copy()
    changed.iloc[start - 1 : start + 6, 0] = 99
    one, other = (predicted(Bench(d), method, [start], 3, notice=1) for d in (data, changed))
    assert one.tolist() == other.tolist()


def test_a_faulty_donor_cannot_carry_the_completion_away():
    data = frame(days=40, meters=6)
    start = pd.Timestamp("2024-02-05 17:00")
    data.loc[start, "m1"] = 1e6
    bench = Bench(data)
    baseline = predicted(bench, bench.fit("matrix-completion"), [data.index.get_loc(start)], 1)
    assert abs(baseline.item()) < 10
