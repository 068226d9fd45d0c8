"""A method, a metric and a dataset for scmbench."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

import scmbench
from scmbench.toolkit import Floats, Regressor

Sample = tuple[Floats, Floats]


class NearestNeighbours(Regressor):
    """The mean load of the training rows whose history and calendar were most alike."""

    name = "nearest-neighbours"

    neighbours: tuple[int, ...] = (10, 30)

    def candidates(
        self, train: Sample, validation: Sample, training: scmbench.Training
    ) -> Iterator[Any]:
        # Imported here, so that commands which never use this method start quickly.
        from sklearn.neighbors import KNeighborsRegressor

        for count in self.neighbours:
            yield KNeighborsRegressor(count).fit(*train)


def peak_error(actual: Floats, baseline: Floats) -> float:
    peak = actual >= np.quantile(actual, 0.9)
    return float(np.abs(baseline - actual)[peak].mean())


def shops() -> scmbench.Panel:
    """Twelve shops that share their trade and close on Sundays."""
    rng = np.random.default_rng(0)
    index = pd.date_range("2024-01-01", periods=70 * 24, freq="h", tz="Europe/Berlin")
    is_open = (index.day_of_week < 6) & (index.hour >= 8) & (index.hour < 20)
    trade = rng.lognormal(0, 0.2, 70).repeat(24) * is_open
    load = np.outer(1 + 3 * trade, rng.uniform(1, 5, 12)) * rng.lognormal(0, 0.1, (len(index), 12))
    table = pd.DataFrame(load, index, [f"shop-{n}" for n in range(12)])
    return scmbench.Panel(table, name="shops", simulated="shops")


@scmbench.hookimpl
def scmbench_methods() -> list[type[scmbench.BaselineMethod]]:
    return [NearestNeighbours]


@scmbench.hookimpl
def scmbench_metrics() -> list[scmbench.Metric]:
    meaning = "Mean absolute error over the tenth of readings with the highest load."
    return [
        scmbench.Metric(
            "peak_error", peak_error, header="Peak error", meaning=meaning, unit="kWh", signed=False
        )
    ]


@scmbench.hookimpl
def scmbench_datasets() -> list[scmbench.Dataset]:
    return [scmbench.Dataset("shops", shops)]
