"""Ways to predict a building from its peers. The search picks the group of peers."""

from __future__ import annotations

from functools import partial
from typing import Annotated

import numpy as np
from annotated_types import Ge, Gt

from scmbench import Skip, Training, Windows
from scmbench.toolkit import Floats, Neural
from scmbench_clustering.clusters import Clustered

_ALPHAS = np.logspace(0, -3.5, 22)  # as shares of the smallest alpha that keeps no peer
# The smallest alphas take nearly all the time, so they are tried only while the error falls.
_PATH_LENGTHS, _PAST_THE_BEST = (14, 17, len(_ALPHAS)), 2


class Average(Clustered):
    def _path(self, sums: Floats, most: int) -> tuple[Floats, Floats]:
        """Up to `most` candidate weights, (peers, candidates), and their intercepts.

        `sums` are those of products over the peers, the building and a column of ones.
        """
        peers = len(sums) - 2
        return np.full((peers, 1), 1 / peers), np.zeros(1)

    def fit(self, training: Training) -> None:
        if not training.observed[training.n_train :].any():
            raise Skip("has no validation readings to choose its peers on")
        parts = [part.sums(training) for part in self.shared.training_parts]
        whole, validation = np.sum(parts, axis=0), self.shared.validation.sums(training)
        folds = [part for part in parts if 0 < _count(part) < _count(whole) - 1]
        donors, best = len(training.donor_ids), np.inf
        for peers in self._peer_groups(training):
            columns = np.append(peers, [donors, donors + 1])
            own = np.ix_(columns, columns)
            for most in _PATH_LENGTHS:
                path, intercepts = self._path(whole[own], most)
                errors = _errors(validation[own], path, intercepts)
                for fold in folds:
                    errors += _errors(fold[own], *self._path(whole[own] - fold[own], most))
                if errors.argmin() < most - _PAST_THE_BEST:
                    break
            if errors.min() < best:
                best, self._peers = errors.min(), peers
                self._weights, self._intercept = np.zeros(donors), intercepts[errors.argmin()]
                self._weights[peers] = path[:, errors.argmin()]
        self._donors = training.donor_ids

    def predict(self, windows: Windows) -> Floats:
        return np.asarray(windows.combine_donors(self._weights) + self._intercept)

    def donor_weights(self) -> dict[str, float] | None:
        return {self._donors[peer]: float(self._weights[peer]) for peer in self._peers}


class Lasso(Average):
    alpha: Annotated[float, Gt(0)] | None = None
    """As in scikit-learn. None leaves the choice to the search."""

    def _path(self, sums: Floats, most: int) -> tuple[Floats, Floats]:
        from sklearn.linear_model import lasso_path

        mean = sums[-1, :-1] / _count(sums)
        covariance = sums[:-1, :-1] / _count(sums) - np.outer(mean, mean)
        gram, moment = covariance[:-1, :-1].copy(), covariance[:-1, -1].copy()
        alphas = [self.alpha] if self.alpha else _ALPHAS[:most] * (np.abs(moment).max() or 1)
        # Given the moments, the solver reads only the shape of X and the norm of y.
        x, y = np.empty((1, len(gram)), order="F"), np.sqrt(covariance[-1:, -1].clip(0))
        _, path, _ = lasso_path(
            x, y, alphas=alphas, precompute=gram, Xy=moment, max_iter=5000, check_input=False
        )
        return path, mean[-1] - mean[:-1] @ path


def _count(sums: Floats) -> float:
    """The rows that they were taken over."""
    return float(sums[-1, -1])


def _errors(sums: Floats, path: Floats, intercepts: Floats) -> Floats:
    """Each candidate's sum of squared errors."""
    residual = np.vstack([path, -np.ones(len(intercepts)), intercepts])
    return np.asarray(np.sum(residual * (sums @ residual), axis=0))


class Lstm(Lasso, Neural):
    """Each step's channels are the peers' mean, their Lasso mix and the weightiest single peers.

    That keeps the network's size, and its appetite for data, apart from the cluster's.
    """

    learning_rate = 2e-2
    weight_decay = (1e-4, 1e-2)
    batches = 24
    patience = 16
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
