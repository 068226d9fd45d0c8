"""From a file's readings to kWh on an even grid."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from scmbench.data.files import limits
from scmbench.data.grid.intervals import HOUR, Ints, commonest, lengths
from scmbench.data.grid.readings import Channel, Readings, duration
from scmbench.data.notes import Notes
from scmbench.errors import InputError

Floats = NDArray[np.float64]
ShowTime = Callable[[int], str]

_PER_KILO = {"W": 1000, "kW": 1, "MW": 0.001}
_STAND_INS = (-9999, -99999)


@dataclass
class Block:
    file: str
    channels: list[Channel]
    values: Floats
    """A row a channel, a column an interval."""
    start: int
    step: int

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
        values = np.pad(self.values, padding, constant_values=np.nan)
        sums = values.reshape(len(values), -1, step // self.step).sum(axis=2)
        return replace(self, values=sums, start=self.start - before, step=step)


def disagree(one: Floats, other: Floats) -> NDArray[np.bool_]:
    """Where both have a value, and they differ by more than rounding to float32 would explain."""
    return np.asarray(np.abs(one - other) > 1e-9 + 1e-6 * np.abs(one))


def to_blocks(
    file: Readings, cumulative: bool | None, notes: Notes, when: ShowTime
) -> Iterator[Block]:
    """One block, or one for each step if meters differ or change."""
    whole = _on_grid(file, notes, when)
    plain = []
    for row, (channel, values) in enumerate(zip(whole.channels, whole.values, strict=True)):
        where = f"{file.file}, meter {channel.meter!r}" if channel.meter else file.file
        unreal = np.isinf(values) if file.exact else np.isinf(values) | np.isin(values, _STAND_INS)
        if unreal.any():
            example = f"{where}, {when(whole.start + int(unreal.argmax()) * whole.step)}"
            notes.found("Infinite or stand-in values read as gaps", unreal.sum(), example)
            values[unreal] = np.nan
        slots = np.flatnonzero(~np.isnan(values))
        if channel.sign < 0 and (values[slots] <= 0).all() and values[slots].any():
            notes.assume(f"{channel.flow} is written as negative numbers")
            values *= -1
        total = cumulative
        if total is None and not file.exact:
            total = _is_total(values[slots], channel, where, notes)
        spans = None
        if len(slots) < len(values) and not file.exact:
            spans = lengths(slots, bool(file.ends), HOUR // whole.step)
        if total:
            notes.assume("running totals turned into intervals (--no-cumulative)")
            yield from _pieces(whole, channel, *_differences(values, slots, spans, where, notes))
        elif spans is not None:
            yield from _pieces(
                whole, channel, slots - spans * bool(file.ends), spans, values[slots]
            )
        else:
            _to_kwh(values, channel.unit, whole.step)
            plain.append(row)
    if plain:
        yield Block(
            file.file,
            [whole.channels[row] for row in plain],
            whole.values if len(plain) == len(whole.values) else whole.values[plain],
            whole.start - whole.step * bool(file.ends),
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


def _is_total(values: Floats, channel: Channel, where: str, notes: Notes) -> bool:
    rises = np.diff(values)
    if channel.cumulative:
        return len(rises) > 0 and bool(np.sum(rises < 0) <= 0.02 * len(rises))
    if len(rises) < 6 or (rises < 0).any() or np.mean(rises > 0) < 0.5:
        return False
    high = values[0] > max(100, 50 * rises.mean())
    if channel.unit.endswith("h") and (high or (len(rises) >= 47 and np.ptp(rises) > 0.01)):
        raise InputError(
            f"{where}: the readings only ever rise, like a register's running total. Give "
            "--cumulative if they are one, or --no-cumulative if each is its own interval's."
        )
    if len(rises) >= 23:
        notes.found("Series that only ever rise, taken as they are (--cumulative)", 1, where)
    return False


def _differences(
    values: Floats, slots: Ints, spans: Ints | None, where: str, notes: Notes
) -> tuple[Ints, Ints, Floats]:
    """A total is read at an instant, so what it gains belongs to the interval from there."""
    gains, spacings = np.diff(values[slots]), np.diff(slots)
    whole = np.isin(spacings, [1] if spans is None else spans)
    if (falls := gains < 0).any():
        notes.found("Falls in a running total, left as gaps", falls.sum(), where)
    if not (keep := whole & ~falls).any():
        raise InputError(f"{where}: the readings are no running total. Leave out --cumulative.")
    return slots[:-1][keep], spacings[keep], gains[keep]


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
