"""Which windows each protocol scores."""

from __future__ import annotations

import hashlib
import logging
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from scmbench.base.arrays import Bools
from scmbench.base.errors import InputError
from scmbench.contract.calendar import Calendar
from scmbench.contract.inflation import JustBefore, OnLikeDays
from scmbench.fitting.batches import Batch, Span, daily_series, event_rows
from scmbench.results.manifest import WindowsEntry

log = logging.getLogger("scmbench")

PROTOCOLS = ("one-step", "event", "gaming", "gaming-days")
GAMING_SHARE, GAMING_HOURS, GAMING_DAYS = 0.2, 4, 10
RAISED = {
    "gaming": f"{GAMING_SHARE:.0%} in the {GAMING_HOURS} hours before",
    "gaming-days": f"{GAMING_SHARE:.0%} at the same hours on the {GAMING_DAYS} like days before",
}
"""How each gaming protocol raises the load, in words."""


@dataclass(frozen=True, eq=False)
class Series:
    """Windows at one time of day. Those that are not scored calibrate the others' intervals."""

    batch: Batch
    scored: Bools


@dataclass(frozen=True)
class Protocol:
    name: str
    series: tuple[Series, ...]

    def describe(self) -> WindowsEntry:
        batches = [series.batch[series.scored] for series in self.series]
        windows = [(batch.starts.tolist(), batch.steps, batch.notice) for batch in batches]
        return WindowsEntry(
            windows=sum(map(len, batches)),
            notice_steps=batches[0].notice,
            digest=hashlib.sha256(repr(windows).encode()).hexdigest()[:16],
        )


def one_step(calendar: Calendar, n_train: int, n_seen: int) -> Protocol:
    starts = np.arange(n_train, len(calendar))
    return Protocol("one-step", (Series(Batch(starts, steps=1), scored=starts >= n_seen),))


def event(
    name: str, calendar: Calendar, n_train: int, spans: Iterable[Span], notice: int, every: int = 1
) -> Protocol:
    """Any protocol but `one-step`. Windows are kept at `every` days from the first scored one."""
    inflations = {
        "gaming": JustBefore(GAMING_SHARE, calendar.steps(hours=GAMING_HOURS)),
        "gaming-days": OnLikeDays(GAMING_SHARE, GAMING_DAYS),
    }
    series = []
    for daily in daily_series(calendar, spans):
        starts = daily.every_day
        starts = starts[(starts >= n_train) & (starts > notice) & (starts <= daily.wanted.max())]
        starts = starts[(calendar.day[starts] - calendar.day[daily.wanted.min()]) % every == 0]
        scored = np.isin(starts, daily.wanted)
        if not scored.any():
            raise InputError("--notice reaches back before the data begins. Shorten it.")
        batch = Batch(starts, daily.steps, notice, inflations.get(name))
        series.append(Series(batch, scored))
    return Protocol(name, tuple(series))


def daily_spans(calendar: Calendar, n_seen: int, window: str) -> list[Span]:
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
    spans = [Span(int(row), steps) for row in starts if n_seen <= row <= len(calendar) - steps]
    if not spans:
        raise InputError(
            f"No {window} window lies in the test rows, from {calendar.index[n_seen]}. "
            "Give more data, another --split, or --protocol one-step."
        )
    return spans


def listed_spans(calendar: Calendar, n_seen: int, events: pd.DataFrame) -> list[Span]:
    """The events that lie wholly in the test rows."""
    first, stop = event_rows(calendar, events)
    inside = (first >= n_seen) & (stop <= len(calendar))
    if not inside.any():
        raise InputError(
            f"--events: none lies in the test rows, {calendar.index[n_seen]} to "
            f"{calendar.index[-1]}. List some there, or use `scmbench estimate` for real events."
        )
    log.info("%d of the %d listed windows lie in the test rows.", inside.sum(), len(inside))
    return [Span(int(a), int(b - a)) for a, b in zip(first[inside], stop[inside], strict=True)]
