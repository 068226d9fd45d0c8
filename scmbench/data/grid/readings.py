"""A file's values as written, before clocks and units are settled."""

import datetime as dt
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

SIGNS = {"export": -1, "generation": -1, "netted": 0}
"""How a flow counts towards net load, if not as +1. `netted` is PV that is already in it."""


class Channel(NamedTuple):
    meter: str
    """Empty if the file does not say."""
    flow: str = "net"
    register: str = ""
    unit: str = "kWh"
    cumulative: bool = False
    """Whether its name suggests a running total."""

    @property
    def sign(self) -> int:
        return SIGNS.get(self.flow, 1)

    @property
    def key(self) -> tuple[int, str]:
        """Equal for two accounts of one quantity, which must agree. Other channels add up."""
        return self.sign, self.register


@dataclass
class Readings:
    file: str
    channels: list[Channel]
    values: NDArray[np.float64]
    """A row a channel, a column a stamp."""
    seconds: NDArray[np.int64]
    """The stamps since 1970, as the clock showed them, in the file's order. They may repeat."""
    offsets: NDArray[np.int64] | None = None
    """Seconds east of UTC, where the stamps say."""
    clock: dt.tzinfo | None = None
    """The zone of stamps with no offset, where the format fixes it."""
    zone: dt.tzinfo | None = None
    """The meters' own zone, where the file names it."""
    step: int = 0
    """In seconds; 0 until it is known."""
    ends: bool | None = None
    """Whether stamps mark interval ends; None until it is known."""
    layout: tuple[str, ...] = ()
    """Files of one layout share their conventions, so one can settle them for another."""
    exact: bool = False
    """The format leaves no room for running totals, stand-ins for gaps or changes of step."""
    folded: bool = False
    """When clocks go back, each slot of the repeated hour holds both of its readings."""
    assumed: tuple[str, ...] = ()


def show(seconds: float) -> str:
    return str(np.datetime64(int(seconds), "s"))[:-3].replace("T", " ")


def duration(seconds: float) -> str:
    units = (("day", 86400), ("hour", 3600), ("minute", 60), ("second", 1))
    unit, size = next(pair for pair in units if seconds >= 2 * pair[1] or pair[1] == 1)
    return f"{seconds / size:g} {unit}{'s' * (seconds != 1)}"
