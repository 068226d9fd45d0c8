"""A run's scores, from its stored predictions. `run` and `leaderboard` both take them from here."""

from __future__ import annotations

from collections import defaultdict, deque
from collections.abc import Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd

from scmbench.base.arrays import Floats
from scmbench.base.errors import InputError
from scmbench.base.text import write_csv
from scmbench.benchmark import measuring, tables
from scmbench.benchmark.verification import Truth, check_csv, check_scores
from scmbench.benchmark.windows import PROTOCOLS
from scmbench.contract.metric import Metric
from scmbench.results.manifest import JobName, Manifest, Record, TaskEntry
from scmbench.results.parquet import PREDICTIONS, Columns
from scmbench.results.run_folder import RunFolder
from scmbench.results.score_file import Outline
from scmbench.results.stored import RESTORE

_READ_AHEAD = 4


class Setting(NamedTuple):
    """Scores can be ranked together only where all of this agrees."""

    fingerprint: str
    split: tuple[int, ...]
    buildings: tuple[str, ...]
    scoring_version: int
    protocol: str
    windows: str

    @classmethod
    def of(cls, manifest: Manifest, protocol: str) -> Setting:
        task = manifest.task
        return cls(
            fingerprint=task.fingerprint,
            split=(task.split.train, task.split.validation, task.split.rows),
            buildings=tuple(sorted(task.buildings)),
            scoring_version=manifest.scoring_version,
            protocol=protocol,
            windows=task.windows[protocol].digest,
        )

    @property
    def dataset(self) -> Setting:
        """The part that a run's protocols share."""
        return self._replace(protocol="", windows="")


Truths = dict[Setting, Truth]
"""Shared by the runs that are read together, so that each is held to the others."""


@dataclass(frozen=True)
class EventScores:
    """One method's, under one protocol, over all the buildings."""

    portfolio: dict[str, float]
    step_mse: Floats

    @classmethod
    def of(cls, by_building: list[Columns]) -> EventScores:
        first, *others = by_building
        numbers = ("repeat", "step", "actual", "baseline")
        joined = pd.DataFrame({n: np.concatenate([own[n] for own in by_building]) for n in numbers})
        joined["timestamp"] = first["timestamp"].append([own["timestamp"] for own in others])
        building = np.arange(len(by_building)).repeat([len(own["step"]) for own in by_building])
        squared = (joined["baseline"] - joined["actual"]) ** 2
        mse = squared.groupby([joined["step"], building]).mean()
        return cls(measuring.portfolio(joined), mse.groupby(level="step").mean().to_numpy())


Source = Literal["recomputed", "published", "declared"]
"""From stored predictions; from the scores that a task ships; from anyone's `export`."""


@dataclass(frozen=True, eq=False)
class Run:
    manifest: Manifest
    name: str
    source: Source
    scores: pd.DataFrame
    study: pd.DataFrame
    """The scores of the donor study."""
    events: dict[tuple[str, str], EventScores]
    """By method and protocol, for the methods that served every building."""
    weights: dict[str, dict[str, pd.Series[float]]]
    """By method, building and donor."""
    seconds: pd.DataFrame
    """(methods, protocols)."""
    outlines: dict[str, Outline]
    """By protocol."""

    @property
    def portfolio(self) -> pd.DataFrame:
        rows = self.events.items()
        return pd.DataFrame({"method": m, "protocol": p, **e.portfolio} for (m, p), e in rows)

    def setting(self, protocol: str) -> Setting:
        return Setting.of(self.manifest, protocol)

    @property
    def settings(self) -> list[Setting]:
        return [self.setting(protocol) for protocol in self.manifest.task.windows]


@dataclass(frozen=True, eq=False)
class RecomputedRun(Run):
    folder: RunFolder
    records: dict[tuple[str, str], Record]
    """By method and building, without the donor study."""


def score_run(folder: RunFolder, manifest: Manifest, name: str, truths: Truths) -> RecomputedRun:
    """Score every stored prediction, and refuse a record that says otherwise."""
    for protocol, windows in manifest.task.windows.items():
        truths.setdefault(Setting.of(manifest, protocol), Truth(protocol, windows.windows))
    stored = sorted(
        folder.checked_records(manifest), key=lambda r: (r.donors or 0, r.method, r.building)
    )
    scores: dict[JobName, dict[str, dict[str, float]]] = {record.job: {} for record in stored}
    events, truth = {}, {p: truths[Setting.of(manifest, p)] for p in manifest.task.windows}
    by_building: dict[tuple[str, str], list[Columns]] = defaultdict(list)
    for record, by_protocol in zip(stored, _predictions(folder, stored), strict=True):
        predictions_file, job_file = folder.file(record, "predictions"), folder.file(record, "jobs")
        for protocol, table in by_protocol.items():
            truth[protocol].admit(table, record.building, predictions_file)
            fresh = scores[record.job][protocol] = measuring.score(table)
            check_scores(job_file, protocol, record.scores[protocol], fresh)
            if protocol != "one-step" and record.donors is None:
                key = record.method, protocol
                by_building[key].append(table)
                if len(by_building[key]) == len(manifest.task.buildings):
                    events[key] = EventScores.of(by_building.pop(key))

    scored = [record.but(scores=scores[record.job]) for record in stored]
    main = [record for record in scored if record.donors is None]
    return RecomputedRun(
        manifest,
        name,
        "recomputed",
        folder=folder,
        records={(record.method, record.building): record for record in main},
        scores=tables.scores(main, manifest).drop(columns="donors"),
        study=tables.scores([record for record in scored if record.donors is not None], manifest),
        events=events,
        weights=_weights(folder, main),
        seconds=tables.method_seconds(main, manifest),
        outlines={protocol: own.outline for protocol, own in truth.items()},
    )


def _predictions(folder: RunFolder, records: list[Record]) -> Iterator[dict[str, Columns]]:
    """Each job's, by protocol. A thread reads the next few while these are scored."""
    with ThreadPoolExecutor(1) as reader:
        ahead: deque[Future[dict[str, Columns]]] = deque()
        for record in records:
            ahead.append(
                reader.submit(folder.predictions, record, list(PREDICTIONS), record.scores)
            )
            if len(ahead) > _READ_AHEAD:
                yield ahead.popleft().result()
        yield from (reading.result() for reading in ahead)


def _weights(folder: RunFolder, records: list[Record]) -> dict[str, dict[str, pd.Series[float]]]:
    found: dict[str, dict[str, pd.Series[float]]] = {}
    for record in records:
        if "weights" in record.sha256:
            found.setdefault(record.method, {})[record.building] = folder.weights(record)
    return found


def write_tables(run: RecomputedRun, extra: Iterable[Metric]) -> pd.DataFrame:
    """Write the run's CSV files. Returns scores.csv, which has a column for each `extra` metric."""
    scores = tables.add_metrics(run.scores, run.folder, run.records.values(), extra)
    write_csv(scores, run.folder.path / "scores.csv")
    for name, table in {"donors.csv": run.study, "portfolio.csv": run.portfolio}.items():
        if len(table):
            write_csv(table, run.folder.path / name)
        else:
            (run.folder.path / name).unlink(missing_ok=True)  # its results may be superseded
    return scores


def read_run(path: Path, name: str, truths: Truths) -> Run:
    """A finished run from a folder that anyone may have written, with all its files checked."""
    folder = RunFolder(path)
    manifest = folder.manifest()
    _check_manifest(manifest, folder.manifest_file)
    run = score_run(folder, manifest, name, truths)
    check_csv(path / "scores.csv", run.scores, tables.KEYS)
    if len(run.study):
        check_csv(path / "donors.csv", run.study, ["donors", *tables.KEYS])
    if run.events:
        check_csv(path / "portfolio.csv", run.portfolio, ["method", "protocol"])
    return run


def _check_manifest(manifest: Manifest, file: Path) -> None:
    if not manifest.complete:
        command = "suite" if manifest.suite else "run"
        raise InputError(
            f"{file}: this run is unfinished. Repeat its `scmbench {command}` command with the "
            "same --out, which keeps the finished work."
        )
    check_task(manifest.task, file)


def check_task(task: TaskEntry, file: Path) -> None:
    if strange := [name for name in task.windows if name not in PROTOCOLS]:
        raise InputError(f"{file}: task.windows: {strange[0]!r} is not a protocol. {RESTORE}")
    if len(set(task.buildings)) < len(task.buildings):
        raise InputError(f"{file}: task.buildings: one is listed twice. {RESTORE}")
