"""The options of `scmbench estimate`."""

import os
from pathlib import Path
from typing import Any, Literal

import pandas as pd
from pydantic import Field, field_validator

from scmbench.contract.known import Known, known_after
from scmbench.fitting.options import FitOptions, Hours

DEFAULT_METHOD = "scm-bounded"
_MOST_HOURS_AFTER = 48


class EstimateOptions(FitOptions):
    method: Any = Field(
        DEFAULT_METHOD, title="NAME", description="the baseline method; a folder keeps its own"
    )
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
    corrections: tuple[Path | pd.DataFrame, ...] = Field(
        (),
        title="PATH",
        description="files or folders of readings that replace those in --data, the latest last",
    )
    restate: bool = Field(
        False, description="let changed settings revise what --out has settled (default: no)"
    )

    @field_validator("corrections", mode="before")
    @classmethod
    def _as_sources(cls, given: object) -> object:
        sources: Any = (
            given if isinstance(given, list | tuple) else [] if given is None else [given]
        )
        sources = [each.to_frame() if isinstance(each, pd.Series) else each for each in sources]
        if not all(isinstance(each, str | os.PathLike | pd.DataFrame) for each in sources):
            raise ValueError("give a path or a DataFrame, or a list of them")
        if any(isinstance(each, str) and not each for each in sources):
            raise ValueError("name a file or a folder")
        return [each if isinstance(each, pd.DataFrame) else Path(each) for each in sources]

    @property
    def known(self) -> Known:
        """A method that asks for them gets the hours after the event's rebound."""
        if self.margin_after >= _MOST_HOURS_AFTER:
            return Known()
        return known_after(self.margin_after, _MOST_HOURS_AFTER)
