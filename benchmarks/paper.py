"""The paper's experiment on the 53 Ausgrid homes, and why methods with no donors do badly there.

    python benchmarks/paper.py runs/paper

A repeated command resumes. docs/benchmarks.md has the results.
"""

import argparse
import tomllib
from pathlib import Path

import numpy as np
import pandas as pd

import scmbench
from scmbench.cli.notes import show_log

CONFIG = Path(__file__).with_name("paper.toml")
PUBLISHED = tomllib.loads(CONFIG.read_text(encoding="utf-8"))["published"]
NO_DONORS = ["mid5of10", "moving-average", "polynomial", "xgboost"]
LARGEST = 5
REPEATS = 1  # The paper's three take three times as long.


def errors(dataset: str, methods: list[str], out: Path) -> pd.DataFrame:
    """The MSEs by protocol and home. The datasets bring their own weather and batteries."""
    scores = scmbench.run(
        dataset,
        config=CONFIG,
        methods=methods,
        buildings="all",
        params={"all": {"repeats": REPEATS}},
        weather=None,
        prices=None,
        battery="none",
        out=out / dataset,
        mlflow=False,
    )
    return scores.pivot(index=["protocol", "building"], columns="method", values="mse")[methods]


def beside_published(mse: pd.DataFrame) -> pd.DataFrame:
    one_step, event = mse.xs("one-step"), mse.xs("event")
    columns = {"mean": one_step.mean(), "median": one_step.median(), "event": event.mean()}
    return pd.DataFrame({"published": pd.Series(PUBLISHED), **columns}).reindex(mse.columns)


def against_batteries(mse: pd.DataFrame, without: pd.DataFrame) -> pd.DataFrame:
    """How the one-step MSE that batteries add grows with the square of a home's battery."""
    load = scmbench.read("ausgrid-53").load
    kwh = (-load.clip(upper=0).mean() * 48).reindex(mse.index)
    print(f"Batteries, kWh:\n{kwh.describe().round(2).to_string()}")
    print(f"The largest:\n{kwh.nlargest(LARGEST).round(1).to_string()}")
    largest, rows = kwh.nlargest(LARGEST).index, {}
    for method, plain in without.items():
        own = mse[method]
        added = own - plain
        per_square_kwh = float(added @ kwh**2 / np.sum(kwh**4))
        needed = PUBLISHED[method] - plain.mean()
        rows[method] = {
            "no batteries": plain.mean(),
            "added per kWh^2": per_square_kwh,
            "R^2": 1 - np.sum((added - per_square_kwh * kwh**2) ** 2) / (len(kwh) * np.var(added)),
            "share of the largest": own[largest].sum() / own.sum(),
            "mean without them": own.drop(largest).mean(),
            "RMS kWh that gives the published": np.sqrt(needed / per_square_kwh),
            "RMS kWh here": np.sqrt(np.mean(kwh**2)),
        }
    return pd.DataFrame(rows).T


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("out", type=Path)
    out = parser.parse_args().out
    with show_log():
        mse = errors("ausgrid-53-batteries", [*PUBLISHED, "scm-feedback"], out)
        without = errors("ausgrid-53", NO_DONORS, out)
    print(beside_published(mse).round(4).to_string())
    batteries = against_batteries(*(pd.DataFrame(each.xs("one-step")) for each in (mse, without)))
    print(batteries.round(4).to_string())


if __name__ == "__main__":
    main()
