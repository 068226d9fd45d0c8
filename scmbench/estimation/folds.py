"""Plan fits so that no window is predicted by one that saw its load."""

from __future__ import annotations

import math
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from itertools import chain, pairwise

import numpy as np

from scmbench.contract.calendar import Calendar
from scmbench.contract.training import Pool
from scmbench.estimation.options import EstimateOptions
from scmbench.fitting.batches import Span
from scmbench.fitting.split import Split

# With --fit all, the days are cut into blocks, which are dealt to the folds in turn.
FOLDS = 5
LONGEST_BLOCK_DAYS = 7
WANTED_BLOCKS = 35  # so that a short panel, too, has every fold in each of its parts

FIRST_FIT_DAYS = 14
"""With --fit before."""

Spans = Mapping[str, Collection[Span]]
"""By meter."""


@dataclass(frozen=True, eq=False)
class Fold:
    """One fit for each meter, and the windows that it predicts."""

    name: str
    split: Split
    events: Spans
    windows: Spans
    """The events, and the windows that calibrate any meter's."""


def cuts(calendar: Calendar, options: EstimateOptions) -> list[int]:
    """The rows at which the fits' readings end."""
    if options.fit == "all":
        return [len(calendar)]
    return list(calendar.day_starts[FIRST_FIT_DAYS : -1 : options.refit_days].tolist())


def has_room(calendar: Calendar, span: Span, options: EstimateOptions) -> bool:
    """Whether a fold can hold out more windows as long as this."""
    return options.fit == "before" or span.notice + span.steps <= len(calendar) // FOLDS


def make_folds(
    calendar: Calendar, events: Spans, others: Spans, pools: Mapping[int, Pool], causal: bool
) -> Iterator[Fold]:
    """`others` calibrate the `events`. `pools` has the donors for each of the `cuts`."""
    if causal:
        for cut, next_cut in pairwise([*pools, len(calendar)]):
            name = f"before {calendar.index[cut]:%Y-%m-%d}"
            own, more = (_notified_in(range(cut, next_cut), spans) for spans in (events, others))
            yield _fold(name, Split.without_test(cut, pools[cut]), own, more)
        return
    [pool] = pools.values()
    # Events are gaps already, so one fit that sees all else predicts them.
    yield _fold("all", Split.without_test(len(calendar), pool), events, {})
    yield from _held_out_folds(calendar, others, pool)


def _held_out_folds(calendar: Calendar, wanted: Spans, pool: Pool) -> Iterator[Fold]:
    """Each fit predicts the windows that begin in its own blocks, and sees none of their rows.

    A window may run on past its block, and is hidden there too. So blocks are at least as long as
    the windows, or little would be left to learn from.
    """
    days = calendar.day[-1] + 1
    usual_days = min(days // WANTED_BLOCKS, LONGEST_BLOCK_DAYS)
    longest = max((span.notice + span.steps for span in chain(*wanted.values())), default=1)
    block_days = max(usual_days, math.ceil(longest / calendar.per_day))
    fold_of_row = calendar.day // block_days % FOLDS
    for fold in range(FOLDS):
        held_out = fold_of_row == fold
        own = _notified_in(set(np.flatnonzero(held_out).tolist()), wanted)
        for span in set(chain(*own.values())):
            held_out[span.notified : span.start + span.steps] = True
        yield _fold(f"fold {fold + 1}", Split.without_test(len(calendar), pool, held_out), {}, own)


def _notified_in(rows: Collection[int], wanted: Spans) -> Spans:
    """The windows whose notice falls in these rows."""
    return {meter: [span for span in own if span.notified in rows] for meter, own in wanted.items()}


def _fold(name: str, split: Split, events: Spans, others: Spans) -> Fold:
    meters = {**events, **others}
    return Fold(
        name,
        split,
        {meter: sorted(set(events.get(meter, ()))) for meter in meters},
        {meter: sorted({*events.get(meter, ()), *others.get(meter, ())}) for meter in meters},
    )
