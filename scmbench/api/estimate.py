"""`scmbench.estimate`."""

from __future__ import annotations

import json
import logging
import tempfile
from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from scmbench import parameters
from scmbench.data.context.events import read_events, read_participants
from scmbench.data.loading import Source, load_panel
from scmbench.errors import InputError, unknown
from scmbench.estimation import tables
from scmbench.estimation.baselines import Estimator
from scmbench.estimation.options import EstimateOptions
from scmbench.estimation.schedule import placebo_schedule, schedule
from scmbench.fitting import usable
from scmbench.fitting.filled import Readings
from scmbench.panel import Panel
from scmbench.registry import load_registry
from scmbench.results import claim, provenance
from scmbench.text import replacing, write_csv

log = logging.getLogger("scmbench")

FORMAT_VERSION = 1
_TABLES = ("baselines", "delivered", "portfolio", "portfolio_events", "placebo")
_FITS = {
    "all": "The fit uses data from after each event too; --fit before uses only earlier data.",
    "before": "Each event's fit and interval use only data from before it.",
}


@dataclass(frozen=True)
class Estimate:
    """The tables that `scmbench estimate` writes under the same names, and estimate.json."""

    baselines: pd.DataFrame
    delivered: pd.DataFrame
    portfolio: pd.DataFrame
    portfolio_events: pd.DataFrame
    placebo: pd.DataFrame
    about: dict[str, Any]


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
    panel = load_panel(data, chosen, registry)
    for note in panel.notes:
        log.info("%s", note)
    usable.check_step(panel)
    listed = read_events(events, panel.index, chosen)
    table, donors, fingerprint = _plan(
        panel, listed, read_participants(participants, chosen), chosen
    )

    settings = {"method": name, "params": params, "fit": chosen.fit}
    for key in ("refit_days", "notice", "seed", "placebo", "device"):
        settings[key] = getattr(chosen, key)
    settings["code"] = provenance.Sources().of(method)
    about = {
        "format_version": FORMAT_VERSION,
        "key": provenance.digest([fingerprint, table.to_csv(), listed.to_csv(), donors, settings]),
        **provenance.plain(settings),
        "statement": _FITS[chosen.fit],
        "data": {"name": panel.name, "simulated": panel.simulated, "fingerprint": fingerprint},
        "donors": donors,
        "config": provenance.plain({"data": data, "events": events, **dict(chosen)}),
        "versions": provenance.versions(),
    }
    with ExitStack() as stack:
        folder = chosen.out or Path(stack.enter_context(tempfile.TemporaryDirectory()))
        scratch = stack.enter_context(claim.locked(folder))
        _check_folder(folder, about["key"])
        estimator = Estimator(method, params, chosen, registry.files, scratch)
        result = _estimate(estimator, panel, table, tables.labels(listed), donors, about)
        if chosen.out:
            _write(result, folder)
        return result


def _plan(
    panel: Panel, events: pd.DataFrame, participants: Sequence[str], options: EstimateOptions
) -> tuple[pd.DataFrame, list[str], str]:
    """The schedule, the donors and the data's fingerprint."""
    meters = list(panel.load.columns)
    present = [meter for meter in meters if meter in set(participants)]
    if not present:
        hint = unknown("meter", participants[0], meters) if participants else "The list is empty."
        raise InputError(f"--participants: none of them is in {panel.name}. {hint}")
    if events.empty:
        raise InputError("--events: the table lists no event. Give each a `start` and an `end`.")
    for column in () if "meter" in events else events.columns[2:]:
        if events[column].isin(participants).all():
            log.warning(
                "Every participant gets every event. If the column %r says whose each is, name it "
                "`meter`.",
                column,
            )
    absent = {
        meter: "the meter is not in the data" for meter in participants if meter not in meters
    }
    absent |= {m: "the meter is empty or flat" for m in present if panel.load[m].nunique() < 2}
    readings = Readings.of(panel, meters)
    table = schedule(events, participants, readings.calendar, absent)

    # Anyone with an event comes first, so that a copy of their meter is dropped from the donors.
    involved = set(participants) | set(table["meter"])
    ordered = sorted(meters, key=lambda meter: meter not in involved)
    faults = usable.unusable(panel.load[ordered], options.min_coverage, {}, involved)
    usable.report({meter: fault for meter, fault in faults.items() if meter not in involved})
    donors = [meter for meter in meters if meter not in involved and meter not in faults]
    log.info("%d participants, %d events, %d donors.", len(present), len(events), len(donors))
    return table, donors, readings.fingerprint()


def _estimate(
    estimator: Estimator,
    panel: Panel,
    table: pd.DataFrame,
    labels: pd.DataFrame,
    donors: Sequence[str],
    about: dict[str, Any],
) -> Estimate:
    schedules = {"participants": table}
    if estimator.options.placebo:
        if len(stand_ins := placebo_schedule(table, donors, estimator.options.seed)):
            schedules["placebo"] = stand_ins
        else:
            log.info("There is no placebo: it needs two donors, and an event to estimate.")
    delivered, groups, events = {}, {}, {}
    for sample, rows in schedules.items():
        results = estimator.settle(panel, rows, donors)
        delivered[sample] = tables.delivered(rows, results, labels)
        groups[sample] = tables.by_group(delivered[sample], results)
        events[sample] = tables.by_event(delivered[sample], results)
        if sample == "participants":
            baselines = tables.baselines(rows, results, panel.index)

    def joined(parts: dict[str, pd.DataFrame]) -> pd.DataFrame:
        whole = pd.concat(parts.values(), ignore_index=True)
        whole.insert(0, "sample", [name for name, part in parts.items() for _ in part.index], True)
        return whole

    real = delivered["participants"]
    placebo = delivered.get("placebo", real.iloc[:0])
    return Estimate(baselines, real, joined(groups), joined(events), placebo, about)


def _check_folder(folder: Path, key: str) -> None:
    """People are paid on these files, so only the very same estimate may write them again."""
    record = folder / "estimate.json"
    try:
        same = json.loads(record.read_bytes())["key"] == key
    except (OSError, ValueError, KeyError, TypeError):
        names = [record.name, "run.json", "index.html", *(f"{name}.csv" for name in _TABLES)]
        same = not any((folder / name).exists() for name in names)
    if not same:
        raise InputError(
            f"{folder}: holds other results, which are never overwritten. Choose another --out."
        )


def _write(result: Estimate, folder: Path) -> None:
    from scmbench.report.estimate_page import estimate_page

    with replacing(folder / "estimate.json") as file:
        file.write_text(json.dumps(result.about, indent=2) + "\n")
    for name in _TABLES:
        write_csv(getattr(result, name), folder / f"{name}.csv")
    with replacing(folder / "index.html") as file:
        file.write_text(estimate_page(result), encoding="utf-8")
