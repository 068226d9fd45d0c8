"""Find meters that copy one another. As a donor, a copy hands its twin's truth to every method."""

import hashlib
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from scmbench.base.arrays import Floats, Ints

# A near-copy's changes from week to week are its twin's, times a factor. In real panels, copied
# meters leave about 0.01% of those changes unexplained, and distinct ones over 2%. Homes that
# share a simulated battery schedule come down to 0.1%, but in crowds and not in pairs.
CLOSER_BY = 70
"""A near-copy leaves this many times less unexplained than the least like of its crowd does."""
CROWD = 20
"""How many of the most similar meters are compared."""
ALWAYS_A_COPY = 1e-5
"""The unexplained share under which even a crowd is of copies."""

_SUSPECTS = 5  # for each meter. More copies than that are found through one another.
_LEAST_WEEKS = 4  # with fewer, changes are from day to day
_SAMPLED_ROWS = 2400
_PERIODS, _LEAST_PERIOD_ROWS = 12, 24
_COPIED_PERIODS = 3  # which any third of the span holds whole
_METERS_AT_ONCE = 512
_STRETCHES, _STRETCH_ROWS = 64, 8


class Copy(NamedTuple):
    kind: str
    of: str


def copies(series: Mapping[str, Floats], per_day: int) -> dict[str, Copy]:
    """Each meter that repeats an earlier one."""
    searches: dict[str, Callable[[list[Floats]], dict[int, int]]] = {
        "duplicate": _duplicates,
        "near-copy": partial(_near_copies, per_day=per_day),
    }
    kept, copied = list(series), dict[str, Copy]()
    for kind, search in searches.items():
        twins = search([series[meter] for meter in kept])
        copied |= {kept[copy]: Copy(kind, kept[first]) for copy, first in twins.items()}
        kept = [meter for meter in kept if meter not in copied]
    return copied


def _duplicates(meters: Sequence[Floats]) -> dict[int, int]:
    """For each meter that equals an earlier one wherever both have readings, that one's place."""
    found: dict[int, int] = {}
    first_with: dict[tuple[int, bytes], int] = {}
    for place, series in enumerate(meters):
        marks = list(_marks(series))
        suspects = dict.fromkeys(first_with[mark] for mark in marks if mark in first_with)
        twins = [other for other in suspects if not (np.abs(series - meters[other]) > 0).any()]
        if twins:
            found[place] = twins[0]
        else:
            for mark in marks:
                first_with.setdefault(mark, place)
    return found


def _marks(series: Floats) -> Iterator[tuple[int, bytes]]:
    """The whole series and short stretches of it. Copies share some, whatever their gaps."""
    yield -1, hashlib.sha1(series.tobytes()).digest()
    for first in range(0, len(series), max(_STRETCH_ROWS, len(series) // _STRETCHES)):
        stretch = series[first : first + _STRETCH_ROWS]
        if np.ptp(stretch) > 0:  # false of a gap too
            yield first, stretch.tobytes()


def _near_copies(meters: Sequence[Floats], per_day: int) -> dict[int, int]:
    """As `_duplicates`, for meters that are equal but for a factor, an offset and some noise."""
    from scipy.sparse import lil_array
    from scipy.sparse.csgraph import connected_components

    if len(meters) < 2:
        return {}
    week = 7 * per_day
    lag = week if len(meters[0]) >= _LEAST_WEEKS * week else per_day
    linked = lil_array((len(meters), len(meters)), dtype=bool)
    for place, neighbours in enumerate(_neighbours(meters, lag)):
        suspects, outsider = neighbours[:_SUSPECTS], neighbours[-1]
        compared = [meters[other] for other in (*suspects, outsider)]
        *shares, usual = _unexplained(meters[place], compared, lag)
        if len(neighbours) == 1 or np.isnan(usual):
            usual = 1  # what an unrelated meter would leave
        linked[place, suspects[np.less(shares, max(usual / CLOSER_BY, ALWAYS_A_COPY))]] = True
    _, kinds = connected_components(linked, directed=False)
    first_of: dict[int, int] = {}
    firsts = [first_of.setdefault(kind, place) for place, kind in enumerate(kinds)]
    return {place: first for place, first in enumerate(firsts) if first != place}


def _neighbours(meters: Sequence[Floats], lag: int) -> Iterator[Ints]:
    """For each meter, the crowd that most often rises and falls with it, the likest first."""
    rows = _sample(np.arange(lag, len(meters[0])))
    signs = np.empty((len(meters), len(rows)), dtype=np.float32)
    for own, series in zip(signs, meters, strict=True):
        own[:] = np.sign(np.nan_to_num(_changes(series, rows, lag)))
    sizes = np.sqrt(np.abs(signs).sum(axis=1).clip(1))
    count = min(CROWD, len(meters) - 1)
    for first in range(0, len(meters), _METERS_AT_ONCE):
        agreements = np.abs(signs[first : first + _METERS_AT_ONCE] @ signs.T) / sizes
        for place, agreement in enumerate(agreements, start=first):
            agreement[place] = -1
            crowd = np.argpartition(-agreement, count - 1)[:count]
            yield crowd[np.argsort(-agreement[crowd], kind="stable")]


def _unexplained(series: Floats, others: Sequence[Floats], lag: int) -> Floats:
    """For each of `others`, the share of the series' changes that it does not explain.

    That is 1 - r², in the periods in which it is lowest. It is NaN if they overlap too little.
    """
    known = np.isfinite(series)
    rows = _sample(lag + np.flatnonzero(known[lag:] & known[:-lag]))
    periods = min(_PERIODS, len(rows) // _LEAST_PERIOD_ROWS)
    if not periods:
        return np.full(len(others), np.nan)
    rows = rows[: len(rows) - len(rows) % periods].reshape(periods, -1)

    theirs = np.array([_changes(other, rows, lag) for other in others])
    both = np.isfinite(theirs)
    ours, theirs = np.where(both, _changes(series, rows, lag), 0), np.where(both, theirs, 0)
    with np.errstate(divide="ignore", invalid="ignore"):
        explained = np.vecdot(ours, theirs) ** 2 / np.vecdot(ours, ours) / np.vecdot(theirs, theirs)
    moves = np.count_nonzero((ours != 0) & (theirs != 0), axis=-1)
    # A few moves can agree by chance.
    by_period = np.where(2 * moves >= _LEAST_PERIOD_ROWS, 1 - explained, np.nan)
    best = [np.sort(shares[np.isfinite(shares)])[:_COPIED_PERIODS] for shares in by_period]
    return np.array([shares.max() if len(shares) else np.nan for shares in best])


def _changes(series: Floats, rows: Ints, lag: int) -> Floats:
    """Each reading less that of a week or a day before, which drops the routine that many share.

    A 0 is taken for a gap, as many meters mark their dropouts so.
    """
    now, before = series[rows], series[rows - lag]
    return np.where((now == 0) | (before == 0), np.nan, now - before)


def _sample(rows: Ints) -> Ints:
    """Drawn by lot, as evenly spaced rows might all fall at one time of day."""
    if len(rows) <= _SAMPLED_ROWS:
        return rows
    return np.sort(np.random.default_rng(0).choice(rows, _SAMPLED_ROWS, replace=False))
