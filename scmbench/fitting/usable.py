"""Decide which meters can take part, and say why the others cannot."""

import hashlib
import logging
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping

import numpy as np
import pandas as pd

from scmbench.arrays import Floats
from scmbench.errors import InputError
from scmbench.panel import Panel

log = logging.getLogger("scmbench")


def check_step(panel: Panel) -> None:
    if len(panel.index) < 2 or panel.step > pd.Timedelta(hours=1):
        raise InputError(f"{panel.name}: baselines need readings at least hourly. Export those.")
    if pd.Timedelta(days=1) % panel.step:
        raise InputError(f"{panel.name}: a day is not a whole number of {panel.step} intervals.")


def unusable(
    load: pd.DataFrame,
    min_coverage: float,
    parts: Mapping[str, slice],
    treated: Collection[str] = (),
) -> dict[str, str]:
    """The reason for each meter that must be left out. Each of `parts` must be half observed.

    As a donor, a copy would hand its twin's truth to every method. So later copies of a usable
    meter are left out, and those of a `treated` one however poor it is.
    """
    reasons: dict[str, str] = {}
    first_with: dict[tuple[int, bytes], str] = {}
    for meter in load.columns:
        series = load[meter].to_numpy()
        marks = list(_marks(series))
        suspects = dict.fromkeys(first_with[mark] for mark in marks if mark in first_with)
        twins = (f"a duplicate of {m}" for m in suspects if _agree(series, load[m].to_numpy()))
        if reason := _fault(series, min_coverage, parts) or next(twins, ""):
            reasons[meter] = reason
        if not reason or meter in treated:
            for mark in marks:
                first_with.setdefault(mark, meter)
    return reasons


def _marks(series: Floats) -> Iterator[tuple[int, bytes]]:
    """The whole series and short stretches of it. Copies share some, whatever their gaps."""
    yield -1, hashlib.sha1(series.tobytes()).digest()
    for first in range(0, len(series), max(8, len(series) // 64)):
        stretch = series[first : first + 8]
        if np.ptp(stretch) > 0:  # false of a gap too
            yield first, stretch.tobytes()


def _agree(one: Floats, other: Floats) -> bool:
    return not (np.abs(one - other) > 0).any()


def _fault(series: Floats, min_coverage: float, parts: Mapping[str, slice]) -> str:
    known = np.isfinite(series)
    if not known.any() or known.mean() < min_coverage:
        return f"under {min_coverage:.0%} of readings present"
    for name, rows in parts.items():
        if known[rows].mean() < min(0.5, min_coverage) or not known[rows].any():
            return f"too few {name} readings"
    if np.ptp(series[known]) == 0:
        return "flat"
    if (series[known] == 0).mean() > 0.7:
        return "over 70% zeros"
    return ""


def report(reasons: Mapping[str, str]) -> None:
    by_reason = defaultdict(list)
    for meter, reason in reasons.items():
        by_reason[reason].append(meter)
    for reason, meters in by_reason.items():
        more = f" and {len(meters) - 40} more" if len(meters) > 40 else ""
        log.info("Left out (%s): %s%s", reason, ", ".join(meters[:40]), more)
