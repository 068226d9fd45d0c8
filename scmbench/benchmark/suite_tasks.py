"""From a task of the suite, which is plain data, to what a run needs."""

from __future__ import annotations

import datetime as dt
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

_MOVE_NO_SCORE = ("name", "version", "summary", "published")
_PROTOCOLS = ("event", "gaming", "gaming-days")


def run_options(task: SuiteTask) -> dict[str, Any]:
    """The options of `run` that the task fixes. The seed and the reference are the defaults."""
    return {
        "protocol": _PROTOCOLS,
        "timezone": task.timezone,
        "buildings": task.buildings,
        "event_window": task.event_window,
        **({"split": task.split} if task.split else {}),
    }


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
    return digest({key: value for key, value in asdict(task).items() if key not in _MOVE_NO_SCORE})


def suite_entry(task: SuiteTask, credit: str) -> SuiteEntry:
    return SuiteEntry(
        name=task.name,
        version=task.version,
        definition=definition(task),
        summary=task.summary,
        credit=credit,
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
