"""A whole run, from options to a finished folder."""

from __future__ import annotations

import logging
import re
import tempfile
import uuid
from collections.abc import Mapping
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from scmbench.benchmark import tables
from scmbench.benchmark.options import RunOptions, merge, read_config
from scmbench.benchmark.runner import plan_missing, run_plan
from scmbench.benchmark.task import Task
from scmbench.data.loading import Source, load_panel
from scmbench.errors import InputError
from scmbench.execution.backends import open_backend
from scmbench.registry import Registry, load_registry
from scmbench.report.summary import data_label, method_seconds
from scmbench.results import claim, provenance
from scmbench.results.run_folder import FORMAT_VERSION, RunFolder
from scmbench.text import write_csv

log = logging.getLogger("scmbench")


@dataclass(frozen=True)
class Result:
    folder: Path | None
    manifest: dict[str, Any]
    scores: pd.DataFrame
    seconds: pd.DataFrame
    portfolio: pd.DataFrame
    troubled: bool
    """Whether a method that this run asked for failed or leaked."""


def benchmark(
    data: Source | None,
    config: str | Path | None,
    given: Mapping[str, Any],
    runs: Path | None = None,
) -> Result:
    """With no `out`, the folder is one named after the run under `runs`, or else temporary."""
    values = merge(read_config(Path(config)) if config else {}, given)
    source = values.pop("data", "demo")
    source = source if data is None else data
    options = RunOptions.parse(values)
    registry = load_registry(options.plugin)
    settings = _settings(options, given.get("params", {}), registry)
    task = _task(source, options, registry)

    sources = provenance.Sources()
    manifest: dict[str, Any] = {
        "format_version": FORMAT_VERSION,
        "id": uuid.uuid4().hex,
        "complete": False,
        "task": task.identity(),
        "data": task.about,
        "reference": None if options.reference == "none" else options.reference,
        "config": provenance.plain({"data": source, **dict(options)}),
        "methods": {
            name: provenance.entry(name, values, source, options, registry, sources)
            for name, values in settings.items()
        },
        "versions": provenance.versions(),
    }
    out = options.out
    if out is None and runs:
        stamp = provenance.digest([manifest["task"], options.params])[:8]
        out = runs / f"{re.sub(r'[^A-Za-z0-9]+', '-', task.about['name'])[:40].strip('-')}-{stamp}"

    with ExitStack() as stack:
        folder = RunFolder(out or Path(stack.enter_context(tempfile.TemporaryDirectory())))
        scratch = stack.enter_context(claim.locked(folder.path))
        _resume(folder, manifest)
        plan = plan_missing(task, settings, options, registry, folder)
        backend = open_backend(task.readings, scratch, registry.files, options) if plan else None
        del task  # the back end has the panel now
        if backend:
            run_plan(plan, backend, folder, manifest)
        result = _finish(folder, out, manifest, registry, set(settings))
        if out:
            _publish(result, out, scratch, options)
        return result


def _settings(options: RunOptions, flags: Any, registry: Registry) -> dict[str, dict[str, Any]]:
    """The methods to run, each with the parameters set for it. `flags` win over a config's."""
    names = registry.select(options.methods)
    if not names:
        raise InputError("--methods: name at least one. `scmbench methods` lists them.")
    if options.reference != "none":
        names.append(registry.methods[options.reference].name)
    params = options.params_by_method(registry)
    latest = options.model_copy(update={"params": flags}).params_by_method(registry)
    return {name: params.get(name, {}) | latest.get(name, {}) for name in names}


def _task(source: Source, options: RunOptions, registry: Registry) -> Task:
    panel = load_panel(source, options, registry)
    for note in panel.notes:
        log.info("%s", note)
    task = Task.of(panel, options)
    log.info(
        "%s: %d usable meters, %d treated; %d rows of %g minutes; %d gaps filled as inputs.",
        data_label(task.about),
        len(task.readings.meters),
        len(task.buildings),
        len(panel.index),
        task.about["step_minutes"],
        task.about["filled"],
    )
    return task


def _resume(folder: RunFolder, manifest: dict[str, Any]) -> None:
    """Join the run that the folder holds, if any, and mark it unfinished."""
    if not (folder.path / "run.json").exists():
        claim.check_unused(folder.path)
    else:
        stored = folder.manifest()
        claim.check_same(folder.path, stored, manifest)
        manifest["id"] = stored["id"]
        for name, old in stored["methods"].items():
            entry = manifest["methods"].setdefault(name, old)
            if entry["key"] == old["key"]:
                entry.update(old | entry)
        keys = {name: entry["key"] for name, entry in manifest["methods"].items()}
        if stale := [r for r in folder.records() if r.key != keys.get(r.method)]:
            folder.write_manifest({**stored, "complete": False})
            log.info(
                "The code of %s has changed. Its earlier results are now in %s.",
                ", ".join(sorted({record.method for record in stale})),
                folder.set_aside(stale, stored),
            )
    folder.write_manifest(manifest)


def _finish(
    folder: RunFolder,
    out: Path | None,
    manifest: dict[str, Any],
    registry: Registry,
    asked: set[str],
) -> Result:
    records = list(folder.records())
    main = [record for record in records if record.donors is None]
    scores = tables.scores(main, manifest).drop(columns="donors")
    scores = tables.add_metrics(scores, folder, main, registry.metrics.values())
    write_csv(scores, folder.path / "scores.csv")
    study = tables.scores([record for record in records if record.donors is not None], manifest)
    portfolio = tables.portfolio(folder, main, manifest)
    for name, table in (("donors.csv", study), ("portfolio.csv", portfolio)):
        if len(table):
            write_csv(table, folder.path / name)
        else:
            (folder.path / name).unlink(missing_ok=True)  # its results may have been superseded
    manifest["complete"] = True
    folder.write_manifest(manifest)
    troubled = any(
        record.method in asked and {"failed", "leaked"} & set(record.status.values())
        for record in records
    )
    return Result(out, manifest, scores, method_seconds(main, manifest), portfolio, troubled)


def _publish(result: Result, out: Path, scratch: Path, options: RunOptions) -> None:
    """Make the views of a finished folder."""
    from scmbench.api.leaderboard import leaderboard
    from scmbench.report.tracking import log_to_mlflow

    leaderboard([out], out=out)
    if options.mlflow:
        log_to_mlflow(out, result.manifest, result.scores, result.seconds, scratch)
