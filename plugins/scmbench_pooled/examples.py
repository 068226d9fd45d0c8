"""What the pooled model learns from: some steps of windows that begin at random readings."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from scmbench import Skip, Training, TrainingPanel
from scmbench.toolkit import Floats, Ints
from scmbench_pooled.controls import ControlFitter, Series, fold_of
from scmbench_pooled.features import WINDOWS_AT_ONCE, Columns, Habits, inputs, longest_step
from scmbench_pooled.threads import in_threads

_MOST_METERS = 300
_FIRST_DAY = 3
_VALIDATION_ONE_IN = 6
_STEPS_A_WINDOW = 3
_WINDOWS_ONE_IN = 3  # of the readings, so that each is a target about once
_FEWEST_WINDOWS = 30_000  # but a small panel gives all that it has
_NEXT_SHARE, _FAR_SHARE = 0.15, 0.15  # of the steps; the rest are within the usual hours
_USUAL_HOURS = 4
_LARGEST_TARGET = 20
_CHANGED_ONE_IN = 8  # of the training examples
_DAYS_BETWEEN_CHANGES = 25
_CHANGE_SIZE = 4  # in units of the building's variation


@dataclass(frozen=True)
class Examples:
    table: Floats
    target: Floats
    columns: Columns

    @classmethod
    def joined(cls, parts: list[Examples]) -> Examples:
        if not parts:
            raise Skip("needs readings in both the training and the validation rows")
        table = np.vstack([part.table for part in parts])
        return cls(table, np.concatenate([part.target for part in parts]), parts[0].columns)


def draw(panel: TrainingPanel, most: int) -> tuple[Examples, Examples]:
    """From the training rows, and from the validation rows."""
    rng, fitter = np.random.default_rng(panel.seed), ControlFitter(panel.load, panel.training(0))
    teachers = np.sort(rng.permutation(len(panel.meters))[:_MOST_METERS]).tolist()
    count = max(_VALIDATION_ONE_IN, most // (len(teachers) * _STEPS_A_WINDOW))

    def lessons(teacher: tuple[int, np.random.Generator]) -> tuple[list[Examples], list[Examples]]:
        column, rng = teacher
        training = panel.training(column)
        habits = Habits.of(training)
        _, by_fold = fitter.fit(training, column, training.donor_columns)
        # Donors are read only through the controls, so their columns may hold anything.
        load = np.broadcast_to(_with_changes(training, habits, rng)[:, None], panel.load.shape)
        changed = replace(panel, load=load).training(column)

        def some(source: Training, rows: Ints, size: int) -> list[Examples]:
            starts = np.sort(rng.permutation(rows)[:size])
            return list(_examples(source, habits, by_fold, starts, _steps(source, starts, rng)))

        rows, later = training.targets(first=_FIRST_DAY * panel.calendar.per_day)
        real = min(count, max(len(rows) // _WINDOWS_ONE_IN, _FEWEST_WINDOWS // len(teachers)))
        train = some(training, rows, real)
        train += some(changed, rows, min(real, len(rows)) // _CHANGED_ONE_IN)
        return train, some(training, later, max(1, real // _VALIDATION_ONE_IN))

    drawn = in_threads(lessons, zip(teachers, rng.spawn(len(teachers)), strict=True), panel.threads)
    return (
        Examples.joined([part for train, _ in drawn for part in train]),
        Examples.joined([part for _, validation in drawn for part in validation]),
    )


def _with_changes(training: Training, habits: Habits, rng: np.random.Generator) -> Floats:
    """The load, were the building to start new habits now and then, each for some hours a day.

    Few training rows hold such a change, and a long test is sure to. From these, the model learns
    when to drop its older days and follow its recent errors.
    """
    calendar = training.calendar
    offset = rng.integers(_DAYS_BETWEEN_CHANGES)
    era = (calendar.day + offset) // _DAYS_BETWEEN_CHANGES
    opening, hours = rng.uniform(0, 24, (2, era[-1] + 1))
    size = rng.normal(0, _CHANGE_SIZE * habits.variation, era[-1] + 1)
    return np.asarray(
        training.load + size[era] * ((calendar.hour - opening[era]) % 24 < hours[era])
    )


def _steps(training: Training, starts: Ints, rng: np.random.Generator) -> Ints:
    """(windows, steps). One that would leave its window's fold, or meet a gap, is the first."""
    usual, longest = training.calendar.steps(hours=_USUAL_HOURS), longest_step(training)
    shape = len(starts), _STEPS_A_WINDOW
    kind, near = rng.random(shape), rng.integers(0, usual, shape)
    far = np.exp(rng.uniform(np.log(usual), np.log(longest + 1), shape)).astype(int)
    step = np.select([kind < _NEXT_SHARE, kind < 1 - _FAR_SHARE], [0, near], far)
    target = np.minimum(starts[:, None] + step, len(training.load) - 1)
    same_fold = fold_of(training, target) == fold_of(training, starts)[:, None]
    return np.where(same_fold & training.observed[target], target - starts[:, None], 0)


def _examples(
    training: Training, habits: Habits, by_fold: Sequence[Series], starts: Ints, step: Ints
) -> Iterator[Examples]:
    folds = fold_of(training, starts)
    for fold, series in enumerate(by_fold):
        places = np.flatnonzero(folds == fold)
        for first in range(0, len(places), WINDOWS_AT_ONCE):
            some = places[first : first + WINDOWS_AT_ONCE]
            part = inputs(training.windows(starts[some]), step[some], habits, series)
            load = training.load[starts[some, None] + step[some]].ravel()
            target = ((load - part.base) / part.scale).clip(-_LARGEST_TARGET, _LARGEST_TARGET)
            yield Examples(part.table, target.astype(np.float32), part.columns)
