"""The conformance suite: run a method on small simulated panels, each awkward in one way."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from scmbench.benchmark.experiment import Experiment
from scmbench.benchmark.options import RunOptions
from scmbench.benchmark.scoring import score_building
from scmbench.contract import parameters
from scmbench.contract.method import BaselineMethod, Needs
from scmbench.contract.panel import Panel
from scmbench.execution.local import Inline
from scmbench.execution.stream import Group, stream
from scmbench.fitting.core import Recipe
from scmbench.fitting.jobs import Fitting
from scmbench.fitting.verdict import TROUBLE, Verdict, worst
from scmbench.registry import load_registry
from scmbench.simulation.simulator import simulate

_STEPS = "Turn durations into rows with calendar.steps(hours=...); a day is not always 48."
_ADVICE = {
    "parameters": "Give every parameter a type, and a default of that type.",
    "shapes": "Return finite kWh in an array of windows.shape, for windows of any length.",
    "leaks": "Predict each window from its own row of history(n), and keep nothing between calls.",
    "determinism": "Draw all randomness from training.seed, and keep no state on the class.",
    "gaps": "Fit on the rows of training.targets(), and expect NaN if you ask for filled=False.",
    "negative load": "Solar homes export, so do not take logs of the load or divide by it.",
    "15 minutes": _STEPS,
    "60 minutes": _STEPS,
    "long events": "A window may pass midnight and outlast a day; go by windows.steps.",
}


def check(
    method: str | type[BaselineMethod],
    *,
    plugin: Iterable[str | Path] = (),
    params: Mapping[str, Any] | None = None,
    strict: bool = True,
) -> pd.DataFrame:
    """Test a method, by name or class. Returns `check`, `status` and `detail`, a row a check.

    A failure raises AssertionError, which suits pytest, unless `strict` is false.
    """
    cls = load_registry(plugin).methods[method] if isinstance(method, str) else method
    rows = []
    for name, verdict in _verdicts(cls, parameters.resolve(cls, params or {})):
        failed = verdict.status in TROUBLE
        detail = f"{verdict.reason.rstrip('.')}. {_ADVICE[name]}" if failed else verdict.reason
        rows.append((name, "failed" if failed else verdict.status, detail))
    table = pd.DataFrame(rows, columns=["check", "status", "detail"])
    failures = [f"{name}: {detail}" for name, status, detail in rows if status == "failed"]
    if strict and failures:
        raise AssertionError("\n".join([f"{cls.name} fails scmbench check:", *failures]))
    return table


def _verdicts(
    method: type[BaselineMethod], params: Mapping[str, Any]
) -> Iterator[tuple[str, Verdict]]:
    try:
        parameters.validate(method, params)
        needs = method(**params).needs
    except Exception as error:
        yield "parameters", Verdict.of(error)
        return
    yield "parameters", Verdict()

    run, plain = partial(_run, method, params), _panel(needs)
    verdict, predictions = run(plain)
    if verdict.status not in ("ok", "leaked"):  # the later checks would only repeat this
        yield "shapes", Verdict("failed", f"{verdict.status} on plain data: {verdict.reason}")
        return
    yield "shapes", Verdict()
    yield "leaks", verdict
    if verdict.status == "leaked":
        return
    same = run(plain)[1] == predictions
    yield "determinism", Verdict() if same else Verdict("failed", "two fits with one seed differ")
    yield "gaps", run(replace(plain, load=_with_gaps(plain.load)))[0]
    yield (
        "negative load",
        run(replace(plain, load=plain.load - 2 * plain.load.quantile(0.7).abs()))[0],
    )
    yield "15 minutes", run(_panel(needs, 15))[0]
    yield "60 minutes", run(_panel(needs, 60))[0]
    yield "long events", run(plain, protocol="gaming", event_window="22:00-21:00", notice=3)[0]


def _panel(needs: Needs, minutes: int = 30) -> Panel:
    """Eight weeks, or what the method needs, with a clock change."""
    days = max(56, round(2 * needs.history_days))
    panel = simulate(max(8, needs.donors + 1), days, minutes, start="2024-02-19")
    assert panel.generation is not None
    # Plain data has no export, so that trouble with it shows under its own check.
    return replace(panel, load=(panel.load + panel.generation).abs() + 0.01)


def _with_gaps(load: pd.DataFrame) -> pd.DataFrame:
    """Scattered gaps, a late start, and an outage of two days in the test rows."""
    missing = np.random.default_rng(0).random(load.shape) < 0.03
    missing[:30, :2] = missing[-300:-204, :2] = True
    return load.mask(missing)


def _run(
    method: type[BaselineMethod], params: Mapping[str, Any], panel: Panel, **options: Any
) -> tuple[Verdict, bytes | None]:
    """The worst verdict on the first building, and its predictions."""
    experiment = Experiment.of(panel, RunOptions.parse(options))
    recipe = Recipe(method, params, experiment.split, seed=0, device="cpu")
    job = Fitting(recipe, partial(score_building, experiment.protocols), column=0)
    *_, last = stream(Inline(experiment.panel), [Group(recipe, [job])])
    if not (scored := last.outcome.value):
        return last.outcome.verdict, None
    return worst(scored.verdicts.values()), scored.predictions
