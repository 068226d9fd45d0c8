"""Read, inspect and convert meter data from Python."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

import pandas as pd

from scmbench.api.common import load
from scmbench.data.files.opening import paths_in
from scmbench.data.loading import Source, source_paths
from scmbench.data.options import DataOptions
from scmbench.data.quality import describe_meters
from scmbench.data.writing import SUFFIXES, write_table
from scmbench.errors import InputError
from scmbench.panel import Panel
from scmbench.registry import load_registry

Plugins = str | Path | Iterable[str | Path]


def read(source: Source, *, plugin: Plugins = (), **options: Any) -> Panel:
    """Load a dataset by name, files, folders and zips, a wide DataFrame or a Panel.

    `options` are the data flags, with underscores: `timezone="Europe/London"`. What was assumed
    is in the panel's `notes`, and is logged.
    """
    return load(source, DataOptions.parse(options), load_registry(plugin))


def inspect(source: Source, *, plugin: Plugins = (), **options: Any) -> pd.DataFrame:
    """A row a meter: its span, gaps and total, and whether it is flat or equals another."""
    return describe_meters(read(source, plugin=plugin, **options))


def convert(
    source: Source, out: str | Path | None = None, *, plugin: Plugins = (), **options: Any
) -> pd.DataFrame:
    """Net kWh, a row an interval and a column a meter. `out` is a .csv or .parquet file."""
    parsed, registry = DataOptions.parse(options), load_registry(plugin)
    target = None if out is None else Path(out).expanduser()
    if target is not None:
        extra = [path for path in (parsed.weather, parsed.prices) if isinstance(path, Path)]
        _check_target(target, source_paths(source, registry) + extra)
    table = load(source, parsed, registry).load
    if target is not None:
        write_table(table, target)
    return table


def _check_target(target: Path, inputs: list[Path]) -> None:
    if target.suffix.lower() not in SUFFIXES or target.is_dir():
        raise InputError(f"--out {target}: name a file that ends in .csv or .parquet.")
    files = (file for path in inputs if path.exists() for file in paths_in(path))
    if target.exists() and any(map(target.samefile, files)):
        raise InputError(f"--out {target} is one of the inputs. Write somewhere else.")
