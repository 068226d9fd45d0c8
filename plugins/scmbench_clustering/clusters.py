"""Ways to group meters by their training rows. Each offers a few groupings to choose among."""

from __future__ import annotations

import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Annotated, Literal

import numpy as np
from annotated_types import Ge, Gt, MinLen

from scmbench import Needs, Training, TrainingPanel
from scmbench.toolkit import Floats, Ints, Searching

_NOISE = -1


@dataclass(frozen=True)
class Part:
    """A run of rows, and their sums of products: over the meters, then a column of ones."""

    rows: Ints
    gram: Floats | None
    """None among thousands of meters, where each building sums its own."""

    @classmethod
    def of(cls, panel: TrainingPanel, rows: Ints) -> Part:
        if not panel.suits_one_gram:
            return cls(rows, None)
        series = np.column_stack([panel.load[rows[0] : rows[-1] + 1], np.ones(len(rows))])
        return cls(rows, series.T @ series)

    def sums(self, training: Training) -> Floats:
        """Over the donors, the building and the ones, at the building's observed rows."""
        observed = training.observed[self.rows]
        if self.gram is None:
            return _sums(training, self.rows[observed])
        columns = np.append(training.donor_columns, [training.column, len(self.gram) - 1])
        sums: Floats = self.gram[np.ix_(columns, columns)]
        return sums if observed.all() else sums - _sums(training, self.rows[~observed])


def _sums(training: Training, rows: Ints) -> Floats:
    donors = training.windows(rows).donors[:, 0]
    series = np.column_stack([donors, training.load[rows], np.ones(len(rows))])
    return np.asarray(series.T @ series)


@dataclass(frozen=True)
class Groupings:
    features: Floats
    labels: list[Ints]
    training_parts: list[Part]
    """The folds, or all training rows as one."""
    validation: Part


class Clustered(Searching):
    family = "clustering"
    needs = Needs(donors=1, history_days=2)
    select_on = "folds"

    neighbours: Annotated[int, Ge(1)] = 10
    """The peers of a meter that is noise, or alone in its cluster."""

    def _features(self, panel: TrainingPanel) -> Floats:
        """(meters, 48): the mean workday and the mean other day, by the hour."""
        calendar = panel.calendar[: panel.n_train]
        cell = 24 * calendar.workday + calendar.hour.astype(int)
        member = (cell == np.unique(cell)[:, None]).astype(float)
        return np.asarray(member @ panel.load[: panel.n_train] / member.sum(axis=1)[:, None]).T

    def _group(self, features: Floats, seed: int) -> Iterator[Ints]:
        raise NotImplementedError

    def prepare(self, panel: TrainingPanel) -> Groupings:
        features = self._features(panel)
        train, validation = np.split(np.arange(len(panel.load)), [panel.n_train])
        parts = [Part.of(panel, rows) for rows in self.folds(train) or [train]]
        labels = list(self._group(features, panel.seed))
        return Groupings(features, labels, parts, Part.of(panel, validation))

    def _peer_groups(self, training: Training) -> Iterator[Ints]:
        """The building's distinct groups of peers, as places among its donors."""
        features, own, donors = self.shared.features, training.column, training.donor_columns
        distance = np.linalg.norm(features[donors] - features[own], axis=1)
        nearest = np.sort(np.argsort(distance, kind="stable")[: self.neighbours])
        seen = set()
        for labels in self.shared.labels:
            peers = np.flatnonzero(labels[donors] == labels[own])
            peers = nearest if labels[own] == _NOISE or not len(peers) else peers
            if peers.tobytes() not in seen:
                seen.add(peers.tobytes())
                yield peers


class KMeans(Clustered):
    clusters: Annotated[tuple[Annotated[int, Ge(1)], ...], MinLen(1)] = (2, 4, 8, 16)
    """The search picks one for each building."""
    metric: Literal["euclidean", "dtw"] = "euclidean"

    def _group(self, features: Floats, seed: int) -> Iterator[Ints]:
        with warnings.catch_warnings(action="ignore"):  # about optional file formats
            from tslearn.clustering import TimeSeriesKMeans

        most = max(1, len(np.unique(features.round(9), axis=0)) // 2)
        for count in sorted({min(count, most) for count in self.clusters}):
            model = TimeSeriesKMeans(count, metric=self.metric, n_init=3, random_state=seed)
            yield model.fit_predict(features[:, :, None])


class Fourier(KMeans):
    metric: Literal["euclidean"] = "euclidean"
    harmonics: Annotated[int, Ge(1)] = 6

    def _features(self, panel: TrainingPanel) -> Floats:
        """The mean, and the Fourier coefficients at harmonics of the day and of the week."""
        calendar, load = panel.calendar[: panel.n_train], panel.load[: panel.n_train]
        day = calendar.hour / 24
        order = np.arange(1, self.harmonics + 1)[:, None]
        angle = 2 * np.pi * np.vstack([order * day, order * (calendar.weekday + day) / 7])
        waves = np.sqrt(2) * np.vstack([np.cos(angle), np.sin(angle)])
        waves -= waves.mean(axis=1, keepdims=True)  # a part week must not leak the mean
        return np.vstack([load.mean(axis=0), waves @ load / len(load)]).T


class Dbscan(Clustered):
    eps: Annotated[float, Gt(0)] | None = None
    """None tries quantiles of the distance to the `min_samples`-th nearest meter."""
    min_samples: Annotated[int, Ge(2)] = 4

    def _group(self, features: Floats, seed: int) -> Iterator[Ints]:
        from sklearn.cluster import DBSCAN
        from sklearn.neighbors import NearestNeighbors

        search = NearestNeighbors(n_neighbors=min(self.min_samples, len(features))).fit(features)
        reach = search.kneighbors(features)[0][:, -1]
        for eps in [self.eps] if self.eps else np.quantile(reach, [0.25, 0.5, 0.75, 0.9]):
            yield DBSCAN(max(eps, 1e-12), min_samples=self.min_samples).fit_predict(features)
