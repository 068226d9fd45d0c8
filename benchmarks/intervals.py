"""How often a portfolio's 90% interval holds the truth, on real meters that had no events.

    python benchmarks/intervals.py METERS [METERS ...] [--method NAME] [--trials N]

A trial draws 16 weeks, 15 participants and 30 donors. After four weeks with no event come 12 with
events of three hours: on 12 workdays, on every workday, or on every day. No event's
load reaches a baseline, so what a cut of 15% would show follows from the same figures. Every
twentieth trial is repeated with that cut made, to check it.
"""

import argparse
import logging
from concurrent.futures import ProcessPoolExecutor
from functools import cache
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

import scmbench
from scmbench.estimation.options import DEFAULT_METHOD

SCHEDULES = ("spread", "weekday", "daily")
DAYS, QUIET_DAYS = 112, 28
PARTICIPANTS, DONORS = 15, 30
CUT = 0.15
HOURS = pd.Timedelta(hours=3)


@cache
def readings(path: Path) -> pd.DataFrame:
    return scmbench.read(path).load


def trial(path: Path, schedule: str, seed: int, method: str) -> dict[str, object]:
    logging.disable(logging.WARNING)
    rng, whole = np.random.default_rng(seed), readings(path)
    days = pd.DatetimeIndex(whole.index).normalize().unique()[1:-1]
    days = days[rng.integers(len(days) - DAYS) :][: DAYS + 1]
    load = whole.loc[days[0] : days[-1]].iloc[:-1]
    covered = load.columns[(load.notna().mean() > 0.95) & ((load == 0).mean() < 0.05)]
    load = load[rng.permutation(covered)[: PARTICIPANTS + DONORS]]
    participants = list(load.columns[:PARTICIPANTS])

    days = days[QUIET_DAYS:-1]
    days = days if schedule == "daily" else days[days.day_of_week < 5]
    days = days[np.sort(rng.choice(len(days), 12, replace=False))] if schedule == "spread" else days
    starts = (days.tz_localize(None) + pd.Timedelta(hours=rng.integers(9, 19))).tz_localize(days.tz)
    events = pd.DataFrame({"start": starts, "end": starts + HOURS})

    def total(data: pd.DataFrame) -> pd.Series:
        with threadpool_limits(1):
            result = scmbench.estimate(
                data, events, participants, method=method, jobs=0, placebo=False
            )
        return result.portfolio.iloc[0]

    plain = total(load)
    recovered = 100 * (1 - (1 - CUT) * plain["actual_kwh"] / plain["baseline_kwh"])
    if seed % 20 == 0:
        during = (
            pd.IntervalIndex.from_arrays(starts, starts + HOURS, "left").get_indexer(load.index)
            >= 0
        )
        load.loc[during, participants] *= 1 - CUT
        np.testing.assert_allclose(total(load)["delivered_pct"], recovered, atol=0.2)
    return {
        "panel": path.stem,
        "schedule": schedule,
        "holds": bool(plain["lower"] <= 0 <= plain["upper"]),
        "half_width": plain["half_width_pct"],
        "error": plain["delivered_pct"],
        "recovered": recovered,
        "left_out": plain["left_out"] / (PARTICIPANTS * len(events)),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("meters", nargs="+", type=Path)
    parser.add_argument("--method", default=DEFAULT_METHOD)
    parser.add_argument("--trials", type=int, default=60)
    parser.add_argument("--first-seed", type=int, default=0)
    arguments = parser.parse_args()
    seeds = range(arguments.first_seed, arguments.first_seed + arguments.trials)
    with ProcessPoolExecutor() as pool:
        plan = zip(*product(arguments.meters, SCHEDULES, seeds, [arguments.method]), strict=True)
        trials = pd.DataFrame(pool.map(trial, *plan))
    summary = trials.groupby(["panel", "schedule"], sort=False).agg(
        holds=("holds", "mean"),
        median_half_width=("half_width", "median"),
        mean_error=("error", "mean"),
        median_size_of_error=("error", lambda errors: errors.abs().median()),
        recovered=("recovered", "mean"),
        left_out=("left_out", "mean"),
    )
    print(summary.round(2).to_string())


if __name__ == "__main__":
    main()
