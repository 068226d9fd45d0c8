"""A named task of the suite."""

import datetime as dt
from pathlib import Path
from typing import Annotated, Literal

from pydantic import ConfigDict, PositiveInt, StringConstraints
from pydantic.dataclasses import dataclass

from scmbench.contract.protocol import NAME

FolderName = Annotated[str, StringConstraints(pattern=NAME)]


@dataclass(frozen=True, kw_only=True, config=ConfigDict(extra="forbid"))
class SuiteTask:
    """What `scmbench suite --tasks NAME` scores.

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
    track: Literal["event", "season"] = "event"
    """`event` is scored under `event`, `gaming` and `gaming-days`, and `season` under `season`."""
    kind: Literal["homes", "commercial"] | None = None
    """For the page's groups of seasons."""
    period: tuple[dt.date, dt.date] | None = None
    """The first and the last day. None keeps the dataset's, as it does in the next three."""
    timezone: str | None = None
    holidays: tuple[dt.date, ...] | None = None
    """Dates, since a library's calendar for a country may change between its versions."""
    weather: tuple[str, ...] | None = None
    """The dataset's weather variables that methods get."""
    split: tuple[dt.date, dt.date] | dt.date | None = None
    """The days on which the validation and the test begin, or the latter alone. None gives the
    paper's shares."""
    buildings: tuple[str, ...] = ()
    """The treated meters: by default all, or in a season a seeded draw."""
    max_donors: PositiveInt | None = None
    """As `--max-donors`."""
    season_events: PositiveInt | None = None
    """As `--season-events`."""
    dev: tuple[dt.date, dt.date, dt.date] | None = None
    """An earlier season for `--dev`: the first day of its data, its own first day, and its last."""
    event_window: str = "17:00-20:00"
    event_every: PositiveInt = 1
    """Days from one event to the next."""
    gaming_every: PositiveInt = 1
    """The same for gamed events, which take a method nine times the predictions."""
    published: Path | None = None
    """A file from `scmbench export`, with the results among which a method is ranked."""
    published_dev: Path | None = None
    """The same for `--dev`."""
