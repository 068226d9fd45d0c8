"""The plugin type for meter file formats."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Protocol

from scmbench.contract.panel import Panel

if TYPE_CHECKING:
    import pandas as pd


class MeterFile(Protocol):
    name: str
    content: bytes

    @property
    def text(self) -> str: ...

    @property
    def head(self) -> str: ...


@dataclass(frozen=True)
class Reader:
    """A meter file format.

    Both functions take a file, which may come out of a zip and so has no path. It has `name`,
    `content` (bytes), `text` (decoded) and `head` (the start of the text; it never raises).

    `read` returns a Panel, or a DataFrame of net kWh with interval starts as its index and a
    column a meter. It raises `scmbench.InputError` for a bad file.
    """

    name: str
    recognises: Callable[[MeterFile], bool]
    read: Callable[[MeterFile], Panel | pd.DataFrame]
