"""More kinds of fault with which `estimate`'s checks were developed. All are simulated."""

import numpy as np
from fault_kinds import Fault, Floats, Scene

HOURS_PER_DAY = 24
HOURS_PER_WEEK = 7 * HOURS_PER_DAY
NOTICE_HOURS = 1

# A daylight-saving mistake is the most common; the others are UTC taken for local time, or 12 h.
CLOCK_ERROR_HOURS = (1, 1, 1, 2, 3, 5, 8, 12)
GAP_MARGIN_HOURS = (1, 24)
DRIFT_LEAD_HOURS = (12, 240)
DRIFT_FINAL_GAIN = (0.4, 0.85)
LOST_PULSE_SHARE = (0.15, 0.7)
LOSSY_READING_CHANCE = (0.3, 0.8)
STEP_OF_MEAN_LOAD = (0.3, 1.2)
SOLAR_LEAD_HOURS = (6, 168)
SOLAR_PEAK_OF_MEAN_LOAD = (0.3, 1.2)
SOLAR_HALF_DAY_HOURS = (5, 7)
SOLAR_NOON_BEFORE_EVENT_HOURS = (-1, 4)
SOLAR_CLEARNESS = (0.4, 1)
CHARGE_OF_MEAN_LOAD = (0.3, 1.5)
CHARGE_HOURS = (1, 3)
SHUTDOWN_LEAD_HOURS = (1, 5)
SHUTDOWN_TAIL_HOURS = (6, 14)
SHUTDOWN_SHARE = (0.5, 1)
NIGHT_QUANTILE = 0.1


def _usual(load: Floats, scene: Scene) -> float:
    """The mean reading before the event."""
    return float(np.nanmean(load[: scene.event.start]))


def _spell_rows(load: Floats, scene: Scene) -> np.ndarray:
    """The numbers of a random spell's rows that lie within the array."""
    return np.arange(len(load))[scene.spell()]


def clock_shifted(load: Floats, scene: Scene) -> None:
    """Readings carry the wrong hour, after a daylight-saving or time-zone mistake."""
    rows = _spell_rows(load, scene)
    shift = scene.rng.choice(CLOCK_ERROR_HOURS) * scene.rng.choice([-1, 1]) * scene.per_hour
    load[rows] = load[np.clip(rows + shift, 0, len(load) - 1)]


def gap_interpolated(load: Floats, scene: Scene) -> None:
    """The data system fills an outage of communications with a straight line."""
    known = np.flatnonzero(np.isfinite(load))
    first = scene.event.start - scene.hours(*GAP_MARGIN_HOURS)
    stop = scene.event.stop + scene.hours(*GAP_MARGIN_HOURS)
    known = known[(known < first) | (known >= stop)]
    load[first:stop] = np.interp(np.arange(first, stop), known, load[known])


def gap_copied(load: Floats, scene: Scene) -> None:
    """The data system fills an outage with the readings of one to seven days earlier."""
    first = scene.event.start - scene.hours(*GAP_MARGIN_HOURS)
    stop = scene.event.stop + scene.hours(*GAP_MARGIN_HOURS)
    days = scene.rng.integers(1, HOURS_PER_WEEK // HOURS_PER_DAY + 1)
    back = days * HOURS_PER_DAY * scene.per_hour
    for row in range(first, stop):
        load[row] = load[row - back]


def gain_drifts(load: Floats, scene: Scene) -> None:
    """A failing current sensor reads gradually lower up to the event's end, and stays low."""
    first = scene.event.start - scene.hours(*DRIFT_LEAD_HOURS)
    gain = scene.rng.uniform(*DRIFT_FINAL_GAIN)
    load *= np.interp(np.arange(len(load)), [first, scene.event.stop], [1, gain])


def pulses_lost(load: Floats, scene: Scene) -> None:
    """A loose contact loses a varying share of the pulses in some readings."""
    rows = _spell_rows(load, scene)
    chance = scene.rng.uniform(*LOSSY_READING_CHANCE)
    inside = (rows >= scene.event.start) & (rows < scene.event.stop)
    lossy = (scene.rng.random(len(rows)) < chance) | (rows == scene.rng.choice(rows[inside]))
    load[rows[lossy]] *= 1 - scene.rng.uniform(*LOST_PULSE_SHARE, lossy.sum())


def coarse_register(load: Floats, scene: Scene) -> None:
    """The register loses digits, so energy arrives in large steps and the rest is carried over."""
    rows = _spell_rows(load, scene)
    rows = rows[np.isfinite(load[rows])]
    step = abs(_usual(load, scene)) * scene.rng.uniform(*STEP_OF_MEAN_LOAD)
    if step > 0:
        register = np.floor(np.cumsum(load[rows]) / step + scene.rng.random())
        load[rows] = step * np.diff(register, prepend=0)


def solar_connected(load: Floats, scene: Scene) -> None:
    """Undeclared panels start up behind an import-only meter, with noon near the event."""
    rows = np.arange(scene.event.start - scene.hours(*SOLAR_LEAD_HOURS), len(load))
    noon = -scene.rng.uniform(*SOLAR_NOON_BEFORE_EVENT_HOURS)
    since_midnight = (rows - scene.event.start) / scene.per_hour - noon + HOURS_PER_DAY / 2
    day, hour = np.divmod(since_midnight, HOURS_PER_DAY)
    day = (day - day[0]).astype(int)
    from_noon = (hour - HOURS_PER_DAY / 2) / scene.rng.uniform(*SOLAR_HALF_DAY_HOURS)
    sun = np.maximum(1 - from_noon**2, 0)
    clearness = scene.rng.uniform(*SOLAR_CLEARNESS, day[-1] + 1)[day]
    peak = _usual(load, scene) * scene.rng.uniform(*SOLAR_PEAK_OF_MEAN_LOAD)
    load[rows] = np.maximum(load[rows] - peak * sun * clearness, 0)


def charges_on_notice(load: Floats, scene: Scene) -> None:
    """A participant runs extra load right up to the event's start, then sheds only that."""
    first = scene.event.start - max(scene.hours(*CHARGE_HOURS), NOTICE_HOURS * scene.per_hour)
    load[first : scene.event.start] += _usual(load, scene) * scene.rng.uniform(*CHARGE_OF_MEAN_LOAD)


def half_day(load: Floats, scene: Scene) -> None:
    """After a normal morning, the site winds down before the notice for reasons of its own."""
    notice = scene.event.start - NOTICE_HOURS * scene.per_hour
    first = notice - scene.hours(*SHUTDOWN_LEAD_HOURS)
    stop = scene.event.stop + scene.hours(*SHUTDOWN_TAIL_HOURS)
    night = np.nanquantile(load[: scene.event.start], NIGHT_QUANTILE)
    progress = np.minimum(np.arange(1, stop - first + 1) / (scene.event.start - first), 1)
    share = scene.rng.uniform(*SHUTDOWN_SHARE) * progress
    load[first:stop] -= share * np.maximum(load[first:stop] - night, 0)


OF_PARTICIPANTS: list[Fault] = [
    clock_shifted,
    gap_interpolated,
    gap_copied,
    gain_drifts,
    pulses_lost,
    coarse_register,
    solar_connected,
    charges_on_notice,
    half_day,
]
OF_DONORS: list[Fault] = [
    clock_shifted,
    gap_interpolated,
    gap_copied,
    gain_drifts,
    pulses_lost,
    coarse_register,
    solar_connected,
    half_day,
]
