"""A synthetic control for settling real events, with a bound on what added load can earn."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated

import numpy as np
from annotated_types import Gt

from scmbench import BaselineMethod, Needs, Term, Training, Windows
from scmbench.toolkit import Floats, Ints
from scmbench_settlement.carrying import Carried, recent_rows
from scmbench_settlement.choosing import nearest_days, trust
from scmbench_settlement.control import Control
from scmbench_settlement.profiles import Days, by_day
from scmbench_settlement.shares import SPELLS, Experience

_WINDOWS_AT_ONCE = 512
_LEAST_LISTED_WEIGHT = 1e-4


@dataclass(frozen=True, eq=False)
class _Parts:
    """What makes up some windows' baselines."""

    days: Ints
    """(windows, days)."""
    readings: Floats
    """(windows, days, slots): the building's load on those days."""
    carried: Carried
    """Of what the control leaves unexplained."""
    control: Floats
    """(windows, steps)."""

    @property
    def linear(self) -> Floats:
        return np.asarray(self.control + self.carried.profile + self.carried.shift)

    @property
    def baseline(self) -> Floats:
        exports = (self.readings < 0).any(axis=(1, 2))
        return np.where(exports[:, None], self.linear, self.linear.clip(0))


class BoundedScm(BaselineMethod):
    """Like days, donors, weather and the last hours, with a bound on what added load can earn."""

    name = "scm-bounded"
    family = "settlement"
    needs = Needs(history_days=3)

    max_gain: Annotated[float, Gt(0)] = 0.33
    """The most kWh of baseline that one kWh, added at any one time, can earn in an event."""

    def fit(self, training: Training) -> None:
        self._donors, self._control = training.donor_ids, Control(training)
        self._seen = np.where(training.observed, training.load, np.nan)
        unexplained = by_day(training.calendar, self._seen - self._control.seen)
        self._experience = Experience(training.calendar, unexplained)

    def predict(self, windows: Windows) -> Floats:
        control = self._control.through(windows[-1:])
        firsts = range(0, len(windows), _WINDOWS_AT_ONCE)
        batches = (windows[first : first + _WINDOWS_AT_ONCE] for first in firsts)
        return np.vstack([self._parts(batch, control).baseline for batch in batches])

    def explain(self, window: Windows) -> Sequence[Term]:
        parts = self._parts(window, self._control.through(window))
        terms = _day_terms(window, parts)

        def paid(steps: Floats) -> float:
            return float(np.broadcast_to(steps, window.shape)[0, window.notice :].sum())

        own = float(np.nansum(parts.carried.gains * parts.readings))
        listed = sum(term.weight * term.kwh for term in terms)
        moved = paid(parts.control + parts.carried.profile) - own
        terms += [
            Term("adjustment", "neighbouring hours of those days, and their gaps", own - listed),
            Term("donors", "with the weather, less the same on those days", moved),
            Term("adjustment", f"the last {max(SPELLS)} hours", paid(parts.carried.shift)),
        ]
        if raised := paid(parts.baseline - parts.linear):
            terms.append(Term("adjustment", "raised to zero", raised))
        return terms

    def donor_weights(self) -> dict[str, float] | None:
        if not self._donors:
            return None
        return dict(zip(self._donors, self._control.donor_weights().tolist(), strict=True))

    def _parts(self, windows: Windows, control: Floats) -> _Parts:
        """Days before a window come from its history; those after it from the fit, if it saw any."""
        calendar, later = windows.calendar, by_day(windows.calendar, self._seen)
        [past] = windows[-1:].history(max(windows.starts[-1], 1), filled=False)
        chosen = nearest_days(windows, np.isfinite(by_day(calendar, past)), np.isfinite(later))
        rows = calendar.day_rows[chosen.days]
        before = rows < windows.starts[:, None, None]
        earlier = windows.load_at(np.where(before, rows, -1), filled=False)
        readings = np.where(before, earlier, later[chosen.days])
        readings[~chosen.counted] = np.nan

        unexplained = readings - control.take(rows, mode="clip")
        table = Days(unexplained, trust(windows, chosen, control)[..., None])
        shares = self._experience.shares(windows, self.max_gain)
        last = recent_rows(windows, shares)
        recent = windows.load_at(last, filled=False) - control[last.clip(0)]
        carried = Carried(windows, chosen.days, table, recent, shares, self.max_gain)
        return _Parts(chosen.days, readings, carried, control[windows.rows])


def _day_terms(window: Windows, parts: _Parts) -> list[Term]:
    """Each day's load in the event's hours, with its weight; the latest first."""
    calendar = window.calendar
    slots = calendar.slot[window.rows[0, window.notice :]]
    [days], [readings], [gains] = parts.days, parts.readings[..., slots], parts.carried.gains
    weights, first_date = gains.sum(axis=1) / len(slots), np.datetime64(calendar.index[0].date())
    return [
        Term(
            "day",
            str(first_date + days[place]),
            float(np.nansum(readings[place])),
            float(weights[place]),
            filled=int(np.isnan(readings[place]).sum()),
        )
        for place in np.argsort(-days)
        if abs(weights[place]) >= _LEAST_LISTED_WEIGHT
    ]
