"""Candidates for `estimate`'s default: their error, and what gaming earns, with an hour's notice.

    python benchmarks/default_method.py METERS [METERS ...]

Each file gives 12 buildings among its first 60 meters, over its first 7 and 40 weeks. The error
is the geometric mean of the buildings' MSE as a multiple of `caiso-10in10`'s. The gain is the
mean of their `worst_gain`.
"""

import argparse
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import scmbench

METHODS = ["scm-like-days", "scm-tpast", "scm-exf", "caiso-10in10"]
WEEKS = (7, 40)


def measure(load: pd.DataFrame) -> pd.DataFrame:
    options: dict[str, Any] = {
        "notice": 1,
        "buildings": 12,
        "reference": "none",
        "mlflow": False,
        "jobs": 0,
    }
    scores = scmbench.run(load, methods=METHODS, protocol="event,gaming", **options)
    by_building = scores.set_index(["protocol", "building", "method"])
    mse = by_building.loc["event"]["mse"].unstack()
    ratios = mse.div(mse["caiso-10in10"], axis="index")
    gains = by_building.loc["gaming"]["worst_gain"].unstack()
    return pd.DataFrame({"error": np.exp(ratios.apply(np.log).mean()), "gain": gains.mean()})


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("meters", nargs="+", type=Path)
    results = {}
    for path in parser.parse_args().meters:
        load = scmbench.read(path).load.iloc[:, :60]
        for weeks in WEEKS:
            first = load[load.index < load.index[0] + pd.Timedelta(weeks=weeks)]
            results[path.stem, weeks] = measure(first).unstack()
    print(pd.DataFrame(results).T.round(2).to_string())


if __name__ == "__main__":
    main()
