"""Where `--split` cuts the rows."""

from __future__ import annotations

import re
from collections.abc import Sequence
from fractions import Fraction

import pandas as pd

from scmbench.base.errors import InputError
from scmbench.fitting.split import TEST_TENTHS, TRAINING_TENTHS, VALIDATION_TENTHS, training_rows

PAPER_SPLIT = tuple(f"{10 * n}" for n in (TRAINING_TENTHS, VALIDATION_TENTHS, TEST_TENTHS))
_ADVICE = (
    "Give the training, validation and test shares, as 60,10,30; or the days on which the "
    "validation and the test begin, as 2024-08-01,2024-09-15; or the last of these alone."
)


def cuts(split: Sequence[str], index: pd.DatetimeIndex, season: bool = False) -> tuple[int, int]:
    """The first validation row and the first test row.

    A `season` that is given as a share begins at midnight, as the fits of `estimate` do.
    """
    flag = f"--split {','.join(split)}"
    if len(split) == 3 and all(re.fullmatch(r"(\d+|\d*\.\d+)%?", part) for part in split):
        train, validation, test = (Fraction(part.rstrip("%")) for part in split)
        if (whole := train + validation + test) not in (1, 100):
            raise InputError(f"{flag}: the shares add up to {float(whole):g}, not to 100 or 1.")
        n_train, n_seen = (len(index) * share // whole for share in (train, train + validation))
        if season and 0 < n_seen < len(index):
            n_seen = int((index.date >= index[n_seen].date()).argmax())
            n_train = n_seen * train // (train + validation)
    elif len(split) == 1 and re.match(r"\d{4}-\d\d-\d\d", split[0]):
        n_seen = _first_row_from(split[0], index, flag)
        n_train = training_rows(n_seen)
    elif len(split) == 2 and all(re.match(r"\d{4}-\d\d-\d\d", part) for part in split):
        n_train, n_seen = (_first_row_from(part, index, flag) for part in split)
    else:
        raise InputError(f"{flag}: not understood. {_ADVICE}")
    if n_seen < n_train:
        raise InputError(f"{flag}: validation comes before the test, so swap the two.")
    sizes = {"training": n_train, "test": len(index) - n_seen, "validation": n_seen - n_train}
    for part, size in sizes.items():
        if size < 1:
            span = f"{index[0]:%Y-%m-%d} to {index[-1]:%Y-%m-%d}"
            raise InputError(f"{flag}: leaves no {part} rows in data from {span}. {_ADVICE}")
    return n_train, n_seen


def _first_row_from(text: str, index: pd.DatetimeIndex, flag: str) -> int:
    """A time with no offset is by the data's wall clock."""
    try:
        time = pd.Timestamp(text)
    except ValueError:
        raise InputError(f"{flag}: {text} is not a date. {_ADVICE}") from None
    if time.tz and not index.tz:
        raise InputError(f"{flag}: the data has no time zone. Drop the offset, or give --timezone.")
    later = (index if time.tz else index.tz_localize(None)) >= time
    return int(later.argmax()) if later.any() else len(index)
