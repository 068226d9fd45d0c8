"""The audit trail: what each baseline is made of, and which readings it did without."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from scmbench.contract.method import Term
from scmbench.contract.panel import Panel
from scmbench.estimation.baselines import Settled
from scmbench.estimation.plan import Plan
from scmbench.estimation.predicting import Detail
from scmbench.estimation.schedule import settleable

_ROUNDING = 1e-6


def audit(schedule: pd.DataFrame, results: Sequence[Settled]) -> pd.DataFrame:
    """A row a term. For each meter and event, `weight * kwh` adds up to its baseline."""
    rows = [
        {"row": row, "fit": result.detail.fit.name, **vars(term)}
        for row, result in enumerate(results)
        if result.detail and result.baseline is not None
        for term in _terms(result.detail, float(result.baseline.sum()))
    ]
    terms = pd.DataFrame(rows, columns=["row", "fit", "kind", "name", "kwh", "weight", "filled"])
    whose = schedule[["meter", "start", "end"]].iloc[terms.pop("row")].reset_index(drop=True)
    return pd.concat([whose, terms], axis="columns")


def _terms(detail: Detail, total: float) -> Iterator[Term]:
    terms = detail.terms or ()
    yield from terms
    rest = total - sum(term.weight * term.kwh for term in terms)
    if not terms or abs(rest) > _ROUNDING * max(1, abs(total)):
        yield Term("rest", "what the method does not itemise", rest)


def donor_weights(schedule: pd.DataFrame, results: Sequence[Settled]) -> pd.DataFrame:
    """A row for each donor of each fit. The weight is empty if the method does not give one."""
    fits = {
        (meter, result.detail.fit.name): result.detail.fit
        for meter, result in zip(schedule["meter"], results, strict=True)
        if result.detail
    }
    rows = [(*key, *pair) for key, fit in fits.items() for pair in fit.donors.items()]
    return pd.DataFrame(rows, columns=["meter", "fit", "donor", "weight"])


def screened(panel: Panel, plan: Plan, results: Sequence[Settled]) -> pd.DataFrame:
    """For each event, the donors that were left out of its fit, or whose readings were filled."""
    donors, rows = plan.donors, []
    faults = {"missing": panel.load.isna(), "wild": plan.faults.wild, "stuck": plan.faults.stuck}
    marks = {fault: table[donors].to_numpy() for fault, table in faults.items()}
    set_aside: dict[tuple[object, object], set[str]] = defaultdict(set)
    for start, end, result in zip(
        plan.schedule["start"], plan.schedule["end"], results, strict=True
    ):
        set_aside[start, end] |= result.set_aside
    for event in settleable(plan.schedule).drop_duplicates(["start", "end"]).to_dict("records"):
        if (pool := plan.pool_at(event["first"] - event["notice"])) is None:
            continue
        reasons = {meter: f"left out: {why}" for meter, why in pool.left_out.items()}
        strays = sorted(set_aside[event["start"], event["end"]])
        reasons |= dict.fromkeys(
            strays, "set aside: it lacked readings or strayed from the other donors"
        )
        for fault, table in marks.items():
            counts = table[event["first"] : event["stop"]].sum(axis=0)
            for column in np.flatnonzero(counts).tolist():
                reasons.setdefault(donors[column], f"{counts[column]} {fault} readings filled")
        rows += [(event["start"], event["end"], *pair) for pair in reasons.items()]
    return pd.DataFrame(rows, columns=["start", "end", "donor", "reason"])
