"""The search for `lam` against fixed values, on the suite's datasets.

    python benchmarks/lam.py runs/lam

A repeated command resumes. docs/benchmarks.md has the results.
"""

import argparse
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import pandas as pd

import scmbench
from scmbench import Panel

BUILDINGS = 50
FIXED_LAMS = (45, 450, 4500)


def panels() -> Iterator[Panel]:
    yield from map(scmbench.read, ("drammen", "cambridge", "ausgrid-53"))
    yield (london := scmbench.read("london"))
    weeks = london.index.slice_indexer("2013-10-28", "2013-12-15")
    yield replace(london, load=london.load[weeks], name="london-seven-weeks")
    yield scmbench.read("swiss")


def mean_errors(panel: Panel, lam: int | None, out: Path) -> pd.Series:
    """By protocol."""
    scores = scmbench.run(
        panel,
        methods="scm-dpast",
        params={"scm-dpast": {"lam": lam}},
        buildings=BUILDINGS,
        reference="none",
        mlflow=False,
        out=out / f"{panel.name}-{lam}",
    )
    return scores.groupby("protocol")["mse"].mean()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("out", type=Path)
    parser.add_argument("--only", nargs="+", help="the names of some of the panels")
    arguments = parser.parse_args()
    out = arguments.out
    for panel in panels():
        if arguments.only and panel.name not in arguments.only:
            continue
        searched = mean_errors(panel, None, out)
        fixed = pd.DataFrame({lam: mean_errors(panel, lam, out) for lam in FIXED_LAMS})
        for protocol, own in fixed.iterrows():
            ratio = searched[str(protocol)] / own.min()
            print(f"{panel.name}, {protocol}: {ratio:.3f} (lam {own.idxmin()})", flush=True)


if __name__ == "__main__":
    main()
