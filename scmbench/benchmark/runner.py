"""Run the jobs that a folder still lacks, and store each as it ends."""

from __future__ import annotations

import logging
from collections.abc import Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass
from functools import partial
from typing import Any

from scmbench import parameters
from scmbench.benchmark.options import RunOptions
from scmbench.benchmark.scoring import Scored, score_building
from scmbench.benchmark.task import Task
from scmbench.execution.backends import Backend, stream
from scmbench.execution.progress import progress
from scmbench.fitting.jobs import Job, Outcome
from scmbench.method import BaselineMethod
from scmbench.registry import Registry
from scmbench.results.run_folder import Record, RunFolder

log = logging.getLogger("scmbench")


@dataclass(frozen=True)
class Plan:
    """The jobs to run. It holds no readings, so that the workers' copy can be the only one."""

    groups: list[tuple[Job, Sequence[int]]]
    meters: tuple[str, ...]
    protocols: tuple[str, ...]

    def __len__(self) -> int:
        return sum(len(columns) for _, columns in self.groups)


def plan_missing(
    task: Task,
    settings: Mapping[str, Mapping[str, Any]],
    options: RunOptions,
    registry: Registry,
    folder: RunFolder,
) -> Plan:
    """`settings` holds the methods to run, each with the parameters set for it."""
    # A failure is never reused: its cause may have been a timeout or a full disk.
    finished = {
        record.job
        for record in folder.records()
        if record.method in settings
        and "failed" not in record.status.values()
        and folder.intact(record)
    }
    work, meters = partial(score_building, task.protocols), task.readings.meters
    columns = [meters.index(building) for building in task.buildings]
    groups: list[tuple[Job, Sequence[int]]] = []
    for donors in (None, *sorted(set(options.donors))):
        for name, values in settings.items():
            method = registry.methods[name]
            params = parameters.resolve(method, values)
            if donors is None or _uses_donors(method, params):
                job = Job(method, params, task.split_with(donors), task.seed, options.device, work)
                todo = [c for c in columns if (name, meters[c], donors) not in finished]
                groups.append((job, todo))
    plan = Plan(groups, meters, tuple(protocol.name for protocol in task.protocols))
    if kept := len(groups) * len(columns) - len(plan):
        log.info("Resuming: %d jobs are finished, %d remain.", kept, len(plan))
    return plan


def run_plan(plan: Plan, backend: Backend, folder: RunFolder, manifest: dict[str, Any]) -> None:
    """Run the jobs, then close the back end."""
    with closing(backend), progress(len(plan)) as advance:
        for group, column, outcome in stream(backend, plan.groups):
            job = plan.groups[group][0]
            entry = manifest["methods"][job.method.name]
            if column is not None:
                _save(folder, plan, job, column, entry["key"], outcome)
                advance(job.method.name)
            elif job.split.pool_size is None:
                entry["prepare_seconds"] = outcome.seconds
                folder.write_manifest(manifest)


def _uses_donors(method: type[BaselineMethod], params: Mapping[str, Any]) -> bool:
    try:
        return method(**params).needs.donors > 0
    except Exception:  # its jobs will record the failure
        return False


def _save(folder: RunFolder, plan: Plan, job: Job, column: int, key: str, outcome: Outcome) -> None:
    scored = outcome.value or Scored(dict.fromkeys(plan.protocols, outcome.verdict))
    record = Record(
        method=job.method.name,
        building=plan.meters[column],
        donors=job.split.pool_size,
        key=key,
        status={name: verdict.status for name, verdict in scored.verdicts.items()},
        reason={name: verdict.reason for name, verdict in scored.verdicts.items()},
        scores={name: dict(scores) for name, scores in scored.scores.items()},
        seconds=scored.seconds | {"total": outcome.seconds},
        sha256={},
    )
    text = outcome.log + "".join(
        f"{name}: {verdict.status}: {verdict.reason}\n"
        for name, verdict in scored.verdicts.items()
        if verdict.status in ("failed", "leaked")
    )
    logs = text.encode(errors="replace")
    folder.save(
        record, {"predictions": scored.predictions, "weights": scored.weights, "logs": logs}
    )
