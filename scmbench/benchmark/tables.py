"""The run folder's CSV tables, made from its records."""

from __future__ import annotations

import logging
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from scmbench.benchmark import metrics
from scmbench.benchmark.metrics import Metric
from scmbench.errors import describe
from scmbench.results.run_folder import Record, RunFolder

log = logging.getLogger("scmbench")

_KEYS = ["method", "protocol", "building"]
_COLUMNS = [*_KEYS, "status", "mse", "diff_pct", *metrics.COLUMNS[1:], "reason"]


def scores(records: Iterable[Record], manifest: Mapping[str, Any]) -> pd.DataFrame:
    """A row per method, protocol and building, in an order that does not depend on the run's."""
    place = {building: n for n, building in enumerate(manifest["task"]["buildings"])}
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
        for protocol in manifest["task"]["windows"]
    ]
    table = pd.DataFrame(rows, columns=["donors", *_COLUMNS])
    table = table.astype(dict.fromkeys(metrics.COLUMNS, float))
    reference = table[table["method"] == manifest["reference"]]
    keys = ["donors", "protocol", "building"]
    beside = table[keys].merge(reference[[*keys, "mse"]], how="left", on=keys)["mse"]
    table["diff_pct"] = metrics.diff_pct(table["mse"], beside.to_numpy())
    return table


def add_metrics(
    table: pd.DataFrame, folder: RunFolder, records: Sequence[Record], extra: Iterable[Metric]
) -> pd.DataFrame:
    """Add a column for each plugin's metric. One that raises costs only its own column."""
    columns: dict[Metric, dict[tuple[str, str, str], float]] = {}
    for metric in extra:
        if metric.name in ("donors", *_COLUMNS):
            log.warning("The metric name %r is taken by a built-in column.", metric.name)
        else:
            columns[metric] = {}
    for record in records if columns else ():
        for protocol in record.scores:
            predictions = folder.table(record, "predictions", protocol)
            for metric in list(columns):
                try:
                    value = metrics.score(predictions, [metric])[metric.name]
                    columns[metric][record.method, protocol, record.building] = value
                except Exception as error:
                    log.warning("Metric %s is left out: %s", metric.name, describe(error))
                    del columns[metric]
    keys = list(table[_KEYS].itertuples(index=False, name=None))
    return table.assign(
        **{m.name: [values.get(key, np.nan) for key in keys] for m, values in columns.items()}
    )


def portfolio(
    folder: RunFolder, records: Sequence[Record], manifest: Mapping[str, Any]
) -> pd.DataFrame:
    """Errors in event totals over all buildings, for methods that served them all."""
    rows = []
    columns = ["repeat", "timestamp", "step", "actual", "baseline"]
    for method in sorted({record.method for record in records}):
        for protocol in manifest["task"]["windows"]:
            served = [r for r in records if r.method == method and protocol in r.scores]
            if protocol != "one-step" and len(served) == len(manifest["task"]["buildings"]):
                served.sort(key=lambda record: record.building)
                parts = [folder.table(r, "predictions", protocol, columns) for r in served]
                totals = metrics.portfolio(pd.concat(parts, ignore_index=True))
                rows.append({"method": method, "protocol": protocol, **totals})
    return pd.DataFrame(rows)
