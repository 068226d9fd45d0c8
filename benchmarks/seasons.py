"""The suite's seasons, as the meters, participants and events that `estimate` takes."""

from dataclasses import dataclass, replace
from functools import cache

import pandas as pd

import scmbench
from scmbench.api.steps import load_quietly
from scmbench.benchmark.options import RunOptions
from scmbench.benchmark.suite_tasks import experiment_on, for_development, run_options
from scmbench.estimation.settlement import Estimate
from scmbench.registry import load_registry

HOURS = pd.Timedelta(hours=3)


def season_tasks() -> list[scmbench.SuiteTask]:
    return [task for task in load_registry(()).tasks.values() if task.track == "season"]


@dataclass(frozen=True)
class Season:
    panel: scmbench.Panel
    participants: list[str]
    starts: pd.DatetimeIndex

    def settle(self, load: pd.DataFrame, starts: pd.DatetimeIndex, method: str) -> Estimate:
        events = pd.DataFrame({"start": starts, "end": starts + HOURS})
        options = {"method": method, "fit": "before", "jobs": 0, "placebo": False}
        panel = replace(self.panel, load=load)
        return scmbench.estimate(panel, events, self.participants, **options)


@cache
def season_of(name: str, dev: bool) -> Season:
    registry = load_registry(())
    task = for_development(registry.tasks[name]) if dev else registry.tasks[name]
    assert task is not None
    options = RunOptions.parse(run_options(task))
    whole = load_quietly(registry.datasets[task.dataset], options, registry)
    experiment = experiment_on(whole, task, options, registry)
    assert experiment.season is not None
    index = experiment.panel.calendar.index
    panel = scmbench.Panel(
        whole.load.reindex(index)[list(experiment.panel.meters)],
        None
        if whole.weather is None or not task.weather
        else whole.weather.reindex(index)[list(task.weather)],
        holidays=frozenset(task.holidays or ()),
    )
    starts = pd.to_datetime([event.start for event in experiment.season.events], utc=True)
    return Season(panel, list(experiment.buildings), starts.tz_convert(index.tz))
