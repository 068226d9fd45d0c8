"""Settle the participants and the placebo, and gather the tables."""

from __future__ import annotations

import logging
from dataclasses import dataclass
from typing import Any

import pandas as pd

from scmbench.estimation import tables
from scmbench.estimation.baselines import Estimator
from scmbench.estimation.plan import Plan
from scmbench.estimation.schedule import placebo_schedule
from scmbench.panel import Panel

log = logging.getLogger("scmbench")


@dataclass(frozen=True)
class Estimate:
    """The tables that `scmbench estimate` writes under the same names, and estimate.json."""

    baselines: pd.DataFrame
    delivered: pd.DataFrame
    portfolio: pd.DataFrame
    portfolio_events: pd.DataFrame
    placebo: pd.DataFrame
    about: dict[str, Any]


def settle(estimator: Estimator, panel: Panel, plan: Plan, about: dict[str, Any]) -> Estimate:
    schedules = {"participants": plan.schedule}
    if estimator.options.placebo:
        if len(stand_ins := placebo_schedule(plan.schedule, plan.donors, estimator.options.seed)):
            schedules["placebo"] = stand_ins
        else:
            log.info("There is no placebo: it needs two donors, and an event to estimate.")
    delivered, groups, events = {}, {}, {}
    for sample, rows in schedules.items():
        results = estimator.settle(panel, rows, plan.donors)
        delivered[sample] = tables.delivered(rows, results, tables.labels(plan.events))
        groups[sample] = tables.by_group(delivered[sample], results)
        events[sample] = tables.by_event(delivered[sample], results)
        if sample == "participants":
            baselines = tables.baselines(rows, results, panel.index)

    def joined(parts: dict[str, pd.DataFrame]) -> pd.DataFrame:
        whole = pd.concat(parts.values(), ignore_index=True)
        whole.insert(0, "sample", [name for name, part in parts.items() for _ in part.index], True)
        return whole

    real = delivered["participants"]
    placebo = delivered.get("placebo", real.iloc[:0])
    return Estimate(baselines, real, joined(groups), joined(events), placebo, about)
