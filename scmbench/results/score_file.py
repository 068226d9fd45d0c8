"""The file that `scmbench export` writes: scores by building, and no meter readings."""

from __future__ import annotations

import json
import re
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import Field

from scmbench.base.errors import InputError
from scmbench.base.text import write_bytes
from scmbench.results import migrations
from scmbench.results.declarations import MetricEntry, ProtocolEntry
from scmbench.results.manifest import (
    DataEntry,
    MethodEntry,
    SeasonEntry,
    SuiteEntry,
    TaskEntry,
    Versions,
)
from scmbench.results.provenance import plain
from scmbench.results.stored import Stored, read_bytes

_FORMAT = re.compile(rb'"format"\s*:\s*"scmbench scores"')
_LIST_OF_NUMBERS = re.compile(r"\[\n(?:[\s\d.e+,-]|null)*\]")


class Outline(Stored):
    """What a board says of its windows."""

    lengths: list[Annotated[int, Field(gt=0, lt=2**31)]]
    """In steps, shortest first. Empty if no method predicted them."""
    start: str | None
    """Their time of day, if they share one."""


class ByEvent(Stored):
    """One method's results in a season: for each of the task's buildings, a value an event."""

    error: list[list[float | None]]
    mse: list[list[Annotated[float, Field(ge=0)] | None]]
    best_hour: Annotated[int, Field(gt=-10_000, lt=10_000)] | None


class Unscored(Stored):
    status: Literal["leaked", "failed", "skipped", "unfinished"]
    reason: str


class Scores(Stored):
    """One method's, under one protocol."""

    metrics: dict[str, list[float | None]]
    """A value for each of the task's buildings. A metric that has none is left out."""
    unscored: dict[str, Unscored]
    """By building."""
    seconds: Annotated[float, Field(ge=0)]
    portfolio: dict[str, float | None] | None
    step_mse: list[float | None]
    by_event: ByEvent | None = None


class RunScores(Stored):
    scoring_version: int
    suite: SuiteEntry | None
    season: SeasonEntry | None = None
    task: TaskEntry
    protocols: dict[str, ProtocolEntry]
    metrics: dict[str, MetricEntry]
    data: DataEntry
    reference: str | None
    versions: Versions
    outlines: dict[str, Outline]
    """By protocol."""
    methods: dict[str, MethodEntry]
    scores: dict[str, dict[str, Scores]]
    """By method and protocol."""


class ScoreFile(Stored):
    format: Literal["scmbench scores"] = "scmbench scores"
    format_version: Literal[2] = 2
    runs: Annotated[list[RunScores], Field(min_length=1)]


def is_score_file(file: Path) -> bool:
    return bool(_FORMAT.search(read_bytes(file)))


def read_score_file(file: Path) -> list[RunScores]:
    if not is_score_file(file):
        raise InputError(
            f"{file}: not a file that `scmbench export` wrote. Name one, or a folder that "
            "`scmbench run --out` or `scmbench suite --out` wrote."
        )
    return ScoreFile.read(file, migrations.SCORES).runs


def write_score_file(runs: list[RunScores], file: Path, digits: int | None = None) -> None:
    """`digits` is how many significant ones the scores keep; by default, all."""
    content = plain(ScoreFile(runs=runs).model_dump())
    for run in content["runs"] if digits else ():
        run["scores"] = _rounded(run["scores"], f".{digits}g")
    text = json.dumps(content, indent=1, allow_nan=False)
    # A line for each metric, so that a change can be reviewed.
    text = _LIST_OF_NUMBERS.sub(lambda found: "".join(found[0].split()), text)
    write_bytes(file, text.encode() + b"\n")


def _rounded(value: Any, form: str) -> Any:
    if isinstance(value, dict):
        return {key: _rounded(item, form) for key, item in value.items()}
    if isinstance(value, list):
        return [_rounded(item, form) for item in value]
    return float(format(value, form)) if isinstance(value, float) else value
