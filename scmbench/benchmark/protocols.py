"""Which windows each protocol scores."""

from __future__ import annotations

import hashlib
import logging
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from scmbench.arrays import Bools, Ints, read_only
from scmbench.calendar import Calendar
from scmbench.errors import InputError
from scmbench.windows import Inflation, Scene, Windows

log = logging.getLogger("scmbench")

PROTOCOLS = ("one-step", "event", "gaming")
GAMING_SHARE, GAMING_HOURS = 0.2, 4


@dataclass(frozen=True, eq=False)
class Batch:
    """Equally long windows. Those that are not scored calibrate the others' intervals."""

    starts: Ints
    steps: int
    scored: Bools
    notice: int = 0
    inflation: Inflation | None = None

    @property
    def rows(self) -> Ints:
        return self.starts[:, None] + np.arange(self.steps)

    def windows(self, scene: Scene, which: Bools | Ints) -> Windows:
        """What a method sees. With notice, a window begins when the building is told."""
        starts = read_only(self.starts[which] - self.notice)
        known = scene.until(starts[-1])
        return Windows(known, starts, self.notice + self.steps, self.notice, self.inflation)


@dataclass(frozen=True)
class Protocol:
    name: str
    batches: tuple[Batch, ...]

    def describe(self) -> dict[str, int | str]:
        """Enough to tell whether two runs scored the same windows."""
        scored = [(b.starts[b.scored].tolist(), b.steps, b.notice) for b in self.batches]
        return {
            "windows": sum(len(starts) for starts, _, _ in scored),
            "notice_steps": self.batches[0].notice,
            "digest": hashlib.sha256(repr(scored).encode()).hexdigest()[:16],
        }


def one_step(calendar: Calendar, n_train: int, n_seen: int) -> Protocol:
    starts = np.arange(n_train, len(calendar))
    return Protocol("one-step", (Batch(starts, 1, starts >= n_seen),))


def event(
    name: str, calendar: Calendar, n_train: int, spans: Iterable[tuple[int, int]], notice: int
) -> Protocol:
    """`event` or `gaming` on spans of (first row, steps)."""
    inflation = Inflation(GAMING_SHARE, calendar.steps(hours=GAMING_HOURS))
    batches = []
    for steps, wanted, daily in daily_series(calendar, spans):
        starts = daily[(daily >= n_train) & (daily > notice) & (daily <= wanted[-1])]
        scored = np.isin(starts, wanted)
        if not scored.any():
            raise InputError("--notice reaches back before the data begins. Shorten it.")
        batches.append(
            Batch(starts, steps, scored, notice, inflation if name == "gaming" else None)
        )
    return Protocol(name, tuple(batches))


def daily_series(
    calendar: Calendar, spans: Iterable[tuple[int, int]]
) -> Iterable[tuple[int, Ints, Ints]]:
    """Group spans by clock time and length: (steps, their starts, that start on every day)."""
    groups: dict[tuple[int, int], list[int]] = {}
    for start, steps in sorted(set(spans)):
        groups.setdefault((int(calendar.slot[start]), steps), []).append(start)
    for (slot, steps), wanted in groups.items():
        daily = np.delete(calendar.day_rows[:, slot], calendar.day[wanted])
        daily = daily[(daily > 0) & (daily + steps <= len(calendar))]
        yield steps, np.array(wanted), np.union1d(daily, wanted)


def daily_spans(calendar: Calendar, n_seen: int, window: str) -> list[tuple[int, int]]:
    """A window such as `17:00-20:00`, on each day when it lies wholly in the test rows."""
    try:
        start, end = (pd.Timedelta(f"{part.strip()}:00") for part in window.split("-"))
    except ValueError:
        raise InputError(f"--event-window {window!r}: write it as 17:00-20:00.") from None
    day = pd.Timedelta(days=1)
    if start % calendar.step or end % calendar.step or start >= day or end > day:
        raise InputError(
            f"--event-window {window!r}: give two times of day on the data's "
            f"{calendar.step.seconds // 60}-minute grid."
        )
    steps = ((end - start) % day or day) // calendar.step
    starts = calendar.day_rows[:, start // calendar.step]
    spans = [(int(row), steps) for row in starts if n_seen <= row <= len(calendar) - steps]
    if not spans:
        raise InputError(
            f"No {window} window lies in the test rows, the last 30% of the data. "
            "Give more data, or --protocol one-step."
        )
    return spans


def event_rows(calendar: Calendar, events: pd.DataFrame) -> tuple[Ints, Ints]:
    """Each event's first row and the row after its last. A partly covered interval counts."""
    origin = calendar.index[0]
    first = (events["start"] - origin) // calendar.step
    stop = -((origin - events["end"]) // calendar.step)
    return first.to_numpy(np.int64), stop.to_numpy(np.int64)


def listed_spans(calendar: Calendar, n_seen: int, events: pd.DataFrame) -> list[tuple[int, int]]:
    """The events that lie wholly in the test rows."""
    first, stop = event_rows(calendar, events)
    inside = (first >= n_seen) & (stop <= len(calendar))
    if not inside.any():
        raise InputError(
            f"--events: none lies in the test rows, {calendar.index[n_seen]} to "
            f"{calendar.index[-1]}. List some there, or use `scmbench estimate` for real events."
        )
    log.info("%d of the %d listed windows lie in the test rows.", inside.sum(), len(inside))
    return [(int(a), int(b - a)) for a, b in zip(first[inside], stop[inside], strict=True)]
