"""The synthetic control: what donors and the weather say of how a day departs from the usual."""

from __future__ import annotations

import numpy as np

from scmbench import Training, Windows
from scmbench.toolkit import Floats, Ints, ridge
from scmbench_settlement.inputs import Hours, Typical, inverse, smoothed, weather_series

# How large each kind of weight is expected to be. All the donors' own weights together have 1.
_PRIOR_SPREAD_OF_WEATHER = 0.55
_PRIOR_SPREAD_OF_PROPORTION = 1.7
_PRIOR_PROPORTION = 0.7
"""Until its readings say otherwise, a building rises by 0.7% when its donors rise by 1%."""
_LEAST_LEVEL = 0.1  # of the donors' mean, since a share of next to nothing means little

_LEAST_SPREAD = 0.05
"""Of a series' level. One that has hardly moved would otherwise blow up at its first move."""
_CLIPPED_AT = 16
"""Mean absolute departures. A tighter clip would cut off holidays and heat waves too."""
_TYPICAL_DEGREES = 3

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
        hours, self._donors = Hours(training.calendar), len(training.donor_ids)
        degrees, others = weather_series(hours.calendar, training.weather, training.weather_names)
        series = np.vstack([training.donors.T, others, degrees])
        table = hours.table(series)
        departures, size = hours.departures(table), Typical.of(hours, np.abs(table))
        self._typical = Typical.of(hours, table).by_time
        self._scale = _scales(hours, departures, size)
        # Not by their spread: a first hot day after a mild spring must not look enormous.
        self._scale[len(series) - len(degrees) :] = _TYPICAL_DEGREES

        standard = departures * hours.on_each_day(inverse(self._scale))
        load = hours.table(np.where(training.observed, training.load, np.nan)[None])
        weights = self._learn(hours, load, standard.clip(-_CLIPPED_AT, _CLIPPED_AT), size)
        self._weights = weights * inverse(self._scale)
        self.seen = self._at(series, hours.times(np.arange(len(training.load))))

    def _learn(self, hours: Hours, load: Floats, standard: Floats, size: Typical) -> Floats:
        """(series, times): the building's kWh for each unit of each standardised departure."""
        own = hours.departures(load)
        moves = Typical.of(hours, np.abs(own))
        spread = moves.by_time**_LOCAL_SPREAD * moves.overall ** (1 - _LOCAL_SPREAD)
        own_load = Typical.of(hours, np.abs(load)).by_time * inverse(spread)
        by_load, by_spread = self._common_factors(size, own_load)
        proportion = np.sum(hours.on_each_day(by_load) * standard, axis=0)
        swing = np.sum(hours.on_each_day(by_spread) * standard, axis=0)

        target = own * hours.on_each_day(inverse(spread)) - _PRIOR_PROPORTION * proportion
        prior_spreads = np.full(len(standard), _PRIOR_SPREAD_OF_WEATHER)
        prior_spreads[: self._donors] = max(self._donors, 1) ** -0.5
        of_proportion, of_swing, *of_each = _fit(
            np.concatenate([[proportion, swing], standard, target]),
            np.array([_PRIOR_SPREAD_OF_PROPORTION, 1, *prior_spreads]),
        )
        shared = (_PRIOR_PROPORTION + of_proportion) * by_load + of_swing * by_spread
        return np.asarray((shared + np.array(of_each)[:, None]) * spread)

    def through(self, window: Windows) -> Floats:
        """The control at every row until one window's end, and at any later that the fit saw."""
        rows = np.arange(window.starts[0] + window.steps)
        # One row is always asked for, which shows the harness what this method rests on.
        first = min(len(self.seen), rows[-1])
        [weather], [donors] = window.weather_at(rows[None]), window.donors_at(rows[None, first:])
        if len(rows) <= len(self.seen):
            return self.seen
        degrees, others = weather_series(window.calendar, weather, window.weather_names)
        series = np.vstack([donors.T, others[:, first:], degrees[:, first:]])
        return np.append(self.seen, self._at(series, Hours(window.calendar).times(rows[first:])))

    def donor_weights(self) -> Floats:
        """The kWh of control for each kWh of each donor, as a mean over a workday."""
        _, on_workdays = np.hsplit(self._weights[: self._donors], 2)
        return np.asarray(on_workdays.mean(axis=1))

    def _common_factors(self, size: Typical, own_load: Floats) -> tuple[Floats, Floats]:
        """Each is (series, times): a mean of the donors, each donor as a share of its level.

        What all donors share is known far better than what each has alone, so it is shrunk less.
        The first moves the building in proportion to its load, and the second to its spread.
        """
        per_level = inverse(size.overall) / max(self._donors, 1)
        per_level[self._donors :] = 0
        shares, level = self._scale * per_level, np.sum(size.by_time * per_level, axis=0)
        by_load = shares * own_load / np.maximum(level, _LEAST_LEVEL)
        return by_load, shares * len(level) / (shares.sum() or 1)

    def _at(self, series: Floats, times: Ints) -> Floats:
        """The control, from (series, rows)."""
        control = np.empty(len(times))
        for time in np.unique(times):
            rows, limit = np.flatnonzero(times == time), _CLIPPED_AT * self._scale[:, time]
            apart = series.T[rows] - self._typical[:, time]
            control[rows] = apart.clip(-limit, limit) @ self._weights[:, time]
        return control


def _scales(hours: Hours, departures: Floats, size: Typical) -> Floats:
    """(series, times): between how much each moves at that time, and how much it does overall."""
    moves = Typical.of(hours, np.abs(departures))
    overall = np.maximum(moves.overall, _LEAST_SPREAD * size.overall)
    return np.asarray(np.sqrt(np.maximum(moves.by_time, _LEAST_SPREAD * overall) * overall))


def _fit(table: Floats, prior_spreads: Floats) -> Floats:
    """Weights for the last of (series, days, hours) on the others."""
    hourly = table.reshape(len(table), -1) * np.append(prior_spreads, 1)[:, None]
    known = np.isfinite(hourly).all(axis=0)
    hourly[:, ~known] = 0
    # The building's own last hours will carry its slow moves, so the control must learn the rest.
    lag = _CARRIED_LAG_HOURS
    hourly[:, lag:] -= _CARRIED * smoothed(hourly, _CARRIED_HOURS)[:, :-lag]

    fold_of_hour = np.arange(len(known)) // (_FOLD_DAYS * table.shape[-1]) % _FOLDS
    parts = (hourly[:, known & (fold_of_hour == fold)] for fold in range(_FOLDS))
    grams = [part @ part.T for part in parts]
    whole = np.sum(grams, axis=0)
    errors = np.sum([_errors(gram, _solve(whole - gram)) for gram in grams], axis=0).clip(1e-12)
    votes = (errors.min() / errors) ** _DECISIVENESS
    return np.asarray(prior_spreads * (_solve(whole) @ votes) / votes.sum())


def _solve(gram: Floats) -> Floats:
    """(inputs, penalties). The target is the Gram matrix's last column."""
    return ridge(gram[:-1, :-1], gram[:-1, -1], _PENALTIES)


def _errors(gram: Floats, weights: Floats) -> Floats:
    """The sum of squared errors of each column of weights."""
    moved = np.sum(weights * (gram[:-1, :-1] @ weights - 2 * gram[:-1, -1:]), axis=0)
    return np.asarray(gram[-1, -1] + moved)
