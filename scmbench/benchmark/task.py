"""What a run asks of every method: the data, its split, the windows and the buildings."""

from __future__ import annotations

import logging
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from scmbench.benchmark import protocols
from scmbench.benchmark.options import RunOptions
from scmbench.benchmark.protocols import Protocol
from scmbench.errors import InputError, unknown
from scmbench.fitting import usable
from scmbench.fitting.filled import Readings, Split, boundaries
from scmbench.panel import Panel

log = logging.getLogger("scmbench")


@dataclass(frozen=True, eq=False)
class Task:
    readings: Readings
    split: Split
    buildings: tuple[str, ...]
    protocols: tuple[Protocol, ...]
    seed: int
    about: dict[str, Any]
    """The data, described for the record."""

    @classmethod
    def of(cls, panel: Panel, options: RunOptions) -> Task:
        usable.check_step(panel)
        rows = len(panel.index)
        if rows < 10:
            raise InputError(f"{panel.name}: {rows} rows are too few to split. Give more data.")
        n_train, n_seen = boundaries(rows)
        parts = {
            "training": slice(n_train),
            "validation": slice(n_train, n_seen),
            "test": slice(n_seen, None),
        }
        left_out = usable.unusable(panel.load, options.min_coverage, parts)
        usable.report(left_out)
        meters = [meter for meter in panel.load.columns if meter not in left_out]
        if not meters:
            raise InputError(
                f"{panel.name}: no meter is usable. See `scmbench inspect`, or lower "
                "--min-coverage."
            )
        wanted = panel.default_buildings if options.buildings is None else options.buildings
        buildings = _choose(wanted, meters, left_out)
        if too_many := [size for size in options.donors if size >= len(meters)]:
            raise InputError(f"--donors {too_many[0]}: the data has only {len(meters) - 1} donors.")

        readings = Readings.of(panel, meters)
        about = {
            "name": panel.name,
            "simulated": panel.simulated,
            "meters": len(meters),
            "start": panel.index[0].isoformat(),
            "end": (panel.index[-1] + panel.step).isoformat(),
            "step_minutes": panel.step.total_seconds() / 60,
            "timezone": str(panel.index.tz) if panel.index.tz else None,
            "weather": list(readings.weather_names),
            "filled": int(readings.observed.size - np.count_nonzero(readings.observed)),
            "left_out": left_out,
            "notes": list(panel.notes),
        }
        split = Split(n_train, n_seen, np.arange(len(meters)))
        chosen = _protocols(readings, split, options)
        return cls(readings, split, buildings, chosen, options.seed, about)

    def split_with(self, donors: int | None) -> Split:
        """The split for a pool of this size. A larger pool contains each smaller one."""
        if donors is None:
            return self.split
        pool = np.random.default_rng(self.seed).permutation(self.split.pool)
        return replace(self.split, pool=pool, pool_size=donors)

    def identity(self) -> dict[str, Any]:
        """Scores can be compared only where all of this agrees, but for the seed."""
        rows = len(self.readings.calendar)
        return {
            "fingerprint": self.readings.fingerprint(),
            "split": {"train": self.split.n_train, "validation": self.split.n_seen, "rows": rows},
            "windows": {protocol.name: protocol.describe() for protocol in self.protocols},
            "buildings": list(self.buildings),
            "seed": self.seed,
        }


def _choose(
    wanted: int | Sequence[str] | None, meters: Sequence[str], left_out: Mapping[str, str]
) -> tuple[str, ...]:
    if isinstance(wanted, int):
        if wanted > len(meters):
            log.warning("Only %d meters are usable, so all are treated.", len(meters))
        return tuple(meters[:wanted])
    for meter in wanted or ():
        if meter in left_out:
            raise InputError(
                f"--buildings {meter}: this meter is left out ({left_out[meter]}). Choose "
                "another, or lower --min-coverage if gaps are the cause."
            )
        if meter not in meters:
            raise unknown("meter", meter, meters)
    return tuple(meter for meter in meters if not wanted or meter in wanted)


def _protocols(readings: Readings, split: Split, options: RunOptions) -> tuple[Protocol, ...]:
    calendar, found = readings.calendar, []
    if "one-step" in options.protocol:
        found.append(protocols.one_step(calendar, split.n_train, split.n_seen))
    if names := [name for name in options.protocol if name != "one-step"]:
        if options.events is None:
            spans = protocols.daily_spans(calendar, split.n_seen, options.event_window)
        else:
            from scmbench.data.context.events import read_events

            events = read_events(options.events, calendar.index, options)
            spans = protocols.listed_spans(calendar, split.n_seen, events)
        notice = options.notice_steps(calendar.step)
        found += [protocols.event(name, calendar, split.n_train, spans, notice) for name in names]
    return tuple(found)
