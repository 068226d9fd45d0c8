"""One run folder, with every score recomputed from its predictions."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from itertools import groupby
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from scmbench.arrays import Floats
from scmbench.benchmark import metrics, tables
from scmbench.benchmark.verification import Truth, check_csv, check_scores
from scmbench.errors import InputError, describe
from scmbench.report.summary import method_seconds
from scmbench.results.manifest import RESTORE, read_manifest, read_records
from scmbench.results.run_folder import Record, RunFolder

# Each column, with the kinds of NumPy type that it may have.
_PREDICTIONS = {"repeat": "i", "timestamp": "M", "step": "i"} | dict.fromkeys(
    ["actual", "baseline", "half_width", "event_half_width", "gained", "added"], "f"
)
_KINDS = _PREDICTIONS | {"donor": "Oi", "weight": "f"}
_KEYS = ["method", "protocol", "building"]


class Setting(NamedTuple):
    """Scores can be ranked together only where all of this agrees."""

    fingerprint: str
    split: tuple[int, ...]
    buildings: tuple[str, ...]
    protocol: str
    windows: str


@dataclass(eq=False)
class Run:
    folder: RunFolder
    manifest: dict[str, Any]
    name: str
    records: dict[tuple[str, str], Record] = field(default_factory=dict)
    """By method and building, without the donor study."""
    scores: pd.DataFrame = field(default_factory=pd.DataFrame)
    study: pd.DataFrame = field(default_factory=pd.DataFrame)
    seconds: pd.DataFrame = field(default_factory=pd.DataFrame)
    portfolio: dict[tuple[str, str], dict[str, float]] = field(default_factory=dict)
    """By method and protocol, as is `step_mse`."""
    step_mse: dict[tuple[str, str], Floats] = field(default_factory=dict)
    weights: dict[str, dict[str, pd.Series[float]]] = field(default_factory=dict)
    """By method and building."""

    def setting(self, protocol: str) -> Setting:
        task = self.manifest["task"]
        split, buildings = tuple(task["split"].values()), tuple(sorted(task["buildings"]))
        digest = task["windows"][protocol]["digest"]
        return Setting(task["fingerprint"], split, buildings, protocol, digest)

    def table(
        self, record: Record, kind: str, protocol: str | None, columns: list[str]
    ) -> pd.DataFrame:
        """A job's table, which has these columns in their proper types."""
        file = self.folder.file(record, kind)
        if not file.is_file():
            raise InputError(f"{file}: missing, or not a file. {RESTORE}")
        try:
            table = self.folder.table(record, kind, protocol, columns)
            kinds = {name: dtype.kind for name, dtype in table.dtypes.items()}
            wrong = [name for name in columns if kinds.get(name, "?") not in _KINDS[name]]
        except InputError:
            raise
        except Exception as error:  # pyarrow has many ways to refuse a file
            raise InputError(f"{file}: unreadable ({describe(error)}). {RESTORE}") from None
        if wrong:
            raise InputError(f"{file}: column {wrong[0]} is missing or mistyped. {RESTORE}")
        # Columns are looked up many times, and that is several times quicker in a plain index.
        table.columns = pd.Index(list(kinds), dtype=object)
        return table


def read_run(path: Path, name: str, truths: dict[Setting, Truth]) -> Run:
    """`truths` is shared by the runs that are read together, so each is held to the others."""
    folder = RunFolder(path)
    run = Run(folder, read_manifest(folder), name)
    for protocol, windows in run.manifest["task"]["windows"].items():
        truths.setdefault(run.setting(protocol), Truth(protocol, windows["windows"]))

    stored = read_records(folder, run.manifest)
    stored.sort(key=lambda record: (record.donors or 0, record.method, record.building))
    main: list[Record] = []
    study: list[Record] = []
    for (donors, _), records in groupby(stored, lambda record: (record.donors, record.method)):
        (study if donors else main).extend(_rescore(run, list(records), truths))
    run.records = {(record.method, record.building): record for record in main}
    run.scores = tables.scores(main, run.manifest).drop(columns="donors")
    run.study = tables.scores(study, run.manifest)
    run.seconds = method_seconds(main, run.manifest)
    for record in main:
        if "weights" in record.sha256:
            table = run.table(record, "weights", None, ["donor", "weight"])
            weights = pd.Series(table["weight"].to_numpy(), index=table["donor"].to_numpy())
            run.weights.setdefault(record.method, {})[record.building] = weights

    check_csv(path / "scores.csv", run.scores, _KEYS)
    if study:
        check_csv(path / "donors.csv", run.study, ["donors", *_KEYS])
    if rows := [{"method": m, "protocol": p, **row} for (m, p), row in run.portfolio.items()]:
        check_csv(path / "portfolio.csv", pd.DataFrame(rows), _KEYS[:2])
    return run


def _rescore(run: Run, records: list[Record], truths: dict[Setting, Truth]) -> list[Record]:
    """One method's records with fresh scores. Its event tables are summed while they are here."""
    fresh = [replace(record, scores={}) for record in records]
    task, method = run.manifest["task"], records[0].method
    for protocol in task["windows"]:
        truth, events = truths[run.setting(protocol)], []
        for record, copy in zip(records, fresh, strict=True):
            if protocol not in record.scores:
                continue
            table = run.table(record, "predictions", protocol, list(_PREDICTIONS))
            truth.admit(table, record.building, run.folder.file(record, "predictions"))
            scores = metrics.score(table)
            check_scores(run.folder.file(record, "jobs"), protocol, record.scores[protocol], scores)
            copy.scores[protocol] = dict(scores)
            if protocol != "one-step" and record.donors is None:
                events.append(table)
        if len(events) == len(task["buildings"]):
            joined = pd.concat(events, ignore_index=True)
            run.portfolio[method, protocol] = metrics.portfolio(joined)
            building = np.arange(len(events)).repeat([len(table) for table in events])
            squared = (joined["baseline"] - joined["actual"]) ** 2
            by_building = squared.groupby([joined["step"], building]).mean()
            run.step_mse[method, protocol] = by_building.groupby(level=0).mean().to_numpy()
    return fresh
