"""Tell running totals from readings by interval, and prefer the latter where both are given."""

import numpy as np

from scmbench.reading.layouts.layout import Basis, Reason
from scmbench.reading.proposing import evidence
from scmbench.reading.proposing.evidence import Rise
from scmbench.reading.proposing.quantity import POWER_UNITS, Hints, Quantity, live

_DRIFTS = "the readings barely change, like the running total of a register that runs both ways"
_ONLY_RISES = "the readings only ever rise, like a register's running total"


def settle_totals(quantities: list[Quantity], flag: bool | None, hints: Hints) -> None:
    """`flag` is --cumulative. A total's values become its gains."""
    rises = {q: evidence.rise(q) for q in quantities}
    rising = [q for q in quantities if rises[q] is not Rise.NO and q.flowing.any()]
    for total in rising:
        _drop_if_explained(total, [q for q in live(quantities) if q is not total], hints)
    # With the flag, a column that plainly is no total is left alone if another one is.
    flag_is_met = any(q.live or not q.given for q in rising)
    for q in live(quantities):
        if flag is None:
            _by_itself(q, rises[q])
        elif not (flag and flag_is_met and rises[q] is Rise.NO):
            q.entry.overrule("cumulative", flag, Reason(Basis.GIVEN, "--cumulative"))
    beside_a_total = any(
        q.entry.cumulative and rises[q] in (Rise.SURELY, Rise.MAYBE) and not _in_doubt(q)
        for q in quantities
    )
    for q in live(quantities):
        settled = "cumulative" in q.entry.reasons and not _in_doubt(q)
        if beside_a_total and q in rising and not (settled or q.is_power):
            q.entry.overrule(
                "cumulative", True, Reason(Basis.VALUES, "it is like the total beside it")
            )
        if q.entry.cumulative:
            q.set_values(evidence.gains(q))


def _in_doubt(q: Quantity) -> bool:
    return q.entry.basis("cumulative") is Basis.GUESS


def _by_itself(q: Quantity, rise: Rise) -> None:
    if q.unit in POWER_UNITS:
        return
    if rise is Rise.SURELY:
        q.entry.choose("cumulative", True, Reason(Basis.VALUES, "it keeps rising"))
    elif q.words.has("cumulative") and rise is not Rise.NO:
        q.entry.choose("cumulative", True, Reason(Basis.WORD))
    elif rise in (Rise.MAYBE, Rise.BOTH_WAYS) or (
        q.words.has("cumulative") and _far_above_its_changes(q)
    ):
        why = _DRIFTS if rise is Rise.BOTH_WAYS else _ONLY_RISES
        q.entry.choose("cumulative", True, Reason(Basis.GUESS, why))


def _far_above_its_changes(q: Quantity) -> bool:
    values = q.values[q.flowing]
    return len(values) > 1 and bool(np.median(values) > 50 * np.median(np.abs(np.diff(values))))


def _drop_if_explained(total: Quantity, others: list[Quantity], hints: Hints) -> None:
    """Where the gains stand beside the total, they also show which end a stamp marks."""
    for other in filter(lambda q: q.varies, others):
        if found := evidence.gains_of(total, other):
            total.drop(Basis.VALUES, f"the running total of {other.name!r}")
            if not total.live:
                hints.stamps = found.side
                other.entry.choose("cumulative", False, Reason(Basis.VALUES))
                other.unit = other.unit or (total.unit if found.scale == 1 else None)
                if other.flow is None:
                    other.believe(total.flow or "import", Basis.VALUES, "a total's gains")
            return
