"""Time zones: from wall clocks to UTC, and from UTC offsets to a zone's rules."""

import datetime as dt
import re
import zoneinfo
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from scmbench.reading.grid.intervals import DAY, HOUR, commonest

Ints = NDArray[np.int64]

NEVER = np.iinfo(np.int64).min
"""The UTC time of a stamp in the hour that clocks skip."""

AUSTRALIAN_MARKET = dt.timezone(dt.timedelta(hours=10))

# Zones that agree on the data's offsets give the same local times; these only have better names.
_FAMILIAR = (
    "America/New_York", "America/Chicago", "America/Denver", "America/Los_Angeles",
    "Europe/London", "Europe/Paris", "Europe/Athens", "Australia/Sydney", "Australia/Adelaide",
    "Pacific/Auckland",
)  # fmt: skip


class IndexName(str):
    """The name of a panel's index, which remembers the clock of the meter file's stamps.

    Stamps with no offset in an events or weather file are on that clock, which may not be the
    index's zone, and the readers of those files are given only the index.
    """

    clock: dt.tzinfo | None = None

    @classmethod
    def of(cls, clock: dt.tzinfo | None) -> Self:
        name = cls("timestamp")
        name.clock = clock
        return name


def clock_of(index: pd.DatetimeIndex) -> dt.tzinfo | None:
    return index.tz and (getattr(index.name, "clock", None) or index.tz)


def fixed(offset: float) -> dt.tzinfo:
    return dt.timezone(dt.timedelta(seconds=float(offset))) if offset else dt.UTC


def named(name: str) -> dt.tzinfo:
    """A zone such as Europe/London, or an offset such as UTC+10:00. Raises ValueError."""
    if found := re.fullmatch(r"(?i)(?:UTC|GMT)(?:([+-])(\d{1,2})(?::?(\d\d))?)?", name.strip()):
        return fixed(
            int(f"{found[1] or ''}1") * (int(found[2] or 0) * HOUR + int(found[3] or 0) * 60)
        )
    try:
        return zoneinfo.ZoneInfo(name)
    except (zoneinfo.ZoneInfoNotFoundError, OSError):
        raise ValueError(name) from None


def clocks_may_change(wall: NDArray[Any]) -> NDArray[np.bool_]:
    """Whether each stamp is in the hours of the week and the months in which any zone does it."""
    seconds = np.asarray(wall, np.int64) + HOUR  # Some zones change in the hour before midnight.
    month = seconds.astype("datetime64[s]").astype("datetime64[M]").astype(np.int64) % 12 + 1
    friday_to_sunday = np.isin(seconds // DAY % 7, (1, 2, 3))  # 1970 began on a Thursday.
    return (seconds % DAY <= 5 * HOUR) & friday_to_sunday & np.isin(month, (3, 4, 9, 10, 11))


def to_index(seconds: Ints, zone: dt.tzinfo | None) -> pd.DatetimeIndex:
    """From UTC, or from a wall clock if there is no zone."""
    index = pd.DatetimeIndex(seconds.astype("datetime64[s]")).as_unit("us")
    return index if zone is None else index.tz_localize("UTC").tz_convert(zone)


def to_seconds(index: pd.DatetimeIndex) -> Ints:
    """The inverse of `to_index`."""
    bare = index if index.tz is None else index.tz_convert(None)
    return bare.to_numpy().astype("datetime64[s]").astype(np.int64)


def to_wall(utc: Ints, zone: dt.tzinfo) -> Ints:
    return to_seconds(to_index(utc, zone).tz_localize(None))


def to_utc(wall: Ints, zone: dt.tzinfo) -> tuple[Ints, Ints]:
    """The first and the last time that the zone's clocks showed each stamp."""
    index = pd.DatetimeIndex(wall.astype("datetime64[s]"))
    both = [
        to_seconds(index.tz_localize(zone, np.full(len(wall), summer), nonexistent="NaT"))
        for summer in (True, False)
    ]
    return np.minimum(*both), np.maximum(*both)


def standard_time(zone: dt.tzinfo, at: int) -> dt.tzinfo:
    """The zone's winter offset. Ireland's rules call that its saving time, so ask the seasons."""
    return fixed(_offsets(at + np.arange(-2, 3) * 91 * 86400, zone).min())


def infer_zone(utc: Ints, offsets: Ints) -> tuple[dt.tzinfo, str]:
    """A zone that gives these offsets, and a phrase on the choice."""
    usual = fixed(commonest(offsets))
    if not np.ptp(offsets):
        return usual, f"days follow the stamps' offset, {usual} (--timezone)"
    order = np.argsort(utc)
    utc, offsets = utc[order], offsets[order]
    changes = np.flatnonzero(np.diff(offsets))[:8]
    probes = np.concatenate([changes, changes + 1])
    for names in (_FAMILIAR, None):
        for zone in map(zoneinfo.ZoneInfo, names or sorted(zoneinfo.available_timezones())):
            if all(np.array_equal(_offsets(utc[at], zone), offsets[at]) for at in (probes, ...)):
                return zone, f"offsets follow the rules of {zone} (--timezone)"
    return usual, f"offsets follow no zone's rules, so days follow {usual} (--timezone)"


def _offsets(utc: Ints, zone: dt.tzinfo) -> Ints:
    return to_wall(utc, zone) - utc
