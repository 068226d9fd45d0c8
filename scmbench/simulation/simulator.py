"""Seeded panels of simulated buildings."""

from typing import Literal

import numpy as np
import pandas as pd

from scmbench.base.errors import InputError, unknown
from scmbench.contract.panel import Panel
from scmbench.simulation.buildings import home, office
from scmbench.simulation.surroundings import Array, surroundings

_KINDS = {"homes": home, "offices": office}
_BATTERY_SHARE = 0.3


def simulate(
    meters: int = 40,
    days: int = 84,
    minutes: int = 30,
    seed: int = 0,
    kind: Literal["homes", "offices"] = "homes",
    batteries: bool = True,
    start: str = "2024-02-05",
) -> Panel:
    """Simulate buildings in Sydney. A meter's readings do not depend on how many follow it."""
    if kind not in _KINDS:
        raise unknown("kind", kind, _KINDS)
    if meters < 1 or days < 1 or minutes not in (5, 10, 15, 20, 30, 60):
        raise InputError(
            f"Cannot simulate {meters} meters for {days} days at {minutes} minutes. Give at "
            "least one meter and one day, at 5, 10, 15, 20, 30 or 60 minutes."
        )
    shared, *own = np.random.default_rng(seed).spawn(meters + 1)
    place = surroundings(shared, start, days, minutes)
    load, generation = np.empty((2, meters, len(place.index)))
    capacity = np.zeros(meters)
    for meter, rng in enumerate(own):
        demand, pv = _KINDS[kind](rng, place)
        generation[meter] = (pv * place.step).round(3)  # Meters count whole watt-hours.
        load[meter] = (demand * place.step).round(3) - generation[meter]
        if batteries and kind == "homes" and rng.random() < _BATTERY_SHARE:
            capacity[meter] = rng.uniform(4, 12)
    if (owners := np.flatnonzero(capacity)).size:
        load[owners] = _self_consume(load[owners].T, capacity[owners], place.step).T

    names = [f"{kind.removesuffix('s')}-{number:02}" for number in range(1, meters + 1)]
    weather = {
        "temperature": place.temperature,
        "humidity": place.humidity,
        "irradiance": 1000 * place.irradiance,
    }
    return Panel(
        load=pd.DataFrame(load.T, place.index, names, copy=False),
        weather=pd.DataFrame(weather, place.index).round(1),
        generation=pd.DataFrame(generation.T, place.index, names, copy=False),
        holidays=place.holidays,
        name="demo",
        simulated=kind,
        default_buildings=min(8, meters),
    )


def _self_consume(net: Array, capacity: Array, step: float) -> Array:
    """Store surplus PV and spend it on the next demand, in place. Rows are intervals."""
    charge, limit = np.zeros_like(capacity), 0.4 * capacity * step
    for row in net:
        # The inverter trails the load, so a little always crosses the meter.
        flow = np.maximum(-0.95 * row, -np.minimum(limit, charge))
        flow = np.minimum(flow, np.minimum(limit, capacity - charge))
        charge += flow
        row += flow
    return net.round(3, out=net)
