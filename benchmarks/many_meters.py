"""How time and memory grow with the meters, and what the cap on donors costs. Homes are simulated.

python benchmarks/many_meters.py [estimate] [run] [cap]
"""

from pathlib import Path

import numpy as np
import pandas as pd
from measuring import JOBS, measure, run_rows

import scmbench
from scmbench.simulation.simulator import simulate

WEEKS, EVENTS = 12, 8
SMALL, LARGE = 247, 2470
MANY, IN_A_REGION, TREATED = 20_000, 2000, 50
CAPPED = ["kmeans-lasso", "scm-s1", "scm-tpast", "scm-like-days"]


def homes(meters: int, days: int, seed: int = 0) -> pd.DataFrame:
    return simulate(meters, days, seed=seed, batteries=False).load.round(3)


def estimate(folder: Path) -> None:
    """Half of the meters take part in an event a week. The placebo runs too."""
    load = homes(LARGE, 7 * WEEKS)
    days = pd.Timestamp(load.index[0].date()) + pd.to_timedelta(
        7 * np.arange(WEEKS - EVENTS, WEEKS) + 2, "D"
    )
    events = pd.DataFrame({"start": [f"{day:%Y-%m-%d} 17:00" for day in days]})
    events["end"] = events["start"].str.replace("17:00", "20:00")
    events.to_csv(folder / "events.csv", index=False)
    costs = {}
    for meters in SMALL, LARGE:
        data, participants = folder / f"{meters}.parquet", folder / f"participants-{meters}.csv"
        scmbench.convert(load.iloc[:, :meters], data)
        pd.DataFrame({"meter": load.columns[: meters // 2]}).to_csv(participants, index=False)
        files = "--data", data, "--events", folder / "events.csv", "--participants", participants
        costs[meters] = measure(
            "estimate", *files, "--jobs", str(JOBS), "--out", folder / str(meters)
        )
        print(f"estimate on {meters} meters: {costs[meters]}")
    print(f"  {costs[LARGE].seconds / costs[SMALL].seconds:.1f} times the time")


def run(folder: Path) -> None:
    """A year, in regions with weather of their own. The reference runs too."""
    regions = (
        homes(IN_A_REGION, 365, seed).add_prefix(f"{seed}-") for seed in range(MANY // IN_A_REGION)
    )
    scmbench.convert(pd.concat(regions, axis="columns", sort=False), folder / "many.parquet")
    flags = "--methods", "scm-s1", "--buildings", str(TREATED), "--jobs", str(JOBS)
    cost = measure("run", "--data", folder / "many.parquet", *flags, "--out", folder / "many")
    print(f"scm-s1 on {TREATED} of {MANY} meters: {cost}")


def cap(folder: Path) -> None:
    """The change in mean MSE from the whole pool of one region."""
    load = homes(IN_A_REGION, 365)
    mse = {
        most: scmbench.run(load, methods=CAPPED, buildings=12, max_donors=most)
        .groupby(["method", "protocol"])["mse"]
        .mean()
        for most in ("all", 500, 150)
    }
    changes = pd.DataFrame(mse).div(mse["all"], axis="index").drop(columns="all") - 1
    print("Change in MSE, %, by --max-donors:", (100 * changes).unstack().round(1), sep="\n")


if __name__ == "__main__":
    run_rows({"estimate": estimate, "run": run, "cap": cap}, __doc__)
