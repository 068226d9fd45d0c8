"""A panel's low-rank model: time factors from the donors, and one building's row on them."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from scmbench import Calendar, Training, Windows
from scmbench.toolkit import Bools, Floats, Ints

_FACTOR_DAYS = 120
_GRID_HOURS = 0.5  # finer readings are thinned to this, away from the window's times of day
_NEGLIGIBLE = 1e-9
# These count only where a time of day has nothing better.
_EVENT_DAY_WEIGHT, _FILLED_WEIGHT = 1e-3, 1e-6
_TIME_EFFECT_PENALTY = 0.01
_DAY_TYPES = 3
_FARTHEST = 8  # a factor's swing, in its deviations; one faulty donor could take it anywhere


def grid(calendar: Calendar) -> Ints:
    """The times of day that are always read."""
    return np.arange(0, calendar.per_day, calendar.steps(hours=_GRID_HOURS))


@dataclass(frozen=True)
class Factors:
    """How the donors' load at a time gives its time effect, and then its factors."""

    donors: Ints
    projection: Floats
    """(donors, 1 + factors). Each result has unit variance."""
    strengths: Floats
    """The factors' singular values, as shares of the first."""

    @classmethod
    def fit(cls, training: Training, most_donors: int, rank: int) -> Factors:
        calendar, stop = training.calendar, training.n_train
        rows = np.arange(max(0, stop - calendar.steps(days=_FACTOR_DAYS)), stop)
        rows = rows[np.isin(calendar.slot[rows], grid(calendar))]
        past = training.windows(np.array([stop]), steps=0)
        swings = np.column_stack([training.load[rows], past.donors_at(rows[None])[0]])
        sizes = np.abs(swings).mean(axis=0)
        cells = calendar.per_day * calendar.workday[rows] + calendar.slot[rows]
        for cell in np.unique(cells):
            swings[cells == cell] -= swings[cells == cell].mean(axis=0)
        deviations = swings.std(axis=0)
        scales = _inverse(deviations, _NEGLIGIBLE * sizes)[1:]
        own, swings = swings[:, 0] * training.observed[rows], swings[:, 1:] * scales

        donors = np.sort(np.argsort(-np.abs(own @ swings), kind="stable")[:most_donors])
        swings, scales = swings[:, donors], scales[donors]
        time_effect = swings.mean(axis=1, keepdims=True)
        rest = swings - time_effect
        variances, axes = np.linalg.eigh(rest.T @ rest / len(rows))
        kept = np.argsort(-variances)[:rank]
        kept = kept[variances[kept] > _NEGLIGIBLE]
        singular = np.sqrt(variances[kept])
        mean = np.ones(len(donors)) / len(donors) * _inverse(time_effect.std(axis=0), _NEGLIGIBLE)
        projection = scales[:, None] * np.column_stack([mean, axes[:, kept] / singular])
        return cls(donors, projection, singular / singular.max(initial=_NEGLIGIBLE))

    def at(self, window: Windows, rows: Ints) -> Floats:
        """For a lone window, on a new last axis."""
        donors = window.donors_at(rows.reshape(1, -1), self.donors)[0]
        return np.asarray(donors @ self.projection).reshape(*rows.shape, -1)

    def ridges(self, penalty: float) -> Floats:
        """The nuclear norm's penalty, as a ridge on each loading.

        That norm takes `penalty` off every singular value, and drops the factors left with none.
        """
        left = np.maximum(self.strengths - penalty, _NEGLIGIBLE)
        return np.append(_TIME_EFFECT_PENALTY, penalty / left)


@dataclass(frozen=True)
class Surroundings:
    """What a lone window knows of the days around it. Arrays are (days, times of day, ...)."""

    window: Windows
    slots: Ints
    rows: Ints
    metered: Bools
    trust: Floats
    values: Floats
    """The building's load, then the time effect and the factors."""
    days: Ints

    @classmethod
    def of(
        cls, window: Windows, factors: Factors, days_before: int, slots: Ints, after: Ints
    ) -> Surroundings:
        """`after` is the run of later rows that may be read."""
        calendar, start = window.calendar, window.starts[0]
        last = calendar.day[after[-1] if len(after) else start]
        days = np.arange(max(0, calendar.day[start] - days_before), last + 1)
        rows = calendar.day_rows[days][:, slots]
        known = (rows >= 0) & (rows < start)
        if len(after):
            known |= (rows >= after[0]) & (rows <= after[-1])
        readable = np.where(known, rows, -1)
        metered = np.isfinite(window.load_at(readable[None], filled=False)[0])
        day_weights = np.where(window.event_days[days, None], _EVENT_DAY_WEIGHT, 1)
        trust = np.where(metered, day_weights, _FILLED_WEIGHT * known)
        values = np.dstack([window.load_at(readable[None])[0], factors.at(window, readable)])
        return cls(window, slots, rows, metered, trust, values, days)


class BuildingRow:
    """The building's unit effects, and the sums from which its loadings follow."""

    def __init__(self, around: Surroundings, half_life: float, saturdays_apart: bool) -> None:
        calendar, values = around.window.calendar, around.values
        self._around, self._saturdays_apart = around, saturdays_apart
        days_away = np.abs(around.days - calendar.day[around.window.starts[0]])
        self._weights = weights = around.trust * 0.5 ** (days_away[:, None] / half_life)
        self._types = self._type_of(calendar.day_starts[around.days])
        # A type of day that was never seen takes the mean of all days.
        self._members = np.maximum(self._types == np.arange(_DAY_TYPES)[:, None], _NEGLIGIBLE)
        self._means = self._by_cell(values)
        self._swings = values - self._means[self._types]
        flat = self._swings.reshape(weights.size, -1)
        self._products = (flat.T * weights.ravel()) @ flat / (weights.sum() or 1)

    def loadings(self, ridges: Floats) -> Floats:
        gram, moments = self._products[1:, 1:], self._products[1:, 0]
        return np.asarray(np.linalg.solve(gram + np.diag(ridges), moments))

    def completed(self, rows: Ints, factors: Floats, loadings: Floats) -> Floats:
        """The model's load at rows with these factors."""
        means = self._means[self._cell_of(rows)]
        bound = _FARTHEST * np.sqrt(self._products.diagonal()[1:].clip(1))
        swings = (factors - means[:, 1:]).clip(-bound, bound)
        return np.asarray(means[:, 0] + swings @ loadings)

    def errors(self, loadings: Floats, rows: Ints) -> tuple[Floats, Floats]:
        """The errors in the surroundings, in units of their cell's; and that unit at `rows`."""
        errors = self._swings @ np.append(1, -loadings)
        overall = (self._weights * errors**2).sum() / (self._weights.sum() or 1)
        # A cell has few days, so its variance is drawn halfway to that of all.
        units = np.sqrt((self._by_cell(errors[..., None] ** 2)[..., 0] + overall) / 2)
        return errors * _inverse(units, 0)[self._types], units[self._cell_of(rows)]

    def _by_cell(self, values: Floats) -> Floats:
        """(types of day, times of day, n): weighted means."""
        weighted = (self._weights[..., None] * values).reshape(len(values), -1)
        sums = (self._members @ weighted).reshape(_DAY_TYPES, *values.shape[1:])
        return np.asarray(sums * _inverse(self._members @ self._weights, 0)[..., None])

    def _cell_of(self, rows: Ints) -> tuple[Ints, Ints]:
        slots = self._around.window.calendar.slot[rows]
        return self._type_of(rows), self._around.slots.searchsorted(slots)

    def _type_of(self, rows: Ints) -> Ints:
        types = self._around.window.calendar.day_type[rows]
        return types if self._saturdays_apart else np.minimum(types, 1)


def _inverse(values: Floats, least: Floats | float) -> Floats:
    """One over each value, or 0 where it is no more than `least`."""
    return np.asarray(np.divide(1, values, out=np.zeros(values.shape), where=values > least))
