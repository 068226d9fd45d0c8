"""A file's values as written, before clocks and units are settled."""

import datetime as dt
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from scmbench.reading.notes import Fault

Floats = NDArray[np.float64]
Bools = NDArray[np.bool_]
ChannelKey = tuple[int, bool, str]

SIGNS = {"export": -1, "generation": -1, "pv": 0}
"""How a flow counts towards net load, if not as +1. `pv` is generation that is already in it."""


class Channel(NamedTuple):
    meter: str
    """Empty if the file does not say."""
    flow: str = "load"
    register: str = ""
    unit: str = "kWh"
    cumulative: bool | None = None
    """Whether it is a running total. If nobody has said, one that only rises is refused."""

    @property
    def sign(self) -> int:
        return SIGNS.get(self.flow, 1)

    @property
    def key(self) -> ChannelKey:
        """Equal for two accounts of one quantity, which must agree. Other channels add up."""
        return self.sign, self.flow == "net", self.register


@dataclass
class Readings:
    file: str
    channels: list[Channel]
    values: Floats
    """A row a channel, a column a stamp."""
    seconds: NDArray[np.int64]
    """The stamps since 1970, as the clock showed them, in the file's order. They may repeat."""
    offsets: NDArray[np.int64] | None = None
    """Seconds east of UTC, where the stamps say."""
    estimated: Bools | None = None
    """Which values the source marks as estimated or substituted. None if it does not say."""
    revisions: NDArray[np.int64] | None = None
    """For each stamp, a number that is higher in a later version of its day."""
    installed: dict[int, set[ChannelKey]] | None = None
    """The channels that the meter had on each day since 1970, where the format lists them."""
    clock: dt.tzinfo | None = None
    """The zone of stamps with no offset, where the format fixes it."""
    default_clock: bool = False
    """Some files of the format are on another clock, which --clock can name."""
    zone: dt.tzinfo | None = None
    """The meters' own zone, where the file names it."""
    step: int = 0
    """In seconds; 0 until it is known."""
    even: bool = False
    """Every reading is stated to last one step, however far off the next one is."""
    ends: bool = False
    """Whether stamps mark interval ends."""
    totals_lag: bool = False
    """Running totals were read one step after their stamps."""
    exact: bool = False
    """The format leaves no room for running totals or changes of step."""
    folded: bool = False
    """When clocks go back, each slot of the repeated hour holds both of its readings."""
    nickname: str = ""
    """A name for a meter that has none, unless other files use it for other readings."""
    assumed: tuple[str, ...] = ()
    faults: tuple[Fault, ...] = ()

    def select(self, stamps: NDArray[np.intp] | slice) -> None:
        self.seconds, self.values = self.seconds[stamps], self.values[:, stamps]
        self.offsets = None if self.offsets is None else self.offsets[stamps]
        self.revisions = None if self.revisions is None else self.revisions[stamps]
        self.estimated = None if self.estimated is None else self.estimated[:, stamps]


def show(seconds: float) -> str:
    return str(np.datetime64(int(seconds), "s"))[:-3].replace("T", " ")


def duration(seconds: float) -> str:
    units = (("day", 86400), ("hour", 3600), ("minute", 60), ("second", 1))
    unit, size = next(pair for pair in units if seconds >= 2 * pair[1] or pair[1] == 1)
    return f"{seconds / size:g} {unit}{'s' * (seconds != 1)}"
