"""Optimal battery schedules, as energy drawn per interval and per kWh of capacity."""

import logging
import warnings
from collections.abc import Iterator

import cvxpy as cp
import numpy as np
from highspy import kSolutionStatusFeasible
from numpy.typing import NDArray
from scipy import sparse

from scmbench.simulation.battery.congestion import Congestion
from scmbench.simulation.battery.options import BatteryOptions

Array = NDArray[np.float64]

log = logging.getLogger(__name__)

_HIGHS = {
    "mip_rel_gap": 1e-6,
    "mip_max_nodes": 1000,  # A time limit would make the data depend on the machine.
    # With so few binaries, plain branching is faster than heuristics and restarts.
    "mip_allow_restart": False,
    "mip_heuristic_effort": 0.0,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_root_reduced_cost": False,
}


class _Battery:
    """The variables and limits of a 1 kWh battery."""

    def __init__(self, length: int, options: BatteryOptions) -> None:
        self.power = 1 / options.battery_intervals
        self.efficiency = options.battery_efficiency
        self.initial = cp.Parameter(value=options.battery_initial)
        self.charge = cp.Variable(length, bounds=[0, 1])
        self.flow = cp.Variable(length, bounds=[-self.power, self.power])
        self.limits = []
        stored = self.flow
        if self.efficiency < 1:
            # Both directions may share an interval, which pays when the price is negative.
            drawn = cp.Variable(length, nonneg=True)
            returned = drawn - self.flow
            stored = self.efficiency * drawn - returned
            self.limits += [returned >= 0, drawn + returned <= self.power]
        self.limits.append(self.charge == cp.hstack([self.initial, self.charge])[:-1] + stored)


def arbitrage(prices: Array, options: BatteryOptions) -> Array:
    """Minimise the bill. The load does not enter, so one schedule serves every home."""
    battery = _Battery(len(prices), options)
    _solve(cp.Problem(cp.Minimize(prices @ battery.flow), battery.limits))
    return np.asarray(battery.flow.value)


def rebate(
    net: Array, prices: Array, congestion: Congestion, rows_a_day: int, options: BatteryOptions
) -> tuple[Array, int]:
    """Minimise the bill less the rebate, for each column of `net` (load over capacity).

    Also counts the solves that reached the node limit before proving their schedule optimal.
    """
    flow, unproven = np.zeros_like(net), 0
    charge = np.full(net.shape[1], options.battery_initial, dtype=float)
    horizons = list(_horizons(len(net), congestion, rows_a_day, options.rebate_stride))
    for number, (start, settled, end) in enumerate(horizons, 1):
        log.info("Scheduling %d batteries, horizon %d of %d.", len(charge), number, len(horizons))
        inside = (start <= congestion.rows) & (congestion.rows < end)
        rows, references = congestion.rows[inside], congestion.references[inside]
        battery = _Battery(end - start, options)
        cost, limits = prices[start:end] @ battery.flow, battery.limits
        margin = cp.Parameter(len(rows))
        if len(rows):
            reduction, rules = _reduction(battery, rows - start, references - start, margin)
            cost, limits = cost - options.rebate_price * reduction, limits + rules
        problem = cp.Problem(cp.Minimize(cost), limits)

        # Past the battery's reach, a margin only adds a constant. A gap earns nothing.
        reach = 2 * battery.power
        margins = (net[references] + flow[references]).mean(axis=1) - net[rows]
        margins = np.nan_to_num(margins, nan=-reach).clip(-reach, reach)
        for home in range(len(charge)):
            battery.initial.value, margin.value = charge[home], margins[:, home]
            _solve(problem)
            unproven += problem.status != cp.OPTIMAL
            flow[start:settled, home] = battery.flow.value[: settled - start]
            charge[home] = battery.charge.value[settled - start - 1]
    return flow, unproven


def _horizons(
    length: int, congestion: Congestion, rows_a_day: int, stride: int
) -> Iterator[tuple[int, int, int]]:
    """Each solve plans rows `start:end` and keeps `start:settled`.

    It sees every congestion whose baseline those rows enter, so that inflating can pay,
    and three days more, so that the battery is not emptied for the horizon's end.
    """
    start = 0
    while start < length:
        settled = start + stride * rows_a_day
        affected = congestion.rows[congestion.references[:, 0] < settled]
        end = int(affected.max(initial=settled)) + 3 * rows_a_day
        if end >= length:
            settled = end = length
        yield start, settled, end
        start = settled


def _reduction(
    battery: _Battery, rows: NDArray[np.intp], references: NDArray[np.intp], margin: cp.Parameter
) -> tuple[cp.Expression, list[cp.Constraint]]:
    """`sum(max(0, b - x))` over `rows`, where `margin` is `b - x` if the battery stays idle.

    Maximising a maximum is not convex. It is written `claimed * (b - x)` with a binary, and
    linearised flow by flow, which bounds it more tightly than one big-M would.
    """
    claimed = cp.Variable(len(rows), boolean=True)
    terms = np.vstack([rows, references.T])
    term, row = np.nonzero(terms >= 0)  # Earlier flows are settled, and part of the margin.
    at, own = terms[term, row], term == 0
    gain = cp.multiply(np.where(own, -1, 1), battery.flow[at])
    counted = cp.Variable(len(at))
    weights = np.where(own, 1, 1 / references.shape[1])
    starts = np.r_[True, (np.diff(at) != 1) | (np.diff(term) != 0)]
    return margin @ claimed + weights @ counted, [
        counted <= battery.power * claimed[row],
        counted <= gain + battery.power * (1 - claimed[row]),
        _rounding_cut(battery, counted, claimed[row], starts, own),
    ]


def _rounding_cut(
    battery: _Battery,
    counted: cp.Variable,
    claimed: cp.Expression,
    starts: NDArray[np.bool_],
    own: NDArray[np.bool_],
) -> cp.Constraint:
    """Rule out no schedule, only fractional claims, which cost the solver most of its time.

    In a run of adjacent intervals with k claimed, at most `min(k, total - k)` full-power
    intervals count: whatever exceeds the capacity must flow back in the unclaimed ones.
    As k is whole, the peak of that bound is cut off between the integers around it.
    """
    runs = sparse.csr_array((np.ones(len(starts)), (starts.cumsum() - 1, np.arange(len(starts)))))
    total = 1 / battery.power + runs.sum(axis=1)
    total *= np.where(own[starts], 1, 2 / (1 + battery.efficiency))  # Losses let it draw more.
    below = total // 2
    slope = total - 2 * below - 1
    return runs @ counted <= battery.power * (below + cp.multiply(slope, runs @ claimed - below))


def _solve(problem: cp.Problem) -> None:
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Solution may be inaccurate")  # The caller reports it.
        # A warm start would let one home's schedule depend on the home before it.
        problem.solve(solver=cp.HIGHS, warm_start=False, **_HIGHS)
    if problem.solver_stats.extra_stats.primal_solution_status != kSolutionStatusFeasible:
        raise RuntimeError(f"HiGHS found no battery schedule: {problem.status}.")
