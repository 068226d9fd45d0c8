"""What a fit may see of a panel. Every view that reaches a method is made here."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from scmbench.base.arrays import Bools, Floats, marked, read_only
from scmbench.contract.scene import Scene
from scmbench.contract.training import Pool, Training, TrainingPanel
from scmbench.fitting.filled import FilledPanel, filled
from scmbench.fitting.nearest import nearest

# The paper's split, in tenths of the rows.
TRAINING_TENTHS, VALIDATION_TENTHS, TEST_TENTHS = 6, 1, 3
_SEEN_TENTHS = TRAINING_TENTHS + VALIDATION_TENTHS


def training_rows(seen: int) -> int:
    """Of so many rows for training and validation, in the paper's ratio."""
    return seen * TRAINING_TENTHS // _SEEN_TENTHS


def seen_rows(training: int) -> int:
    """The fewest rows for training and validation that leave so many for training."""
    return math.ceil(training * _SEEN_TENTHS / TRAINING_TENTHS)


@dataclass(frozen=True, eq=False)
class Split:
    """The rows and the donors that a fit may see."""

    n_train: int
    n_seen: int
    """Validation rows end here."""
    pool: Pool
    held_out: Bools | None = None
    """Rows at which a fit sees gaps in every meter outside the pool."""

    def capped(
        self, readings: Callable[[int], Floats], buildings: Sequence[int], most: int
    ) -> Split:
        """With at most so many donors a building, chosen on the training rows that its fit sees.

        `readings` gives a column's load, with NaN for gaps and in its real events.
        """

        def seen_in_training(column: int) -> Floats:
            load = readings(column)[: self.n_train]
            if self.held_out is None or column in self.pool.columns:
                return load
            return np.where(self.held_out[: self.n_train], np.nan, load)

        chosen = nearest(seen_in_training, self.pool.columns, buildings, most)
        return replace(self, pool=replace(self.pool, chosen=chosen))

    def scene(self, panel: FilledPanel, column: int) -> Scene:
        """One building's whole scene, for the harness. A method gets it only in part."""
        donors = self.pool.donors_of(column)
        return Scene(
            building=panel.meters[column],
            load=panel.load[column],
            observed=panel.observed[column],
            donors=tuple(panel.load[donor] for donor in donors.tolist()),
            donor_columns=donors,
            donor_ids=tuple(panel.meters[donor] for donor in donors.tolist()),
            weather=panel.weather,
            weather_names=panel.weather_names,
            calendar=panel.calendar,
            event_days=panel.event_days[column],
            event_rows=marked(panel.withheld[column].event_rows, len(panel.calendar)),
            facts=panel.facts[column],
            donor_facts=tuple(panel.facts[donor] for donor in donors.tolist()),
        )

    def training(self, panel: FilledPanel, column: int, seed: int, device: str) -> Training:
        """What `fit` gets."""
        load, observed = self._seen(panel, column)
        # Copies, not views: the base of a view would hold the test rows.
        seen = replace(
            self.scene(panel, column),
            load=read_only(load.copy()),
            observed=read_only(observed.copy()),
        )
        return Training(seen, self.n_train, column, seed, device)

    def training_panel(
        self, panel: FilledPanel, seed: int, device: str, threads: int = 1
    ) -> TrainingPanel:
        """What `prepare` gets."""
        seen = [self._seen(panel, column) for column in range(len(panel.meters))]
        return TrainingPanel(
            meters=panel.meters,
            load=read_only(np.array([load for load, _ in seen]).T),
            observed=read_only(np.array([observed for _, observed in seen]).T),
            weather=panel.weather[: self.n_seen],
            weather_names=panel.weather_names,
            calendar=panel.calendar[: self.n_seen],
            n_train=self.n_train,
            seed=seed,
            device=device,
            threads=threads,
            _pool=self.pool,
            _event_days=panel.event_days,
            _in_events=tuple(own.event_rows for own in panel.withheld),
            _facts=panel.facts,
        )

    def _seen(self, panel: FilledPanel, column: int) -> tuple[Floats, Bools]:
        """One meter's training and validation rows, and which of them are readings."""
        load, observed = panel.load[column][: self.n_seen], panel.observed[column, : self.n_seen]
        if not observed.any():  # Its filling came from later rows.
            return np.zeros_like(load), observed
        if self.held_out is None or column in self.pool.columns:
            return load, observed
        observed = observed & ~self.held_out[: self.n_seen]
        # Older gaps are filled again too, as they may hold copies of held-out readings.
        return filled(np.where(observed, load, np.nan), panel.calendar), observed
