"""Tables of a run's records: its scores, plugins' metrics and times."""

from __future__ import annotations

import logging
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from scmbench.base.errors import describe
from scmbench.benchmark import measuring
from scmbench.contract.metric import Metric
from scmbench.results.manifest import Manifest, Record
from scmbench.results.parquet import PREDICTIONS
from scmbench.results.run_folder import RunFolder

log = logging.getLogger("scmbench")

KEYS = ["method", "protocol", "building"]
_COLUMNS = [*KEYS, "status", "mse", "diff_pct", *measuring.COLUMNS[1:], "reason"]


def scores(records: Iterable[Record], manifest: Manifest) -> pd.DataFrame:
    """A row per method, protocol and building, in an order that does not depend on the run's."""
    place = {building: n for n, building in enumerate(manifest.task.buildings)}
    rows = [
        {
            "donors": record.donors,
            "method": record.method,
            "protocol": protocol,
            "building": record.building,
            "status": record.status[protocol],
            "reason": record.reason[protocol],
            **record.scores.get(protocol, {}),
        }
        for record in sorted(records, key=lambda r: (r.donors or 0, r.method, place[r.building]))
        for protocol in manifest.task.windows
    ]
    return table_of(rows, manifest.reference)


def table_of(rows: list[dict[str, Any]], reference: str | None) -> pd.DataFrame:
    """The rows with every column, and with Diff% from the reference's."""
    table = pd.DataFrame(rows, columns=["donors", *_COLUMNS])
    table = table.astype(dict.fromkeys(measuring.COLUMNS, float))
    references = table[table["method"] == reference]
    keys = ["donors", "protocol", "building"]
    beside = table[keys].merge(references[[*keys, "mse"]], how="left", on=keys)["mse"]
    table["diff_pct"] = measuring.diff_pct(table["mse"], beside.to_numpy())
    return table


def add_metrics(
    table: pd.DataFrame, folder: RunFolder, records: Iterable[Record], extra: Iterable[Metric]
) -> pd.DataFrame:
    """Add a column for each plugin's metric. One that raises costs only its own column."""
    columns: dict[Metric, dict[tuple[str, str, str], float]] = {}
    for metric in extra:
        if metric.name in ("donors", *_COLUMNS):
            log.warning("The metric name %r is taken by a built-in column.", metric.name)
        else:
            columns[metric] = {}
    for record in records if columns else ():
        stored = folder.predictions(record, list(PREDICTIONS), record.scores)
        for protocol, predictions in stored.items():
            for metric in list(columns):
                try:
                    value = measuring.score(predictions, [metric])[metric.name]
                    columns[metric][record.method, protocol, record.building] = value
                except Exception as error:
                    log.warning("Metric %s is left out: %s", metric.name, describe(error))
                    del columns[metric]
    keys = list(table[KEYS].itertuples(index=False, name=None))
    return table.assign(
        **{m.name: [values.get(key, np.nan) for key in keys] for m, values in columns.items()}
    )


def method_seconds(records: Iterable[Record], manifest: Manifest) -> pd.DataFrame:
    """(methods, protocols): time in the method's own `prepare`, `fit` and `predict`."""
    protocols = list(manifest.task.windows)
    seconds = {
        name: np.full(len(protocols), entry.prepare_seconds, dtype=float)
        for name, entry in manifest.methods.items()
    }
    for record in records:
        spent = record.seconds
        seconds[record.method] += [spent.get("fit", 0) + spent.get(p, 0) for p in protocols]
    return pd.DataFrame.from_dict(seconds, orient="index", columns=protocols)
