"""`pooled` against its best rival on events, and the search for `lam` against fixed values.

    python benchmarks/rivals.py DATA OUT skill [PANEL ...]
    python benchmarks/rivals.py DATA OUT chronos [PANEL ...]  # after skill; needs plugins/chronos
    python benchmarks/rivals.py DATA OUT lam [PANEL ...]

Runs are kept in OUT, so a repeated command resumes. docs/benchmarks.md has the results.
"""

import argparse
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from panels import PANELS

import scmbench
from scmbench import Panel
from scmbench.benchmark.options import RunOptions
from scmbench.benchmark.task import Task
from scmbench.fitting.core import Fitter, Recipe, Request
from scmbench.registry import Registry
from scmbench.report.statistics import compare

# The first so many are treated, which is what two cores can do in about an hour.
BUILDINGS = {"drammen": 20, "cambridge": 20, "ausgrid": 12, "london": 24, "london-seven-weeks": 30}
CHRONOS_EVERY_DAYS, CHRONOS_FEWEST_EVENTS = 5, 20
LAM_BUILDINGS = 50
FIXED_LAMS = (45, 450, 4500)


def errors(panel: Panel, out: Path, **options: Any) -> pd.DataFrame:
    """The MSEs by protocol and building, of each method that served every building."""
    defaults: dict[str, Any] = {"protocol": "event", "reference": "none", "mlflow": False}
    scores = scmbench.run(panel, out=out / panel.name, **defaults | options)
    return scores.pivot(index=["protocol", "building"], columns="method", values="mse").dropna(
        axis=1
    )


def skill_over(rival: str, mse: pd.DataFrame, method: str = "pooled") -> str:
    row = compare([mse], rival).to_dict("index")[method]
    return f"{row['skill']:.1%} ({row['skill_low']:.1%} to {row['skill_high']:.1%})"


def skill(panel: Panel, out: Path) -> dict[str, Any]:
    """The best rival is the one with the most skill on these very rows."""
    methods = scmbench.methods().query("plugin == 'scmbench'")["method"].tolist()
    mse = errors(panel, out, methods=methods, buildings=BUILDINGS[panel.name])
    rival = str(compare([mse], "pooled")["skill"].drop("pooled").idxmax())
    return {"buildings": len(mse), "best rival": rival, "skill": skill_over(rival, mse)}


def chronos(panel: Panel, out: Path) -> dict[str, Any]:
    """On some of the events of `skill`, with no audit or intervals, which would take hours."""
    task = Task.of(panel, RunOptions(buildings=BUILDINGS[panel.name], protocol=("event",)))
    [series] = task.protocols[0].series
    events = series.batch[series.scored]
    events = events[::CHRONOS_EVERY_DAYS] if len(events) > CHRONOS_FEWEST_EVENTS else events
    stored = pd.read_parquet(
        out.with_name("skill") / panel.name / "predictions",
        filters=[("method", "==", "pooled"), ("protocol", "==", "event")],
    )
    stored = stored[stored["timestamp"].isin(panel.index[events.rows.ravel()])]
    squares = (stored["baseline"] - stored["actual"]) ** 2
    mse = squares.groupby(stored["building"].astype(str)).mean().to_frame("pooled")

    rivals, request = ["chronos-2-scm", "chronos-2"], Request(events, auxiliary=True)
    for rival, building in product(rivals, task.buildings):
        recipe = Recipe(Registry().methods[rival], {}, task.split, seed=0, device="cpu")
        fitter = Fitter(recipe, task.panel, task.panel.meters.index(building), shared=None)
        [repeat] = fitter.answer([request])
        missed = repeat.whole(request).baseline - fitter.scene.actual(events.rows)
        mse.loc[building, rival] = np.nanmean(missed**2)
    return {"events": len(events)} | {rival: skill_over(rival, mse) for rival in rivals}


def lam(panel: Panel, out: Path) -> dict[str, Any]:
    """The search's mean MSE, over that of the best fixed value."""
    common = {"methods": "scm-dpast", "protocol": "one-step,event", "buildings": LAM_BUILDINGS}
    means = {
        value: errors(panel, out / f"{value}", params={"scm-dpast": {"lam": value}}, **common)
        .groupby("protocol")["scm-dpast"]
        .mean()
        for value in (None, *FIXED_LAMS)
    }
    searched, fixed = means.pop(None), pd.DataFrame(means)
    return {
        str(protocol): f"{searched[str(protocol)] / own.min():.3f} (lam {own.idxmin()})"
        for protocol, own in fixed.iterrows()
    }


def main() -> None:
    studies = {study.__name__: study for study in (skill, chronos, lam)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("out", type=Path)
    parser.add_argument("study", choices=studies)
    parser.add_argument("panels", nargs="*", default=list(PANELS))
    given = parser.parse_args()
    for name in given.panels:
        print(name, studies[given.study](PANELS[name](given.data), given.out / given.study))


if __name__ == "__main__":
    main()
