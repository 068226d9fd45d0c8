"""Time the leaderboard on a synthetic run folder. Nothing is fitted.

python benchmarks/page.py [--methods 24] [--buildings 50] [--years 3] [--keep DIR]
"""

from __future__ import annotations

import argparse
import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import scmbench
from scmbench.base.arrays import Floats
from scmbench.benchmark.measuring import Scorer, score
from scmbench.benchmark.recomputing import score_run, write_tables
from scmbench.benchmark.scoring import SCORING_VERSION
from scmbench.benchmark.splitting import PAPER_SPLIT, cuts
from scmbench.contract.training import Pool
from scmbench.fitting.split import Split
from scmbench.registry import Registry
from scmbench.results import parquet
from scmbench.results.declarations import ProtocolEntry
from scmbench.results.manifest import Manifest, Record
from scmbench.results.provenance import plain
from scmbench.results.run_folder import RunFolder

METERS = 300


def synthesise(path: Path, methods: int, buildings: int, years: float) -> None:
    """Half-hourly homes under `one-step` and `event`. Half the methods have donor weights."""
    rng, folder = np.random.default_rng(0), RunFolder(path)
    index = pd.date_range("2010-07-01", periods=int(years * 365) * 48, freq="30min", tz="UTC")
    split = Split(*cuts(PAPER_SPLIT, index), Pool(np.arange(METERS)))
    test = index[split.n_seen // 48 * 48 :].as_unit("ms")
    slot = np.arange(len(test)) % 48
    evening = (slot >= 34) & (slot < 40)
    windows = {"one-step": (slot >= 0, np.ones_like(slot)), "event": (evening, slot - 33)}
    scorer = Scorer(Registry())
    meters = [f"home-{n:03}" for n in range(max(METERS, buildings))]
    counts = {name: int((step[rows] == 1).sum()) for name, (rows, step) in windows.items()}
    manifest = _manifest(index, split, counts, methods, meters[:buildings])

    for building in meters[:buildings]:
        usual = rng.lognormal(-0.8, 0.4) * (1.2 + np.sin((slot - 24) * np.pi / 24))
        actual = (usual * rng.gamma(2, 0.5, len(test))).round(3)
        for n, method in enumerate(manifest.methods):
            labels = {"method": method, "building": building}
            baseline = usual * (1 + rng.normal(0, 0.2 + 0.02 * n, len(test)))
            parts = {
                protocol: _predictions(test, step, actual, baseline)[rows].assign(
                    protocol=protocol, **labels
                )
                for protocol, (rows, step) in windows.items()
            }
            record = Record(
                method=method,
                building=building,
                donors=None,
                key="synthetic",
                status=dict.fromkeys(parts, "ok"),
                reason=dict.fromkeys(parts, ""),
                scores={
                    name: plain(score(part, scorer.built_in_metrics))
                    for name, part in parts.items()
                },
                seconds={},
                sha256={},
            )
            files = {"predictions": parquet.write(list(parts.values()))}
            if n % 2 == 0:
                weights = pd.DataFrame({"donor": meters, "weight": rng.laplace(size=len(meters))})
                files["weights"] = parquet.write([weights[weights["donor"] != building]])
            folder.save(record, files)
    write_tables(score_run(folder, manifest, path.name, {}, scorer))
    folder.write_manifest(manifest)


def _predictions(
    times: pd.DatetimeIndex, step: Any, actual: Floats, baseline: Floats
) -> pd.DataFrame:
    table = pd.DataFrame({"timestamp": times, "step": step, "actual": actual, "baseline": baseline})
    # A conformal width changes every few days at each time of day, and is kept in between.
    errors = np.abs(baseline - actual).reshape(-1, 48)
    widths = 2 * errors[np.arange(len(errors)) // 7 * 7].ravel()
    blank = dict.fromkeys(["event_half_width", "gained", "added", "worst_gain"], np.nan)
    blank |= dict.fromkeys(parquet.QUANTILES, np.nan)
    return table.assign(half_width=widths, **blank, repeat=np.int16(0))


def _manifest(
    index: pd.DatetimeIndex,
    split: Split,
    windows: dict[str, int],
    methods: int,
    buildings: list[str],
) -> Manifest:
    registry = Registry()
    texts = ["family", "summary", "plugin", "version", "code", "key", "command"]
    entry = {**dict.fromkeys(texts, "synthetic"), "params": {}}
    content = {
        "scoring_version": SCORING_VERSION,
        "id": "synthetic",
        "config": {},
        "versions": {},
        "complete": True,
        "task": {
            "fingerprint": "synthetic",
            "split": {"train": split.n_train, "validation": split.n_seen, "rows": len(index)},
            "windows": {
                name: {"windows": count, "notice_steps": 0, "digest": ""}
                for name, count in windows.items()
            },
            "buildings": buildings,
            "seed": 0,
        },
        "protocols": {
            name: ProtocolEntry.of(registry.protocols[name], registry.protocols.origins[name])
            for name in windows
        },
        "metrics": Scorer(registry).metrics,
        "data": {
            "name": "synthetic",
            "simulated": "homes and baselines",
            "meters": max(METERS, len(buildings)),
            "start": index[0].isoformat(),
            "end": index[-1].isoformat(),
            "step_minutes": 30,
        },
        "reference": f"method-{methods // 2:02}",
        "methods": {f"method-{n:02}": entry for n in range(methods)},
    }
    return Manifest.model_validate(content)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--methods", type=int, default=24)
    parser.add_argument("--buildings", type=int, default=50)
    parser.add_argument("--years", type=float, default=3)
    parser.add_argument("--keep", type=Path, metavar="DIR", help="keep the folder, or reuse it")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        folder = arguments.keep or Path(scratch)
        if not (folder / "run.json").exists():
            synthesise(folder, arguments.methods, arguments.buildings, arguments.years)
        wall, cpu = time.perf_counter(), time.process_time()
        table = scmbench.leaderboard(folder, out=folder)
        wall, cpu = time.perf_counter() - wall, time.process_time() - cpu
        print(
            f"{table['method'].nunique()} methods, {table['buildings'].max()} buildings: "
            f"{wall:.1f} s wall, {cpu:.1f} s CPU, "
            f"{(folder / 'index.html').stat().st_size / 1e6:.1f} MB"
        )


if __name__ == "__main__":
    main()
