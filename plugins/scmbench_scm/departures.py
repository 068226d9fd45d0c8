"""Weights on how donors, or the weather, depart from their usual days."""

from __future__ import annotations

import numpy as np

from scmbench import Calendar
from scmbench.toolkit import Bools, Floats, Ints, ridge

_PERIOD_DAYS = 28
_BLOCK_HOURS = 4
_SEASONAL_WEIGHT = 18
_FOLDS = 3
_PENALTIES = np.logspace(-0.5, 2.5, 7)
"""In units of the number of rows, for inputs with unit variance."""


def fit_weights(load: Floats, inputs: Floats, observed: Bools, calendar: Calendar) -> Floats:
    """Ridge regression on each interval's departure from its month, and each week's from all."""
    rows = np.flatnonzero(observed)
    if not inputs.shape[1]:
        return np.zeros(0)
    both = np.column_stack([inputs, load]).take(rows, axis=0)
    daily = _daily(both, calendar, rows)
    seasonal, weeks = _seasonal(both, calendar, rows)
    fold_of_row = calendar.day[rows] // 7 % _FOLDS
    fast = [_gram(daily[fold_of_row == fold]) for fold in range(_FOLDS)]
    slow = [_gram(seasonal[weeks % _FOLDS == fold]) for fold in range(_FOLDS)]
    # An input that has hardly moved would otherwise get a weight that any later move blows up.
    deviation = np.sqrt(np.sum(fast, axis=0).diagonal()[:-1] / len(rows))
    spread = np.maximum(deviation, 0.05 * np.abs(both).mean(axis=0)[:-1])
    scale = np.divide(1, spread, out=np.zeros_like(spread), where=spread > 1e-9)
    # What all inputs share is known far better than what each has alone, so it is shrunk less.
    basis = np.eye(len(scale) + 1)
    basis[:-1, :-1] = scale[:, None] * (basis[:-1, :-1] + 1 / np.sqrt(len(scale)))
    # Where events keep taking the same hours, like days grow old, and only the inputs can tell
    # how the season has changed those hours. That error comes back at every event.
    season = _SEASONAL_WEIGHT * _taken_share(calendar, rows) ** 2
    grams = basis.T @ (np.array(fast) + season * np.array(slow)) @ basis
    whole, penalties = np.sum(grams, axis=0), _PENALTIES * len(rows)
    errors = sum(_errors(gram, _solve(whole - gram, penalties)) for gram in grams)
    return np.asarray(basis[:-1, :-1] @ _solve(whole, penalties[[np.argmin(errors)]]).ravel())


def _gram(values: Floats) -> Floats:
    return np.asarray(values.T @ values)


def _taken_share(calendar: Calendar, rows: Ints) -> float:
    """Of the workdays seen, the share that lack the time of day that is seen least."""
    seen = np.bincount(calendar.slot[rows[calendar.workday[rows]]], minlength=calendar.per_day)
    return float(1 - seen.min() / max(seen.max(), 1))


def _daily(values: Floats, calendar: Calendar, rows: Ints) -> Floats:
    """Less the mean at that time on like days of the month."""
    days = calendar.day[rows] // _PERIOD_DAYS * 3 + calendar.day_type[rows]
    return _less_cell_means(
        values, days * calendar.per_day + calendar.slot[rows], np.ones(len(rows))
    )


def _seasonal(values: Floats, calendar: Calendar, rows: Ints) -> tuple[Floats, Ints]:
    """How each week's shape, in blocks of hours, differs from the usual. Its level is left out.

    There is one line for each block of each week, scaled to stand for all its rows, and its week.
    """
    week = calendar.day[rows] // 7
    block = 2 * (calendar.hour[rows] // _BLOCK_HOURS).astype(int) + calendar.workday[rows]
    cells = week * (block.max() + 1) + block
    _, first, counts = np.unique(cells, return_index=True, return_counts=True)
    shape = _cell_means(values, cells, np.ones(len(rows)))
    for common in (block[first], week[first]):
        shape = _less_cell_means(shape, common, counts.astype(float))
    return shape * np.sqrt(counts)[:, None], week[first]


def _cell_means(values: Floats, cells: Ints, weights: Floats) -> Floats:
    from scipy.sparse import csr_array

    _, cell = np.unique(cells, return_inverse=True)
    shares = weights / np.bincount(cell, weights)[cell]
    return np.asarray(csr_array((shares, (cell, np.arange(len(cell))))) @ values)


def _less_cell_means(values: Floats, cells: Ints, weights: Floats) -> Floats:
    _, cell = np.unique(cells, return_inverse=True)
    return np.asarray(values - _cell_means(values, cells, weights)[cell])


def _solve(gram: Floats, penalties: Floats) -> Floats:
    """The load is the Gram matrix's last column. So few penalties are quickest one by one."""
    return np.hstack([ridge(gram[:-1, :-1], gram[:-1, -1], [penalty]) for penalty in penalties])


def _errors(gram: Floats, weights: Floats) -> Floats:
    """Each column of weights' sum of squared errors, but for a constant."""
    return np.asarray(np.sum(weights * (gram[:-1, :-1] @ weights - 2 * gram[:-1, -1:]), axis=0))
