"""The hooks that a plugin may implement."""

from __future__ import annotations

from typing import TYPE_CHECKING

import pluggy

if TYPE_CHECKING:
    from scmbench.contract.method import BaselineMethod
    from scmbench.contract.metric import Metric
    from scmbench.contract.panel import Dataset
    from scmbench.contract.protocol import Protocol
    from scmbench.contract.reader import Reader
    from scmbench.contract.task import SuiteTask

hookspec = pluggy.HookspecMarker("scmbench")
hookimpl = pluggy.HookimplMarker("scmbench")


@hookspec
def scmbench_methods() -> list[type[BaselineMethod]]:  # type: ignore[empty-body]
    """Return baseline method classes."""


@hookspec
def scmbench_metrics() -> list[Metric]:  # type: ignore[empty-body]
    """Return metrics, each of which becomes a column of the results."""


@hookspec
def scmbench_protocols() -> list[Protocol]:  # type: ignore[empty-body]
    """Return protocols that `--protocol NAME` can score."""


@hookspec
def scmbench_datasets() -> list[Dataset]:  # type: ignore[empty-body]
    """Return datasets that `--data NAME` can load."""


@hookspec
def scmbench_tasks() -> list[SuiteTask]:  # type: ignore[empty-body]
    """Return tasks that `scmbench suite --tasks NAME` can run."""


@hookspec
def scmbench_readers() -> list[Reader]:  # type: ignore[empty-body]
    """Return readers of meter file formats."""
