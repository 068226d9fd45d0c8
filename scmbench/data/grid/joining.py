"""Join the readings of many files and channels into one panel of net load."""

import math
import os
import re
from collections import defaultdict
from itertools import combinations, pairwise

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from scmbench.data.files import limits
from scmbench.data.files.opening import stem
from scmbench.data.grid import zones
from scmbench.data.grid.blocks import Block, Floats, ShowTime, disagree, to_blocks
from scmbench.data.grid.clock import settle_clocks
from scmbench.data.grid.intervals import DAY, check_span, settle_ends
from scmbench.data.grid.readings import Channel, Readings, duration
from scmbench.data.notes import Notes
from scmbench.data.options import DataOptions
from scmbench.errors import InputError
from scmbench.panel import Panel

Bools = NDArray[np.bool_]

_SOLAR = ("generation", "netted")
_DATES_IN_NAME = re.compile(
    r"(?i)(?<!\d)(19|20)\d\d([-_.]?\d\d){0,2}(?!\d)| \(\d+\)"
    r"|(?<![a-z])(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*"
)


def join(files: list[Readings], name: str, options: DataOptions, notes: Notes) -> Panel:
    """`files` is emptied on the way, which halves the memory needed."""
    for file in files:
        notes.assume(*file.assumed)
    exact = all(file.exact and not file.assumed for file in files)
    settle_ends(files, options.stamps, notes)
    clocks = settle_clocks(files, options, notes)

    def when(seconds: int) -> str:
        return f"{zones.to_index(np.array([seconds]), clocks.zone)[0]:%Y-%m-%d %H:%M}"

    blocks: list[Block] = []
    while files:
        blocks += to_blocks(files.pop(0), options.cumulative, notes, when)
    step = math.lcm(*{block.step for block in blocks})
    if any(block.step != step for block in blocks):
        notes.assume(f"shorter intervals summed to {duration(step)}")
    elif not exact:
        notes.assume(f"intervals of {duration(step)}")
    longest = max(blocks, key=lambda block: block.step)
    origin = longest.start if longest.step == step else 0
    blocks = [block.coarsened(step, origin) for block in blocks]
    _name_meters([block for block in blocks if not block.channels[0].meter], name, notes)

    meters: dict[str, list[tuple[Block, int]]] = defaultdict(list)
    for block in blocks:
        for row, channel in enumerate(block.channels):
            meters[channel.meter].append((block, row))
    edges = np.array([(block.start, block.end) for block in blocks])
    check_span(name, edges.ravel())
    limits.check_grid(name, int(np.ptp(edges)) // step, len(meters))
    seconds = np.arange(edges.min(), edges.max(), step)
    if len(seconds) < 2:
        raise InputError(f"{name}: there is only one interval. Give at least two.")
    load = np.empty((len(meters), len(seconds)))
    generation = np.empty_like(load)  # Rows that are never written take no memory.
    solar: list[str] = []
    for net, (meter, parts) in zip(load, meters.items(), strict=True):
        channels = _merge(meter, parts, seconds, notes, when)
        net[:] = _net(meter, channels, DAY // step, notes)
        if gross := [row for channel, row in channels.items() if channel.flow in _SOLAR]:
            generation[len(solar)] = sum(gross)
            solar.append(meter)
    _check_coverage(name, load, seconds, notes, when)
    index = zones.to_index(seconds, clocks.zone)
    apart = clocks.written is not None and str(clocks.written) != str(clocks.zone)
    index.name = zones.IndexName.of(clocks.written) if apart else "timestamp"
    gross_pv = pd.DataFrame(generation[: len(solar)].T, index, solar, copy=False)
    return Panel(
        pd.DataFrame(load.T, index, list(meters), copy=False),
        generation=gross_pv if solar else None,
        name=name,
    )


def _name_meters(blocks: list[Block], name: str, notes: Notes) -> None:
    """Files that name no meter are one meter if they follow on, and else a meter each."""
    files = list(dict.fromkeys(block.file for block in blocks))
    stems = {
        file: stem(file.partition("#")[0]) + "".join(file.partition("#")[1:]) for file in files
    }
    if len(set(stems.values())) < len(files):
        shared = os.path.commonpath([os.path.realpath(file) for file in files])
        stems = {
            file: os.path.relpath(os.path.realpath(file), shared).rsplit(".", 1)[0]
            for file in files
        }
    undated = {file: _DATES_IN_NAME.sub("", text).strip(" _-./") for file, text in stems.items()}
    alone = stem(files[0].partition("#")[0]) if len(files) == 1 else name
    for names in (dict.fromkeys(files, alone), undated, stems, {file: file for file in files}):
        groups = defaultdict(list)
        for block in blocks:
            groups[names[block.file]].append(block)
        if "" not in groups and all(map(_follow_on, groups.values())):
            break
    if len(files) > 1:
        count = "one meter" if len(groups) == 1 else f"{len(groups):,} meters, by their names"
        notes.assume(f"files that name no meter taken as {count}")
    for block in blocks:
        block.channels = [c._replace(meter=names[block.file].strip()) for c in block.channels]


def _follow_on(blocks: list[Block]) -> bool:
    """Whether no two files differ for most of the shorter one, or of a long overlap."""
    blocks = sorted(blocks, key=lambda block: block.start)
    for one, other in combinations(blocks, 2) if len(blocks) < 50 else pairwise(blocks):
        skip = (other.start - one.start) // one.step
        for channel, row in zip(one.channels, one.values, strict=True):
            for twin, again in zip(other.channels, other.values, strict=True):
                shared = max(0, min(len(row) - skip, len(again)))
                clashes = disagree(row[skip : skip + shared], again[:shared]).sum()
                spans = (row[skip : skip + shared], again[:shared])
                spans = spans if shared * one.step > 7 * 86400 else (row, again)
                used = min(np.count_nonzero(np.nan_to_num(values)) for values in spans)
                if twin.key == channel.key and one.file != other.file and clashes > 0.5 * used:
                    return False
    return True


def _merge(
    meter: str, parts: list[tuple[Block, int]], seconds: np.ndarray, notes: Notes, when: ShowTime
) -> dict[Channel, Floats]:
    """Each of a meter's channels over the whole span. Where files disagree, neither is believed."""
    channels: dict[tuple[int, str], Channel] = {}
    rows: dict[Channel, Floats] = {}
    clashes = []
    for block, position in parts:
        channel = channels.setdefault(block.channels[position].key, block.channels[position])
        values, first = block.values[position], (block.start - seconds[0]) // block.step
        if channel not in rows:
            rows[channel] = np.full(len(seconds), np.nan)
        old = rows[channel][first : first + len(values)]
        if (empty := np.isnan(old)).all():
            old[:] = values
            continue
        if len(at := np.flatnonzero(disagree(old, values)) + first):
            clashes.append((channel, at))
            example = f"{block.file}, meter {meter!r}, {when(seconds[at[0]])}"
            notes.found(
                "Readings on which overlapping files disagree, left as gaps", len(at), example
            )
        old[empty] = values[empty]
    for channel, at in clashes:
        rows[channel][at] = np.inf  # Unlike NaN, never taken for a channel that is not in use.
    return rows


def _net(meter: str, channels: dict[Channel, Floats], per_day: int, notes: Notes) -> Floats:
    """Import minus export. A channel's gap is the meter's, unless the channel was not in use."""
    counted = {channel: row for channel, row in channels.items() if channel.sign}
    present = {channel: ~np.isnan(row) for channel, row in counted.items()}
    main = [has for c, has in present.items() if c.sign > 0 and c.flow != "controlled"]
    metered = np.any(main or list(present.values()), axis=0)
    net = np.where(metered, 0.0, np.nan)
    for channel, row in counted.items():
        lacking = metered & ~present[channel]
        if lacking.any() and (idle := _idle(channel, row, lacking, main, per_day)).any():
            what = "Intervals in which one of a meter's channels is not in use, taken as 0"
            notes.found(what, idle.sum(), f"meter {meter!r}, {channel.register or channel.flow}")
            row[idle] = 0
    for channel, row in channels.items():
        row[np.isinf(row)] = np.nan
        if channel.sign:
            (np.add if channel.sign > 0 else np.subtract)(net, row, out=net)
    return net


def _idle(channel: Channel, row: Floats, lacking: Bools, main: list[Bools], per_day: int) -> Bools:
    """Of the readings that a channel lacks, those that mean no flow and not a lost reading."""
    slots = np.flatnonzero(~np.isnan(row))
    takes_turns = channel.sign > 0 and np.all(np.sum(main, axis=0)[slots] == 1)
    only_while_flowing = channel.sign < 0 and row[slots].all() and 3 * lacking.sum() > len(slots)
    if (
        channel.flow == "controlled"
        or takes_turns
        or (only_while_flowing and len(slots) > per_day / 8)
    ):
        return lacking
    if channel.key == (1, ""):
        return np.zeros_like(lacking)
    outside = lacking.copy()  # before the channel was installed, or after it was removed
    outside[slice(slots[0], slots[-1] + 1) if len(slots) else slice(0)] = False
    return outside if outside.sum() >= min(per_day, len(slots)) else np.zeros_like(lacking)


def _check_coverage(
    name: str, load: Floats, seconds: np.ndarray, notes: Notes, when: ShowTime
) -> None:
    filled = seconds[~np.isnan(np.fmax.reduce(load, axis=0))]
    if not len(filled):
        why = "".join(f" {line}" for line in notes.lines(name)[1:])
        raise InputError(f"{name}: there is not one usable reading. Check the export.{why}")
    if len(voids := np.flatnonzero(np.diff(filled) > 31 * DAY)):
        example = f"{when(filled[voids[0]])} to {when(filled[voids[0] + 1])}"
        notes.found("Stretches of over a month with no reading at all", len(voids), example)
