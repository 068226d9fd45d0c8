"""How each meter of a panel was read, which its net load no longer shows."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from scmbench.reading.grid.blocks import Block
from scmbench.reading.grid.readings import Channel, Floats, Readings


class Stretch(NamedTuple):
    """One channel of a meter, as one file has it."""

    channel: Channel
    start: int
    end: int
    step: int
    ends: bool
    """Whether the file's stamps mark the ends of intervals."""


@dataclass
class Provenance:
    """Filled in while the meters are read."""

    stretches: dict[str, list[Stretch]] = field(default_factory=lambda: defaultdict(list))
    """By meter."""
    registers: dict[str, dict[Channel, Floats]] = field(default_factory=dict)
    """For each meter that has several channels, their kWh in the panel's intervals."""
    unnamed: bool = False
    """Whether no file named its meter."""
    _ending: set[str] = field(default_factory=set)

    def note_files(self, files: Sequence[Readings]) -> None:
        self.unnamed = not any(channel.meter for file in files for channel in file.channels)
        self._ending = {file.file for file in files if file.ends}

    def note_blocks(self, blocks: Sequence[Block], own_steps: Sequence[int]) -> None:
        """Once their meters have names. They had `own_steps` before they were put on one."""
        for block, step in zip(blocks, own_steps, strict=True):
            for channel in (channel for channel in block.channels if channel.sign):
                stretch = Stretch(channel, block.start, block.end, step, block.file in self._ending)
                self.stretches[channel.meter].append(stretch)

    def note_channels(self, meter: str, channels: Mapping[Channel, Floats]) -> None:
        counted = {channel: row for channel, row in channels.items() if channel.sign}
        if len(counted) > 1:
            self.registers[meter] = counted
