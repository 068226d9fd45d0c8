"""Tables of a run's records: its scores and its times."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from scmbench.benchmark import measuring
from scmbench.results.manifest import Manifest, Record

KEYS = ["method", "protocol", "building"]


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
    return table_of(rows, manifest)


def table_of(rows: list[dict[str, Any]], manifest: Manifest) -> pd.DataFrame:
    """The rows with a column for each of the manifest's metrics, and Diff% from the reference."""
    others = [name for name in manifest.metrics if name != "mse"]
    columns = ["donors", *KEYS, "status", "mse", "diff_pct", *others, "reason"]
    table = pd.DataFrame(rows, columns=columns).astype(dict.fromkeys(manifest.metrics, float))
    references = table[table["method"] == manifest.reference]
    keys = ["donors", "protocol", "building"]
    beside = table[keys].merge(references[[*keys, "mse"]], how="left", on=keys)["mse"]
    table["diff_pct"] = measuring.diff_pct(table["mse"], beside.to_numpy())
    return table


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
