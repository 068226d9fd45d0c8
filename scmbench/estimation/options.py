"""The options of `scmbench estimate`."""

from typing import Any, Literal

from pydantic import Field

from scmbench.fitting.options import FitOptions


class EstimateOptions(FitOptions):
    method: Any = Field("scm-tpast", title="NAME", description="the baseline method")
    fit: Literal["all", "before"] = Field(
        "all", description="learn from all rows outside events, or only from those before each"
    )
    refit_days: int = Field(
        14, ge=1, title="N", description="with --fit before, the days between fits"
    )
    placebo: bool = Field(
        True, description="repeat the estimate on non-participants (default: yes)"
    )
