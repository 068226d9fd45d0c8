"""Size a battery for each home, and add its schedule to the home's load."""

import logging
from dataclasses import replace

import numpy as np
import pandas as pd

from scmbench.base.errors import InputError
from scmbench.contract.panel import Panel
from scmbench.simulation.battery.congestion import find_congestion
from scmbench.simulation.battery.options import BatteryOptions

log = logging.getLogger(__name__)

_SMALLEST_KWH = 1e-6  # Any less is rounding error in import minus export.


def add_batteries(panel: Panel, options: BatteryOptions, prices: pd.Series | None) -> Panel:
    """The panel as its meters would read with batteries. `prices` are per MWh, on its index."""
    if options.battery == "none":
        return panel
    prices = _complete(prices, panel, options)
    rows_a_day = pd.Timedelta(days=1) // panel.step
    capacity = _capacity(panel, rows_a_day, options)
    owners = np.flatnonzero(capacity >= _SMALLEST_KWH)
    if not owners.size:
        raise InputError(
            f"{panel.name}: no meter has a PV surplus, by which --battery sizes its batteries. "
            "Give a size with --battery-kwh, or leave out --battery."
        )
    capacity = capacity[owners]
    note = (
        f"Simulated {options.battery} batteries in {len(owners)} of {panel.load.shape[1]} homes, "
        f"{capacity.mean():.1f} kWh on average"
    )

    from scmbench.simulation.battery import schedule  # cvxpy takes a second to import.

    load, price = panel.load.to_numpy(float, copy=True), prices.to_numpy(float)
    if options.battery == "arbitrage":
        flow = schedule.arbitrage(price, options)[:, None]
        note += ". They all move together, which favours donor methods."
    else:
        if options.battery_intervals * panel.step < pd.Timedelta("45min"):
            log.warning(
                "Batteries that fill in under 45 minutes are slow to schedule for a rebate. "
                "--battery-intervals %d gives them 90 minutes.",
                rows_a_day // 16,
            )
        congestion = find_congestion(prices, options)
        net = load[:, owners] / capacity
        flow, unproven = schedule.rebate(net, price, congestion, rows_a_day, options)
        days = panel.index[congestion.rows].normalize().nunique()
        note += (
            f". Congested days with a rebate: {days}, from "
            f"{options.congestion_start}:00 to {options.congestion_end}:00."
        )
        if unproven:
            note += (
                f" Solves that stopped before proving an optimum: {unproven}. "
                "Raise --battery-intervals or lower --rebate-stride for exact schedules."
            )
    load[:, owners] += flow * capacity
    simulated = panel.simulated
    if "batteries" not in simulated:
        simulated = f"{simulated} and batteries" if simulated else "batteries"
    return replace(
        panel,
        load=pd.DataFrame(load, panel.load.index, panel.load.columns, copy=False),
        simulated=simulated,
        notes=(*panel.notes, note),
    )


def _complete(prices: pd.Series | None, panel: Panel, options: BatteryOptions) -> pd.Series:
    if prices is None:
        raise InputError(
            f"--battery {options.battery} schedules against prices. "
            "Give --prices a price table, or a folder of them."
        )
    prices = prices.reindex(panel.index)
    if len(gaps := panel.index[~np.isfinite(prices.to_numpy(float))]):
        raise InputError(
            f"--prices has no price for {len(gaps):,} of the {len(prices):,} intervals of "
            f"{panel.name}, the first at {gaps[0]:%Y-%m-%d %H:%M} and the last at "
            f"{gaps[-1]:%Y-%m-%d %H:%M}. Give prices that cover every interval."
        )
    return prices


def _capacity(panel: Panel, rows_a_day: int, options: BatteryOptions) -> np.ndarray:
    if options.battery_kwh is not None:
        return np.full(panel.load.shape[1], options.battery_kwh)
    # PV beyond demand is net export, whether or not generation is metered apart.
    return -panel.load.clip(upper=0).mean().fillna(0).to_numpy() * rows_a_day
