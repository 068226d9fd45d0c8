"""The plugin type for what is scored: which windows, and what a method knows of each."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field

from scmbench.base.arrays import Floats
from scmbench.base.errors import InputError
from scmbench.contract.calendar import Calendar
from scmbench.contract.inflation import Inflation, OnLikeDays
from scmbench.contract.known import EVENT, Known

NAME = r"^[a-z0-9][a-z0-9_-]{0,59}$"
_TAKEN = ("fit", "audit", "total")  # A job's record keeps these times beside each protocol's.


@dataclass(frozen=True, eq=False)
class ScoredPeriod:
    """The test rows, in which a protocol places its windows."""

    rows: range
    calendar: Calendar
    """Of all rows, the training rows included. So is the weather."""
    weather: Floats
    """(rows, variables)."""
    weather_names: tuple[str, ...]
    _events: Callable[[], Iterable[range]] = field(repr=False)

    def events(self) -> list[range]:
        """The rows of each event that the run asks for, by `--event-window` or `--events`."""
        return list(self._events())


@dataclass(frozen=True)
class Protocol:
    """What `scmbench run --protocol NAME` scores. Return it from the `scmbench_protocols` hook."""

    name: str
    """Small letters, digits, hyphens and underscores."""
    description: str
    """A clause that says what is known, such as "the event's whole day is hidden"."""
    windows: Callable[[ScoredPeriod], Iterable[range]] = ScoredPeriod.events
    """Gives the rows of each window to score. By default, the windows are the run's events."""
    known: Known = EVENT
    """What a method may read for each window."""
    events: bool = True
    """False if each window is one reading and no event, and so has no total and no `--notice`."""
    occasion: str = ""
    """Ends the headline "X has the lowest error ...". By default it is "under NAME"."""
    highlights: tuple[str, ...] = ("coverage",)
    """The metrics that the terminal prints beside the errors."""

    def __post_init__(self) -> None:
        if not re.fullmatch(NAME, str(self.name)) or self.name in _TAKEN:
            raise InputError(
                f"the protocol {self.name!r} needs another name: small letters, digits and "
                f"hyphens, other than {', '.join(_TAKEN)}."
            )
        if not (isinstance(self.description, str) and isinstance(self.occasion, str)):
            raise InputError(f"{self.name}: its description and its occasion must be text.")
        if not callable(self.windows):
            raise InputError(f"{self.name}: windows must be a function of a ScoredPeriod.")
        if not isinstance(self.known, Known):
            raise InputError(f"{self.name}: known must be a scmbench.Known.")


@dataclass(frozen=True, kw_only=True)
class GamedProtocol(Protocol):
    """One in which the building adds load to lift its baseline."""

    placements: Callable[[Calendar], Sequence[Inflation]]
    """Ways to add the load. The first is scored, and `worst_gain` is the best of several."""
    gain_column: str
    """The name of its gain in the suite's overall standings."""
    like_days: OnLikeDays | None = None
    """As in a season, if that is its one placement."""


@dataclass(frozen=True, kw_only=True)
class SeasonProtocol(Protocol):
    """One whose windows are a programme's real events.

    The treated buildings are its participants, and are no donors. What `known` hides around one
    event stays hidden for the later ones, and gaming is measured beside the errors.
    """

    like_days: OnLikeDays
    """The rise whose share that reaches the baseline is `passed_on`."""


def like_days_of(protocol: Protocol) -> int:
    """On how many like days it raises the load; 0 if on none."""
    if isinstance(protocol, GamedProtocol | SeasonProtocol) and protocol.like_days:
        return protocol.like_days.days
    return 0
