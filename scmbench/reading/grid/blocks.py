"""From a file's readings to kWh on an even grid."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from scmbench.base import limits
from scmbench.base.errors import InputError
from scmbench.quality.error_codes import sure_error_codes
from scmbench.reading.grid import registers
from scmbench.reading.grid.intervals import HOUR, Ints, commonest, lengths
from scmbench.reading.grid.long_sums import long_sums
from scmbench.reading.grid.readings import Bools, Channel, Floats, Readings, duration
from scmbench.reading.notes import Notes

ShowTime = Callable[[int], str]

_PER_KILO = {"W": 1000, "kW": 1, "MW": 0.001}


@dataclass
class Block:
    file: str
    channels: list[Channel]
    values: Floats
    """A row a channel, a column an interval."""
    start: int
    step: int
    estimated: Bools | None = None
    """None if the source does not say."""

    @property
    def end(self) -> int:
        return self.start + len(self.values[0]) * self.step

    def coarsened(self, step: int, origin: int) -> "Block":
        """Summed to a longer step. An interval that lacks a part is a gap."""
        if (self.start - origin) % self.step:
            raise InputError(
                f"{self.file}: its intervals straddle those of the other readings. "
                "Check --timezone, or read these meters apart."
            )
        if step == self.step:
            return self
        before, after = (self.start - origin) % step, (origin - self.end) % step
        padding = ((0, 0), (before // self.step, after // self.step))
        shape = len(self.values), -1, step // self.step
        sums = np.pad(self.values, padding, constant_values=np.nan).reshape(shape).sum(axis=2)
        marks = self.estimated
        if marks is not None:
            marks = np.asarray(np.pad(marks, padding).reshape(shape).any(axis=2))
        return replace(self, values=sums, start=self.start - before, step=step, estimated=marks)

    def spread(self, step: int) -> "Block":
        """Evenly over a shorter step."""
        if (parts := self.step // step) == 1:
            return self
        values = np.repeat(self.values / parts, parts, axis=1)
        marks = None if self.estimated is None else np.repeat(self.estimated, parts, axis=1)
        return replace(self, values=values, step=step, estimated=marks)


def disagree(one: Floats, other: Floats) -> NDArray[np.bool_]:
    """Where both have a value, and they differ by more than rounding to float32 would explain."""
    return np.asarray(np.abs(one - other) > 1e-9 + 1e-6 * np.abs(one))


def to_blocks(
    file: Readings, cumulative: bool | None, notes: Notes, when: ShowTime
) -> Iterator[Block]:
    """One block, or one for each step if meters differ or change. `cumulative` is the flag."""
    whole = _on_grid(file, notes, when)
    plain = []
    for row, (channel, values) in enumerate(zip(whole.channels, whole.values, strict=True)):
        where = f"{file.file}, meter {channel.meter!r}" if channel.meter else file.file
        total = cumulative if channel.cumulative is None else channel.cumulative
        faults = {
            "Infinite values or error codes read as gaps": sure_error_codes(values, file.exact)
        }
        if not (total or file.exact or file.even):
            faults["Sums over more than an hour, left as gaps"] = long_sums(values, whole.step)
        for what, slots in faults.items():
            if len(slots):
                notes.found(
                    what, len(slots), f"{where}, {when(whole.start + slots[0] * whole.step)}"
                )
                values[slots] = np.nan
        slots = np.flatnonzero(~np.isnan(values))
        if channel.sign < 0 and (values[slots] <= 0).all() and values[slots].any():
            notes.assume(f"{channel.flow} is written as negative numbers")
            values *= -1
        if total is None and not file.exact:
            registers.refuse_if_rising(values[slots], channel, where, notes)
        spans = None
        if len(slots) < len(values) and not (file.exact or file.even):
            spans = lengths(slots, file.ends and not total, HOUR // whole.step)
        energy = channel.unit.endswith("h") and not total
        if energy and spans is not None and _thinned(spans, values[slots]):
            notes.assume(
                "readings that lie further apart for a while, but are no larger, have gaps"
            )
            spans = None
        if total:
            notes.assume("running totals turned into intervals (--no-cumulative)")
            gains = registers.gains(values[slots], channel, where, notes)
            spacings = np.diff(slots)
            keep = np.isin(spacings, [1] if spans is None else spans) & ~np.isnan(gains)
            if not keep.any() and len(slots):
                raise registers.no_total(where)
            # A total is read at an instant, so what it gains belongs to the interval from there.
            starts = slots[:-1] + spacings * file.totals_lag
            yield from _pieces(whole, channel, starts[keep], spacings[keep], gains[keep])
        elif spans is not None:
            yield from _pieces(whole, channel, slots - spans * file.ends, spans, values[slots])
        else:
            _to_kwh(values, channel.unit, whole.step)
            plain.append(row)
    if plain:
        yield Block(
            file.file,
            [whole.channels[row] for row in plain],
            whole.values if len(plain) == len(whole.values) else whole.values[plain],
            whole.start - whole.step * file.ends,
            whole.step,
        )


def _on_grid(file: Readings, notes: Notes, when: ShowTime) -> Block:
    seconds, values, step = file.seconds, file.values, file.step
    if (stray := seconds % step != commonest(seconds % step)).any():
        filled = np.isfinite(values[:, stray]).any(axis=0)
        example = when(seconds[stray][np.argmax(filled)])
        if filled.sum() > max(1, 0.01 * len(seconds)) or (file.exact and filled.any()):
            raise InputError(
                f"{file.file}: stamps such as {example} fall between the others, which are "
                f"{duration(step)} apart. Correct them, or export evenly spaced readings."
            )
        if filled.any():
            what = "Stamps dropped for falling between intervals"
            notes.found(what, filled.sum(), f"{file.file}, {example}")
        seconds, values = seconds[~stray], values[:, ~stray]
    start = int(seconds.min())
    slots = (seconds - start) // step
    limits.check_grid(file.file, int(slots.max()) + 1, len(values))
    if np.array_equal(slots, np.arange(len(slots))):
        return Block(file.file, file.channels, np.ascontiguousarray(values), start, step)
    grid = np.empty((len(values), slots.max() + 1))
    distinct, first = np.unique(slots, return_index=True)
    source = np.zeros(grid.shape[1], np.intp)
    source[distinct] = first
    np.take(values, source, axis=1, out=grid, mode="clip")
    grid[:, np.delete(np.arange(len(source)), distinct)] = np.nan
    if len(distinct) < len(slots):
        _merge_repeats(
            file,
            grid,
            np.delete(slots, first),
            np.delete(values, first, axis=1),
            notes,
            lambda slot: when(start + slot * step),
        )
    return Block(file.file, file.channels, grid, start, step)


def _merge_repeats(
    file: Readings, grid: Floats, slots: Ints, values: Floats, notes: Notes, when: ShowTime
) -> None:
    for channel, row, again in zip(file.channels, grid, values, strict=True):
        at, again = slots[~np.isnan(again)], again[~np.isnan(again)]
        if not len(at):
            continue
        row[at] = np.where(np.isnan(row[at]), again, row[at])
        with np.errstate(invalid="ignore"):
            clashes = np.unique(at[disagree(row[at], again)])
        meter = f"meter {channel.meter!r}, " if channel.meter else ""
        if len(clashes) > max(2, 0.25 * np.isfinite(row).sum()):
            raise InputError(
                f"{file.file}: {meter}{when(clashes[0])} and {len(clashes) - 1:,} other times have "
                "several different readings. Remove the wrong ones, or name the column that tells "
                "them apart with --columns NAME=meter or --columns NAME=channel."
            )
        if len(clashes):
            example = f"{file.file}, {meter}{when(clashes[0])}"
            notes.found("Repeated readings that disagree, left as gaps", len(clashes), example)
            row[clashes] = np.nan
        else:
            notes.assume("repeated readings counted once")


def _thinned(spans: Ints, values: Floats) -> bool:
    """Whether a passing stretch of longer intervals is only short ones, with rows missing."""
    longer, size = spans > 1, np.abs(values)
    if longer[0] or longer[-1] or not longer.any():
        return False
    return bool(size[longer].mean() < np.sqrt(spans[longer].mean()) * size[~longer].mean())


def _pieces(
    whole: Block, channel: Channel, starts: Ints, spans: Ints, values: Floats
) -> Iterator[Block]:
    for span, phase in np.unique(np.stack([spans, starts % spans]), axis=1).T.tolist():
        mine = (spans == span) & (starts % spans == phase)
        first = int(starts[mine][0])
        row = np.full((1, (starts[mine][-1] - first) // span + 1), np.nan)
        row[0, (starts[mine] - first) // span] = values[mine]
        _to_kwh(row, channel.unit, span * whole.step)
        yield Block(whole.file, [channel], row, whole.start + first * whole.step, span * whole.step)


def _to_kwh(values: Floats, unit: str, step: int) -> None:
    divisor = _PER_KILO[unit.removesuffix("h")] * (1 if unit.endswith("h") else HOUR // step)
    if divisor != 1:
        values /= divisor
