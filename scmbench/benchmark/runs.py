"""A run's scores, from its stored predictions. `run` and `leaderboard` both take them from here."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from itertools import groupby
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from scmbench.arrays import Floats
from scmbench.benchmark import metrics, tables
from scmbench.benchmark.protocols import PROTOCOLS
from scmbench.benchmark.verification import Truth, check_csv, check_scores
from scmbench.errors import InputError
from scmbench.metric import Metric
from scmbench.results.manifest import JobName, Manifest, Record
from scmbench.results.parquet import PREDICTIONS, WEIGHTS
from scmbench.results.run_folder import RunFolder
from scmbench.results.stored import RESTORE
from scmbench.text import write_csv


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
    def of(cls, by_building: list[pd.DataFrame]) -> EventScores:
        joined = pd.concat(by_building, ignore_index=True)
        building = np.arange(len(by_building)).repeat([len(table) for table in by_building])
        squared = (joined["baseline"] - joined["actual"]) ** 2
        mse = squared.groupby([joined["step"], building]).mean()
        return cls(metrics.portfolio(joined), mse.groupby(level="step").mean().to_numpy())


@dataclass(frozen=True, eq=False)
class Run:
    folder: RunFolder
    manifest: Manifest
    name: str
    records: dict[tuple[str, str], Record]
    """By method and building, without the donor study."""
    scores: pd.DataFrame
    study: pd.DataFrame
    """The scores of the donor study."""
    events: dict[tuple[str, str], EventScores]
    """By method and protocol, for the methods that served every building."""
    weights: dict[str, dict[str, pd.Series[float]]]
    """By method, building and donor."""

    @cached_property
    def seconds(self) -> pd.DataFrame:
        return tables.method_seconds(self.records.values(), self.manifest)

    @property
    def portfolio(self) -> pd.DataFrame:
        rows = self.events.items()
        return pd.DataFrame({"method": m, "protocol": p, **e.portfolio} for (m, p), e in rows)

    def setting(self, protocol: str) -> Setting:
        return Setting.of(self.manifest, protocol)


def score_run(folder: RunFolder, manifest: Manifest, name: str, truths: Truths) -> Run:
    """Score every stored prediction, and refuse a record that says otherwise."""
    for protocol, windows in manifest.task.windows.items():
        truths.setdefault(Setting.of(manifest, protocol), Truth(protocol, windows.windows))
    stored = sorted(
        folder.checked_records(manifest), key=lambda r: (r.donors or 0, r.method, r.building)
    )
    scores: dict[JobName, dict[str, dict[str, float]]] = {record.job: {} for record in stored}
    events = {}
    for (donors, method), group in groupby(stored, lambda record: (record.donors, record.method)):
        records = list(group)
        for protocol in manifest.task.windows:
            truth, event_tables = truths[Setting.of(manifest, protocol)], []
            for record in (record for record in records if protocol in record.scores):
                table = folder.table(record, "predictions", list(PREDICTIONS), protocol)
                truth.admit(table, record.building, folder.file(record, "predictions"))
                fresh = scores[record.job][protocol] = metrics.score(table)
                check_scores(folder.file(record, "jobs"), protocol, record.scores[protocol], fresh)
                if protocol != "one-step" and donors is None:
                    event_tables.append(table)
            if len(event_tables) == len(manifest.task.buildings):
                events[method, protocol] = EventScores.of(event_tables)

    scored = [record.but(scores=scores[record.job]) for record in stored]
    main = [record for record in scored if record.donors is None]
    return Run(
        folder,
        manifest,
        name,
        records={(record.method, record.building): record for record in main},
        scores=tables.scores(main, manifest).drop(columns="donors"),
        study=tables.scores([record for record in scored if record.donors is not None], manifest),
        events=events,
        weights=_weights(folder, main),
    )


def _weights(folder: RunFolder, records: list[Record]) -> dict[str, dict[str, pd.Series[float]]]:
    found: dict[str, dict[str, pd.Series[float]]] = {}
    for record in records:
        if "weights" in record.sha256:
            table = folder.table(record, "weights", list(WEIGHTS))
            weights = pd.Series(table["weight"].to_numpy(), index=table["donor"].to_numpy())
            found.setdefault(record.method, {})[record.building] = weights
    return found


def write_tables(run: Run, extra: Iterable[Metric]) -> pd.DataFrame:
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
        raise InputError(
            f"{file}: this run is unfinished. Repeat its `scmbench run` command with the same "
            "--out, which keeps the finished work."
        )
    if strange := [name for name in manifest.task.windows if name not in PROTOCOLS]:
        raise InputError(f"{file}: task.windows: {strange[0]!r} is not a protocol. {RESTORE}")
    if len(set(manifest.task.buildings)) < len(manifest.task.buildings):
        raise InputError(f"{file}: task.buildings: one is listed twice. {RESTORE}")
