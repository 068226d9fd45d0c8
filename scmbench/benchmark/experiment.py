"""What a run asks of every method: the data, its split, the windows and the buildings."""

from __future__ import annotations

import logging
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from scmbench.base.arrays import Bools, Floats, Ints
from scmbench.base.errors import InputError, unknown
from scmbench.benchmark import windows
from scmbench.benchmark.options import RunOptions
from scmbench.benchmark.splitting import cuts
from scmbench.benchmark.windows import Protocol
from scmbench.contract.calendar import Calendar
from scmbench.contract.panel import Panel
from scmbench.contract.training import Pool
from scmbench.fitting.batches import event_mask, event_rows
from scmbench.fitting.filled import FilledPanel
from scmbench.fitting.nearest import nearest
from scmbench.fitting.split import Split
from scmbench.quality import usable
from scmbench.reading.context.assigning import assign
from scmbench.reading.context.events import read_events
from scmbench.reading.ids import Roster
from scmbench.results.manifest import DataEntry, SplitEntry, TaskEntry
from scmbench.results.provenance import digest

log = logging.getLogger("scmbench")


_FEWEST_ROWS = 10


@dataclass(frozen=True, eq=False)
class Experiment:
    panel: FilledPanel
    split: Split
    buildings: tuple[str, ...]
    protocols: tuple[Protocol, ...]
    seed: int
    about: DataEntry

    @classmethod
    def of(
        cls, panel: Panel, options: RunOptions, every: Mapping[str, int] | None = None
    ) -> Experiment:
        """`every` gives a protocol's days from one event to the next, if not 1."""
        usable.check_step(panel)
        rows = len(panel.index)
        if rows < _FEWEST_ROWS:
            raise InputError(f"{panel.name}: {rows} rows are too few to split. Give more data.")
        split = Split(*cuts(options.split, panel.index), Pool(np.arange(panel.load.shape[1])))
        parts = {
            "training": slice(split.n_train),
            "validation": slice(split.n_train, split.n_seen),
            "test": slice(split.n_seen, None),
        }
        wanted = panel.default_buildings if options.buildings is None else options.buildings
        named = wanted if isinstance(wanted, tuple) else ()
        left_out = usable.unusable(panel, options.min_coverage, parts, treated=named)
        usable.report(left_out)
        meters = [meter for meter in panel.load.columns if meter not in left_out]
        if not meters:
            raise InputError(
                f"{panel.name}: no meter is usable. See `scmbench inspect`, or lower "
                "--min-coverage."
            )
        buildings = _choose(wanted, meters, left_out)
        if too_many := [size for size in options.donors if size >= len(meters)]:
            raise InputError(f"--donors {too_many[0]}: the data has only {len(meters) - 1} donors.")

        events, cap = _real_events(panel, meters, options), options.donor_cap(len(meters) - 1)
        if cap:
            kept, pool = _capped(panel, meters, events, split.n_train, buildings, cap)
        else:
            kept, pool = np.arange(len(meters)), Pool(np.arange(len(meters)))
        filled = FilledPanel.of(
            panel, [meters[n] for n in kept], None if events is None else events[kept]
        )
        split = replace(split, pool=pool)
        about = DataEntry(
            name=panel.name,
            simulated=str(panel.simulated or ""),
            meters=len(meters),
            start=panel.index[0].isoformat(),
            end=(panel.index[-1] + panel.step).isoformat(),
            step_minutes=panel.step.total_seconds() / 60,
            timezone=str(panel.index.tz) if panel.index.tz else None,
            weather=list(filled.weather_names),
            filled=int(filled.observed.size - np.count_nonzero(filled.observed)),
            left_out=left_out,
            notes=list(panel.notes),
            max_donors=cap,
        )
        chosen = _protocols(filled.calendar, split, options, every or {})
        return cls(filled, split, buildings, chosen, options.seed, about)

    def split_with(self, donors: int | None) -> Split:
        """The split for a pool of this size. A larger pool contains each smaller one."""
        if donors is None:
            return self.split
        columns = np.random.default_rng(self.seed).permutation(self.split.pool.columns)
        return replace(self.split, pool=Pool(columns, size=donors))

    def chosen_donors(self) -> pd.DataFrame:
        """A row for each building and donor, if the pool is capped."""
        meters, chosen = self.panel.meters, self.split.pool.chosen
        pairs = [(meters[column], meters[d]) for column, own in chosen.items() for d in own]
        return pd.DataFrame(pairs, columns=["building", "donor"])

    def describe(self) -> TaskEntry:
        split, rows = self.split, len(self.panel.calendar)
        fingerprint = self.panel.fingerprint()
        if split.pool.chosen:  # Other donors are other data.
            fingerprint = digest([fingerprint, self.chosen_donors().to_csv()])
        return TaskEntry(
            fingerprint=fingerprint,
            split=SplitEntry(train=split.n_train, validation=split.n_seen, rows=rows),
            windows={protocol.name: protocol.describe() for protocol in self.protocols},
            buildings=list(self.buildings),
            seed=self.seed,
        )


def _capped(
    panel: Panel,
    meters: Sequence[str],
    events: Bools | None,
    n_train: int,
    buildings: Sequence[str],
    most: int,
) -> tuple[Ints, Pool]:
    """The places of the meters that are treated or chosen as donors, and the pool among those."""

    def readings(place: int) -> Floats:
        load = panel.load[meters[place]].to_numpy(np.float64)[:n_train]
        return load if events is None else np.where(events[place, :n_train], np.nan, load)

    treated = pd.Index(meters).get_indexer(pd.Index(buildings)).tolist()
    chosen = nearest(readings, np.arange(len(meters)), treated, most)
    kept = np.unique(np.concatenate([treated, *chosen.values()]))
    among_kept = {int(kept.searchsorted(b)): kept.searchsorted(own) for b, own in chosen.items()}
    return kept, Pool(np.arange(len(kept)), chosen=among_kept)


def _real_events(panel: Panel, meters: Sequence[str], options: RunOptions) -> Bools | None:
    """(meters, rows). An event that names no meter is every meter's."""
    if options.exclude_events is None:
        return None
    events = read_events(options.exclude_events, panel.index, options)
    everyone = pd.DataFrame({"meter": list(panel.load.columns)})
    table = assign(events, everyone, Roster(everyone["meter"]), "--exclude-events")
    table = table[table["reason"] == ""]
    table["first"], table["stop"] = event_rows(Calendar.of(panel.index), table)
    mask = event_mask(table, meters, len(panel.index), options.notice_steps(panel.step))
    if not mask.any():
        raise InputError(
            "--exclude-events: no event is of a usable meter and within its readings. "
            "Check the ids and the dates."
        )
    log.info("Events cover %.1f%% of the readings, which are left out.", 100 * mask.mean())
    return mask


def _choose(
    wanted: int | Sequence[str] | None, meters: Sequence[str], left_out: Mapping[str, str]
) -> tuple[str, ...]:
    if isinstance(wanted, int):
        if wanted > len(meters):
            log.warning("Only %d meters are usable, so all are treated.", len(meters))
        return tuple(meters[:wanted])
    for meter in wanted or ():
        if meter in left_out:
            reason = left_out[meter]
            for_gaps = ", or lower --min-coverage" if "readings" in reason else ""
            raise InputError(
                f"--buildings {meter}: this meter is left out ({reason}). Choose another{for_gaps}."
            )
        if meter not in meters:
            raise unknown("meter", meter, meters)
    return tuple(meter for meter in meters if not wanted or meter in wanted)


def _protocols(
    calendar: Calendar, split: Split, options: RunOptions, every: Mapping[str, int]
) -> tuple[Protocol, ...]:
    found = []
    if "one-step" in options.protocol:
        found.append(windows.one_step(calendar, split.n_train, split.n_seen))
    if names := [name for name in options.protocol if name != "one-step"]:
        if options.events is None:
            spans = windows.daily_spans(calendar, split.n_seen, options.event_window)
        else:
            events = read_events(options.events, calendar.index, options)
            spans = windows.listed_spans(calendar, split.n_seen, events)
        notice = options.notice_steps(calendar.step)
        found += [
            windows.event(name, calendar, split.n_train, spans, notice, every.get(name, 1))
            for name in names
        ]
    return tuple(found)
