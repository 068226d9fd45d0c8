"""Decide which meters can take part, and say why the others cannot."""

import hashlib
import logging
from collections import defaultdict
from collections.abc import Mapping

import numpy as np
import pandas as pd

from scmbench.arrays import Floats
from scmbench.data.panel import Panel
from scmbench.errors import InputError

log = logging.getLogger("scmbench")


def check_step(panel: Panel) -> None:
    if len(panel.index) < 2 or panel.step > pd.Timedelta(hours=1):
        raise InputError(f"{panel.name}: baselines need readings at least hourly. Export those.")
    if pd.Timedelta(days=1) % panel.step:
        raise InputError(f"{panel.name}: a day is not a whole number of {panel.step} intervals.")


def unusable(load: pd.DataFrame, min_coverage: float, parts: Mapping[str, slice]) -> dict[str, str]:
    """The reason for each meter that must be left out. Each of `parts` must be half observed."""
    reasons: dict[str, str] = {}
    first_with: dict[bytes, str] = {}
    for meter in load.columns:
        series = load[meter].to_numpy()
        twin = first_with.setdefault(hashlib.sha1(series.tobytes()).digest(), meter)
        if reason := _fault(series, min_coverage, parts):
            reasons[meter] = reason
        elif twin != meter:  # as a donor, it would hand its twin's truth to every method
            reasons[meter] = f"a duplicate of {twin}"
    return reasons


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
