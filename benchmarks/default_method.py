"""Methods as `estimate --fit before` runs them on the suite's seasons, fitted again as they go on.

    python benchmarks/default_method.py [--dev] [--methods NAME,...]

No event took place, so every delivery is an error. Rows count whatever their status, so that a
method gains nothing from doubting its worst; only `holds_if_ok` is of the `ok` rows alone.
Skill and portfolio error are against `caiso-10in10`, and each source has an equal say.
"""

import argparse
import logging
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass

import numpy as np
import pandas as pd
from seasons import season_of, season_tasks
from threadpoolctl import threadpool_limits

from scmbench.estimation.options import DEFAULT_METHOD

REFERENCE = "caiso-10in10"
LARGEST_RATIO = 100


@dataclass(frozen=True)
class Errors:
    rows: pd.DataFrame
    """As `delivered.csv`, by meter and start."""
    squares: pd.Series
    """Of the error in each interval, by meter and time."""


def errors_of(task: str, method: str, dev: bool) -> Errors:
    logging.disable(logging.WARNING)
    season = season_of(task, dev)
    with threadpool_limits(1):
        result = season.settle(season.panel.load, season.starts, method)
    rows = result.delivered.set_index(["meter", "start"]).dropna(subset="delivered_kwh")
    intervals = result.baselines.set_index(["meter", "timestamp"])
    return Errors(rows, (intervals["baseline"] - intervals["actual"]).dropna() ** 2)


def log_ratio(squares: pd.Series, reference: pd.Series) -> float:
    """The mean over meters, where both have an error."""
    mse = pd.DataFrame({"own": squares, "rule": reference}).dropna().groupby("meter").mean()
    ratios = (mse["own"] / mse["rule"]).clip(1 / LARGEST_RATIO, LARGEST_RATIO)
    return float(np.log(ratios).mean())


def portfolio_error(rows: pd.DataFrame) -> float:
    by_event = rows.assign(load=rows["actual_kwh"].abs()).groupby("start")
    return float(by_event["delivered_kwh"].sum().abs().mean() / by_event["load"].sum().mean())


def scores(own: Errors, rule: Errors) -> dict[str, float]:
    bounded = own.rows.dropna(subset="lower")
    holds = (bounded["lower"] <= 0) & (bounded["upper"] >= 0)
    return {
        "skill": log_ratio(own.squares, rule.squares),
        "skill_in_totals": log_ratio(
            own.rows["delivered_kwh"] ** 2, rule.rows["delivered_kwh"] ** 2
        ),
        "portfolio_error": portfolio_error(own.rows),
        "the_rules": portfolio_error(rule.rows),
        "holds": holds.mean(),
        "holds_if_ok": holds[bounded["status"] == "ok"].mean(),
        "suspect": own.rows["status"].eq("suspect").mean(),
    }


def in_percent(table: pd.DataFrame) -> str:
    skills = {name: 1 - np.exp(table[name]) for name in ("skill", "skill_in_totals")}
    return (100 * table.assign(**skills)).round(1).to_string()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--dev", action="store_true")
    parser.add_argument("--methods", default=DEFAULT_METHOD)
    arguments = parser.parse_args()
    tasks, methods = season_tasks(), arguments.methods.split(",")
    sources = [task.dataset for task in tasks]
    with ProcessPoolExecutor() as pool:
        jobs = {
            (method, task.name): pool.submit(errors_of, task.name, method, arguments.dev)
            for method in dict.fromkeys([REFERENCE, *methods])
            for task in tasks
        }
        for method in methods:
            table = pd.DataFrame(
                {
                    task.name: scores(
                        jobs[method, task.name].result(), jobs[REFERENCE, task.name].result()
                    )
                    for task in tasks
                }
            ).T
            table.loc["overall"] = table.groupby(sources).mean().mean()
            print(f"{method}\n{in_percent(table)}\n", flush=True)


if __name__ == "__main__":
    main()
