"""The estimate folder. People are paid on its files, so none is ever lost."""

from __future__ import annotations

import logging
import shutil
from collections.abc import Mapping
from itertools import count
from pathlib import Path
from typing import Any, Literal

import pandas as pd

from scmbench.base.errors import InputError
from scmbench.base.text import write_bytes, write_csv
from scmbench.results import migrations, revisions
from scmbench.results.manifest import Versions
from scmbench.results.stored import Stored

log = logging.getLogger("scmbench")

_HOLDS_OTHERS = "holds other results, which are never overwritten."

TABLES = (
    "baselines",
    "delivered",
    "portfolio",
    "portfolio_events",
    "placebo",
    "audit",
    "donor_weights",
    "screened",
    "revisions",
    "sites",
    "event_days",
)
SETTINGS = (
    "fit",
    "refit_days",
    "notice",
    "margin_before",
    "margin_after",
    "seed",
    "placebo",
    "device",
)
"""The options that move the figures, beside the method and the data."""


class EstimateData(Stored):
    name: str
    simulated: str | None
    fingerprint: str


class EstimateRecord(Stored):
    """estimate.json."""

    format_version: Literal[3] = 3
    estimating_version: int
    key: str
    """A digest of all that the figures depend on."""
    method: str
    params: dict[str, Any]
    fit: str
    refit_days: int
    notice: float
    margin_before: float
    margin_after: float
    seed: int
    placebo: bool
    device: str
    max_donors: int | None = None
    """How many donors each fit has, if not all."""
    code: str
    statement: str
    notes: list[str]
    """The clock and the days off that were used, and any signs that they are wrong."""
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
        refusal = f"{self.path}: {_HOLDS_OTHERS}"
        if not self._record_file.exists():
            names = ["run.json", "index.html", *(f"{name}.csv" for name in TABLES)]
            if any((self.path / name).exists() for name in names):
                raise InputError(f"{refusal} Choose another --out.")
        elif (stored := self.record()).key != wanted.key and not _may_follow(stored, wanted):
            differences = _in_method(stored, wanted) + _in_code_or_data(stored, wanted)
            what = ", ".join(differences) or "the events or participants"
            raise InputError(f"{refusal} What differs: {what}. Choose another --out.")

    def revise(self, wanted: EstimateRecord, delivered: pd.DataFrame) -> pd.DataFrame:
        """Every change to a row so far. If `wanted` follows another estimate, that one is kept."""
        file, none = self.path / "revisions.csv", pd.DataFrame(columns=revisions.COLUMNS)
        if not self._record_file.exists():
            return none
        so_far = revisions.read_table(file, revisions.COLUMNS) if file.exists() else none
        if self.record().key == wanted.key:
            return so_far
        number = next(n for n in count(1) if not (self.path / f"superseded/{n}").exists())
        new = revisions.changes(self.path / "delivered.csv", delivered, number)
        if (gone := new[new["status"] == "removed"]).size:
            meter, start = gone.iloc[0][["meter", "start"]]
            raise InputError(
                f"{self.path}: holds {len(gone)} rows that this estimate lacks, such as {meter!r} "
                f"at {start}, and is never overwritten. List those events too, as cancelled if "
                "they were, or choose another --out."
            )
        moved = revisions.with_another_baseline(new)
        if self.record().code != wanted.code and len(moved):
            meter, start = moved.iloc[0][["meter", "start"]]
            raise InputError(
                f"{self.path}: {_HOLDS_OTHERS} What differs: the method's code, and with it "
                f"{len(moved)} baselines, such as {meter!r} at {start}. If readings were revised "
                "too, first repeat the command on the earlier ones. Or choose another --out."
            )
        kept = self.path / f"superseded/{number}"
        kept.mkdir(parents=True)
        for name in ("estimate.json", *(f"{table}.csv" for table in TABLES)):
            if (self.path / name).exists():
                shutil.copy2(self.path / name, kept)
        log.info(
            "%d earlier rows changed; see revisions.csv. The old files are in %s.", len(new), kept
        )
        return pd.concat([so_far, new], ignore_index=True) if len(so_far) else new

    def write(
        self, record: EstimateRecord, tables: Mapping[str, pd.DataFrame], files: Mapping[str, bytes]
    ) -> None:
        record.write(self._record_file)
        for name in TABLES:
            write_csv(tables[name], self.path / f"{name}.csv")
        for name, content in files.items():
            write_bytes(self.path / name, content)


def _may_follow(stored: EstimateRecord, wanted: EstimateRecord) -> bool:
    """Settling as one goes brings more readings and more events, and nothing else.

    An upgrade may rearrange the method's code. `revise` accepts that if it moves no baseline.
    """
    return wanted.fit == "before" and not _in_method(stored, wanted)


def _in_code_or_data(stored: EstimateRecord, wanted: EstimateRecord) -> list[str]:
    differs = {
        "the method's code": stored.method == wanted.method and stored.code != wanted.code,
        "the data": stored.data.fingerprint != wanted.data.fingerprint,
        "the donors": stored.donors != wanted.donors,
    }
    return [what for what, different in differs.items() if different]


def _in_method(stored: EstimateRecord, wanted: EstimateRecord) -> list[str]:
    same_release = stored.estimating_version == wanted.estimating_version
    same_method = stored.method == wanted.method
    same_cap = stored.max_donors == wanted.max_donors
    differs = {
        "how this release of scmbench estimates": not same_release,
        "the method": not same_method,
        "its parameters": same_method and stored.params != wanted.params,
        f"--max-donors (it was {stored.max_donors or 'all'})": not same_cap,
    }
    for name in SETTINGS:
        differs[f"--{name.replace('_', '-')}"] = getattr(stored, name) != getattr(wanted, name)
    return [what for what, different in differs.items() if different]
