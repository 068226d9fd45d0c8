"""The synthetic control: what donors and the weather say of how a day departs from the usual."""

from __future__ import annotations

import numpy as np

from scmbench import Calendar, Training, Windows
from scmbench.toolkit import Floats, Ints, ridge
from scmbench_settlement.inputs import (
    Standard,
    Typical,
    Weather,
    departures,
    inverse,
    smoothed,
    times_of,
)
from scmbench_settlement.profiles import by_day

# How large each kind of weight is expected to be. All the donors' own weights together have 1.
_PRIOR_SPREAD_OF_WEATHER = 0.55
_PRIOR_SPREAD_OF_PROPORTION = 1.7
_PRIOR_PROPORTION = 0.7
"""Until its readings say otherwise, a building rises by 0.7% when its donors rise by 1%."""
_LEAST_LEVEL = 0.1  # of the donors' mean, since a share of next to nothing means little

_PENALTIES = np.array([10, 30, 100, 300, 1000, 3000])
_FOLDS, _FOLD_DAYS = 4, 2
_DECISIVENESS = 30
"""Each penalty's weights count by the inverse of its error, to this power."""
_LOCAL_SPREAD = 0.75
"""The control's size follows the building's spread at that time of day, to this power."""
_CARRIED, _CARRIED_HOURS, _CARRIED_LAG_HOURS = 0.85, 6, 2


class Control:
    """Ridge regression of the building's departures from its like days on those of the inputs.

    It is scaled by how much the building moves at each time of day, so it adds no noise in hours
    when the meter is always off.
    """

    seen: Floats
    """The control at each row that the fit saw, in kWh."""

    def __init__(self, training: Training) -> None:
        calendar = training.calendar
        load = np.where(training.observed, training.load, np.nan)
        own = departures(calendar, load)
        moves = Typical.of(calendar, np.abs(own))
        self._spread = moves.by_time**_LOCAL_SPREAD * moves.overall ** (1 - _LOCAL_SPREAD)
        self._donors, self._weather = Standard(calendar, training.donors.T), Weather(training)
        self._factors = self._common_factors(Typical.of(calendar, by_day(calendar, np.abs(load))))

        times = times_of(calendar, np.arange(len(load)))
        inputs = self._inputs(training.donors.T, self._weather(training.weather, times), times)
        prior = np.zeros(len(inputs))
        prior[0] = _PRIOR_PROPORTION / _PRIOR_SPREAD_OF_PROPORTION
        apart = departures(calendar, inputs)
        target = own * by_day(calendar, inverse(self._spread)[times]) - prior[0] * apart[0]
        self._weights = prior + _fit(calendar, np.concatenate([apart, target[None]]))
        self.seen = self._weights @ inputs * self._spread[times]

    def through(self, window: Windows) -> Floats:
        """The control at every row until one window's end, and at any later that the fit saw."""
        rows = np.arange(window.starts[0] + window.steps)
        times, first = times_of(window.calendar, rows), min(len(self.seen), window.starts[0])
        [weather], [donors] = window.weather_at(rows[None]), window.donors_at(rows[None, first:])
        inputs = self._inputs(donors.T, self._weather(weather, times)[:, first:], times[first:])
        rest = self._weights @ inputs * self._spread[times[first:]]
        return np.concatenate([self.seen[:first], rest, self.seen[len(rows) :]])

    def donor_weights(self) -> Floats:
        """The kWh of control for each kWh of each donor, as a mean over a workday."""
        factors, donors, _ = self._factors.shape
        of_factors, own, _ = np.split(self._weights, [factors, factors + donors])
        standard = np.tensordot(of_factors, self._factors, 1) + own[:, None] / np.sqrt(donors)
        _, on_workdays = np.hsplit(standard * inverse(self._donors.scale) * self._spread, 2)
        return np.asarray(on_workdays.mean(axis=1))

    def _common_factors(self, own_size: Typical) -> Floats:
        """(factors, donors, times): two means of the donors, each donor as a share of its level.

        What all donors share is known far better than what each has alone, so it is shrunk less.
        The first moves the building in proportion to its load, and the second to its spread.
        """
        size, count = self._donors.size, max(len(self._donors.scale), 1)
        shares = self._donors.scale * inverse(size.overall)
        level = np.sum(size.by_time * inverse(size.overall), axis=0) / count
        proportion = own_size.by_time * inverse(self._spread) / np.maximum(level, _LEAST_LEVEL)
        by_load = _PRIOR_SPREAD_OF_PROPORTION * shares * proportion / count
        return np.array([by_load, shares * len(level) / (shares.sum() or 1)])

    def _inputs(self, donors: Floats, weather: Floats, times: Ints) -> Floats:
        """(inputs, rows): the factors, each donor and the weather."""
        standard = self._donors(donors, times)
        factors = [np.sum(factor[:, times] * standard, axis=0) for factor in self._factors]
        own = standard / np.sqrt(max(len(donors), 1))
        return np.vstack([*factors, own, _PRIOR_SPREAD_OF_WEATHER * weather])


def _fit(calendar: Calendar, series: Floats) -> Floats:
    """Weights for the last of (series, days, slots) on the others, from their hourly means."""
    per_hour, series = calendar.steps(hours=1), series.reshape(len(series), -1)
    hours = series.shape[1] // per_hour
    hourly = series[:, : hours * per_hour].reshape(len(series), hours, per_hour).mean(axis=-1)
    known = np.isfinite(hourly).all(axis=0)
    hourly[:, ~known] = 0
    # The building's own last hours will carry its slow moves, so the control must learn the rest.
    lag = _CARRIED_LAG_HOURS
    hourly[:, lag:] -= _CARRIED * smoothed(hourly, _CARRIED_HOURS)[:, :-lag]

    fold_of_hour = np.arange(hours) * per_hour // (_FOLD_DAYS * calendar.per_day) % _FOLDS
    parts = (hourly[:, known & (fold_of_hour == fold)] for fold in range(_FOLDS))
    grams = [part @ part.T for part in parts]
    whole = np.sum(grams, axis=0)
    errors = np.sum([_errors(gram, _solve(whole - gram)) for gram in grams], axis=0).clip(1e-12)
    votes = (errors.min() / errors) ** _DECISIVENESS
    return np.asarray(_solve(whole) @ votes / votes.sum())


def _solve(gram: Floats) -> Floats:
    """(inputs, penalties). The target is the Gram matrix's last column."""
    return ridge(gram[:-1, :-1], gram[:-1, -1], _PENALTIES)


def _errors(gram: Floats, weights: Floats) -> Floats:
    """The sum of squared errors of each column of weights."""
    moved = np.sum(weights * (gram[:-1, :-1] @ weights - 2 * gram[:-1, -1:]), axis=0)
    return np.asarray(gram[-1, -1] + moved)
