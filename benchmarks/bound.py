"""What `scm-bounded`'s bound costs in accuracy, on the development seasons.

python benchmarks/bound.py runs/bound docs/bound.svg
"""

import argparse
from pathlib import Path

import pandas as pd
from matplotlib import rc_context
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

import scmbench
from scmbench_settlement.method import BoundedScm

BOUNDS = (0.1, 0.2, 0.33, 0.5, 1.0)
KINDS = {"skill_commercial": "Commercial", "skill": "All", "skill_homes": "Homes"}


def overall(bound: float, out: Path) -> pd.Series:
    table = scmbench.suite(
        track="season",
        dev=True,
        methods=BoundedScm.name,
        params={BoundedScm.name: {"max_gain": bound}},
        rivals=False,
        mlflow=False,
        out=out / str(bound),
    )
    own = table["method"].str.startswith(BoundedScm.name) & (table["source"] == "recomputed")
    return table[own & table["dataset"].str.startswith("overall-season")].iloc[0]


def draw(scores: pd.DataFrame, path: Path) -> None:
    figure = Figure(figsize=(6, 3.4), layout="constrained")
    axes = figure.subplots()
    for column, label in KINDS.items():
        axes.plot(scores.index, scores[column], marker="o", label=label)
    axes.axvline(BoundedScm.max_gain, color="grey", linestyle=":", label="The default")
    axes.set(xlabel="max_gain (kWh earned for each kWh added)", ylabel="Skill over caiso-10in10")
    axes.set(xlim=(0, None), ylim=(0, None))
    axes.yaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    figure.legend(loc="outside upper center", ncols=4, frameon=False)
    with rc_context({"svg.fonttype": "none"}):
        figure.savefig(path, metadata={"Date": None, "Creator": None})


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("out", type=Path)
    parser.add_argument("figure", type=Path)
    arguments = parser.parse_args()
    rows = pd.DataFrame({bound: overall(bound, arguments.out) for bound in BOUNDS}).T
    scores = rows[[*KINDS, "portfolio_mae_pct", "worst_gain"]].astype(float)
    print(scores.round(3).to_string())
    draw(scores, arguments.figure)


if __name__ == "__main__":
    main()
