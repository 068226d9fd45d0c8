"""A panel made ready for methods: usable meters only, gaps filled, split into parts."""

from __future__ import annotations

import hashlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace

import numpy as np

from scmbench.arrays import Bools, Floats, Ints, read_only
from scmbench.calendar import Calendar
from scmbench.panel import Panel
from scmbench.training import Training, TrainingPanel, donor_columns
from scmbench.windows import Scene


@dataclass(frozen=True, eq=False)
class Split:
    """The rows and the donors that a fit may see."""

    n_train: int
    n_seen: int
    """Validation rows end here."""
    pool: Ints
    """The columns that may be donors, in order of choice."""
    pool_size: int | None = None
    held_out: Bools | None = None
    """Rows that must not be targets for meters outside the pool."""


def boundaries(rows: int) -> tuple[int, int]:
    """Where the training rows and the validation rows end: the paper's 60/10/30."""
    return rows * 6 // 10, rows * 7 // 10


@dataclass(frozen=True, eq=False)
class Readings:
    """All that workers need of the data. Arrays are (meters, rows), weather (rows, variables)."""

    meters: tuple[str, ...]
    values: Floats
    observed: Bools
    weather: Floats
    weather_names: tuple[str, ...]
    calendar: Calendar
    event_days: Bools

    @classmethod
    def of(cls, panel: Panel, meters: Sequence[str], events: Bools | None = None) -> Readings:
        """`events`, (meters, rows), marks real events. Readings in them become gaps."""
        calendar = Calendar.of(panel.index, panel.holidays)
        values = np.empty((len(meters), len(calendar)))
        for row, meter in zip(values, meters, strict=True):
            row[:] = panel.load[meter].to_numpy()
        event_days = np.zeros((len(meters), calendar.day[-1] + 1), dtype=bool)
        if events is not None:
            values[events] = np.nan
            event_days = np.logical_or.reduceat(events, calendar.day_starts[:-1], axis=1)
        observed = np.isfinite(values)

        table = panel.load.iloc[:, :0] if panel.weather is None else panel.weather
        table = table.dropna(axis="columns", how="all")
        weather = table.to_numpy(np.float64, copy=True)
        for series in (*values, *weather.T):
            fill_gaps(series, calendar)
        names = tuple(map(str, table.columns))
        return cls(tuple(meters), values, observed, weather, names, calendar, event_days)

    def fingerprint(self) -> str:
        """A digest of everything that a score can depend on, and of nothing about the files."""
        digest = hashlib.sha256(repr((self.meters, self.weather_names)).encode())
        calendar = self.calendar
        seconds = calendar.index.as_unit("s").astype("int64").to_numpy()
        for array in (seconds, calendar.slot, calendar.holiday, self.weather, self.observed):
            digest.update(np.ascontiguousarray(array).tobytes())
        for row in self.values:
            # Rounded, so that a trip through CSV or another unit is still the same data.
            digest.update((row.round(9) + 0.0).tobytes())
        return digest.hexdigest()

    def training_panel(self, split: Split, seed: int, device: str) -> TrainingPanel:
        # Copies, not views: the base of a view would hold the test rows.
        observed = self.observed[:, : split.n_seen].copy()
        for column in np.setdiff1d(np.arange(len(self.meters)), split.pool):
            observed[column] = self._targets(split, column)
        return TrainingPanel(
            meters=self.meters,
            load=read_only(self.values[:, : split.n_seen].copy().T),
            observed=read_only(observed.T),
            weather=read_only(self.weather[: split.n_seen]),
            weather_names=self.weather_names,
            calendar=self.calendar[: split.n_seen],
            n_train=split.n_train,
            seed=seed,
            device=device,
            _pool=split.pool,
            _pool_size=split.pool_size,
            _event_days=read_only(self.event_days),
        )

    def training(self, scene: Scene, split: Split, column: int, seed: int, device: str) -> Training:
        seen = replace(scene.until(split.n_seen), observed=read_only(self._targets(split, column)))
        return Training(seen, split.n_train, column, seed, device)

    def _targets(self, split: Split, column: int) -> Bools:
        observed = self.observed[column, : split.n_seen].copy()
        return observed if split.held_out is None else observed & ~split.held_out[: split.n_seen]

    @contextmanager
    def scene(self, split: Split, column: int) -> Iterator[Scene]:
        """One building's whole scene.

        Its row of the panel is blank meanwhile. That hides its truth from whatever reaches the
        donors, without a copy of the panel for each building.
        """
        load = self.values[column].copy()
        donors = donor_columns(split.pool, split.pool_size, column)
        self.values[column] = 0
        try:
            yield Scene(
                building=self.meters[column],
                load=read_only(load),
                observed=read_only(self.observed[column]),
                meters=read_only(self.values),
                donor_columns=donors,
                donor_ids=tuple(map(self.meters.__getitem__, donors.tolist())),
                weather=read_only(self.weather),
                weather_names=self.weather_names,
                calendar=self.calendar,
                event_days=read_only(self.event_days[column]),
            )
        finally:
            self.values[column] = load


def fill_gaps(series: Floats, calendar: Calendar) -> None:
    """Fill NaN in place, from the past only.

    A gap's first hour holds the last reading; the rest repeats the week before, or failing that
    the day before. Rows before the first reading have no past, and take its first day's mean.
    """
    known = np.isfinite(series)
    if known.all():
        return
    if not known.any():
        series[:] = 0
        return
    rows, first = np.arange(len(series)), int(known.argmax())
    day = calendar.per_day
    series[:first] = np.nanmean(series[first : first + day])
    last = np.maximum.accumulate(np.where(known | (rows < first), rows, 0))
    source = np.select(
        [rows - last <= calendar.steps(hours=1), rows - 7 * day >= first, rows - day >= first],
        [last, rows - 7 * day, rows - day],
        default=last,
    )
    while not np.array_equal(source, earlier := source[source]):  # a source may be a gap itself
        source = earlier
    series[:] = series[source]
