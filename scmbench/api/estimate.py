"""`scmbench.estimate`."""

from __future__ import annotations

import hashlib
import tempfile
from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from scmbench.api.steps import code_check, load, log, versions_behind, with_current_code
from scmbench.contract import parameters
from scmbench.contract.panel import Panel
from scmbench.estimation.fits import Estimator
from scmbench.estimation.hints import hints
from scmbench.estimation.options import DEFAULT_METHOD, EstimateOptions
from scmbench.estimation.plan import Plan, make_plan
from scmbench.estimation.predicting import ESTIMATING_VERSION
from scmbench.estimation.settlement import Estimate, settle
from scmbench.fitting.filled import FilledPanel
from scmbench.fitting.nearest import cap_note
from scmbench.quality import usable
from scmbench.reading import DaysOff, Source, clock_of, read_events, read_participants
from scmbench.registry import load_registry
from scmbench.report.estimate_files import estimate_files
from scmbench.results.code.digest import Code, code_of
from scmbench.results.estimate_folder import (
    SETTINGS,
    TABLES,
    EstimateData,
    EstimateFolder,
    EstimateRecord,
)
from scmbench.results.lock import locked
from scmbench.results.provenance import digest, plain

_FITS = {
    "all": "The fit uses data from after each event too; --fit before uses only earlier data.",
    "before": "Each event's fit and interval use only data from before it.",
}


def estimate(
    data: Source,
    events: str | Path | pd.DataFrame,
    participants: str | Path | pd.DataFrame | Sequence[str],
    **options: Any,
) -> Estimate:
    """Estimate each participant's baseline in each real event, and the kWh delivered.

    The options are the flags of `scmbench estimate`, with underscores, and `params` as in `run`.
    Nothing is kept on disk unless `out` names a folder.
    """
    chosen = EstimateOptions.parse(options)
    registry = load_registry(chosen.plugin)
    name = chosen.method if isinstance(chosen.method, str) else registry.select([chosen.method])[0]
    method = registry.methods[name]
    params = parameters.resolve(method, chosen.params_by_method(registry).get(name, {}))
    code = code_of(method, registry.methods.origins[name], params)
    enrolled = read_participants(participants, chosen.reading)
    panel = load(data, chosen, registry, foremost=set(enrolled["meter"]))
    usable.check_step(panel)
    listed = read_events(events, panel.index, chosen.reading)
    plan = make_plan(panel, listed, enrolled, chosen)
    settings = {"method": name, "params": params, "code": code.digest}
    record = _record(panel, plan, settings, {"data": data, "events": events}, chosen, code)

    with ExitStack() as stack:
        path = chosen.out or Path(stack.enter_context(tempfile.TemporaryDirectory()))
        folder, scratch = EstimateFolder(path), stack.enter_context(locked(path))
        folder.check_free_for(record)
        running = with_current_code(chosen, [code])
        check = code_check(chosen, [code], registry.files)
        estimator = Estimator(method, params, running, registry.files, scratch, check)
        result = settle(estimator, panel, plan, record.model_dump())
        result = replace(result, revisions=folder.revise(record, result.delivered))
        if chosen.out:
            tables = {table: getattr(result, table) for table in TABLES}
            folder.write(record, tables, estimate_files(result))
        return result


def _notes(panel: Panel, plan: Plan, options: EstimateOptions) -> list[str]:
    clock = clock_of(panel.index) or "as written, with no zone"
    notes = [
        f"Event times with no offset are on the meters' clock: {clock}.",
        DaysOff(panel.holidays, panel.weekend).note(panel.index)
        if panel.holidays or options.reading.holidays
        else "No holidays are set (--holidays), and the weekend is Saturday and Sunday.",
    ]
    doubts = list(hints(plan))
    if not plan.donors and options.method == DEFAULT_METHOD:
        doubts.append("There are no donors, so baselines fall back on each meter's own like days.")
    for doubt in doubts:
        log.warning("%s", doubt)
    return notes + doubts


def _record(
    panel: Panel,
    plan: Plan,
    method: Mapping[str, Any],
    sources: Mapping[str, Any],
    options: EstimateOptions,
    code: Code,
) -> EstimateRecord:
    settings = plain(method) | {name: getattr(options, name) for name in SETTINGS}
    settings["estimating_version"] = ESTIMATING_VERSION
    caps = [options.donor_cap(len(pool.donors)) for pool in plan.pools.values()]
    notes = _notes(panel, plan, options)
    if cap := next(filter(None, caps), None):
        settings["max_donors"] = cap
        notes.append(cap_note(cap, len(plan.donors)))
    fingerprint = FilledPanel.of(panel, list(panel.load.columns)).fingerprint()
    marks = (
        None
        if panel.estimated is None
        else hashlib.sha256(panel.estimated.to_numpy().tobytes()).hexdigest()
    )
    asked = [plan.schedule.to_csv(), plan.events.to_csv(), plan.donors, marks]
    return EstimateRecord(
        key=digest([fingerprint, asked, settings]),
        **settings,
        statement=_FITS[options.fit],
        notes=notes,
        data=EstimateData(
            name=panel.name, simulated=str(panel.simulated or ""), fingerprint=fingerprint
        ),
        donors=plan.donors,
        left_out=plan.left_out,
        config=plain({**sources, **options.flat_values()}),
        versions=versions_behind([code]),
    )
