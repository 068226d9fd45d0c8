"""The plugin type for meter file formats."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import pandas as pd

    from scmbench.data.files.opening import File
    from scmbench.data.grid.readings import Readings
    from scmbench.data.tables.table import Table
    from scmbench.panel import Panel


@dataclass(frozen=True)
class Reader:
    """A meter file format.

    Both functions take a file, which may come out of a zip and so has no path. It has `name`,
    `content` (bytes), `text` (decoded) and `head` (the start of the text; it never raises).

    `read` returns a Panel, or a DataFrame of net kWh with interval starts as its index and a
    column a meter. It raises `scmbench.InputError` for a bad file. The other return types are
    internal to the built-in readers.
    """

    name: str
    recognises: Callable[[File], bool]
    read: Callable[[File], Panel | pd.DataFrame | Sequence[Readings | Table]]
