"""The paper's design matrix: donors X, exogenous features F, own lags H and donor lags R."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Annotated, Literal

import numpy as np
from annotated_types import Gt

from scmbench import Calendar, Needs, Skip, Training, TrainingPanel, Windows
from scmbench.toolkit import Floats, Ints, LaggedGram, Scaler, Searching, best_lags, roll

_TABLE_BYTES = 600e6  # beyond this, lagged designs are summed row by row
_CHUNK = 2_000_000  # values of the design in memory at once


class Scm(Searching):
    """What every synthetic control method has: a choice of blocks."""

    family = "scm"
    select_on = "folds"

    blocks: Literal["X", "XF", "XFH", "XFHR"] = "X"
    lag_days: Annotated[float, Gt(0)] = 7

    @property
    def needs(self) -> Needs:
        return Needs(donors=1, history_days=self.lag_days + 1 if "H" in self.blocks else 1)

    def _layout(self, panel: TrainingPanel, *, table: bool = True) -> Layout:
        lags = panel.calendar.steps(days=self.lag_days) if "H" in self.blocks else 0
        rows, scaler = np.arange(panel.n_train), None
        if "F" in self.blocks:
            scaler = Scaler(_exogenous(panel.calendar, rows, panel.weather[rows]))
        layout = Layout(self.blocks, lags, len(panel.meters), scaler, gram=None)
        width = layout.meters + len(layout.features)
        small = 8 * width**2 * (lags + 1) < _TABLE_BYTES
        if table and panel.suits_one_gram and (small or not lags):
            return replace(layout, gram=LaggedGram(series_at(panel, rows, scaler), lags))
        return layout


@dataclass(frozen=True)
class Layout:
    """The part of the design that all buildings share."""

    blocks: str
    lags: int
    meters: int
    scaler: Scaler | None
    gram: LaggedGram | None
    """Over the meters, then the columns of F."""

    @property
    def features(self) -> Ints:
        """The places of F's columns in `gram`."""
        return self.meters + np.arange(len(self.scaler.mean) if self.scaler else 0)

    def __deepcopy__(self, memo: object) -> Layout:
        return self


def series_at(panel: TrainingPanel, rows: Ints, scaler: Scaler | None) -> Floats:
    """The meters, then the columns of F if there is a scaler for them, over a run of rows."""
    load = panel.load[rows[0] : rows[-1] + 1]
    if not scaler:
        return load
    return np.vstack([load.T, scaler(_exogenous(panel.calendar, rows, panel.weather[rows])).T]).T


def _exogenous(calendar: Calendar, rows: Ints, weather: Floats) -> Floats:
    angle = 2 * np.pi * calendar.hour[rows] / 24
    clock = np.stack([calendar.weekday[rows], np.sin(angle), np.cos(angle)], axis=-1)
    return np.concatenate([clock, weather], axis=-1)


def _dot_history(windows: Windows, weights: Floats) -> Floats:
    size = max(1, _CHUNK // len(weights))
    parts = (windows[first : first + size] for first in range(0, len(windows), size))
    return np.concatenate([np.vecdot(part.history(len(weights)), weights) for part in parts])


class Design:
    """One building's [X F H R]. H runs from the oldest lag to the latest."""

    def __init__(self, layout: Layout, training: Training) -> None:
        self.layout = layout
        self.train, self.validation = training.targets(first=layout.lags)
        if not len(self.validation):  # the meter stopped early, so its last rows stand in
            self.train, self.validation = np.split(self.train, [len(self.train) * 6 // 7])
        if len(self.train) < 2:
            raise Skip("has no training readings with a full history before them")
        self.gapless = len(self.train) == training.n_train - layout.lags
        self.donor_lags = self._choose_lags(training) if "R" in layout.blocks else None

        donors, features = training.donor_columns, layout.features
        blocks = [
            (donors, np.zeros_like(donors)),
            (features, np.zeros_like(features)),
            (np.full(layout.lags, training.column), np.arange(layout.lags, 0, -1)),
            (donors[:0], donors[:0]) if self.donor_lags is None else (donors, self.donor_lags),
        ]
        self.series, self.lags = (np.concatenate(part) for part in zip(*blocks, strict=True))
        self._cuts = np.cumsum([len(series) for series, _ in blocks[:-1]])

    def _choose_lags(self, training: Training) -> Ints:
        if self.gapless and self.layout.gram:
            return self.layout.gram.best_lags(training.column, training.donor_columns)
        rows = slice(training.n_train)
        own, observed = training.load[rows], training.observed[rows]
        return best_lags(own, observed, training.donors[rows], self.layout.lags)

    def at(self, windows: Windows, step: int, past: Floats) -> Floats:
        """(windows, columns): the design's row at one step, given the load before it."""
        rows = windows.starts + step
        parts = [windows.donors_at(rows), self._features(windows, rows), past]
        if self.donor_lags is not None:
            parts.append(windows.donors_at(rows, lags=self.donor_lags))
        return np.vstack([part.T for part in parts]).T

    def chunks(self, training: Training, rows: Ints) -> Iterator[tuple[Floats, Floats]]:
        """The design and the load at training or validation rows, a piece at a time."""
        size = max(500, _CHUNK // len(self.series))
        for first in range(0, len(rows), size):
            windows = training.windows(rows[first : first + size])
            past = windows.history(self.layout.lags)
            yield self.at(windows, 0, past), training.load[windows.starts]

    def moments(self, training: Training) -> tuple[Floats, Floats]:
        """X'X and X'y over the observed training rows."""
        unused = np.ones(training.n_train, dtype=bool)
        unused[self.train] = False
        gaps: Ints = np.flatnonzero(unused[self.layout.lags :])
        if not self.layout.gram or len(gaps) >= len(self.train):
            return self.moments_at(training, self.train)
        both = self.layout.gram(np.append(self.series, training.column), np.append(self.lags, 0))
        if not len(gaps):
            return both[:-1, :-1], both[:-1, -1]
        gram, moment = self.moments_at(training, gaps + self.layout.lags)
        return both[:-1, :-1] - gram, both[:-1, -1] - moment

    def moments_at(self, training: Training, rows: Ints) -> tuple[Floats, Floats]:
        """X'X and X'y over some rows."""
        gram, moment = np.zeros((len(self.series),) * 2), np.zeros(len(self.series))
        for x, y in self.chunks(training, rows):
            gram += x.T @ x
            moment += y @ x
        return gram, moment

    def errors(self, training: Training, rows: Ints, weights: Floats, steps: int) -> Floats:
        """(steps, candidates): the sum of squared errors at `rows`, by how far ahead they are.

        Fed its own predictions, a linear model errs by the one-step errors since the window
        began, each carried on by the weights on H. A gap adds none.
        """
        places = rows - rows[0] + steps
        missed = np.zeros((places[-1] + 1, weights.shape[1]))
        parts = (x @ weights - y[:, None] for x, y in self.chunks(training, rows))
        missed[places] = np.vstack(list(parts))
        _, _, own, _ = np.split(weights, self._cuts)
        carried, total, squares = [np.ones(weights.shape[1])], np.zeros(1), []
        for step in range(steps):
            total = total + carried[step] * missed[places - step]
            squares.append(np.sum(total**2, axis=0))
            pairs = zip(own[::-1], carried[::-1], strict=False)
            carried.append(sum((weight * share for weight, share in pairs), np.zeros(1)))
        return np.array(squares)

    def combine(self, windows: Windows, weights: Floats) -> Floats:
        """The design times `weights`, with predictions as the lags inside each window."""
        donors, features, own, lagged = np.split(weights, self._cuts)
        outside = windows.combine_donors(donors)
        if len(features):
            outside += self._features(windows, windows.rows) @ features
        if len(lagged):
            outside += windows.combine_donors(lagged, lags=self.donor_lags)
        if not len(own):
            return outside
        if windows.steps == 1:
            return outside + _dot_history(windows, own)[:, None]

        def predict_step(part: Windows, step: int, past: Floats) -> Floats:
            return np.asarray(outside[windows.starts.searchsorted(part.starts), step] + past @ own)

        return roll(windows, len(own), predict_step)

    def _features(self, windows: Windows, rows: Ints) -> Floats:
        if not self.layout.scaler:
            return np.empty((*rows.shape, 0))
        return self.layout.scaler(_exogenous(windows.calendar, rows, windows.weather_at(rows)))
