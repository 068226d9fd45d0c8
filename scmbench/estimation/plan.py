"""Who is settled for which events, and against which donors."""

from __future__ import annotations

import logging
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from scmbench.base.arrays import Floats
from scmbench.base.errors import InputError, unknown
from scmbench.contract.calendar import Calendar
from scmbench.contract.panel import Panel
from scmbench.estimation import folds
from scmbench.estimation.options import EstimateOptions
from scmbench.estimation.reasons import Finding
from scmbench.estimation.schedule import schedule, settleable
from scmbench.fitting.batches import Span
from scmbench.fitting.events import EventMask
from scmbench.fitting.options import steps_in
from scmbench.quality import usable
from scmbench.quality.copies import Copy, copies
from scmbench.quality.screening import Faults, find_faults
from scmbench.reading import Roster, assign, enrolled_since, id_column

log = logging.getLogger("scmbench")

_LEAST_PRESENT = 0.5
"""Of the events' readings, for a donor; or with --fit before, of the last days' before a fit."""
_LAST_DAYS = 3
_ENOUGH_DONORS = 5
_DONORS_AWAITED_DAYS = 60


@dataclass(frozen=True)
class DonorChoice:
    """What the readings before some row show."""

    donors: list[str]
    left_out: dict[str, str]
    """Why each other meter that had no event is no donor."""
    copies: dict[str, Copy]
    """The participants whose readings are another participant's."""


@dataclass(frozen=True)
class Plan:
    events: pd.DataFrame
    schedule: pd.DataFrame
    faults: Faults
    clean: Panel
    """With gaps in place of the faults."""
    pools: dict[int, DonorChoice]
    """By the row at which a fit's readings end."""
    joins: dict[str, int]
    """The row at which each participant is enrolled, for those that were donors until then."""
    participants: pd.DataFrame

    @property
    def donors(self) -> list[str]:
        ever = {donor for pool in self.pools.values() for donor in pool.donors}
        return [meter for meter in self.clean.load.columns if meter in ever]

    @property
    def left_out(self) -> dict[str, str]:
        reasons = {m: why for pool in self.pools.values() for m, why in pool.left_out.items()}
        donors = {*self.donors, *self.joins}
        return {meter: why for meter, why in reasons.items() if meter not in donors}

    def pool_at(self, row: int) -> DonorChoice | None:
        """That of the fit which predicts from this row."""
        whole = len(self.clean.load)
        cuts = [cut for cut in self.pools if cut <= row or cut == whole]
        return self.pools[max(cuts)] if cuts else None

    def donors_in(self, event: Span) -> list[str]:
        pool, enrolled = self.pool_at(event.notified), self.enrolled_before(event.rows.stop)
        return [donor for donor in (pool.donors if pool else ()) if donor not in enrolled]

    def recent_donors(self, row: int) -> set[str]:
        """Those of the fits of the last weeks, also if their readings have since stopped coming."""
        since = row - _DONORS_AWAITED_DAYS * (pd.Timedelta(days=1) // self.clean.step)
        pools = (pool for cut, pool in self.pools.items() if since <= cut <= row)
        return {donor for pool in pools for donor in pool.donors}

    def enrolled_before(self, row: int) -> frozenset[str]:
        """The former donors that are none for an event which ends at this row."""
        return frozenset(meter for meter, joined in self.joins.items() if joined < row)


def make_plan(
    panel: Panel, events: pd.DataFrame, participants: pd.DataFrame, options: EstimateOptions
) -> Plan:
    meters = list(panel.load.columns)
    roster = Roster(meters)
    participants = _matched(participants, roster, panel)
    listed = set(participants["meter"])
    assigned = assign(events, participants, roster, data_end=panel.index[-1])
    if assigned.empty:
        raise InputError("--events: no event is for any participant. Check its groups and ids.")
    table = schedule(assigned, panel, _absent(panel, listed, set(assigned["meter"])), options)

    involved = listed | set(table["meter"])
    happened = table[table["took_place"]]
    in_event = EventMask.of(happened, meters, len(panel.index)).hidden
    faults = find_faults(panel, in_event, hindsight=options.fit == "all")
    joins = _joins(participants, panel, table) if options.fit == "before" else {}
    donor_until = {meter: len(panel.index) for meter in meters if meter not in involved} | joins
    clean = faults.cleaned(panel, donor_until)
    # Meters that answer the same events alike are no copies for that.
    after = steps_in(options.margin_after, panel.step)
    busy = EventMask.of_anyone(happened, len(panel.index), after).hidden
    treated = {m: panel.load[m].mask(busy).to_numpy() for m in meters if m in involved}
    pools, settled = {}, settleable(table)
    for cut in folds.cuts(Calendar.of(panel.index), options):
        # A fit has the donors of the first event that may use it.
        next_end = settled.loc[settled["first"] - settled["notice"] >= cut, "stop"].min()
        not_yet = {meter for meter, joined in joins.items() if joined >= next_end}
        pools[cut] = _pool(clean, treated, cut, involved - not_yet, table, options)
    whose = id_column(events, roster) if "meter" not in events else None
    events = events.drop(columns=[whose] if whose else [])
    plan = Plan(events, table, faults, clean, pools, joins, participants)
    usable.report(plan.left_out)
    present = len(listed & set(meters))
    log.info("%d participants, %d events, %d donors.", present, len(events), len(plan.donors))
    return plan


def _absent(panel: Panel, listed: set[str], called: set[str]) -> dict[str, Finding]:
    """The meters that cannot be settled in any event."""
    unlisted = Finding("not_listed", "the meter is not in the participants file")
    absent = dict.fromkeys(called - listed, unlisted)
    for meter in listed:
        if meter not in panel.load:
            absent[meter] = Finding("no_readings", "the meter is not in the data")
        elif panel.load[meter].nunique() < 2:
            absent[meter] = Finding("no_readings", "the meter is empty or flat")
    return absent


def _joins(participants: pd.DataFrame, panel: Panel, table: pd.DataFrame) -> dict[str, int]:
    """A meter is a donor until it enrols, so that enrolling it changes no earlier event."""
    clock = np.maximum.accumulate(panel.index.tz_localize(None).to_numpy())
    rows = {
        meter: int(clock.searchsorted(since.to_datetime64()))
        for meter, since in enrolled_since(participants).items()
        if meter in panel.load
    }
    first_end = settleable(table)["stop"].min()
    return {meter: row for meter, row in rows.items() if row >= first_end}


def _matched(participants: pd.DataFrame, roster: Roster, panel: Panel) -> pd.DataFrame:
    ids = {written: roster.match(written, "--participants") for written in participants["meter"]}
    for written, meter in ids.items():
        if meter != written:
            log.warning("--participants: %r is taken as the meter %r.", written, meter)
    if not any(meter in roster for meter in ids):
        hint = unknown("meter", next(iter(ids)), panel.load.columns)
        raise InputError(f"--participants: none of them is in {panel.name}. {hint}")
    return participants.assign(meter=participants["meter"].map(ids))


def _pool(
    clean: Panel,
    treated: Mapping[str, Floats],
    cut: int,
    involved: Collection[str],
    table: pd.DataFrame,
    options: EstimateOptions,
) -> DonorChoice:
    """Nothing from row `cut` on is looked at, so that later readings change no earlier fit."""
    load, per_day = clean.load.iloc[:cut], pd.Timedelta(days=1) // clean.step
    flaws = usable.unusable(replace(clean, load=load), options.min_coverage, {}, involved)
    poor = {meter: flaw.reason for meter, flaw in flaws.items()}
    if options.fit == "all":
        needed, when = EventMask.of_anyone(settleable(table), cut).during, "during events"
    else:
        needed = np.arange(cut) >= cut - _LAST_DAYS * per_day
        when = f"in the {_LAST_DAYS} days before the fit"
    present = load[needed].notna().mean()
    gone = dict.fromkeys(present.index[present < _LEAST_PRESENT], f"too few readings {when}")
    candidates = set(load.columns) - set(involved) - set(poor)
    if len(candidates - set(gone)) < min(_ENOUGH_DONORS, len(candidates) / 2):
        gone = {}  # Better to mark the events that lack them than to do without them in all.
    left_out = {m: why for m, why in (gone | poor).items() if m not in involved}
    donors = [meter for meter in load.columns if meter not in involved and meter not in left_out]
    copied = copies({m: series[:cut] for m, series in treated.items()}, per_day)
    return DonorChoice(donors, left_out, copied)
