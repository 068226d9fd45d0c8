"""Settle the participants and the placebo, and gather the tables."""

from __future__ import annotations

import logging
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from scmbench.contract.panel import Panel
from scmbench.estimation import tables, trail
from scmbench.estimation.baselines import Settled, settle_rows
from scmbench.estimation.cautions import cautions
from scmbench.estimation.commitments import commitments
from scmbench.estimation.event_days import event_days
from scmbench.estimation.fits import Estimator
from scmbench.estimation.plan import Plan
from scmbench.estimation.schedule import given_to, settleable
from scmbench.estimation.sites import sites
from scmbench.estimation.totals import FEWEST_PLACEBO_METERS, Totals, is_crowded, size_of

log = logging.getLogger("scmbench")

_MOST_PLACEBO_METERS = 24


@dataclass(frozen=True)
class Estimate:
    """The tables that `scmbench estimate` writes under the same names, and estimate.json."""

    baselines: pd.DataFrame
    delivered: pd.DataFrame
    portfolio: pd.DataFrame
    portfolio_events: pd.DataFrame
    placebo: pd.DataFrame
    about: dict[str, Any]
    audit: pd.DataFrame = field(default_factory=pd.DataFrame)
    donor_weights: pd.DataFrame = field(default_factory=pd.DataFrame)
    screened: pd.DataFrame = field(default_factory=pd.DataFrame)
    revisions: pd.DataFrame = field(default_factory=pd.DataFrame)
    sites: pd.DataFrame = field(default_factory=pd.DataFrame)
    event_days: pd.DataFrame = field(default_factory=pd.DataFrame)


def settle(estimator: Estimator, panel: Panel, plan: Plan, about: dict[str, Any]) -> Estimate:
    seed, others = estimator.options.seed, tables.labels(plan.events)
    committed = commitments(plan.participants, plan.schedule)  # may refuse, so before the fits
    real = settle_rows(estimator, panel, plan, plan.schedule, explain=True)
    samples = {"participants": (plan.schedule, real)}
    outsiders = [donor for donor in plan.donors if donor not in plan.joins]
    spare = list(np.random.default_rng(seed).permutation(outsiders)[: len(outsiders) // 2])
    if estimator.options.placebo:
        if placebo := spare[: settleable(plan.schedule)["meter"].nunique()]:
            rows = given_to(plan.schedule, list(map(str, placebo)), seed)
            samples["placebo"] = rows, settle_rows(estimator, panel, plan, rows)
        else:
            log.info("There is no placebo: it needs two donors, and an event to estimate.")
    by_placebo = _placebo_deliveries(
        estimator, panel, plan, list(map(str, spare)) if is_crowded(real) else []
    )
    exporting = panel.load.loc[:, (panel.load < 0).any()]

    delivered, totals, groups, events = {}, {}, {}, {}
    for sample, (rows, results) in samples.items():
        delivered[sample] = tables.delivered(rows, results, others)
        totals[sample] = Totals(results, rows["event"], by_placebo, exporting.abs().mean())
        groups[sample] = tables.by_group(delivered[sample], totals[sample])
        events[sample] = tables.by_event(delivered[sample], totals[sample])
    portfolio = _joined(groups)
    warnings = list(cautions(real, portfolio, estimator.options))
    for warning in warnings:
        log.warning("%s", warning)
    return Estimate(
        baselines=tables.baselines(plan.schedule, real, panel.index),
        delivered=delivered["participants"],
        portfolio=portfolio,
        portfolio_events=_joined(events),
        placebo=delivered.get("placebo", delivered["participants"].iloc[:0]),
        about=about | {"notes": [*about["notes"], *warnings]},
        audit=trail.audit(plan.schedule, real),
        donor_weights=trail.donor_weights(plan.schedule, real),
        screened=trail.screened(panel, plan, real),
        sites=sites(plan, delivered["participants"], totals["participants"], committed),
        event_days=event_days(panel, plan.schedule, estimator.options.margin_after),
    )


def _placebo_deliveries(
    estimator: Estimator, panel: Panel, plan: Plan, donors: Sequence[str]
) -> pd.DataFrame:
    """What some donors seem to deliver, if given the participants' events."""
    rows: list[tuple[str, int, float, float]] = []
    if len(donors) >= FEWEST_PLACEBO_METERS:
        table = given_to(plan.schedule, donors[:_MOST_PLACEBO_METERS], estimator.options.seed)
        results = settle_rows(estimator, panel, plan, table, calibrate=False)
        rows = [
            (meter, event, _delivered(result), size_of(result))
            for meter, event, result in zip(table["meter"], table["event"], results, strict=True)
            if result.verdict.ok
        ]
    return pd.DataFrame(rows, columns=["meter", "event", "delivered_kwh", "size"])


def _delivered(result: Settled) -> float:
    assert result.baseline is not None
    assert result.actual is not None
    return float(np.sum(result.baseline - result.actual))


def _joined(parts: dict[str, pd.DataFrame]) -> pd.DataFrame:
    whole = pd.concat(parts.values(), ignore_index=True)
    whole.insert(0, "sample", [name for name, part in parts.items() for _ in part.index], True)
    return whole
