"""`scmbench.run` and `scmbench.methods`."""

from __future__ import annotations

import logging
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from scmbench import parameters
from scmbench.errors import describe
from scmbench.registry import load_registry

if TYPE_CHECKING:
    from scmbench.data.loading import Source

log = logging.getLogger("scmbench")


def run(
    data: Source | None = None, *, config: str | Path | None = None, **options: Any
) -> pd.DataFrame:
    """Score methods on meter data, and return the rows of scores.csv.

    `data` is a wide DataFrame, a `Panel`, paths or a dataset's name; by default, the simulated
    `demo`. The options are the flags of `scmbench run`, with underscores. `methods` may hold
    classes, and `params={"scm-s1": {"lam": 100}}` stands for `--set`. Nothing is kept on disk
    unless `out` names a folder.
    """
    from scmbench.evaluation.benchmark import benchmark

    return benchmark(data, config, options).scores


def methods(*, plugin: Iterable[str | Path] = ()) -> pd.DataFrame:
    """A row for each method: its family, needs, parameters, description and plugin."""
    catalogue, rows = load_registry(plugin).methods, []
    for name, method in catalogue.items():
        try:
            needs, params = str(method().needs), parameters.resolve(method, {})
        except Exception as error:
            log.warning("Method %s cannot be made with its defaults: %s", name, describe(error))
            needs, params = "", {}
        origin = catalogue.origins[name]
        summary = parameters.summary(method)
        rows.append((name, method.family, needs, params, summary, origin.plugin, origin.version))
    columns = ["method", "family", "needs", "parameters", "summary", "plugin", "version"]
    return pd.DataFrame(rows, columns=columns)
