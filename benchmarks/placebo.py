"""How far each method's estimate is from zero, for homes that had no events.

    python benchmarks/placebo.py METERS EVENTS GROUPS [METHOD ...]

GROUPS has the columns `meter` and `tariff`. Of its well-covered `Std` homes, 50 are given the
real events, and the other `Std` homes are donors. Figures are percentages of the metered kWh.
"""

import argparse
import time
from pathlib import Path

import numpy as np
import pandas as pd

import scmbench

METHODS = [
    "scm-bounded",
    "scm-like-days",
    "scm-s1",
    "scm-exf",
    "kmeans-lasso",
    "scm-tpast",
    "scm-dpast",
    "caiso-10in10",
]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    for name in ("meters", "events", "groups"):
        parser.add_argument(name, type=Path)
    parser.add_argument("methods", nargs="*", default=METHODS)
    parser.add_argument("--notice", default="0")
    arguments = parser.parse_args()
    standard = pd.read_csv(arguments.groups).query("tariff == 'Std'")["meter"]
    load = scmbench.read(arguments.meters).load[list(standard)]
    covered = load.columns[load.notna().mean() > 0.95]
    homes = list(np.random.default_rng(0).permutation(covered)[:50])

    print("method          bias High  bias Low  a home's bias  an event's error  seconds")
    for method in arguments.methods:
        started = time.perf_counter()
        events = scmbench.estimate(
            load, arguments.events, homes, method=method, placebo=False, notice=arguments.notice
        ).delivered.query("status == 'ok'")
        percent = 100 / events["actual_kwh"].sum()
        bands = events.groupby("band")[["delivered_kwh", "actual_kwh"]].sum()
        bias = 100 * bands["delivered_kwh"] / bands["actual_kwh"]
        by_home = events.groupby(["meter", "band"])["delivered_kwh"].sum().abs().sum() * percent
        by_event = events["delivered_kwh"].abs().sum() * percent
        print(
            f"{method:15} {bias['High']:+9.1f} {bias['Low']:+9.1f} {by_home:14.1f} "
            f"{by_event:17.1f} {time.perf_counter() - started:8.0f}",
            flush=True,
        )


if __name__ == "__main__":
    main()
