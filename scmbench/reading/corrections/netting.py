"""From corrections of a meter's channels to its net load."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from scmbench.base.errors import InputError
from scmbench.base.text import listed
from scmbench.reading.corrections.placing import Placed, without_repeats
from scmbench.reading.grid.blocks import disagree
from scmbench.reading.grid.readings import Bools, Channel, Floats

_AS_NET = "or give its net load in a column named `net_kwh`"


@dataclass
class MeterReadings:
    """One meter's readings, as corrected so far."""

    load: Floats
    estimated: Bools
    channels: dict[Channel, Floats]
    """Of a meter that has only one, that one with `load` as its readings."""
    when: Callable[[int], str]
    """The time of a row."""

    def correct(self, parts: Sequence[Placed]) -> tuple[list[int], list[int]]:
        """Returns the rows that were replaced, and those in which an estimate was turned down."""
        where = f"{parts[0].file}, meter {parts[0].channel.meter!r}"
        given = self._by_channel(parts, where)
        kwh = pd.DataFrame({n: own["kwh"] for n, own in enumerate(given.values())}).sort_index()
        rows = kwh.index.to_numpy()
        marks = pd.concat([own["estimated"] for own in given.values()]).groupby(level=0).any()
        estimated = marks.to_numpy()
        taken = ~estimated | self.estimated[rows] | np.isnan(self.load[rows])
        turned_down, rows, estimated = rows[~taken], rows[taken], estimated[taken]
        new = dict(zip(given, kwh.to_numpy()[taken].T, strict=True))

        if self._is_whole(parts, list(new)):
            net = self._whole(new, rows, where)
        else:
            net, complete = self._by_register(parts, new, rows, where)
            # The marks do not say which register was the estimate.
            estimated = estimated | (self.estimated[rows] & ~complete)
        self.load[rows], self.estimated[rows] = net, estimated
        return rows.tolist(), turned_down.tolist()

    def _by_channel(self, parts: Sequence[Placed], where: str) -> dict[Channel, pd.DataFrame]:
        channels: dict[object, Channel] = {channel.key: channel for channel in self.channels}
        tables = defaultdict(list)
        for part in parts:
            tables[channels.setdefault(part.channel.key, part.channel)].append(part.readings)
        found = {}
        for channel, own in tables.items():
            found[channel], clashes = without_repeats(pd.concat(own))
            if len(clashes):
                raise InputError(
                    f"{where}, {self.when(clashes[0])}: there are two different corrections, in "
                    f"{listed(dict.fromkeys(part.file for part in parts))}. Remove one, or give "
                    "the files to --corrections one by one, the latest last."
                )
        return found

    def _is_whole(self, parts: Sequence[Placed], given: Sequence[Channel]) -> bool:
        """Whether the corrections are the net load, whatever channels the data has."""
        if all(channel.flow == "net" and not channel.register for channel in given):
            return len(self.channels) > 1 or list(self.channels) != given
        [own, *others] = self.channels
        if others or given == [own] or (own.register and any(c.register for c in given)):
            return False
        if len(given) == 1:
            [channel] = given
            return channel.sign > 0 and not any(part.named for part in parts)
        both_ways = sorted(channel.sign for channel in given) == [-1, 1]
        return both_ways and own.flow in ("load", "net") and not any(c.register for c in given)

    def _whole(self, new: dict[Channel, Floats], rows: np.ndarray, where: str) -> Floats:
        net: Floats = np.sum([channel.sign * kwh for channel, kwh in new.items()], axis=0)
        if np.isnan(net).any():
            raise InputError(
                f"{where}, {self.when(rows[np.isnan(net)][0])}: --data has only its net load. "
                f"Give both its import and its export, {_AS_NET}."
            )
        for readings in self.channels.values():
            readings[rows] = np.nan  # They no longer add up to the load.
        return net

    def _by_register(
        self, parts: Sequence[Placed], new: dict[Channel, Floats], rows: np.ndarray, where: str
    ) -> tuple[Floats, Bools]:
        """The net load, and where every register was corrected."""
        self._check_registers(parts, list(new), where)
        was = {channel: readings[rows] for channel, readings in self.channels.items()}
        given = {channel: new.get(channel, np.full(len(rows), np.nan)) for channel in was}
        now = {c: np.where(np.isnan(given[c]), was[c], given[c]) for c in was}
        before, net = (np.sum([c.sign * kwh[c] for c in kwh], axis=0) for kwh in (was, now))
        # A net register stands beside its parts, and is not added to them.
        overlapping = len({channel.flow == "net" for channel in was}) > 1
        unsure = np.isnan(net) | disagree(before, self.load[rows]) | overlapping
        if unsure.any():
            raise InputError(
                f"{where}, {self.when(rows[unsure][0])}: its load then does not follow from this "
                f"correction. Give all of its registers ({self._names()}), {_AS_NET}."
            )
        for channel, kwh in now.items():
            self.channels[channel][rows] = kwh
        return net, np.asarray(np.isfinite(list(given.values())).all(axis=0))

    def _check_registers(self, parts: Sequence[Placed], given: list[Channel], where: str) -> None:
        several = len(self.channels) > 1
        if several and not all(part.named for part in parts):
            raise InputError(
                f"{where}: it has several registers ({self._names()}), and the correction does "
                f"not say which it is of. Use the same headers as --data, {_AS_NET}."
            )
        if foreign := [channel for channel in given if channel not in self.channels]:
            raise InputError(
                f"{where}: --data has no register {_name(foreign[0])}, only {self._names()}. "
                f"Use the same headers as --data, {_AS_NET}."
            )
        [own, *_] = self.channels
        import_alone = any(part.named and part.channel.flow == "import" for part in parts)
        if not several and own.flow == "load" and import_alone:
            raise InputError(
                f"{where}: --data has only its net load, and this is its import alone. "
                f"Give both its import and its export, {_AS_NET}."
            )

    def _names(self) -> str:
        return listed(map(_name, self.channels))


def _name(channel: Channel) -> str:
    return f"{channel.flow} {channel.register}".strip()
