"""Read, inspect and convert meter data from Python."""

import logging
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import pandas as pd

from scmbench.data.files.opening import paths_in
from scmbench.data.loading import Source, load_panel, source_paths
from scmbench.data.options import DataOptions
from scmbench.data.quality import describe_meters
from scmbench.data.writing import SUFFIXES, write_table
from scmbench.errors import InputError
from scmbench.panel import Panel
from scmbench.registry import Registry

log = logging.getLogger("scmbench")

Plugins = str | Path | Iterable[str | Path]


def read(source: Source, *, plugin: Plugins = (), **options: Any) -> Panel:
    """Load a dataset by name, files, folders and zips, a wide DataFrame or a Panel.

    `options` are the data flags, with underscores: `timezone="Europe/London"`. What was assumed
    is in the panel's `notes`, and is logged.
    """
    return _load(source, DataOptions.parse(options), _registry(plugin))


def inspect(source: Source, *, plugin: Plugins = (), **options: Any) -> pd.DataFrame:
    """A row a meter: its span, gaps and total, and whether it is flat or copies another."""
    return describe_meters(read(source, plugin=plugin, **options))


def convert(
    source: Source, out: str | Path | None = None, *, plugin: Plugins = (), **options: Any
) -> pd.DataFrame:
    """Net kWh, a row an interval and a column a meter. `out` is a .csv or .parquet file."""
    parsed, registry = DataOptions.parse(options), _registry(plugin)
    target = None if out is None else Path(out).expanduser()
    if target is not None:
        extra = [path for path in (parsed.weather, parsed.prices) if isinstance(path, Path)]
        _check_target(target, source_paths(source, registry) + extra)
    load = _load(source, parsed, registry).load
    if target is not None:
        write_table(load, target)
    return load


def _registry(plugin: Plugins) -> Registry:
    registry = Registry([plugin] if isinstance(plugin, str | Path) else plugin)
    for problem in registry.problems:
        log.warning("%s", problem)
    return registry


def _load(source: Source, options: DataOptions, registry: Registry) -> Panel:
    panel = load_panel(source, options, registry)
    for note in panel.notes:
        log.info("%s", note)
    return panel


def _check_target(target: Path, inputs: list[Path]) -> None:
    if target.suffix.lower() not in SUFFIXES or target.is_dir():
        raise InputError(f"--out {target}: name a file that ends in .csv or .parquet.")
    files = (file for path in inputs if path.exists() for file in paths_in(path))
    if target.exists() and any(map(target.samefile, files)):
        raise InputError(f"--out {target} is one of the inputs. Write somewhere else.")
