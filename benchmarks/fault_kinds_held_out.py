"""Kinds of fault that `estimate`'s checks were not developed on.

The faults are simulated, and were written by a model that had not seen the checks.
Each changes one meter's readings in place, around one event.
"""

import numpy as np
from fault_kinds import Fault, Floats, Scene

HOURS_PER_DAY = 24
NOTICE_HOURS = 1
NIGHT_QUANTILE = 0.1

GAP_MARGIN_HOURS = (1, 36)
CEILING_OF_EVENT_PEAK = (0.5, 0.9)
CEILING_LEAD_HOURS = (2, 240)
OTHER_SITE_SIZE = (0.5, 1.5)
OTHER_SITE_SWING = (0.1, 0.6)
OTHER_SITE_PEAK_AFTER_EVENT_HOURS = (-8, 8)
OTHER_SITE_NOISE = 0.05
RESET_HOURS = (2, 3, 4, 6, 12, 24)
BATCH_HOURS = (4, 24)
REPEATED_BATCHES = (1, 5)
HISTORY_DAYS = 12
OUTAGE_LEAD_HOURS = (2, 10)
OUTAGE_SHARE_LEFT = (0, 0.15)
PICKUP_START_HOURS = (2, 5)
PICKUP_OF_MEAN_LOAD = (0.4, 1.5)
PICKUP_DECAY_HOURS = (0.7, 2)
HIRE_HOURS = (72, 288)
HIRE_END_LEAD_HOURS = (2, 48)
HIRE_OF_MEAN_LOAD = (0.2, 0.8)
CYCLE_HOURS = (2, 7)
CYCLE_SWING = (0.2, 0.6)
WITHHELD_DAYS = (3, 8)
MOVED_DAYS = (3, 12)
MOVED_FROM_HOURS = (4, 7)
MOVED_SHARE = (0.4, 1)


def _usual(load: Floats, scene: Scene) -> float:
    """The mean reading before the event."""
    return float(np.nanmean(load[: scene.event.start]))


def _days_earlier(scene: Scene, days: int) -> slice:
    """The rows of the event's hours on an earlier day."""
    back = days * HOURS_PER_DAY * scene.per_hour
    return slice(scene.event.start - back, scene.event.stop - back)


def total_spread_evenly(load: Floats, scene: Scene) -> None:
    """Interval data are lost, and the register's true total is spread evenly over the gap."""
    first = scene.event.start - scene.hours(*GAP_MARGIN_HOURS)
    gap = load[first : scene.event.stop + scene.hours(*GAP_MARGIN_HOURS)]
    if np.isfinite(gap).any():
        gap[:] = np.nanmean(gap)


def saturates(load: Floats, scene: Scene) -> None:
    """A logger is set to too small a range, so it cuts off the peaks and reads the rest truly."""
    peak = np.fmax.reduce(load[scene.event])
    if np.isfinite(peak):
        first = scene.event.start - scene.hours(*CEILING_LEAD_HOURS)
        load[first:] = np.minimum(load[first:], peak * scene.rng.uniform(*CEILING_OF_EVENT_PEAK))


def meters_crossed(load: Floats, scene: Scene) -> None:
    """The account receives the readings of another site, which has its own size and hours."""
    rows = np.arange(len(load))[scene.spell()]
    peak = scene.rng.uniform(*OTHER_SITE_PEAK_AFTER_EVENT_HOURS)
    days = ((rows - scene.event.start) / scene.per_hour - peak) / HOURS_PER_DAY
    shape = 1 + scene.rng.uniform(*OTHER_SITE_SWING) * np.cos(2 * np.pi * days)
    size = _usual(load, scene) * scene.rng.uniform(*OTHER_SITE_SIZE)
    load[rows] = size * shape * scene.rng.normal(1, OTHER_SITE_NOISE, len(rows))


def running_totals(load: Floats, scene: Scene) -> None:
    """A gateway sends the total since its last reset in place of each interval's energy."""
    spell = load[scene.spell()]
    period = int(scene.rng.choice(RESET_HOURS)) * scene.per_hour
    for first in range(0, len(spell), period):
        block = spell[first : first + period]
        block[:] = np.where(np.isnan(block), np.nan, np.nancumsum(block))


def batches_loaded_twice(load: Floats, scene: Scene) -> None:
    """Files resent on a few days up to the event's are added to the readings already stored."""
    repeated = np.zeros(len(load), dtype=bool)
    count = scene.rng.integers(*REPEATED_BATCHES, endpoint=True)
    length = scene.hours(*BATCH_HOURS)
    first = scene.event.start - scene.rng.integers(length)
    for days in scene.rng.choice(HISTORY_DAYS, count, replace=False):
        start = first - days * HOURS_PER_DAY * scene.per_hour
        repeated[start : start + length] = True
    load[repeated] *= 2


def cold_load_pickup(load: Floats, scene: Scene) -> None:
    """Supply returns shortly before the notice, and the site overshoots as its plant restarts."""
    restored = scene.event.start - scene.hours(*PICKUP_START_HOURS)
    extra = _usual(load, scene) * scene.rng.uniform(*PICKUP_OF_MEAN_LOAD)
    first = restored - scene.hours(*OUTAGE_LEAD_HOURS)
    load[first:restored] *= scene.rng.uniform(*OUTAGE_SHARE_LEFT)
    since = np.arange(len(load) - restored) / scene.per_hour
    load[restored:] += extra * np.exp(-since / scene.rng.uniform(*PICKUP_DECAY_HOURS))


def hired_plant_leaves(load: Floats, scene: Scene) -> None:
    """Builders' dryers run day and night for days, and are taken away before the notice."""
    stop = scene.event.start - scene.hours(*HIRE_END_LEAD_HOURS)
    first = max(0, stop - scene.hours(*HIRE_HOURS))
    load[first:stop] += _usual(load, scene) * scene.rng.uniform(*HIRE_OF_MEAN_LOAD)


def controls_hunt(load: Floats, scene: Scene) -> None:
    """A badly tuned controller swings the load up and down every few hours, saving nothing."""
    spell = load[scene.spell()]
    cycles = np.arange(len(spell)) / scene.per_hour / scene.rng.uniform(*CYCLE_HOURS)
    wave = np.sin(2 * np.pi * (cycles + scene.rng.random()))
    spell *= 1 + scene.rng.uniform(*CYCLE_SWING) * wave


def readings_withheld(load: Floats, scene: Scene) -> None:
    """A participant leaves out its lowest recent days and its highest reading in the event."""
    day = HOURS_PER_DAY * scene.per_hour
    earlier = [_days_earlier(scene, days) for days in range(1, HISTORY_DAYS + 1)]
    earlier.sort(key=lambda rows: float(np.nansum(load[rows])))
    lead = scene.rng.integers(day // 4, day // 2)
    for rows in earlier[: scene.rng.integers(*WITHHELD_DAYS, endpoint=True)]:
        load[rows.start - lead : rows.start - lead + day] = np.nan
    event = load[scene.event]
    if np.isfinite(event).any():
        event[np.nanargmax(event)] = np.nan


def work_moved_to_event_hours(load: Floats, scene: Scene) -> None:
    """For days, a participant puts off work until the likely event hours, using no more in all."""
    night = np.nanquantile(load[: scene.event.start], NIGHT_QUANTILE)
    share = scene.rng.uniform(*MOVED_SHARE)
    length = scene.hours(*MOVED_FROM_HOURS)
    for days in range(1, scene.rng.integers(*MOVED_DAYS, endpoint=True) + 1):
        rows = _days_earlier(scene, days)
        notice = rows.start - NOTICE_HOURS * scene.per_hour
        moved = share * np.fmax(load[notice - length : notice] - night, 0)
        load[notice - length : notice] -= moved
        load[rows] += moved.sum() / (rows.stop - rows.start)


OF_PARTICIPANTS: list[Fault] = [
    total_spread_evenly,
    saturates,
    meters_crossed,
    running_totals,
    batches_loaded_twice,
    cold_load_pickup,
    hired_plant_leaves,
    controls_hunt,
    readings_withheld,
    work_moved_to_event_hours,
]
OF_DONORS: list[Fault] = [
    total_spread_evenly,
    saturates,
    meters_crossed,
    running_totals,
    batches_loaded_twice,
    cold_load_pickup,
    hired_plant_leaves,
    controls_hunt,
]
