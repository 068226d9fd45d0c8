"""Time whole commands at the paper's size, on simulated homes, with their peak memory.

    python benchmarks/commands.py [start] [demo] [linear] [growth] [all]

Memory is the proportional set size summed over the command and its workers, so it needs Linux.
"""

import argparse
import json
import sys
import tempfile
import time
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import psutil
from threadpoolctl import threadpool_limits

import scmbench
from scmbench.data.datasets.simulator import simulate

JOBS = 2
LINEAR = "scm-classic,scm-simplex,scm-free,scm-s1,scm-exf,scm-tpast,scm-dpast,scm-feedback"
PAPER = "averaging,regression,clustering,scm"


@dataclass(frozen=True)
class Cost:
    seconds: float
    gigabytes: float

    def __str__(self) -> str:
        return f"{self.seconds:.1f} s, {self.gigabytes:.2f} GB"


def measure(*words: str | Path) -> Cost:
    started, peak = time.perf_counter(), 0
    with tempfile.TemporaryFile("w+") as output:
        command = [sys.executable, "-m", "scmbench", *words]
        process = psutil.Popen(command, stdout=output, stderr=output)
        while True:
            with suppress(psutil.TimeoutExpired):
                status = process.wait(0.25)
                break
            with suppress(psutil.Error):
                family = [process, *process.children(recursive=True)]
                peak = max(peak, sum(member.memory_full_info().pss for member in family))
        if status:
            output.seek(0)
            sys.exit(output.read())
    return Cost(time.perf_counter() - started, peak / 1e9)


@cache
def paper_size(folder: Path) -> tuple[Path, Path]:
    """Write the meters and their weather."""
    panel = simulate(300, 1096, start="2010-07-01")
    assert panel.weather is not None
    scmbench.convert(panel, folder / "homes.parquet")
    panel.weather.rename_axis("timestamp").to_parquet(folder / "weather.parquet")
    return folder / "homes.parquet", folder / "weather.parquet"


def start(folder: Path) -> None:
    for word in ("--help", "methods"):
        seconds = np.median([measure(word).seconds for _ in range(5)])
        print(f"scmbench {word}: {seconds:.2f} s (median of 5)")


def demo(folder: Path) -> None:
    whole_run("demo", folder, "--methods", "all")


def linear(folder: Path) -> None:
    meters, weather = paper_size(folder)
    data = "--data", meters, "--weather", weather, "--buildings", "50"
    whole_run("linear", folder, *data, "--methods", LINEAR)


def paper_methods(folder: Path) -> None:
    meters, weather = paper_size(folder)
    data = "--data", meters, "--weather", weather, "--buildings", "50"
    whole_run("all", folder, *data, "--methods", PAPER)


def whole_run(name: str, folder: Path, *flags: str | Path) -> None:
    """Run it, and split the workers' time into the methods' own and the harness's."""
    out = folder / name
    command = "run", *flags, "--jobs", str(JOBS), "--out", out
    cost = measure(*command)
    statuses = pd.read_csv(out / "scores.csv")["status"].value_counts().to_dict()
    records = [json.loads(file.read_bytes()) for file in (out / "jobs").iterdir()]
    jobs = pd.DataFrame([r["seconds"] for r in records], [r["method"] for r in records])
    entries = json.loads((out / "run.json").read_bytes())["methods"]
    own = jobs[["fit", "one-step", "event"]].sum(axis="columns").groupby(level=0).sum()
    prepare = pd.Series({key: entry.get("prepare_seconds", 0) for key, entry in entries.items()})

    # With every job finished, the command only loads the data and makes the views.
    views = measure(*command, "--no-mlflow").seconds
    (out / "mlflow.db").unlink()
    mlflow = measure(*command).seconds - views
    parts = {
        "methods": (own + prepare).sum() / JOBS,
        "audit": jobs["audit"].sum() / JOBS,
        "intervals and scores": (jobs["total"].sum() - own.sum() - jobs["audit"].sum()) / JOBS,
        "loading, tables and page": views,
        "MLflow": mlflow,
    }
    parts["starting, storing and idling"] = cost.seconds - sum(parts.values())
    print(f"{name}: {cost}; {statuses}")
    for part, seconds in parts.items():
        print(f"  {part}: {seconds:.1f} s, {seconds / cost.seconds:.0%}")
    slowest = (own + prepare).nlargest(8)
    print("  core seconds:", ", ".join(f"{key} {value:.0f}" for key, value in slowest.items()))


def growth(folder: Path) -> None:
    """Ten times the meters: each home again, shifted by whole weeks."""
    small = paper_size(folder)[0]
    load = scmbench.read(small).load
    wide = np.hstack([np.roll(load, 336 * weeks, axis=0) for weeks in range(10)])
    large = folder / "large.parquet"
    scmbench.convert(pd.DataFrame(wide, load.index, [f"home-{n}" for n in range(3000)]), large)
    del wide
    for file in small, large:
        rows = np.asfortranarray(scmbench.read(file).load[: len(load) * 6 // 10])
        with threadpool_limits(1):
            started = time.perf_counter()
            meters = len(rows.T @ rows)
            product = time.perf_counter() - started
        del rows
        out = folder / f"growth-{meters}"
        flags = "--methods", "scm-s1", "--reference", "none", "--buildings", "50"
        cost = measure("run", "--data", file, *flags, "--jobs", str(JOBS), "--out", out)
        own = scmbench.leaderboard([out]).query("protocol == 'one-step'")["seconds"].item()
        print(f"{meters} meters: {cost}; the method {own:.2f} s; bare Gram product {product:.2f} s")


def main() -> None:
    rows = {"start": start, "demo": demo, "linear": linear, "growth": growth, "all": paper_methods}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("rows", nargs="*", default=list(rows), metavar="|".join(rows))
    parser.add_argument("--keep", type=Path, metavar="DIR", help="leave the runs in a new folder")
    arguments = parser.parse_args()
    if unknown := set(arguments.rows) - set(rows):
        parser.error(f"no row is called {unknown.pop()}")
    with tempfile.TemporaryDirectory() as scratch:
        folder = arguments.keep or Path(scratch)
        folder.mkdir(parents=True, exist_ok=not arguments.keep)
        for name in arguments.rows:
            rows[name](folder)
            sys.stdout.flush()


if __name__ == "__main__":
    main()
