"""From a task of the suite, which is plain data, to what a run needs."""

from __future__ import annotations

import datetime as dt
from collections.abc import Iterable
from dataclasses import asdict, replace
from typing import Any

import numpy as np
import pandas as pd

from scmbench.base.errors import InputError, unknown
from scmbench.benchmark.experiment import Experiment
from scmbench.benchmark.options import RunOptions
from scmbench.contract.panel import Panel
from scmbench.contract.protocol import GamedProtocol
from scmbench.contract.task import SuiteTask
from scmbench.registry import Registry
from scmbench.results.manifest import SuiteEntry
from scmbench.results.provenance import digest

_MOVE_NO_SCORE = ("name", "version", "summary", "kind", "dev", "published", "published_dev")
_LATER_FIELDS = {"track": "event", "max_donors": None, "season_events": None}
"""At these defaults they are left out of a definition, which stored results must still match."""
_PROTOCOLS = {"event": ("event", "gaming", "gaming-days"), "season": ("season",)}
DEV = "-dev"


def for_development(task: SuiteTask) -> SuiteTask | None:
    """The task's earlier season, as a task of its own. It has as many events as fit in it."""
    if task.dev is None:
        return None
    first, begins, last = task.dev
    return replace(
        task,
        name=task.name + DEV,
        period=(first, last),
        split=begins,
        season_events=None,
        published=task.published_dev,
    )


def is_for_development(task: SuiteTask) -> bool:
    return task.dev is not None and task.split == task.dev[1]


def name_in_flags(task: SuiteTask) -> str:
    """As `--tasks` takes it."""
    return task.name.removesuffix(DEV) if is_for_development(task) else task.name


def with_earlier_seasons(tasks: Iterable[SuiteTask]) -> dict[str, SuiteTask]:
    """By name."""
    return {each.name: each for task in tasks for each in (task, for_development(task)) if each}


def run_options(task: SuiteTask) -> dict[str, Any]:
    """The options of `run` that the task fixes. The seed and the reference are the defaults."""
    fixed = {
        "protocol": _PROTOCOLS[task.track],
        "timezone": task.timezone,
        "buildings": task.buildings if task.track == "event" else task.buildings or None,
        "event_window": task.event_window,
        "split": task.split,
        "max_donors": task.max_donors,
        "season_events": task.season_events,
    }
    return {name: value for name, value in fixed.items() if value is not None}


def experiment_on(
    panel: Panel, task: SuiteTask, options: RunOptions, registry: Registry
) -> Experiment:
    """`panel` is the whole dataset, and `options` hold `run_options`."""
    panel = replace(_within(panel, task.period) if task.period else panel, name=task.name)
    if task.holidays is not None:
        panel = replace(panel, holidays=frozenset(task.holidays))
    if task.weather is not None:
        known = pd.DataFrame() if panel.weather is None else panel.weather
        if lacking := [name for name in task.weather if name not in known]:
            raise unknown("weather variable", lacking[0], known.columns)
        panel = replace(panel, weather=known[list(task.weather)] if task.weather else None)
    protocols = options.protocols(registry)
    every = {
        protocol.name: task.gaming_every
        if isinstance(protocol, GamedProtocol)
        else task.event_every
        for protocol in protocols
    }
    try:
        return Experiment.of(panel, options, protocols, every)
    except InputError as error:
        fault, _, _flags_to_change = str(error).partition(". ")
        raise InputError(
            f"the task does not fit its data ({fault.removeprefix('--').rstrip('.')}). "
            "Replace any of its files that is cut short or changed. If it is your task, mend it."
        ) from None


def definition(task: SuiteTask) -> str:
    fields = {key: value for key, value in asdict(task).items() if key not in _MOVE_NO_SCORE}
    return digest({k: v for k, v in fields.items() if (k, v) not in _LATER_FIELDS.items()})


def suite_entry(task: SuiteTask, credit: str) -> SuiteEntry:
    return SuiteEntry(
        name=task.name,
        version=task.version,
        definition=definition(task),
        summary=task.summary,
        credit=credit,
        source=task.dataset,
        kind=task.kind or "",
        dev=is_for_development(task),
    )


def _within(panel: Panel, period: tuple[dt.date, dt.date]) -> Panel:
    first, last = period
    days = panel.index.date
    rows = np.flatnonzero((days >= first) & (days <= last))
    if not len(rows):
        raise InputError(f"its data, {days[0]} to {days[-1]}, lies outside its period.")

    def cut(table: pd.DataFrame | None) -> pd.DataFrame | None:
        return None if table is None else table.iloc[rows]

    return replace(
        panel,
        load=panel.load.iloc[rows],
        weather=cut(panel.weather),
        generation=cut(panel.generation),
        estimated=cut(panel.estimated),
    )


def with_test_rows_in(experiment: Experiment, tasks: Iterable[SuiteTask]) -> list[SuiteTask]:
    """The tasks whose test rows are scored. Their data is known by its name, or by its ids."""
    index, meters = experiment.panel.calendar.index, set(experiment.panel.meters)
    starts = [
        series.batch.starts[series.scored] for own in experiment.schedules for series in own.series
    ]
    days = np.unique(index[np.concatenate(starts)].date)
    found = []
    for task in tasks:
        same_data = (
            experiment.about.name == task.dataset
            or len(meters.intersection(task.buildings)) > len(task.buildings) / 2
        )
        if same_data and task.split:
            first = task.split[-1] if isinstance(task.split, tuple) else task.split
            last = task.period[-1] if task.period else dt.date.max
            if any(first <= day <= last for day in days):
                found.append(task)
    return found
