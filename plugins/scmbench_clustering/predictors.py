"""Ways to predict a building from its peers. Validation picks the group of peers."""

from __future__ import annotations

from functools import partial
from typing import Annotated

import numpy as np
from annotated_types import Ge, Gt

from scmbench import Skip, Training, Windows
from scmbench.toolkit import Floats, Ints, Neural
from scmbench_clustering.clusters import Clustered

_ALPHAS = np.logspace(0, -3.5, 22)  # as shares of the smallest alpha that keeps no peer


class Average(Clustered):
    def _paths(self, training: Training, groups: list[Ints]) -> list[tuple[Floats, Floats]]:
        """For each group, candidate weights (peers, candidates) and their intercepts."""
        return [(np.full((len(peers), 1), 1 / len(peers)), np.zeros(1)) for peers in groups]

    def fit(self, training: Training) -> None:
        _, rows = training.targets()
        if not len(rows):
            raise Skip("has no validation readings to choose its peers on")
        donors = training.windows(rows).donors[:, 0]
        groups, best = list(self._peer_groups(training)), np.inf
        for peers, (path, intercepts) in zip(groups, self._paths(training, groups), strict=True):
            errors = donors[:, peers] @ path + intercepts - training.load[rows, None]
            mse = (errors**2).mean(axis=0)
            if mse.min() < best:
                best, self._peers, self._intercept = mse.min(), peers, intercepts[mse.argmin()]
                self._weights = np.zeros(donors.shape[1])
                self._weights[peers] = path[:, mse.argmin()]
        self._donors = training.donor_ids

    def predict(self, windows: Windows) -> Floats:
        return np.asarray(windows.combine_donors(self._weights) + self._intercept)

    def donor_weights(self) -> dict[str, float] | None:
        return {self._donors[peer]: float(self._weights[peer]) for peer in self._peers}


class Lasso(Average):
    alpha: Annotated[float, Gt(0)] | None = None
    """As in scikit-learn. None leaves the choice to the validation rows."""

    def _paths(self, training: Training, groups: list[Ints]) -> list[tuple[Floats, Floats]]:
        from sklearn.linear_model import lasso_path

        mean, covariance = self._moments(training)
        paths = []
        for peers in groups:
            gram, moment = covariance[np.ix_(peers, peers)], covariance[peers, -1]
            alphas = [self.alpha] if self.alpha else _ALPHAS * (np.abs(moment).max() or 1)
            # Given the moments, the solver reads only the shape of X and the norm of y.
            x, y = np.empty((1, len(peers)), order="F"), np.sqrt(covariance[-1:, -1].clip(0))
            _, path, _ = lasso_path(
                x, y, alphas=alphas, precompute=gram, Xy=moment, max_iter=5000, check_input=False
            )
            paths.append((path, mean[-1] - mean[peers] @ path))
        return paths

    def _moments(self, training: Training) -> tuple[Floats, Floats]:
        """The mean and covariance of the donors, then the building, over its observed rows."""
        ones = len(self.shared.features)
        sums = self.shared.gram(np.append(training.donor_columns, [training.column, ones]))
        if len(gaps := np.flatnonzero(~training.observed[: training.n_train])):
            donors = training.windows(gaps).donors[:, 0]
            rows = np.column_stack([donors, training.load[gaps], np.ones(len(gaps))])
            sums -= rows.T @ rows
        sums /= sums[-1, -1]
        mean = sums[-1, :-1]
        return mean, sums[:-1, :-1] - np.outer(mean, mean)


class Lstm(Lasso, Neural):
    """Each step's channels are the peers' mean, their Lasso mix and the weightiest single peers.

    That keeps the network's size, and its appetite for data, apart from the cluster's.
    """

    learning_rate = 4e-3
    hidden: Annotated[int, Ge(1)] = 16
    steps: Annotated[int, Ge(1)] = 6
    """Spread over the 3 hours up to the present, or more if readings are sparser."""
    single_peers: Annotated[int, Ge(0)] = 8

    def fit(self, training: Training) -> None:
        super().fit(training)
        order = np.argsort(-np.abs(self._weights[self._peers]), kind="stable")
        self._singles = self._peers[order[: self.single_peers]]
        self._lags = training.calendar.steps(hours=3 / self.steps) * np.arange(self.steps)[::-1]
        train, validation = (
            (self._inputs(training.windows(rows)), training.load[rows])
            for rows in training.targets(first=self._lags[0])
        )
        build = partial(self.lstm, self.steps, 2 + len(self._singles), 0, self.hidden)
        self._network = self.train(build, train, validation, training)

    def predict(self, windows: Windows) -> Floats:
        return self._network.predict(self._inputs(windows)).reshape(windows.shape)

    def donor_weights(self) -> None:
        return None

    def _inputs(self, windows: Windows) -> Floats:
        rows = windows.rows[:, :, None] - self._lags
        mean = np.zeros_like(self._weights)
        mean[self._peers] = 1 / len(self._peers)
        mixes = [windows.combine_donors(mix, rows)[..., None] for mix in (mean, self._weights)]
        channels = np.concatenate([*mixes, windows.donors_at(rows, self._singles)], axis=-1)
        return channels.reshape(windows.rows.size, -1)
