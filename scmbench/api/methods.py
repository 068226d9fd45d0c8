"""`scmbench.run` and `scmbench.methods`."""

from __future__ import annotations

from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from scmbench.registry import load_registry

if TYPE_CHECKING:
    from scmbench.data.loading import Source


def run(
    data: Source | None = None, *, config: str | Path | None = None, **options: Any
) -> pd.DataFrame:
    """Score methods on meter data, and return the rows of scores.csv.

    `data` is a wide DataFrame, a `Panel`, paths or a dataset's name; by default, the simulated
    `demo`. The options are the flags of `scmbench run`, with underscores. `methods` may hold
    classes, and `params={"scm-s1": {"lam": 100}}` stands for `--set`. Nothing is kept on disk
    unless `out` names a folder.
    """
    from scmbench.api.run import benchmark

    return benchmark(data, config, options).scores


def methods(*, plugin: Iterable[str | Path] = ()) -> pd.DataFrame:
    """A row for each method: its family, needs, parameters, description and plugin."""
    return pd.DataFrame(load_registry(plugin).listing())
