"""The windows that a method is asked to predict."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from scmbench.base.arrays import Bools, Ints, read_only
from scmbench.contract.calendar import Calendar
from scmbench.contract.inflation import Inflation
from scmbench.contract.windows import Scene, Windows


class Span(NamedTuple):
    """One window, in rows."""

    start: int
    steps: int
    notice: int = 0

    @property
    def notified(self) -> int:
        return self.start - self.notice

    @property
    def rows(self) -> slice:
        return slice(self.start, self.start + self.steps)


@dataclass(frozen=True, eq=False)
class Batch:
    """Equally long windows, in time order."""

    starts: Ints
    steps: int
    notice: int = 0
    """How many steps before its start a window's load is hidden."""
    inflation: Inflation | None = None

    def __len__(self) -> int:
        return len(self.starts)

    def __getitem__(self, which: slice | Bools | Ints) -> Batch:
        return replace(self, starts=self.starts[which])

    @property
    def rows(self) -> Ints:
        """(windows, steps)."""
        return self.starts[:, None] + np.arange(self.steps)

    @property
    def notified(self) -> Ints:
        """The row at which the building hears of each event."""
        return self.starts - self.notice

    @property
    def spans(self) -> list[Span]:
        return [Span(start, self.steps, self.notice) for start in self.starts.tolist()]

    def windows(self, scene: Scene) -> Windows:
        """What a method sees. With notice, a window begins when the building is told."""
        notified = read_only(self.notified)
        known = scene.until(notified[-1])
        return Windows(known, notified, self.notice + self.steps, self.notice, self.inflation)


def batches_of(spans: Iterable[Span]) -> list[Batch]:
    starts: dict[tuple[int, int], list[int]] = {}
    for span in sorted(set(spans)):
        starts.setdefault((span.steps, span.notice), []).append(span.start)
    return [Batch(np.array(own), steps, notice) for (steps, notice), own in starts.items()]


@dataclass(frozen=True)
class Daily:
    """Windows that share a time of day and a length."""

    steps: int
    wanted: Ints
    """The starts that were asked for."""
    every_day: Ints
    """Those, and the same time on every other day."""


def daily_series(calendar: Calendar, spans: Iterable[Span]) -> Iterator[Daily]:
    alike: dict[tuple[int, int], list[int]] = {}
    for span in sorted(set(spans)):
        alike.setdefault((int(calendar.slot[span.start]), span.steps), []).append(span.start)
    for (slot, steps), wanted in alike.items():
        others = np.delete(calendar.day_rows[:, slot], calendar.day[wanted])
        others = others[(others > 0) & (others + steps <= len(calendar))]
        yield Daily(steps, np.array(wanted), np.union1d(others, wanted))


def event_rows(calendar: Calendar, events: pd.DataFrame) -> tuple[Ints, Ints]:
    """Each event's first row and the row after its last. A partly covered interval counts."""
    origin = calendar.index[0]
    first = (events["start"] - origin) // calendar.step
    stop = -((origin - events["end"]) // calendar.step)
    return first.to_numpy(np.int64), stop.to_numpy(np.int64)


def event_mask(
    table: pd.DataFrame, meters: Sequence[str], rows: int, before: int | Ints = 0, after: int = 0
) -> Bools:
    """(meters, rows): each row of the table's `first` to `stop` for its `meter`, and some more."""
    mask = np.zeros((len(meters), rows), dtype=bool)
    place = {meter: column for column, meter in enumerate(meters)}
    firsts, stops = table["first"] - before, table["stop"] + after
    for meter, first, stop in zip(table["meter"], firsts, stops, strict=True):
        if meter in place:
            mask[place[meter], max(0, first) : max(0, stop)] = True
    return mask


def in_any_event(table: pd.DataFrame, rows: int, before: int | Ints = 0, after: int = 0) -> Bools:
    """As `event_mask`, whichever meter's the events are."""
    [mask] = event_mask(table.assign(meter=""), [""], rows, before, after)
    return np.asarray(mask)
