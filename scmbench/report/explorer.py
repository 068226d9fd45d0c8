"""The day explorer's readings and baselines, packed to fit the page."""

from __future__ import annotations

import base64
import math
import zlib
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from scmbench.base.arrays import Floats
from scmbench.benchmark.recomputing import RecomputedRun
from scmbench.benchmark.verification import instants
from scmbench.report.boards import Board

# Days are thinned only if the readings and three methods would not otherwise fit.
_LEAST_SERIES = 4
_BYTES_PER_VALUE = 1.7


def pack_days(boards: Sequence[Board], budget: float) -> list[dict[str, Any] | None]:
    """For each board, as much as fits in `budget` bytes between them."""
    sizes = [len(b.truth.steps) * len(b.buildings) * bool(_predicted(b)) for b in boards]
    packed: list[dict[str, Any] | None] = [None] * len(boards)
    # Smallest first, so that what one leaves goes to the next. Roots favour the short events.
    waiting = sorted((n for n, size in enumerate(sizes) if size), key=sizes.__getitem__)
    for place, n in enumerate(waiting):
        share = budget * math.sqrt(sizes[n]) / sum(math.sqrt(sizes[k]) for k in waiting[place:])
        packed[n], spent = _pack_board(boards[n], share)
        budget -= spent
    return packed


def _predicted(board: Board) -> dict[str, RecomputedRun]:
    """The run of each ranked entry whose predictions are at hand."""
    runs = {label: board.entries[label].run for label in board.ranked}
    return {label: run for label, run in runs.items() if isinstance(run, RecomputedRun)}


def _pack_board(board: Board, budget: float) -> tuple[dict[str, Any] | None, int]:
    truth, buildings = board.truth, board.buildings
    clock = _minutes(truth.times.tz_localize(None))
    day = clock[np.arange(len(clock)) - truth.steps + 1] // 1440  # that of the window's start
    days = np.unique(day)
    # The best, then the reference, then the rest by rank.
    runs = _predicted(board)
    order = dict.fromkeys([board.ranked[0], board.reference, *board.ranked])
    labels = [label for label in order if label and label in runs]
    need = len(day) * len(buildings) * min(_LEAST_SERIES, len(labels) + 1) * _BYTES_PER_VALUE
    count = min(len(days), int(len(days) * budget / need))
    if count < 1:
        return None, 0
    rows = np.flatnonzero(np.isin(day, days[np.linspace(0, len(days) - 1, count).astype(int)]))

    actual = np.array([truth.actual[building][rows] for building in buildings])
    decimals = np.array([_decimals(load) for load in actual])
    scale = 10.0 ** decimals[:, None]
    series = {
        "clock": pack(clock[rows]),
        "elapsed": pack(_minutes(truth.times)[rows]),
        "step": pack(truth.steps[rows].astype(float)),
        "actual": pack(actual * scale),
    }
    spent, baselines = sum(map(len, series.values())), list[tuple[str, str]]()
    for label in labels:
        run, method, protocol = runs[label], board.entries[label].method, board.setting.protocol
        records = (run.records[method, building] for building in buildings)
        tables = (run.folder.predictions(r, ["baseline"], [protocol]) for r in records)
        text = pack(np.array([table[protocol]["baseline"][rows] for table in tables]) * scale)
        if baselines and spent + len(text) > budget:
            break
        baselines.append((label, text))
        spent += len(text)
    held = {"days": count, "test_days": len(days), "decimals": decimals.tolist()}
    return held | series | {"baselines": baselines}, spent


def pack(values: Floats) -> str:
    """Rounded to integers. `unpack` in days.js is the inverse.

    Signs are folded into the lowest bit, 0 stands for a gap, and the bytes are grouped by
    significance, which leaves long runs of zeros for zlib.
    """
    whole = np.rint(np.nan_to_num(values).clip(-(2**30), 2**30)).astype(np.int64)
    codes = np.where(np.isnan(values), 0, 2 * np.abs(whole) - (whole < 0) + 1).astype("<u4")
    planes = np.ascontiguousarray(codes).reshape(-1, 1).view(np.uint8).T.tobytes()
    deflate = zlib.compressobj(strategy=zlib.Z_RLE)
    return base64.b64encode(deflate.compress(planes) + deflate.flush()).decode()


def _minutes(times: pd.DatetimeIndex) -> Floats:
    return (instants(times) // 60_000).astype(float)


def _decimals(load: Floats) -> int:
    """Enough that rounding moves a point by under 0.5% of the building's high load."""
    sizes = np.abs(load[np.isfinite(load) & (load != 0)])
    high = float(np.percentile(sizes, 95)) if len(sizes) else 1.0
    return min(max(2 - math.floor(math.log10(high)), 0), 12)
