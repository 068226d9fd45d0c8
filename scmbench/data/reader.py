"""The plugin type for meter file formats."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import pandas as pd

    from scmbench.data.panel import Panel


@dataclass(frozen=True)
class Reader:
    """A meter file format. Files may come out of a zip, so both functions get bytes, not paths.

    `recognises(name, head)` sees the file's name and its first 64 KiB. `read(name, content)`
    returns a Panel, or a DataFrame of net kWh with interval starts as its index and a column a
    meter. It raises `scmbench.InputError` for a bad file.
    """

    name: str
    recognises: Callable[[str, bytes], bool]
    read: Callable[[str, bytes], Panel | pd.DataFrame]
