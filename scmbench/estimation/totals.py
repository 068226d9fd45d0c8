"""Sums over meters and events, and their 90% intervals."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from scmbench.base.arrays import Floats, Ints
from scmbench.estimation.baselines import Errors, Settled
from scmbench.fitting.conformal import LEVEL, half_width

FEWEST_PLACEBO_METERS = 4
CROWDED_SHARE = 0.25
"""If so many of a total's events are crowded, the days around them cannot speak for it."""
_LEAST_SHARE = 1 / 3  # of a portfolio that must be known on a shifted day for that day to count
_NEAR_ZERO = 0.5  # of the usual size of the load of meters that export


def is_crowded(results: Sequence[Settled]) -> bool:
    crowded = [result.errors.crowded for result in results if result.errors]
    return bool(crowded) and bool(np.mean(crowded) >= CROWDED_SHARE)


@dataclass(frozen=True)
class Totals:
    results: Sequence[Settled]
    """For each row of the tables that are summed."""
    events: pd.Series
    """Each row's event."""
    placebo: pd.DataFrame
    """`meter`, `event`, `delivered_kwh` and `size`, for donors that were given the same events."""
    gross: pd.Series
    """For each meter that exports, its mean absolute kWh an interval."""

    def of(self, part: pd.DataFrame) -> dict[str, Any]:
        ok = part[part["status"] == "ok"]
        baseline, actual, saved = (
            ok[name].sum(min_count=1) for name in ("baseline_kwh", "actual_kwh", "delivered_kwh")
        )
        results = [self.results[row] for row in ok.index]
        meters, _ = pd.factorize(ok["meter"])
        width = self._half_width(ok.index.to_numpy(), meters) if len(ok) else np.nan
        steps = [len(result.baseline) for result in results if result.baseline is not None]
        usual = ok["meter"].map(self.gross).fillna(0).to_numpy(float) @ np.array(steps, float)
        percent = 100 / baseline if baseline > _NEAR_ZERO * usual else np.nan
        return {
            "meters": ok["meter"].nunique(),
            "events": len(ok.drop_duplicates(["start", "end"])),
            "left_out": len(part) - len(ok),
            "baseline_kwh": baseline,
            "actual_kwh": actual,
            "delivered_kwh": saved,
            "lower": saved - width,
            "upper": saved + width,
            "delivered_pct": saved * percent,
            "half_width_pct": width * percent,
            "before_kwh": ok["before_kwh"].sum(min_count=1),
            "after_kwh": ok["after_kwh"].sum(min_count=1),
        }

    def half_widths_by_meter(self, ok: pd.DataFrame) -> pd.Series:
        """What `of` gives for each meter's rows alone, at a fraction of the cost."""
        rows = ok.index.to_numpy()
        widths = {
            meter: self._half_width(rows[own], np.zeros(len(own), int))
            for meter, own in ok.groupby("meter").indices.items()
        }
        return pd.Series(widths, dtype=float)

    def _half_width(self, rows: Ints, meters: Ints) -> float:
        """`meters` numbers the rows' meters from 0. It runs for each meter, so uses no pandas."""
        results = [self.results[row] for row in rows]
        sizes = np.array([size_of(result) for result in results])
        known = [result.errors for result in results if result.errors]
        sized = sizes[[result.errors is not None for result in results]]
        by_shifts = (
            _scaled_up(np.array([e.shifted for e in known]), sized, sizes.sum())
            if known
            else np.nan
        )
        if np.isfinite(by_shifts) and not is_crowded(results):
            return by_shifts
        by_others = self._drifts.half_width(self._events[rows], _sums(meters, sizes))
        if np.isnan(by_others) and known:
            by_others = _by_days(known, sized, sizes.sum())
        return float(np.fmax(by_shifts, by_others))

    @cached_property
    def _events(self) -> Ints:
        return self.events.to_numpy(int)

    @cached_property
    def _drifts(self) -> _Drifts:
        meters, _ = pd.factorize(self.placebo["meter"])
        return _Drifts(
            meters,
            self.placebo["event"].to_numpy(int),
            self.placebo["delivered_kwh"].to_numpy(float),
            self.placebo["size"].to_numpy(float),
        )


@dataclass(frozen=True)
class _Drifts:
    """Donors that had no events show how far a meter drifts from an old baseline, and all do."""

    meters: Ints
    events: Ints
    delivered: Floats
    sizes: Floats

    def half_width(self, events: Ints, sizes: Floats) -> float:
        """For a total over these events, of meters of these sizes."""
        from scipy.special import stdtrit

        same = np.isin(self.events, events)
        donors, meters = np.unique(self.meters[same], return_inverse=True)
        if (count := len(donors)) < FEWEST_PLACEBO_METERS:
            return np.nan
        weights = _sums(meters, self.sizes[same])
        drift = _sums(meters, self.delivered[same]) / weights
        common = np.average(drift, weights=weights)
        own = np.average((drift - common) ** 2, weights=weights) * count / (count - 1)
        variance = own * np.sum(sizes**2) + common**2 * (np.sum(sizes) ** 2 - np.sum(sizes**2))
        return float(stdtrit(count - 1, (1 + LEVEL) / 2) * np.sqrt(variance))


def _sums(groups: Ints, values: Floats) -> Floats:
    return np.asarray(np.bincount(groups, values), float)


def size_of(result: Settled) -> float:
    return 1e-12 + (0 if result.baseline is None else float(np.abs(result.baseline).sum()))


def _scaled_up(errors: Floats, sizes: Floats, whole: float) -> float:
    """`errors` is (meter-events, trials).

    Moving the whole schedule at once keeps whatever errors share across meters and events.
    Where a trial lands on real events or gaps, the rest is scaled up to stand for the whole.
    """
    share = sizes @ np.isfinite(errors) / whole
    totals = np.nansum(errors, axis=0)[share >= _LEAST_SHARE] / share[share >= _LEAST_SHARE]
    return float(half_width(totals[:, None])[0])


def _by_days(errors: Sequence[Errors], sizes: Floats, whole: float) -> float:
    """As if every event erred as one and the same free day did, which is on the safe side."""
    days = sorted({day for each in errors for day in each.by_day})
    by_day = np.array([[each.by_day.get(day, np.nan) for day in days] for each in errors])
    return _scaled_up(by_day, sizes, whole)
