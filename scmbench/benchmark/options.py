"""The options of a benchmark run, from flags, keywords and a TOML file."""

import re
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any

import pandas as pd
from pydantic import BeforeValidator, Field, PositiveInt, ValidationInfo, field_validator

from scmbench import parameters
from scmbench.benchmark.protocols import PROTOCOLS
from scmbench.data.options import DataOptions
from scmbench.errors import InputError, unknown
from scmbench.options import Listed
from scmbench.registry import Registry

_PATH_KEYS = ("data", "weather", "prices", "events", "plugin", "out")


def _as_list(value: object) -> object:
    return [value] if isinstance(value, str | Path) else value


def _duration(value: object) -> object:
    if isinstance(value, pd.Timedelta) or hasattr(value, "total_seconds"):
        return value.total_seconds() / 3600
    if match := re.fullmatch(r"([\d.]+)\s*(min|m|h|d)", str(value).strip().lower()):
        return float(match[1]) * {"min": 1 / 60, "m": 1 / 60, "h": 1, "d": 24}[match[2]]
    return value


class FitOptions(DataOptions):
    """What every command that fits methods takes."""

    params: dict[str, dict[str, Any]] = Field(default_factory=dict)
    plugin: Annotated[tuple[Path, ...], BeforeValidator(_as_list)] = ()
    out: Path | None = Field(None, title="DIR", description="the folder for the results")
    notice: Annotated[float, BeforeValidator(_duration)] = Field(
        0,
        ge=0,
        le=168,
        title="DURATION",
        description="hide a building's load from this long before an event: 2h, 30min, 1d",
    )
    min_coverage: float = Field(
        0.8, ge=0, le=1, title="SHARE", description="leave out meters with fewer readings"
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

    def notice_steps(self, step: pd.Timedelta) -> int:
        return -(-pd.Timedelta(hours=self.notice).round("s") // step)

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


class RunOptions(FitOptions):
    methods: Listed[Any] = Field(("all",), title="NAME,FAMILY,...", description="what to score")
    buildings: int | tuple[str, ...] | None = Field(
        None,
        title="N|ID,...",
        description="treat the first N usable meters, or these; end a lone numeric id with a comma",
    )
    protocol: Listed[str] = Field(
        ("one-step", "event"), title="NAME,...", description=f"of {', '.join(PROTOCOLS)}"
    )
    reference: str = Field(
        "kmeans-lasso", title="NAME|none", description="the method that Diff% is measured from"
    )
    event_window: str = Field("17:00-20:00", title="HH:MM-HH:MM", description="the daily event")
    events: Path | pd.DataFrame | None = Field(
        None, title="FILE", description="take event windows from a table with `start` and `end`"
    )
    donors: Listed[PositiveInt] = Field(
        (), title="N,N,...", description="also score donor methods on pools of these sizes"
    )
    mlflow: bool = Field(True, description="log to MLflow (default: yes)")
    published: dict[str, float] = Field(default_factory=dict)

    @field_validator("buildings", mode="before")
    @classmethod
    def _count_or_ids(cls, value: Any) -> object:
        if isinstance(value, str):
            if re.fullmatch(r"0|-?[1-9]\d*", value):
                value = int(value)
            elif value == "all":
                return ()
            else:
                return [part.strip() for part in value.split(",") if part.strip()] or [value]
        if isinstance(value, int) and value < 1:
            raise ValueError("treat at least one")
        return [str(item) for item in value] if hasattr(value, "__iter__") else value

    @field_validator("protocol")
    @classmethod
    def _known_protocols(cls, names: tuple[str, ...]) -> tuple[str, ...]:
        for name in names or ("",):
            if name not in PROTOCOLS:
                raise ValueError(str(unknown("protocol", name, PROTOCOLS)).rstrip(".?"))
        return tuple(name for name in PROTOCOLS if name in names)


def read_config(path: Path) -> dict[str, Any]:
    """A TOML file of options. Paths in it are relative to the file."""
    try:
        table = tomllib.loads(path.read_text(encoding="utf-8-sig"))
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: {error}. Give --config a TOML file in UTF-8.") from None
    config = {key.replace("-", "_"): value for key, value in table.items()}
    for key in config:
        if key != "data" and key not in RunOptions.model_fields:
            raise InputError(
                f"{path}: {unknown('option', key, ['data', *RunOptions.model_fields])}"
            )

    def locate(key: str, value: Any) -> Any:
        if isinstance(value, list):
            return [locate(key, item) for item in value]
        if not isinstance(value, str):
            raise InputError(f"{path}: `{key}` must be a path in quotes, not {value!r}.")
        beside = path.parent / Path(value).expanduser()
        # A bare word with no such file is the name of a dataset.
        return value if key == "data" and beside.name == value and not beside.exists() else beside

    return {k: locate(k, value) if k in _PATH_KEYS else value for k, value in config.items()}


def merge(config: Mapping[str, Any], given: Mapping[str, Any]) -> dict[str, Any]:
    """`given` wins over `config`, parameter by parameter."""
    merged = {**config, **given}
    old, new = config.get("params"), given.get("params")
    if isinstance(old, dict) and isinstance(new, dict):
        merged["params"] = old | {name: {**old.get(name, {}), **new[name]} for name in new}
    return merged
