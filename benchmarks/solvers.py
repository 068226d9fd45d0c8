"""Time the linear SCM methods against the usual way to fit them, at the paper's size.

    python benchmarks/solvers.py [scm-s1] [scm-dpast] [scm-classic]

Both sides run in this process on one thread, and fit and predict every test reading. A slow
rival is timed on the first few buildings and scaled. The script stops if the answers differ.
"""

import argparse
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import cvxpy as cp
import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from sklearn.linear_model import Ridge
from threadpoolctl import threadpool_limits

from scmbench import BaselineMethod
from scmbench.benchmark.experiment import Experiment
from scmbench.benchmark.options import RunOptions
from scmbench.registry import Registry
from scmbench.simulation.simulator import simulate
from scmbench.toolkit import Floats, best_lags

TREATED, LAGS, LAM = 50, 336, 450.0
# One more row, with this in every cell, makes Ridge's weights sum to one at no cost in time.
PIN = 1e5


def ours(experiment: Experiment, cls: type[BaselineMethod], **params: Any) -> list[Floats]:
    panel, split, (series,) = experiment.panel, experiment.split, experiment.schedules[0].series
    batch, baselines = series.batch[series.scored], []
    shared = cls(**params).prepare(split.training_panel(panel, 0, "cpu"))
    for column in range(TREATED):
        method = cls(**params)
        method.shared = shared
        method.fit(split.training(panel, column, 0, "cpu"))
        baselines.append(method.predict(batch.windows(split.scene(panel, column)))[:, 0])
    return baselines


def ridge_on_donors(experiment: Experiment, column: int) -> Callable[[], Floats]:
    load, split = np.array(experiment.panel.load).T, experiment.split
    train = np.vstack([load[: split.n_train], np.full(load.shape[1], PIN)])

    def work() -> Floats:
        model = Ridge(LAM, fit_intercept=False, copy_X=False)
        model.fit(np.delete(train, column, axis=1), train[:, column])
        return np.asarray(model.predict(np.delete(load[split.n_seen :], column, axis=1)))

    return work


def ridge_on_design(experiment: Experiment, column: int) -> Callable[[], Floats]:
    panel, n = experiment.panel, experiment.split.n_train
    own, donors = panel.load[column], np.delete(panel.load, column, axis=0)
    lags = best_lags(own[:n], panel.observed[column, :n], donors.T[:n], LAGS)
    angle = 2 * np.pi * panel.calendar.hour / 24
    clock = np.column_stack([panel.calendar.weekday, np.sin(angle), np.cos(angle)])
    features = np.hstack([clock, panel.weather])
    features = (features - features[:n].mean(axis=0)) / features[:n].std(axis=0)

    def design(first: int, stop: int) -> Floats:
        history = sliding_window_view(own, stop - first)[first - LAGS : first]
        lagged = [donor[first - lag : stop - lag] for donor, lag in zip(donors, lags, strict=True)]
        return np.vstack([donors[:, first:stop], features[first:stop].T, history, *lagged]).T

    def work() -> Floats:
        x, y = design(LAGS, n + 1), np.append(own[LAGS:n], PIN)
        x[-1] = PIN
        model = Ridge(LAM, fit_intercept=False, copy_X=False).fit(x, y)
        return np.asarray(model.predict(design(experiment.split.n_seen, len(own))))

    return work


def cvxpy_on_donors(experiment: Experiment, column: int) -> Callable[[], Floats]:
    load, split = np.array(experiment.panel.load).T, experiment.split
    donors = np.delete(load, column, axis=1)

    def work() -> Floats:
        weights = cp.Variable(donors.shape[1], nonneg=True)
        loss = cp.sum_squares(donors[: split.n_train] @ weights - load[: split.n_train, column])
        problem = cp.Problem(cp.Minimize(loss), [cp.sum(weights) == 1])
        problem.solve(solver=cp.CLARABEL, max_threads=1)
        return np.asarray(donors[split.n_seen :] @ weights.value)

    return work


@dataclass(frozen=True)
class Race:
    rival: Callable[[Experiment, int], Callable[[], Floats]]
    """Does what the rival is given free, and returns the work that is timed."""
    buildings: int
    params: dict[str, float]


RACES = {
    "scm-s1": Race(ridge_on_donors, TREATED, {"lam": LAM}),
    "scm-dpast": Race(ridge_on_design, 10, {"lam": LAM}),
    "scm-classic": Race(cvxpy_on_donors, 2, {}),
}


def race(experiment: Experiment, name: str) -> None:
    terms, our_seconds, their_seconds, worst = RACES[name], [], 0.0, 0.0
    method = Registry().methods[name]
    for _ in range(5):
        started = time.perf_counter()
        baselines = ours(experiment, method, **terms.params)
        our_seconds.append(time.perf_counter() - started)
    for column in range(terms.buildings):
        work, started = terms.rival(experiment, column), time.perf_counter()
        theirs = work()
        their_seconds += (time.perf_counter() - started) * TREATED / terms.buildings
        worst = max(worst, np.abs(theirs - baselines[column]).max())
    if worst > 1e-3:
        sys.exit(f"{name}: a baseline differs from the rival's by {worst:.2g} kWh.")
    median = np.median(our_seconds)
    print(
        f"{name}: {median:.2f} s (median of 5; first {our_seconds[0]:.2f} s); "
        f"rival {their_seconds:.1f} s (timed on "
        f"{terms.buildings} of {TREATED}); {their_seconds / median:.1f}x; "
        f"baselines within {worst:.1g} kWh",
        flush=True,
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("methods", nargs="*", default=list(RACES), metavar="|".join(RACES))
    names = parser.parse_args().methods
    if unknown := set(names) - set(RACES):
        parser.error(f"no race is called {unknown.pop()}")
    panel = simulate(300, 1096, start="2010-07-01")
    options = RunOptions.parse({"protocol": "one-step", "buildings": TREATED})
    experiment = Experiment.of(panel, options, options.protocols(Registry()))
    print(f"Simulated homes: {panel.load.shape[0]:,} rows, {len(experiment.panel.meters)} meters")
    with threadpool_limits(1):
        for name in names:
            race(experiment, name)


if __name__ == "__main__":
    main()
