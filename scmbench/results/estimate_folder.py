"""The estimate folder. People are paid on its files, so only the same estimate may write again."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import Any, Literal

import pandas as pd

from scmbench.errors import InputError
from scmbench.results import migrations
from scmbench.results.manifest import Versions
from scmbench.results.stored import Stored
from scmbench.text import write_bytes, write_csv

TABLES = ("baselines", "delivered", "portfolio", "portfolio_events", "placebo")
SETTINGS = ("fit", "refit_days", "notice", "seed", "placebo", "device")
"""The options that move the figures, beside the method and the data."""


class EstimateData(Stored):
    name: str
    simulated: str | None
    fingerprint: str


class EstimateRecord(Stored):
    """estimate.json."""

    format_version: Literal[2] = 2
    estimating_version: int
    key: str
    """A digest of all that the figures depend on."""
    method: str
    params: dict[str, Any]
    fit: str
    refit_days: int
    notice: float
    seed: int
    placebo: bool
    device: str
    code: str
    statement: str
    data: EstimateData
    donors: list[str]
    left_out: dict[str, str]
    """Why each other meter that had no event is no donor."""
    config: dict[str, Any]
    versions: Versions


class EstimateFolder:
    def __init__(self, path: Path) -> None:
        self.path = path
        self._record_file = path / "estimate.json"

    def record(self) -> EstimateRecord:
        """The content of estimate.json, in today's format."""
        return EstimateRecord.read(self._record_file, migrations.ESTIMATE)

    def check_free_for(self, wanted: EstimateRecord) -> None:
        refusal = f"{self.path}: holds other results, which are never overwritten."
        if not self._record_file.exists():
            names = ["run.json", "index.html", *(f"{name}.csv" for name in TABLES)]
            if any((self.path / name).exists() for name in names):
                raise InputError(f"{refusal} Choose another --out.")
        elif (stored := self.record()).key != wanted.key:
            differences = ", ".join(_differences(stored, wanted)) or "the events or participants"
            raise InputError(f"{refusal} What differs: {differences}. Choose another --out.")

    def write(self, record: EstimateRecord, tables: Mapping[str, pd.DataFrame], page: str) -> None:
        record.write(self._record_file)
        for name in TABLES:
            write_csv(tables[name], self.path / f"{name}.csv")
        write_bytes(self.path / "index.html", page.encode(errors="replace"))


def _differences(stored: EstimateRecord, wanted: EstimateRecord) -> list[str]:
    same_release = stored.estimating_version == wanted.estimating_version
    same_method = stored.method == wanted.method
    differs = {
        "how this release of scmbench estimates": not same_release,
        "the data": stored.data.fingerprint != wanted.data.fingerprint,
        "the donors": stored.donors != wanted.donors,
        "the method": not same_method,
        "the method's code": same_release and same_method and stored.code != wanted.code,
        "its parameters": same_method and stored.params != wanted.params,
    }
    for name in SETTINGS:
        differs[f"--{name.replace('_', '-')}"] = getattr(stored, name) != getattr(wanted, name)
    return [what for what, different in differs.items() if different]
