"""How often `estimate --fit before` pays wrongly on simulated faults in real meters.

    python benchmarks/faults.py [--dev] [--kinds developed|held-out] [--method NAME] [--trials N]

It uses the suite's seasons, with their peak-day events. Choose thresholds with `--dev` and the
developed kinds alone. A row is paid wrongly if it is `ok`, the fault moved its delivery by over
15% of its baseline, and its interval misses the truth.

- Untouched: every season as it was metered.
- Participants: in each commercial season, one event at a time, with a fault in every participant.
- Donors: the same, with healthy participants and a fault in a tenth of the donors.
"""

import argparse
import importlib
import logging
from concurrent.futures import ProcessPoolExecutor
from itertools import cycle
from typing import Any

import numpy as np
import pandas as pd
from fault_kinds import Fault, Scene
from seasons import HOURS, season_of, season_tasks
from threadpoolctl import threadpool_limits

from scmbench.estimation.options import DEFAULT_METHOD

KINDS = {"developed": ["fault_kinds", "fault_kinds_more"], "held-out": ["fault_kinds_held_out"]}
MOVED = 0.15
DEEPEST_CUT = 0.3
BAD_DONORS = 0.1


def with_faults(
    load: pd.DataFrame, meters: list[str], kinds: list[Fault], scene: Scene
) -> tuple[pd.DataFrame, dict[str, str]]:
    """The faulty readings, and each of these meters' kind of fault."""
    load, given = load.copy(), {}
    for meter, fault in zip(meters, cycle(kinds[n] for n in scene.rng.permutation(len(kinds)))):
        readings = load[meter].to_numpy(copy=True)
        fault(readings, scene)
        load[meter], given[meter] = readings, fault.__name__
    return load, given


def trial(name: str, seed: int, arguments: argparse.Namespace) -> pd.DataFrame:
    """One event, at which participants make cuts of random depth."""
    season = season_of(name, arguments.dev)
    rng = np.random.default_rng([seed, *name.encode()])
    starts, load = season.starts[[int(rng.integers(len(season.starts)))]], season.panel.load.copy()
    per_hour, first = (
        pd.Timedelta(hours=1) // season.panel.step,
        int(load.index.searchsorted(starts[0])),
    )
    scene = Scene(slice(first, first + HOURS // season.panel.step), per_hour, rng)
    during, who = load.index[scene.event], season.participants
    cuts = load.loc[during, who] * rng.uniform(0, DEEPEST_CUT, len(who))
    load.loc[during, who] -= cuts
    healthy = season.settle(load, starts, arguments.method).delivered.set_index("meter")

    modules = [importlib.import_module(name) for name in KINDS[arguments.kinds]]
    donors = rng.permutation(load.columns.difference(who))
    bad_donors = list(donors[: round(BAD_DONORS * len(donors))])
    tables = []
    for faulty, meters, faults in (
        ("participants", who, [kind for module in modules for kind in module.OF_PARTICIPANTS]),
        ("donors", bad_donors, [kind for module in modules for kind in module.OF_DONORS]),
    ):
        spoiled, given = with_faults(load, meters, faults, scene)
        rows = season.settle(spoiled, starts, arguments.method).delivered.set_index("meter")
        shift = (rows["delivered_kwh"] - healthy["delivered_kwh"]).abs()
        moved, truth = shift > MOVED * healthy["baseline_kwh"].abs(), cuts.sum()[rows.index]
        holds = (rows["lower"] <= truth) & (truth <= rows["upper"])
        rows = rows.assign(moved=moved, wrong=rows["status"].eq("ok") & moved & ~holds)
        tables.append(rows.assign(faulty=faulty, kind=pd.Series(given, dtype=str)))
    return pd.concat(tables)


def untouched(name: str, arguments: argparse.Namespace) -> pd.DataFrame:
    season = season_of(name, arguments.dev)
    rows = season.settle(season.panel.load, season.starts, arguments.method).delivered
    return rows.assign(faulty="none").set_index("meter")


def measure(name: str, kind: str | None, arguments: argparse.Namespace) -> pd.DataFrame:
    logging.disable(logging.WARNING)
    with threadpool_limits(1):
        seeds = range(arguments.trials if kind == "commercial" else 0)
        tables = [untouched(name, arguments), *(trial(name, seed, arguments) for seed in seeds)]
    return pd.concat(tables).assign(season=name, buildings=kind)


def report(rows: pd.DataFrame) -> None:
    rows = rows.assign(suspect=rows["status"].eq("suspect"))
    healthy, faulty = rows[rows["faulty"] == "none"], rows[rows["faulty"] != "none"]
    faulty = faulty.astype({"moved": bool, "wrong": bool})
    count: dict[str, Any] = {"rows": ("status", "size"), "suspect": ("suspect", "mean")}
    wrong: dict[str, Any] = {"moved": ("moved", "mean"), "paid_wrongly": ("wrong", "mean")}
    tables = (
        healthy.groupby(["buildings", "season"]).agg(**count),
        healthy.groupby("buildings").agg(**count),
        healthy[healthy["suspect"]].groupby(["buildings", "reason_code"]).size(),
        faulty.groupby("kind").agg(**count, **wrong),
        faulty.groupby("faulty").agg(**count, **wrong),
    )
    print(*(table.round(3).to_string() for table in tables), sep="\n\n")


def parse() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--dev", action="store_true")
    parser.add_argument("--kinds", choices=KINDS, default="held-out")
    parser.add_argument("--method", default=DEFAULT_METHOD)
    parser.add_argument("--trials", type=int, default=8, help="events in each commercial season")
    parser.add_argument("--rows", help="a CSV file for every row")
    return parser.parse_args()


def main() -> None:
    arguments = parse()
    with ProcessPoolExecutor() as pool:
        jobs = [pool.submit(measure, task.name, task.kind, arguments) for task in season_tasks()]
        rows = pd.concat(job.result() for job in jobs)
    if arguments.rows:
        rows.to_csv(arguments.rows)
    report(rows)


if __name__ == "__main__":
    main()
