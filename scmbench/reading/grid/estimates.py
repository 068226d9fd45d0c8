"""Estimated readings give way to actual ones, and are marked where they remain."""

from collections import defaultdict

import numpy as np
import pandas as pd

from scmbench.reading.grid.blocks import Block, ShowTime, disagree, to_blocks
from scmbench.reading.grid.intervals import Ints
from scmbench.reading.grid.readings import Bools, Floats, Readings
from scmbench.reading.notes import Notes

_REPLACED = "actual readings replace estimated ones"


def marked_blocks(
    file: Readings, cumulative: bool | None, notes: Notes, when: ShowTime
) -> list[Block]:
    """For a file whose stamps are on the panel's clock."""
    if file.estimated is None:
        return list(to_blocks(file, cumulative, notes, when))
    instants: dict[int, Ints] = {}  # By identity, as two columns may be equal channels.
    repeats = pd.Index(file.seconds).has_duplicates
    for row in np.flatnonzero(file.estimated.any(axis=1)):
        channel, values, marked = file.channels[row], file.values[row], file.estimated[row]
        if repeats:
            measured = file.seconds[~marked & np.isfinite(values)]
            if (replaced := marked & np.isin(file.seconds, measured)).any():
                notes.assume(_REPLACED)
                values[replaced] = np.nan
        stamps = file.seconds[marked & ~np.isnan(values)]
        if cumulative if channel.cumulative is None else channel.cumulative:
            read = stamps + file.step * file.totals_lag
            stamps = np.append(read, read - 1)  # A total closes one interval and opens the next.
        elif file.ends:
            stamps = stamps - 1
        instants[id(channel)] = stamps
    blocks = list(to_blocks(file, cumulative, notes, when))
    for block in blocks:
        block.estimated = np.zeros(block.values.shape, bool)
        for channel, marks in zip(block.channels, block.estimated, strict=True):
            if (own := instants.get(id(channel))) is not None:
                inside = own[(own >= block.start) & (own < block.end)]
                marks[(inside - block.start) // block.step] = True
    return blocks


def give_way(parts: list[tuple[Block, int]], seconds: Ints, notes: Notes) -> Bools:
    """Empty a meter's estimates where another part has the reading. Returns those that remain."""
    remaining = np.zeros(len(seconds), bool)
    if not any(block.estimated is not None and block.estimated[row].any() for block, row in parts):
        return remaining

    def span(block: Block) -> slice:
        return slice(*np.searchsorted(seconds, [block.start, block.end]))

    measured: dict[object, Bools] = defaultdict(lambda: np.zeros(len(seconds), bool))
    unstated: dict[object, Floats] = defaultdict(lambda: np.full(len(seconds), np.nan))
    for block, row in parts:
        key, values = block.channels[row].key, block.values[row]
        if block.estimated is None:
            np.copyto(unstated[key][span(block)], values, where=~np.isnan(values))
        else:
            measured[key][span(block)] |= ~np.isnan(values) & ~block.estimated[row]
    for block, row in parts:
        if block.estimated is None:
            continue
        channel, values, marked = block.channels[row], block.values[row], block.estimated[row]
        # A source with no marks that has the very same number may only have copied the estimate.
        differs = disagree(values, unstated[channel.key][span(block)])
        if (replaced := marked & (measured[channel.key][span(block)] | differs)).any():
            notes.assume(_REPLACED)
            values[replaced] = np.nan
        if channel.sign:
            remaining[span(block)] |= marked & ~np.isnan(values)
    return remaining


def frame(
    estimated: Bools, meters: list[str], index: pd.DatetimeIndex, notes: Notes
) -> pd.DataFrame | None:
    """`estimated` has a row a meter."""
    if not estimated.any():
        return None
    first, slot = divmod(int(estimated.argmax()), len(index))
    example = f"meter {meters[first]!r}, {index[slot]:%Y-%m-%d %H:%M}"
    notes.found("Estimated or substituted readings, kept and marked", estimated.sum(), example)
    return pd.DataFrame(estimated.T, index, meters, copy=False)
