"""Why a row has its status: a stable code for programs, beside prose for people."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from scmbench.fitting.verdict import Verdict

Code = Literal[
    "cancelled", "opted_out", "not_enrolled", "not_listed", "no_readings", "outside_data",
    "overlap", "too_early", "method_skipped", "method_failed", "method_leaked",
    "missing_readings", "copy", "estimated_readings", "stuck", "wild_reading",
    "unexplained_before", "unexplained_after", "unexplained_lately", "moved_by_own_load",
    "poor_fit", "unexplained_weather",
    "faulty_donors", "weather_out_of_range", "filled_inputs", "negative_baseline",
    "donors_set_aside", "unchecked", "raised_to_zero", "part_of_event", "whole_readings",
]  # fmt: skip
"""Scripts branch on these, so none is ever renamed. docs/estimate.md says what each means."""


@dataclass(frozen=True)
class Reason:
    code: Code
    text: str
    doubts: bool = True
    """False for a remark, which leaves the row `ok`."""


def verdict_of(reasons: Sequence[Reason]) -> tuple[Verdict, str]:
    """With every reason's prose, and the code of the first that doubts the row."""
    ordered = sorted(reasons, key=lambda reason: not reason.doubts)
    if not ordered:
        return Verdict(), ""
    status = "suspect" if ordered[0].doubts else "ok"
    return Verdict(status, "; ".join(reason.text for reason in ordered)), ordered[0].code
