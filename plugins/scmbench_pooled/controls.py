"""Synthetic controls that feed the pooled model: of a building's swings, and of their changes.

One of its level goes stale as the seasons turn, and made the model worse on every panel.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from scmbench import Calendar, Training, Windows
from scmbench.toolkit import Bools, Floats, Ints, Scaler, ridge

FOLDS = 4
"""Of the training rows. The validation rows are in one more."""
_FOLD_DAYS = 5  # not a week, so that short panels have several, and weekdays mix
_MOST_DONORS = 100
_PENALTIES = np.logspace(-3, 2, 11)  # per row, on standardised columns
_LATEST_DAY_WEIGHT = 0.15  # in the running mean that swings are measured from
_CHANGE_HOURS = 2


class Series(NamedTuple):
    """What a building's surroundings do, by row. Only differences between rows have meaning."""

    swings: Floats
    changes: Floats
    """These two are in kWh."""
    donors: Floats
    temperature: Floats
    """These two are in standard deviations."""


@dataclass(frozen=True)
class Controls:
    weights: Floats
    """(series, donors + weather variables)."""

    def through(self, windows: Windows) -> Series:
        """Up to the end of the last window."""
        last = windows[-1:]
        rows = np.arange(last.rows[0, -1] + 1)[None]
        [weather] = last.weather_at(rows)
        donors, others = np.hsplit(self.weights, [self.weights.shape[1] - weather.shape[1]])
        mixes = np.vstack([last.combine_donors(mix, rows) for mix in donors])
        return Series(*mixes + others @ weather.T)


def fold_of(training: Training, rows: Ints) -> Ints:
    by_day = training.calendar.day[rows] // _FOLD_DAYS % FOLDS
    return np.where(rows < training.n_train, by_day, FOLDS)


def swings(series: Floats, calendar: Calendar) -> Floats:
    """Each row less a running mean at that time on earlier like days. It is 0 on the first."""
    swing = np.zeros_like(series)
    usual = np.zeros((2, calendar.per_day, series.shape[1]), dtype=series.dtype)
    seen = np.zeros((2, calendar.per_day, 1), dtype=series.dtype)
    for first, stop in zip(calendar.day_starts, calendar.day_starts[1:], strict=False):
        cells = calendar.workday[first:stop].astype(int), calendar.slot[first:stop]
        departure = series[first:stop] - usual[cells]
        swing[first:stop] = departure * (seen[cells] > 0)
        seen[cells] += 1
        usual[cells] += departure * np.maximum(1 / seen[cells], _LATEST_DAY_WEIGHT)
    return swing


class ControlFitter:
    """Holds the swings of some meters, from which the controls of any of them follow."""

    def __init__(self, load: Floats, training: Training) -> None:
        """The weather and the calendar are those of `training`, which may be any meter's."""
        calendar, series = training.calendar, np.column_stack([load, training.weather])
        self._scaler = Scaler(series[: training.n_train])
        level = self._scaler(series).astype(np.float32)
        swing = swings(level, calendar)
        change = swing - np.roll(swing, calendar.steps(hours=_CHANGE_HOURS), axis=0)
        change[: calendar.per_day] = 0
        self._level, self._swing, self._change = (x.T.copy() for x in (level, swing, change))
        self._weather = np.arange(load.shape[1], series.shape[1])
        self._fold = fold_of(training, np.arange(len(calendar)))

    def fit(self, training: Training, own: int, donors: Ints) -> tuple[Controls, list[Series]]:
        """A building's controls; and for each fold, their values from weights fitted without it.

        In-sample values would teach the pooled model to trust the controls more than it can later.
        """
        scale = self._scaler.scale
        mean, thermometer = np.zeros((2, FOLDS + 1, len(scale)))
        mean[:, donors] = 1 / max(1, len(donors))
        if "temperature" in training.weather_names:
            thermometer[:, self._weather[training.weather_names.index("temperature")]] = 1
        swing, change = (
            scale[own] * self._solve(view, own, donors, training)
            for view in (self._swing, self._change)
        )
        by_fold = np.stack(Series(swing, change, mean, thermometer), axis=1)
        values = by_fold.reshape(-1, len(scale)).astype(np.float32) @ self._level
        weights = (by_fold[FOLDS] / scale)[:, np.append(donors, self._weather)]
        return Controls(weights), [Series(*part) for part in np.split(values, FOLDS + 1)]

    def _solve(self, view: Floats, own: int, donors: Ints, training: Training) -> Floats:
        """(folds, series): ridge weights without each fold, at the penalty that errs least."""
        members = (self._fold == np.arange(FOLDS + 1)[:, None]) & training.observed
        chosen = [np.append(near, self._weather) for near in _closest(view, own, donors, members)]
        columns = np.unique(chosen)
        # What all donors share is known far better than what each has alone, and is shrunk less.
        common = np.zeros(len(view), dtype=np.float32)
        common[donors] = 1 / np.sqrt(max(1, len(donors)))
        x = np.vstack([view[columns], common @ view, view[own]])
        grams = np.array([part @ part.T for part in (x[:, rows] for rows in members)], dtype=float)

        whole, lams = grams[:FOLDS].sum(axis=0), _PENALTIES * training.n_train
        paths, errors = [], np.zeros(len(lams))
        for fold, held_out in enumerate(grams):
            places = np.append(columns.searchsorted(chosen[fold]), len(columns))
            square, rest = np.ix_(places, places), whole - held_out * (fold < FOLDS)
            paths.append(path := ridge(rest[square], rest[places, -1], lams))
            errors += np.sum(path * (held_out[square] @ path - 2 * held_out[places, -1:]), axis=0)
        weights = np.zeros((FOLDS + 1, len(view)))
        for line, used, path in zip(weights, chosen, paths, strict=True):
            *each, shared = path[:, errors.argmin()]
            line[used] = each
            line += shared * common
        return weights


def _closest(view: Floats, own: int, donors: Ints, members: Bools) -> Ints:
    """(folds, donors): those that move most like the building, outside each fold."""
    if len(donors) <= _MOST_DONORS:
        return np.tile(donors, (FOLDS + 1, 1))
    products = (members * view[own] @ view.T)[:, donors]
    products[FOLDS] = 0
    trained = view[:, : np.flatnonzero(members[:FOLDS].any(axis=0)).max(initial=0) + 1]
    size = np.sqrt(np.einsum("st,st->s", trained, trained))[donors] + 1e-6
    closeness = np.abs(products.sum(axis=0) - products) / size
    return np.asarray(donors[np.argsort(-closeness, axis=1, kind="stable")[:, :_MOST_DONORS]])
