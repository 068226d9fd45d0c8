"""The options of every command that fits methods."""

import re
from pathlib import Path
from typing import Annotated, Any, Literal

import pandas as pd
from pydantic import BeforeValidator, Field, PositiveInt, ValidationInfo, field_validator

from scmbench.base.options import Options
from scmbench.contract import parameters
from scmbench.fitting.nearest import DONORS_FROM_A_LARGE_POOL, LARGE_POOL
from scmbench.reading import ReadOptions
from scmbench.registry import Registry
from scmbench.simulation.battery.options import BatteryOptions


def _as_list(value: object) -> object:
    return [value] if isinstance(value, str | Path) else value


def _duration(value: object) -> object:
    if isinstance(value, pd.Timedelta) or hasattr(value, "total_seconds"):
        return value.total_seconds() / 3600
    if match := re.fullmatch(r"([\d.]+)\s*(min|m|h|d)", str(value).strip().lower()):
        return float(match[1]) * {"min": 1 / 60, "m": 1 / 60, "h": 1, "d": 24}[match[2]]
    return value


Hours = Annotated[float, BeforeValidator(_duration)]
"""A duration such as 2h, 30min or 1d."""


def steps_in(hours: float, step: pd.Timedelta) -> int:
    """Rounded up."""
    return -(-pd.Timedelta(hours=hours).round("s") // step)


class DataOptions(Options):
    """The options of every command that takes meter data."""

    reading: ReadOptions
    batteries: BatteryOptions


class FitOptions(DataOptions):
    params: dict[str, dict[str, Any]] = Field(default_factory=dict)
    plugin: Annotated[tuple[Path, ...], BeforeValidator(_as_list)] = ()
    out: Path | None = Field(None, title="DIR", description="the folder for the results")
    notice: Hours = Field(
        0,
        ge=0,
        le=168,
        title="DURATION",
        description="hide a building's load from this long before an event: 2h, 30min, 1d",
    )
    min_coverage: float = Field(
        0.8, ge=0, le=1, title="SHARE", description="leave out meters with fewer readings"
    )
    max_donors: PositiveInt | Literal["all"] | None = Field(
        None,
        title="N|all",
        description="give each building only the N donors most like it "
        f"(default: {DONORS_FROM_A_LARGE_POOL} if there are over {LARGE_POOL})",
    )
    seed: int = Field(0, ge=0, title="N", description="the source of all randomness")
    jobs: int | None = Field(
        None, ge=0, title="N", description="worker processes; 0 is none (default: one a core)"
    )
    scheduler: str | None = Field(None, title="ADDRESS", description="run on a Dask cluster")
    timeout: float | None = Field(
        None, gt=0, le=1e6, title="SECONDS", description="fail a job that takes longer"
    )
    device: str = Field(
        "cpu", pattern=r"^(cpu|mps|cuda(:\d+)?)$", description="for torch and xgboost"
    )

    @field_validator("timeout")
    @classmethod
    def _needs_a_worker(cls, seconds: float | None, info: ValidationInfo) -> float | None:
        if seconds and info.data.get("jobs") == 0 and not info.data.get("scheduler"):
            raise ValueError("only a worker process can be stopped, so give --jobs 1 or more")
        return seconds

    @field_validator("max_donors", mode="before")
    @classmethod
    def _count_or_all(cls, value: object) -> object:
        if value is not None and not re.fullmatch(r"all|[1-9]\d*", str(value)):
            raise ValueError("give a whole number above 0, or all")
        return value

    def donor_cap(self, donors: int) -> int | None:
        """How many of so many donors a building gets; None if all."""
        usual = DONORS_FROM_A_LARGE_POOL if donors > LARGE_POOL else "all"
        most = self.max_donors or usual
        return most if isinstance(most, int) and most < donors else None

    def notice_steps(self, step: pd.Timedelta) -> int:
        return steps_in(self.notice, step)

    def params_by_method(self, registry: Registry) -> dict[str, dict[str, Any]]:
        """Validated settings. One on a family, or `all`, reaches the members that have it."""
        found: dict[str, dict[str, Any]] = {}
        for target in sorted(
            self.params, key=lambda name: (name in registry.methods, name != "all")
        ):
            members: list[Any] = [registry.methods[name] for name in registry.select([target])]
            for name, value in self.params[target].items():
                having = [method for method in members if name in parameters.declared(method)]
                for method in having or members[:1]:
                    checked = parameters.validate(method, {name: value})
                    found.setdefault(method.name, {}).update(checked)
        return found
