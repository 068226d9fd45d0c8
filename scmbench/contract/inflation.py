"""Load that a building adds before each event, to lift its baseline."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from scmbench.base.arrays import Bools, Ints
from scmbench.contract.calendar import Calendar


@dataclass(frozen=True)
class Inflation:
    share: float
    """Of the building's absolute load."""

    def raised(self, calendar: Calendar, event_days: Bools, starts: Ints, steps: int) -> Bools:
        """[event, n]: whether the load is raised n rows before it. The last column is all false."""
        raise NotImplementedError


@dataclass(frozen=True)
class JustBefore(Inflation):
    """In the hours on which same-day adjustments rest."""

    steps: int
    gap: int = 0
    """Steps between its end and the event."""

    def raised(self, calendar: Calendar, event_days: Bools, starts: Ints, steps: int) -> Bools:
        back = np.arange(self.gap + self.steps + 2)
        wanted = (back > self.gap) & (back <= self.gap + self.steps)
        return np.broadcast_to(wanted, (len(starts), len(back)))


@dataclass(frozen=True)
class OnLikeDays(Inflation):
    """At the event's hours, on the latest like days that had no real event."""

    days: int

    def raised(self, calendar: Calendar, event_days: Bools, starts: Ints, steps: int) -> Bools:
        backs = []
        for start in starts:
            days = calendar.like_days(start)
            days = days[(days < calendar.day[start]) & ~event_days[days]]
            firsts = calendar.day_rows[days, calendar.slot[start]]
            back = start - (firsts[firsts >= 0][-self.days :, None] + np.arange(steps))
            backs.append(back[back > 0])
        table = np.zeros((len(starts), np.concatenate(backs).max(initial=0) + 2), dtype=bool)
        for line, back in zip(table, backs, strict=True):
            line[back] = True
        return table
