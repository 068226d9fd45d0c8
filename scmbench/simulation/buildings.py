"""One simulated building at a time: its demand and its PV output, in kW."""

import numpy as np
from numpy.random import Generator

from scmbench.simulation.surroundings import Array, Surroundings

# kW, hours that a use lasts, and uses a day: kettle, cooker, washer or dishwasher, dryer.
_APPLIANCES = ((2.0, 0.08, 4.0), (2.2, 0.6, 0.9), (1.0, 1.2, 0.9), (2.4, 1.0, 0.25))


def home(rng: Generator, place: Surroundings) -> tuple[Array, Array]:
    size = rng.lognormal(0, 0.35)
    activity = _activity(rng, place)
    standby = rng.uniform(0.1, 0.28) * np.exp(0.15 * place.wander(rng, 0.5))
    dark = place.irradiance < 0.03
    plugs = activity * (0.3 + 0.15 * dark) * np.exp(0.4 * place.wander(rng, 2))
    felt = place.felt_temperature(rng.uniform(1, 4))
    heating = np.maximum(rng.normal(16, 1.5) - felt, 0) * rng.choice([0.02, 0.12, 0.25])
    cooling = np.maximum(felt - rng.normal(23.5, 1.5), 0) * rng.choice([0.02, 0.2, 0.4])
    switched_on = np.minimum(activity + 0.1, 1) * (place.wander(rng, 4) > -0.6)
    demand = size * (standby + plugs + (heating + cooling) * switched_on)
    for kw, hours, daily in _APPLIANCES:
        rate = size * daily * rng.lognormal(0, 0.3) * activity**2 / 10
        demand += kw * _running(rng, rate * place.step, hours / place.step)
    return demand, _pv(rng, place, kw=rng.lognormal(np.log(3), 0.35))


def office(rng: Generator, place: Surroundings) -> tuple[Array, Array]:
    mean_kw = 0.7 * 10 ** rng.uniform(1, 3)
    opens, closes = rng.normal(7.5, 0.7), rng.normal(18, 1)
    weekend_use = rng.uniform(0.25, 0.6) if rng.random() < 0.3 else 0.05  # Campuses stay open.
    staffed = np.where(place.holiday, 0.05, np.where(place.weekend, weekend_use, 1))
    staffed = staffed * rng.lognormal(0, 0.06, place.days)[place.day]
    occupancy = staffed * _between(place.hour, opens, closes, ramp=3)
    plant = 0.2 + 0.8 * staffed * _between(place.hour, opens - 1.5, closes, ramp=1)
    felt = place.felt_temperature(rng.uniform(2, 6)) + 3 * place.irradiance
    cooling = np.maximum(felt - rng.normal(18, 1.5), 0) * rng.uniform(0.03, 0.09)
    heating = np.maximum(rng.normal(14, 1) - felt, 0) * rng.uniform(0, 0.07)
    shape = rng.uniform(0.3, 0.8) + occupancy + plant * (0.2 + cooling + heating)
    drift = 0.08 * place.wander(rng, 24 * 180)
    noise = 0.06 * (mean_kw / 7) ** -0.25 * place.wander(rng, 2)  # Many loads average out.
    pv_kw = mean_kw * rng.uniform(0.2, 1.2) * (rng.random() < 0.3)
    return mean_kw * shape * np.exp(drift + noise), _pv(rng, place, pv_kw)


def _activity(rng: Generator, place: Surroundings) -> Array:
    """How busy a household is: 0 asleep or out, about 1 at its evening peak."""

    def daily(mean: float, among_homes: float, among_days: float) -> Array:
        return rng.normal(rng.normal(mean, among_homes), among_days, place.days)[place.day]

    hour, free = place.hour, place.weekend | place.holiday
    wakes = daily(6.5, 0.6, 0.3) + free * rng.uniform(0.5, 2)
    returns = daily(17.3, 0.9, 0.7)
    sleeps = daily(22.4, 0.6, 0.4)
    stays_in = rng.random(place.days)[place.day] < np.where(free, 0.7, rng.beta(0.8, 1.2))
    morning = rng.uniform(0.5, 1) * _between(hour, wakes, wakes + 1.8)
    daytime = 0.55 * stays_in * _between(hour, wakes + 1.8, returns)
    evening = _between(hour, returns, sleeps) * (1.2 - 0.07 * (hour - returns))
    trips = _running(rng, np.full(place.days, 1 / 70), 4)[place.day] > 0
    habit = np.exp(0.2 * place.wander(rng, 24 * 10))
    return np.asarray((morning + daytime + evening) * habit * ~trips)


def _between(hour: Array, start: Array | float, end: Array | float, ramp: float = 1.5) -> Array:
    """1 from `start` to `end` and 0 outside, with edges that take `ramp` hours."""
    inside = np.minimum(hour - start, end - hour)
    return np.asarray(np.clip(0.5 + inside / ramp, 0, 1))


def _running(rng: Generator, rate: Array, length: float) -> Array:
    """Mean number of uses under way per interval, given their rate and typical length."""
    expected = np.cumsum(rate)
    count = rng.poisson(expected[-1])
    starts = np.searchsorted(expected, rng.uniform(0, expected[-1], count)) + rng.random(count)
    edges = np.concatenate([starts, starts + length * rng.uniform(0.5, 1.5, count)])
    signs = np.repeat([1.0, -1.0], count)
    # An edge inside an interval counts in part there, and in full from the next one on.
    slot = edges.astype(int)
    switches = np.bincount(slot, signs, len(rate))[: len(rate)]
    before = np.bincount(slot, signs * (edges - slot), len(rate))[: len(rate)]
    return np.asarray(np.cumsum(switches) - before)


def _pv(rng: Generator, place: Surroundings, kw: float) -> Array:
    tilt, azimuth = np.radians(rng.uniform(15, 30)), np.radians(rng.normal(0, 40))
    facing = [np.sin(tilt) * np.sin(azimuth), np.sin(tilt) * np.cos(azimuth), np.cos(tilt)]
    gain = np.maximum(facing @ place.sun, 0) / np.maximum(place.sun[2], 0.1)
    direct = 0.85 * place.clearness
    # Broken cloud differs from roof to roof; a clear sky does not.
    local = np.exp(0.5 * (1 - place.clearness) * place.wander(rng, 0.7))
    on_panel = place.irradiance * (direct * gain + 1 - direct) * local
    return np.asarray(0.8 * kw * np.minimum(on_panel, 1.1))
