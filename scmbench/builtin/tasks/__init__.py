"""The public suite: its tasks, and their published results."""

import tomllib
from pathlib import Path

from scmbench.contract.hooks import hookimpl
from scmbench.contract.task import SuiteTask

_HERE = Path(__file__).parent


@hookimpl
def scmbench_tasks() -> list[SuiteTask]:
    tables = tomllib.loads((_HERE / "tasks.toml").read_text(encoding="utf-8"))
    return [
        SuiteTask(name=name, published=_HERE / "published" / f"{name}.json", **table)
        for name, table in tables.items()
    ]
