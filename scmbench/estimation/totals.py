"""Sums over meters and events, and their 90% intervals."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from scmbench.base.arrays import Floats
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
        width = self._half_width(ok, results) if len(ok) else np.nan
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

    def _half_width(self, ok: pd.DataFrame, results: Sequence[Settled]) -> float:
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
        theirs = self.placebo[self.placebo["event"].isin(self.events[ok.index])]
        by_meter = pd.Series(sizes).groupby(ok["meter"].to_numpy()).sum().to_numpy()
        by_others = _by_placebo(theirs, by_meter)
        if np.isnan(by_others) and known:
            by_others = _by_days(known, sized, sizes.sum())
        return float(np.fmax(by_shifts, by_others))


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
    return _scaled_up(pd.DataFrame([e.by_day for e in errors]).to_numpy(float), sizes, whole)


def _by_placebo(placebo: pd.DataFrame, sizes: Floats) -> float:
    """Donors that had no events show how far a meter drifts from an old baseline, and all do."""
    from scipy.special import stdtrit

    if (count := placebo["meter"].nunique()) < FEWEST_PLACEBO_METERS:
        return np.nan
    each = placebo.groupby("meter")[["delivered_kwh", "size"]].sum()
    drift = each["delivered_kwh"] / each["size"]
    common = np.average(drift, weights=each["size"])
    own = np.average((drift - common) ** 2, weights=each["size"]) * count / (count - 1)
    variance = own * np.sum(sizes**2) + common**2 * (np.sum(sizes) ** 2 - np.sum(sizes**2))
    return float(stdtrit(count - 1, (1 + LEVEL) / 2) * np.sqrt(variance))
