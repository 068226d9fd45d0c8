"""Read, inspect and convert meter data from Python."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

import pandas as pd

from scmbench.api.steps import load, log
from scmbench.base.errors import InputError
from scmbench.contract.panel import Panel
from scmbench.fitting.options import DataOptions
from scmbench.quality.describing import describe_meters
from scmbench.reading import (
    Layout,
    Source,
    check_target,
    write_layouts,
    write_panel,
)
from scmbench.registry import load_registry

Plugins = str | Path | Iterable[str | Path]


def read(source: Source, *, plugin: Plugins = (), **options: Any) -> Panel:
    """Load a dataset by name, files, folders and zips, a wide DataFrame or a Panel.

    `options` are the data flags, with underscores: `timezone="Europe/London"`. What was assumed
    is in the panel's `notes`, and is logged.
    """
    return load(source, DataOptions.parse(options), load_registry(plugin))


def inspect(
    source: Source, *, plugin: Plugins = (), save_layout: str | Path | None = None, **options: Any
) -> pd.DataFrame:
    """A row a meter: its span, gaps and total, and whether it is flat or copies another.

    `save_layout` is a .toml file for the tables' layout, to edit and give back as `layout`. It is
    written even if the data is refused.
    """
    return describe_meters(examine(source, plugin, save_layout, options, {}))


def examine(
    source: Source,
    plugin: Plugins,
    save_layout: str | Path | None,
    options: dict[str, Any],
    layouts: dict[str, Layout],
) -> Panel:
    """As `read`, with each table's layout put in `layouts`."""
    parsed = DataOptions.parse(options)
    target = None if save_layout is None else Path(save_layout).expanduser()
    if target is not None and (target.suffix.lower() != ".toml" or target.is_dir()):
        raise InputError(f"--save-layout {target}: name a file that ends in .toml.")
    try:
        panel = load(source, parsed, load_registry(plugin), layouts)
    finally:
        if target is not None and layouts:
            write_layouts(layouts, target)
            log.info("Wrote the layout to %s.", target)
    if target is not None and not layouts:
        raise InputError(
            f"--save-layout {target}: this data's format needs no layout. Leave it out."
        )
    return panel


def convert(
    source: Source, out: str | Path | None = None, *, plugin: Plugins = (), **options: Any
) -> pd.DataFrame:
    """Net kWh, a row an interval and a column a meter. `out` is a .csv or .parquet file.

    The file keeps the marks of estimated readings: a CSV in `NAME.estimated.csv` beside it.
    """
    parsed, registry = DataOptions.parse(options), load_registry(plugin)
    target = None if out is None else Path(out).expanduser()
    if target is not None:
        check_target(target, source, parsed.reading, registry)
    panel = load(source, parsed, registry)
    if target is not None:
        write_panel(panel, target)
    return panel.load
