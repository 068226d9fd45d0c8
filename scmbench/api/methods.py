"""`scmbench.methods`."""

from collections.abc import Iterable
from pathlib import Path

import pandas as pd

from scmbench.registry import load_registry


def methods(*, plugin: Iterable[str | Path] = ()) -> pd.DataFrame:
    """A row for each method: its family, needs, parameters, description and plugin."""
    return pd.DataFrame(load_registry(plugin).listing())
