"""Sizes past which input is refused, before memory is spent on it."""

from scmbench.base.errors import InputError

FILE_BYTES = 4 * 2**30
UNPACKED_BYTES = 16 * 2**30
SHEET_CELLS = 10**8
GRID_CELLS = 10**9
YEARS = 30


def check_bytes(name: str, size: int, limit: int, what: str) -> None:
    if size > limit:
        raise InputError(
            f"{name}: {what} is over the limit of {limit / 2**30:g} GiB. "
            "Split the data by meter or by period."
        )


def check_grid(name: str, intervals: int, series: int) -> None:
    if intervals * series > GRID_CELLS:
        raise InputError(
            f"{name}: {series:,} series of {intervals:,} intervals are over the limit of "
            f"{GRID_CELLS:,} readings. Give fewer meters or a shorter period."
        )
