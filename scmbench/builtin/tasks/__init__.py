"""The public suite: its tasks, and their published results."""

import tomllib
from pathlib import Path
from typing import Any

from scmbench.contract.hooks import hookimpl
from scmbench.contract.task import SuiteTask
from scmbench.registry import Overridable

_HERE = Path(__file__).parent
_PUBLISHED = _HERE / "published"


class _LaterTask(SuiteTask, Overridable):
    pass


@hookimpl
def scmbench_tasks() -> list[SuiteTask]:
    seasons = [
        _LaterTask(
            name=name,
            track="season",
            published=_PUBLISHED / f"{name}.json.gz",
            published_dev=_PUBLISHED / f"{name}-dev.json.gz",
            **table,
        )
        for name, table in _tables("seasons.toml").items()
    ]
    events = [
        SuiteTask(name=name, published=_PUBLISHED / f"{name}.json", **table)
        for name, table in _tables("tasks.toml").items()
    ]
    return [*seasons, *events]


def _tables(file: str) -> dict[str, Any]:
    return tomllib.loads((_HERE / file).read_text(encoding="utf-8"))
