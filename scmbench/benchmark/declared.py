"""A run to its scores alone, and back. What comes back is declared: nothing can recompute it."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from scmbench.base.errors import InputError
from scmbench.benchmark import measuring, tables
from scmbench.benchmark.impossible import faults
from scmbench.benchmark.measuring import Scorer
from scmbench.benchmark.run import EventScores, Run, Source, check_declarations
from scmbench.benchmark.season_scores import SeasonScores
from scmbench.results.manifest import Manifest
from scmbench.results.provenance import plain
from scmbench.results.score_file import ByEvent, RunScores, Scores, Unscored
from scmbench.results.stored import RESTORE


def scores_of(run: Run) -> RunScores:
    """Without the config and the notes, which name the user's files."""
    manifest = run.manifest
    return RunScores(
        scoring_version=manifest.scoring_version,
        suite=manifest.suite,
        season=manifest.season,
        task=manifest.task,
        protocols=manifest.protocols,
        metrics=manifest.metrics,
        data=manifest.data.but(notes=[], left_out={}),
        reference=manifest.reference,
        versions=manifest.versions,
        outlines=run.outlines,
        methods=manifest.methods,
        scores={method: scores_of_method(run, method) for method in manifest.methods},
    )


def scores_of_method(run: Run, method: str) -> dict[str, Scores]:
    """By protocol."""
    return {protocol: _scores(run, method, protocol) for protocol in run.manifest.task.windows}


def _scores(run: Run, method: str, protocol: str) -> Scores:
    def own(table: pd.DataFrame) -> pd.DataFrame:
        return table[(table["method"] == method) & (table["protocol"] == protocol)]

    # The donor study is not carried, but a leak in it is.
    leaks = own(run.study[run.study["status"] == "leaked"])
    rows = pd.concat([leaks, own(run.scores)]).drop_duplicates("building").set_index("building")
    rows = rows.reindex(run.manifest.task.buildings).fillna({"status": "unfinished", "reason": ""})
    values = rows[list(run.manifest.metrics)].dropna(axis="columns", how="all")
    events = run.events.get((method, protocol))
    return Scores(
        metrics=plain(values.to_dict("list")),
        unscored={
            str(building): Unscored(status=row["status"], reason=row["reason"])
            for building, row in rows[rows["status"] != "ok"].iterrows()
        },
        seconds=run.seconds[protocol][method],
        portfolio=events and plain({n: events.portfolio[n] for n in measuring.PORTFOLIO_ERRORS}),
        step_mse=plain(events.step_mse.tolist()) if events else [],
        by_event=_by_event(events.season, list(rows.index)) if events and events.season else None,
    )


def _by_event(season: SeasonScores, buildings: list[str]) -> ByEvent:
    error, mse = (
        plain(table.loc[buildings].to_numpy().tolist()) for table in (season.error, season.mse)
    )
    return ByEvent(error=error, mse=mse, best_hour=season.best_hour)


def _season_scores(stored: ByEvent, buildings: list[str]) -> SeasonScores:
    error, mse = (pd.DataFrame(rows, buildings, dtype=float) for rows in (stored.error, stored.mse))
    return SeasonScores(error, mse, stored.best_hour)


def declared_run(stored: RunScores, file: Path, name: str, source: Source, scorer: Scorer) -> Run:
    shared = {key: value for key, value in stored if key in Manifest.model_fields}
    manifest = scorer.trusted(Manifest(id="", complete=True, config={}, **shared))
    check_declarations(manifest, file)
    stored = stored.but(metrics=manifest.metrics, protocols=manifest.protocols)
    if fault := next(faults(stored), None):
        raise InputError(f"{file}: {fault}. {RESTORE}")
    stored = _with_passed_on(stored, scorer)
    manifest = manifest.but(metrics=stored.metrics)
    scores = tables.table_of(list(_rows(stored)), manifest)
    seconds = {m: {p: own[p].seconds for p in own} for m, own in stored.scores.items()}
    return Run(
        manifest,
        name,
        source,
        scores=scores.drop(columns="donors"),
        study=scores.iloc[:0],
        events={
            (method, protocol): EventScores(
                {key: np.nan if value is None else value for key, value in own.portfolio.items()},
                np.array(own.step_mse, float),
                _season_scores(own.by_event, stored.task.buildings) if own.by_event else None,
            )
            for method, by_protocol in stored.scores.items()
            for protocol, own in by_protocol.items()
            if own.portfolio
        },
        weights={},
        seconds=pd.DataFrame.from_dict(seconds, orient="index"),
        outlines=stored.outlines,
    )


def _rows(stored: RunScores) -> Iterator[dict[str, Any]]:
    for method, by_protocol in stored.scores.items():
        for protocol, own in by_protocol.items():
            for place, building in enumerate(stored.task.buildings):
                row = {"method": method, "protocol": protocol, "building": building}
                if building not in own.unscored:
                    values = {name: values[place] for name, values in own.metrics.items()}
                    yield row | {"status": "ok", "reason": ""} | values
                elif own.unscored[building].status != "unfinished":
                    yield row | dict(own.unscored[building])


def _with_passed_on(stored: RunScores, scorer: Scorer) -> RunScores:
    """Scores that were first stored in format 1 have this figure only as a `gain`."""
    today = scorer.metrics.get("passed_on")
    if not (today and today.built_in) or stored.metrics.get("passed_on", today) != today:
        return stored

    def completed(own: Scores, days: int) -> Scores:
        if "passed_on" in own.metrics or not (days and "gain" in own.metrics):
            return own
        shares = [gain and 100 * days * gain for gain in own.metrics["gain"]]
        return own.but(metrics=own.metrics | {"passed_on": shares})

    scores = {
        method: {p: completed(own, stored.protocols[p].like_days) for p, own in by_protocol.items()}
        for method, by_protocol in stored.scores.items()
    }
    return stored.but(metrics=stored.metrics | {"passed_on": today}, scores=scores)
