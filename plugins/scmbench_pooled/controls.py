"""Synthetic controls that feed the pooled model: one for a building's level, one for its swings."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from scmbench import Training, TrainingPanel, Windows
from scmbench.toolkit import Floats, Ints, Scaler, ridge

_FOLDS = 4
_FOLD_DAYS = 5  # not a week, so that short panels have several, and weekdays mix
_MOST_DONORS = 300
_PENALTIES = np.logspace(-3, 2, 11)  # per row, on standardised columns


@dataclass(frozen=True)
class Controls:
    """Three mixes of donors and weather: the level, the swings, and the donors' plain mean."""

    weights: Floats
    """(3, donors + weather variables)."""
    offsets: Floats
    weather: int

    def at(self, windows: Windows, rows: Ints) -> Floats:
        """(3, *rows.shape)."""
        donors, weather = np.split(self.weights, [self.weights.shape[1] - self.weather], axis=1)
        mixes = np.stack([windows.combine_donors(mix, rows) for mix in donors])
        mixes += np.moveaxis(windows.weather_at(rows) @ weather.T, -1, 0)
        return np.asarray((mixes.T + self.offsets).T)


def swings(series: Floats, day: int) -> Floats:
    """Each row less the mean at that time over the week before, or as much as there is of it."""
    total, count = np.zeros_like(series), np.zeros(len(series))
    for lag in range(day, min(8 * day, len(series)), day):
        total[lag:] += series[:-lag]
        count[lag:] += 1
    return np.asarray(((series.T - total.T / count.clip(1)) * (count > 0)).T)


class ControlFitter:
    """Holds the panel's Gram matrices by fold, from which any building's controls follow."""

    def __init__(self, panel: TrainingPanel) -> None:
        series = np.column_stack([panel.load, panel.weather])
        self._scaler = Scaler(series[: panel.n_train])
        level = self._scaler(series).astype(np.float32)
        self._series = level, swings(level, panel.calendar.per_day)
        self._weather = len(panel.meters) + np.arange(len(panel.weather_names))
        self._fold = panel.calendar.day // _FOLD_DAYS % _FOLDS
        self._fold[panel.n_train :] = _FOLDS  # the validation rows
        self._grams = [
            [_gram(x[self._fold == fold]) for fold in range(_FOLDS + 1)] for x in self._series
        ]

    def fit(self, training: Training) -> tuple[Controls, Floats]:
        """A building's controls, and their values over its rows, (3, rows).

        On training rows those values come from the other folds' weights. In-sample values would
        teach the pooled model to trust the controls more than it can later.
        """
        own, scale = training.column, self._scaler.scale
        weights = np.zeros((3, len(scale)))
        values = np.empty((3, len(self._fold)))
        for kind in (0, 1):
            columns, by_fold = self._solve(kind, training)
            weights[kind, columns] = by_fold[:, _FOLDS] * scale[own]
            each = self._series[0][:, columns] @ by_fold.astype(np.float32)
            values[kind] = each[np.arange(len(each)), self._fold] * scale[own]
        weights[2, training.donor_columns] = 1 / len(training.donor_columns)
        values[2] = self._series[0] @ weights[2].astype(np.float32)
        values[0] += self._scaler.mean[own]

        weights /= scale
        offsets = np.array([self._scaler.mean[own], 0, 0]) - weights @ self._scaler.mean
        used = np.append(training.donor_columns, self._weather)
        return Controls(weights[:, used], offsets, len(self._weather)), values

    def _solve(self, kind: int, training: Training) -> tuple[Ints, Floats]:
        """The columns used, and their weights without each fold; the last uses every fold."""
        donors, own = training.donor_columns, training.column
        closeness = np.abs(sum(gram[own, donors] for gram in self._grams[kind][:_FOLDS]))
        columns = np.append(donors[np.argsort(-closeness)[:_MOST_DONORS]], self._weather)
        both, gaps = np.append(columns, own), np.flatnonzero(~training.observed)
        grams = [
            gram[np.ix_(both, both)]
            - _gram(self._series[kind][np.ix_(gaps[self._fold[gaps] == fold], both)])
            for fold, gram in enumerate(self._grams[kind])
        ]
        check = grams.pop()
        total = np.sum(grams, axis=0)
        lams = _PENALTIES * training.n_train
        path = ridge(total[:-1, :-1], total[:-1, -1], lams)
        best = ((check[:-1, :-1] @ path - 2 * check[:-1, -1:]) * path).sum(axis=0).argmin()
        rest = [total - gram for gram in grams]
        held_out = [ridge(gram[:-1, :-1], gram[:-1, -1], [lams[best]]) for gram in rest]
        return columns, np.column_stack([*held_out, path[:, best]])


def _gram(rows: Floats) -> Floats:
    rows = rows.astype(np.float64)
    return rows.T @ rows
