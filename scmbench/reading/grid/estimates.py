"""Carry the marks of estimated readings from each file's stamps to the panel's intervals."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from scmbench.reading.grid import zones
from scmbench.reading.grid.intervals import Ints
from scmbench.reading.grid.readings import Floats, Readings
from scmbench.reading.notes import Notes


class Marks(NamedTuple):
    file: str
    meter: str
    seconds: Ints
    """An instant within each estimated interval."""


def marks_of(file: Readings, cumulative: bool | None) -> Iterator[Marks]:
    """For a file whose stamps are on the panel's clock."""
    if file.estimated is None:
        return
    for row in np.flatnonzero(file.estimated.any(axis=1)):
        channel = file.channels[row]
        stamps = file.seconds[file.estimated[row] & ~np.isnan(file.values[row])]
        if cumulative if channel.cumulative is None else channel.cumulative:
            read = stamps + file.step * file.totals_lag
            stamps = np.append(read, read - 1)  # A total closes one interval and opens the next.
        elif file.ends:
            stamps = stamps - 1
        if channel.sign:
            yield Marks(file.file, channel.meter, stamps)


def frame(
    marks: list[Marks],
    names: dict[str, str],
    meters: list[str],
    load: Floats,
    index: pd.DatetimeIndex,
    notes: Notes,
) -> pd.DataFrame | None:
    """`names` gives the meter of each file that names none; `load` has a row a meter."""
    origin, second = zones.to_seconds(index[:2])
    rows = {meter: row for row, meter in enumerate(meters)}
    estimated = np.zeros(load.shape, bool)
    for mark in marks:
        if (row := rows.get(mark.meter or names.get(mark.file, ""))) is not None:
            slots = (mark.seconds - origin) // (second - origin)
            slots = slots[(slots >= 0) & (slots < len(index))]
            estimated[row, slots] = ~np.isnan(load[row, slots])
    if not marks or not estimated.any():
        return None
    first, slot = divmod(int(estimated.argmax()), len(index))
    example = f"meter {meters[first]!r}, {index[slot]:%Y-%m-%d %H:%M}"
    notes.found("Estimated or substituted readings, kept and marked", estimated.sum(), example)
    return pd.DataFrame(estimated.T, index, meters, copy=False)
