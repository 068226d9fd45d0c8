"""The windows that a method is asked to predict."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from scmbench.base.arrays import Bools, Floats, Ints, read_only
from scmbench.base.errors import Skip
from scmbench.contract.calendar import Calendar
from scmbench.contract.inflation import Inflation
from scmbench.contract.known import EVENT, Known, Reach, granted
from scmbench.contract.scene import Scene
from scmbench.contract.windows import Windows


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
    known: Known = EVENT
    with_quantiles: bool = False
    """Whether the method is asked for its own quantiles too."""
    added: Floats | None = None
    """(windows, rows): kWh on top of the building's load, which each window alone sees."""

    def __len__(self) -> int:
        return len(self.starts)

    def __getitem__(self, which: slice | Bools | Ints) -> Batch:
        added = None if self.added is None else self.added[which]
        return replace(self, starts=self.starts[which], added=added)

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

    def reach(self, calendar: Calendar, hours_after: float) -> Reach:
        """What is known to a method that needs so many hours after the event."""
        known = granted(self.known, hours_after)
        return Reach.of(known, calendar, self.starts, self.starts + self.steps)

    def windows(self, scene: Scene, hours_after: float = 0) -> Windows:
        """What such a method sees. A window begins when the building is notified."""
        reach = self.reach(scene.calendar, hours_after)
        if reach.after_until[-1] > len(scene.calendar):
            raise Skip(f"too early: needs the readings until {hours_after:g} h after the event")
        if hours_after and reach.after_from[0] == reach.after_until[0]:
            raise Skip(f"no whole reading is known within {hours_after:g} h after the event")
        return Windows(
            scene.known_to(self.notified, reach),
            read_only(self.notified),
            self.notice + self.steps,
            self.notice,
            self.inflation,
            granted(self.known, hours_after),
            self.added,
        )


def batches_of(spans: Iterable[Span], known: Known) -> list[Batch]:
    starts: dict[tuple[int, int], list[int]] = {}
    for span in sorted(set(spans)):
        starts.setdefault((span.steps, span.notice), []).append(span.start)
    return [
        Batch(np.array(own), steps, notice, known=known) for (steps, notice), own in starts.items()
    ]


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
