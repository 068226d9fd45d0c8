"""A named task of the suite."""

import datetime as dt
from pathlib import Path
from typing import Annotated

from pydantic import ConfigDict, PositiveInt, StringConstraints
from pydantic.dataclasses import dataclass

from scmbench.contract.protocol import NAME

FolderName = Annotated[str, StringConstraints(pattern=NAME)]


@dataclass(frozen=True, kw_only=True, config=ConfigDict(extra="forbid"))
class SuiteTask:
    """What `scmbench suite --tasks NAME` scores, under `event`, `gaming` and `gaming-days`.

    It is plain data, so `SuiteTask(**table)` makes one from TOML or JSON.
    """

    name: FolderName
    """Small letters, digits, hyphens and underscores."""
    dataset: str
    """The name of a `Dataset`."""
    version: PositiveInt = 1
    """Raise it with any change that moves a score."""
    summary: str = ""
    """What the buildings are, in a few words."""
    period: tuple[dt.date, dt.date] | None = None
    """The first and the last day. None keeps the dataset's, as it does in the next three."""
    timezone: str | None = None
    holidays: tuple[dt.date, ...] | None = None
    """Dates, since a library's calendar for a country may change between its versions."""
    weather: tuple[str, ...] | None = None
    """The dataset's weather variables that methods get."""
    split: tuple[dt.date, dt.date] | None = None
    """The days on which the validation and the test begin. None gives the paper's shares."""
    buildings: tuple[str, ...] = ()
    """The treated meters; by default, all. Each has every other meter as a donor."""
    event_window: str = "17:00-20:00"
    event_every: PositiveInt = 1
    """Days from one event to the next."""
    gaming_every: PositiveInt = 1
    """The same for gamed events, which take a method nine times the predictions."""
    published: Path | None = None
    """A file from `scmbench export`, with the results among which a method is ranked."""
