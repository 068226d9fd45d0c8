"""From whatever the user points at to a `Panel`."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import pandas as pd

from scmbench.data.options import DataOptions
from scmbench.data.panel import Panel
from scmbench.errors import unknown
from scmbench.registry import Registry

Source = str | Path | Sequence[str | Path] | pd.DataFrame | Panel


def load_panel(source: Source, options: DataOptions, registry: Registry) -> Panel:
    name = "data"
    if not isinstance(source, str | Path | pd.DataFrame | Panel):
        source = source[0]
    if isinstance(source, str) and source in registry.datasets:
        name, source = source, registry.datasets[source].load()
    if isinstance(source, str | Path):
        path = Path(source)
        if not path.exists():
            raise unknown("dataset or path", str(source), registry.datasets)
        name = path.stem
        source = pd.read_parquet(path) if path.suffix == ".parquet" else pd.read_csv(path)
    if isinstance(source, pd.DataFrame):
        frame = source.set_index("timestamp") if "timestamp" in source else source
        frame = frame.set_axis(pd.DatetimeIndex(frame.index, name="timestamp"))
        source = Panel(frame.rename(columns=str).astype(float), name=name)
    if options.weather is not None and isinstance(options.weather, pd.DataFrame):
        source = replace(source, weather=options.weather.reindex(source.index, method="ffill"))
    if options.battery != "none":
        from scmbench.data.battery import add_batteries

        source = add_batteries(source, options, None)
    return source
