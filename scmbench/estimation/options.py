"""The options of `scmbench estimate`."""

from typing import Any, Literal

from pydantic import Field

from scmbench.contract.known import Known, known_after
from scmbench.fitting.options import FitOptions, Hours

DEFAULT_METHOD = "scm-like-days"
_MOST_HOURS_AFTER = 48


class EstimateOptions(FitOptions):
    method: Any = Field(DEFAULT_METHOD, title="NAME", description="the baseline method")
    fit: Literal["all", "before"] = Field(
        "all", description="learn from all rows outside events, or only from those before each"
    )
    refit_days: int = Field(
        14, ge=1, title="N", description="with --fit before, the days between fits"
    )
    margin_before: Hours = Field(
        1, ge=0, le=168, title="DURATION", description="hours before an event that are not normal"
    )
    margin_after: Hours = Field(
        3, ge=0, le=168, title="DURATION", description="hours after an event that are not normal"
    )
    placebo: bool = Field(
        True, description="repeat the estimate on non-participants (default: yes)"
    )

    @property
    def known(self) -> Known:
        """A method that asks for them gets the hours after the event's rebound."""
        if self.margin_after >= _MOST_HOURS_AFTER:
            return Known()
        return known_after(self.margin_after, _MOST_HOURS_AFTER)
