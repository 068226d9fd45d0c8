"""Name the meters of files that do not."""

import os
import re
from collections import defaultdict
from itertools import combinations, pairwise

import numpy as np

from scmbench.base.text import legible
from scmbench.reading.files.opening import stem
from scmbench.reading.grid.blocks import Block, disagree
from scmbench.reading.grid.readings import Floats
from scmbench.reading.notes import Notes

_DATES_IN_NAME = re.compile(
    r"(?i)(?<!\d)(19|20)\d\d([-_.]?\d\d){0,2}(?!\d)| \(\d+\)"
    r"|(?<![a-z])(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*"
)


def name_meters(blocks: list[Block], name: str, nicknames: dict[str, str], notes: Notes) -> None:
    """Files are one meter if they follow on, and else a meter each."""
    blocks = [block for block in blocks if not all(channel.meter for channel in block.channels)]
    if not (files := list(dict.fromkeys(block.file for block in blocks))):
        return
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
    own = {file: nicknames[file] or alone for file in files}
    for names in (own, undated, stems, {file: file for file in files}):
        groups = defaultdict(list)
        for block in blocks:
            groups[names[block.file]].append(block)
        if "" not in groups and all(map(_follow_on, groups.values())):
            break
    if len(files) > 1:
        count = "one meter" if len(groups) == 1 else f"{len(groups):,} meters, by their names"
        notes.assume(f"files that name no meter taken as {count}")
    meters = {file: legible(meter.strip()) for file, meter in names.items()}
    for block in blocks:
        block.channels = [c._replace(meter=c.meter or meters[block.file]) for c in block.channels]


def _telling(block: Block) -> Floats:
    """The readings that can tell meters apart: no estimates, unless it has nothing else."""
    if block.estimated is None or not block.estimated.any():
        return block.values
    measured = np.where(block.estimated, np.nan, block.values)
    return block.values if np.isnan(measured).all() else measured


def _follow_on(blocks: list[Block]) -> bool:
    """Whether no two files differ for most of the shorter one, or of a long overlap."""
    blocks = sorted(blocks, key=lambda block: block.start)
    for one, other in combinations(blocks, 2) if len(blocks) < 50 else pairwise(blocks):
        skip = (other.start - one.start) // one.step
        for channel, row in zip(one.channels, _telling(one), strict=True):
            for twin, again in zip(other.channels, _telling(other), strict=True):
                shared = max(0, min(len(row) - skip, len(again)))
                clashes = disagree(row[skip : skip + shared], again[:shared]).sum()
                spans = (row[skip : skip + shared], again[:shared])
                spans = spans if shared * one.step > 7 * 86400 else (row, again)
                used = min(np.count_nonzero(np.nan_to_num(values)) for values in spans)
                if twin.key == channel.key and one.file != other.file and clashes > 0.5 * used:
                    return False
    return True
