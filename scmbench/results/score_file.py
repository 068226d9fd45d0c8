"""The file that `scmbench export` writes: scores by building, and no meter readings."""

from __future__ import annotations

import gzip
import io
import json
import re
import zlib
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import Field, model_validator

from scmbench.base.errors import InputError, describe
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
from scmbench.results.stored import RESTORE, Stored, read_bytes

MOST_BYTES = 200 * 10**6
# For results of the suite, which strangers submit to one page. Every built-in method's on every
# task come to about half of each.
MOST_SUBMITTED_BYTES = 20 * 10**6
MOST_SUBMITTED_RESULTS = 1500
_FEWER = "Export fewer methods to each file."

_FORMAT = re.compile(rb'"format"\s*:\s*"scmbench scores"')
_MOST_DEPTH = 32
_SURROGATE = re.compile(r"[\ud800-\udfff]")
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

    @model_validator(mode="before")
    @classmethod
    def _can_be_drawn(cls, content: Any) -> Any:
        _check_plain(content)
        return content


def _check_plain(value: Any, depth: int = 0) -> None:
    """Refuse what JSON allows, but no table or page could hold."""
    if depth > _MOST_DEPTH:
        raise ValueError(f"values are nested over {_MOST_DEPTH} deep")
    if isinstance(value, dict):
        value = [*value, *value.values()]
    if isinstance(value, list):
        for item in value:
            if not isinstance(item, float):
                _check_plain(item, depth + 1)
    elif isinstance(value, str) and _SURROGATE.search(value):
        raise ValueError(f"{value[:40]!a} is not valid text")


def is_score_file(file: Path) -> bool:
    return bool(_FORMAT.search(_content(file)))


def read_score_file(file: Path, submitted: bool = False) -> list[RunScores]:
    """The limits on submissions hold if it is `submitted`, or has results of the suite."""
    if not _FORMAT.search(content := _content(file)):
        raise InputError(
            f"{file}: not a file that `scmbench export` wrote. Name one, or a folder that "
            "`scmbench run --out` or `scmbench suite --out` wrote."
        )
    runs = ScoreFile.parse(content, file, migrations.SCORES).runs
    if submitted or any(run.suite for run in runs):
        _check_size(file, len(content), MOST_SUBMITTED_BYTES)
        if (rows := sum(len(run.methods) for run in runs)) > MOST_SUBMITTED_RESULTS:
            raise InputError(
                f"{file}: {rows:,} results of a method on a task are over the limit of "
                f"{MOST_SUBMITTED_RESULTS:,}. {_FEWER}"
            )
    return runs


def _content(file: Path) -> bytes:
    if file.is_file():
        _check_size(file, file.stat().st_size, MOST_BYTES)
    content = read_bytes(file)
    if file.suffix == ".gz" and content:
        try:
            content = gzip.GzipFile(fileobj=io.BytesIO(content)).read(MOST_BYTES + 1)
        except (OSError, EOFError, zlib.error) as error:
            raise InputError(f"{file}: cannot unpack it ({describe(error)}). {RESTORE}") from None
        _check_size(file, len(content), MOST_BYTES)
    return content


def _check_size(file: Path, size: int, limit: int) -> None:
    if size > limit:
        raise InputError(f"{file}: its scores are over the limit of {limit // 10**6} MB. {_FEWER}")


def write_score_file(runs: list[RunScores], file: Path, digits: int | None = None) -> None:
    """`digits` is how many significant ones the scores keep; by default, all."""
    content = plain(ScoreFile(runs=runs).model_dump())
    for run in content["runs"] if digits else ():
        run["scores"] = _rounded(run["scores"], f".{digits}g")
    text = json.dumps(content, indent=1, allow_nan=False)
    # A line for each metric, so that a change can be reviewed.
    text = _LIST_OF_NUMBERS.sub(lambda found: "".join(found[0].split()), text)
    written = text.encode() + b"\n"
    write_bytes(file, gzip.compress(written, mtime=0) if file.suffix == ".gz" else written)


def _rounded(value: Any, form: str) -> Any:
    if isinstance(value, dict):
        return {key: _rounded(item, form) for key, item in value.items()}
    if isinstance(value, list):
        return [_rounded(item, form) for item in value]
    return float(format(value, form)) if isinstance(value, float) else value
