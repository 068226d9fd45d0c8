"""Plan fits so that no window is predicted by one that saw its load.

Beside each event, the same hours are predicted on the days around it. The errors there, when no
event took place, show how wrong the event's baseline may be.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import chain, pairwise

import numpy as np

from scmbench.arrays import Bools, Ints
from scmbench.calendar import Calendar
from scmbench.estimation.options import EstimateOptions
from scmbench.fitting.batches import Batch, Span, daily_series
from scmbench.fitting.split import Split

# With --fit all, the days are cut into blocks, which are dealt to the folds in turn.
FOLDS = 5
LONGEST_BLOCK_DAYS = 7
WANTED_BLOCKS = 35  # so that a short panel, too, has every fold in each of its parts
DAYS_EITHER_SIDE = 45

# With --fit before.
FIRST_FIT_DAYS = 14
DAYS_BEFORE = 60

Batches = Mapping[str, Sequence[Batch]]
"""By meter."""


@dataclass(frozen=True, eq=False)
class Fold:
    """One fit for each meter, and the windows that it predicts."""

    split: Split
    batches: Batches


def make_folds(
    calendar: Calendar, events: Mapping[str, Sequence[Span]], pool: Ints, options: EstimateOptions
) -> Iterator[Fold]:
    """`events` are by meter, and `pool` holds the donors' columns."""
    if options.fit == "before":
        wanted = {meter: _with_nearby(calendar, own, options) for meter, own in events.items()}
        yield from _growing_folds(calendar, wanted, pool, options.refit_days)
        return
    notice = options.notice_steps(calendar.step)
    most_steps = len(calendar) // FOLDS - notice
    wanted, overlong = {}, {}
    for meter, own in events.items():
        wanted[meter] = _with_nearby(calendar, [e for e in own if e.steps <= most_steps], options)
        overlong[meter] = [
            Batch(np.array([event.start]), event.steps, notice)
            for event in own
            if event.steps > most_steps and event.start > notice
        ]
    yield from _held_out_folds(calendar, wanted, pool)
    # No fold has room for more windows as long as these, so they get no interval. Their own rows
    # are gaps already.
    yield Fold(Split.without_test(len(calendar), pool), overlong)


def nearby_days(calendar: Calendar, steps: int, options: EstimateOptions) -> Ints:
    """The days, counted from that of an event this long, whose errors calibrate it."""
    if options.fit == "all":
        return np.setdiff1d(np.arange(-DAYS_EITHER_SIDE, DAYS_EITHER_SIDE + 1), [0])
    latest_ended = -calendar.days_spanned(options.notice_steps(calendar.step) + steps)
    return np.arange(latest_ended - DAYS_BEFORE, latest_ended) + 1


def _with_nearby(
    calendar: Calendar, events: Sequence[Span], options: EstimateOptions
) -> list[Batch]:
    """One meter's events and the windows that calibrate them, a batch for each length."""
    notice = options.notice_steps(calendar.step)
    starts_by_length: dict[int, set[int]] = {}
    for daily in daily_series(calendar, events):
        event_days = calendar.day[daily.wanted]
        other_days = np.add.outer(event_days, nearby_days(calendar, daily.steps, options))
        near = np.isin(calendar.day[daily.every_day], np.union1d(event_days, other_days))
        has_a_past = daily.every_day > notice
        starts_by_length.setdefault(daily.steps, set()).update(daily.every_day[near & has_a_past])
    return [
        Batch(np.array(sorted(starts), dtype=int), steps, notice)
        for steps, starts in starts_by_length.items()
    ]


def _growing_folds(
    calendar: Calendar, wanted: Batches, pool: Ints, refit_days: int
) -> Iterator[Fold]:
    """Each fit sees the rows up to a cut, and predicts from there to the next."""
    rows = np.arange(len(calendar))
    cuts = calendar.day_starts[FIRST_FIT_DAYS:-1:refit_days].tolist()
    for cut, next_cut in pairwise([*cuts, len(calendar)]):
        until_next = (rows >= cut) & (rows < next_cut)
        yield Fold(Split.without_test(cut, pool), _told_in(until_next, wanted))


def _held_out_folds(calendar: Calendar, wanted: Batches, pool: Ints) -> Iterator[Fold]:
    """Each fit predicts the windows that begin in its own blocks, and sees none of their rows.

    A window may run on past its block, and is hidden there too. So blocks are at least as long as
    the windows, or little would be left to learn from.
    """
    days = calendar.day[-1] + 1
    usual_days = min(days // WANTED_BLOCKS, LONGEST_BLOCK_DAYS)
    longest = max((batch.notice + batch.steps for batch in _each(wanted)), default=1)
    block_days = max(usual_days, math.ceil(longest / calendar.per_day))
    fold_of_row = calendar.day // block_days % FOLDS
    for fold in range(FOLDS):
        held_out = fold_of_row == fold
        batches = _told_in(held_out, wanted)
        for batch in _each(batches):
            held_out[batch.told[:, None] + np.arange(batch.notice + batch.steps)] = True
        yield Fold(Split.without_test(len(calendar), pool, held_out), batches)


def _told_in(rows: Bools, wanted: Batches) -> Batches:
    """The windows whose notice falls in these rows."""
    parts = {meter: [batch[rows[batch.told]] for batch in own] for meter, own in wanted.items()}
    return {meter: [batch for batch in own if len(batch)] for meter, own in parts.items()}


def _each(batches: Batches) -> Iterator[Batch]:
    return chain.from_iterable(batches.values())
