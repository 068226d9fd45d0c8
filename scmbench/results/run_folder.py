"""The run folder, which is the record of a run. docs/results.md describes its files.

Each file is written whole or not at all, and a job's record is written after its tables. So a
record that exists, with tables that match its checksums, is finished work.
"""

from __future__ import annotations

import hashlib
import io
import json
import re
import uuid
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from scmbench.errors import InputError, describe
from scmbench.results.provenance import plain
from scmbench.text import replacing

FORMAT_VERSION = 1
_SUFFIXES = {"jobs": ".json", "predictions": ".parquet", "weights": ".parquet", "logs": ".log"}


@dataclass(frozen=True)
class Record:
    """One method's outcome on one building."""

    method: str
    building: str
    donors: int | None
    """The pool's size in a donor study, and None otherwise."""
    key: str
    status: dict[str, str]
    """By protocol, as are `reason` and `scores`."""
    reason: dict[str, str]
    scores: dict[str, dict[str, float | None]]
    seconds: dict[str, float]
    """Time in `fit`, in the `audit`, in `predict` under each protocol's name, and the `total`."""
    sha256: dict[str, str]
    """Of `predictions` and `weights`, where the job has them."""

    @property
    def job(self) -> tuple[str, str, int | None]:
        return self.method, self.building, self.donors


def file_stem(*names: str) -> str:
    """A name that is safe on any file system, and distinct even where case is ignored."""
    readable = "_".join(
        re.sub(r"[^A-Za-z0-9-]+", "-", name)[:40].strip("-") or "x" for name in names
    )
    return f"{readable}_{hashlib.sha256(json.dumps(names).encode()).hexdigest()[:8]}"


class RunFolder:
    def __init__(self, path: Path) -> None:
        self.path = path

    def manifest(self) -> dict[str, Any]:
        """The content of run.json."""
        file = self.path / "run.json"
        try:
            manifest: dict[str, Any] = json.loads(file.read_bytes())
            version = int(manifest["format_version"])
            if version <= FORMAT_VERSION:
                for key in ("task", "data", "methods"):
                    dict(manifest[key])
        except (OSError, ValueError, KeyError, TypeError) as error:
            raise InputError(
                f"{file}: not the record of a run ({describe(error)}). Name a folder that "
                "`scmbench run --out` wrote, or a new one."
            ) from None
        if version > FORMAT_VERSION:
            raise InputError(f"{file}: format {version} is from a later scmbench. Upgrade.")
        return manifest

    def write_manifest(self, manifest: Mapping[str, Any]) -> None:
        _write(self.path / "run.json", _json(manifest))

    def file(self, record: Record, kind: str) -> Path:
        """Where a job keeps its `jobs`, `predictions`, `weights` or `logs` file."""
        root = self.path if record.donors is None else self.path / f"donors-{int(record.donors)}"
        return root / kind / (file_stem(record.method, record.building) + _SUFFIXES[kind])

    def records(self) -> Iterator[Record]:
        """Every readable record. A damaged one is work that was never finished."""
        for file in sorted(
            [*self.path.glob("jobs/*.json"), *self.path.glob("donors-*/jobs/*.json")]
        ):
            try:
                record = Record(**json.loads(file.read_bytes()))
                if self.file(record, "jobs") == file:
                    yield record
            except (ValueError, TypeError):
                continue

    def intact(self, record: Record) -> bool:
        return all(self._checked(record, kind) is not None for kind in record.sha256)

    def table(
        self,
        record: Record,
        kind: str,
        protocol: str | None = None,
        columns: Sequence[str] | None = None,
    ) -> pd.DataFrame:
        """A job's `predictions` or `weights`, checked against its record."""
        import pyarrow.parquet as pq

        if (content := self._checked(record, kind)) is None:
            raise InputError(
                f"{self.file(record, kind)}: missing, or changed since the run wrote it. "
                "Repeat the run's command to restore it."
            )
        file = pq.ParquetFile(io.BytesIO(content))
        groups = range(file.num_row_groups)
        if protocol:
            place = file.schema_arrow.get_field_index("protocol")
            names = [file.metadata.row_group(n).column(place).statistics.min for n in groups]
            groups = [n for n in groups if names[n] == protocol]  # type: ignore[assignment]
        read = file.read_row_groups(groups, columns, use_threads=False)
        table: pd.DataFrame = read.to_pandas(use_threads=False, split_blocks=True)
        return table

    def _checked(self, record: Record, kind: str) -> bytes | None:
        try:
            content = self.file(record, kind).read_bytes()
        except FileNotFoundError:
            return None
        return content if hashlib.sha256(content).hexdigest() == record.sha256.get(kind) else None

    def save(self, record: Record, files: Mapping[str, bytes | None]) -> None:
        """Store a job. `record.sha256` is filled in here."""
        self.file(record, "jobs").unlink(missing_ok=True)
        for kind in ("predictions", "weights", "logs"):
            if not (content := files.get(kind)):
                self.file(record, kind).unlink(missing_ok=True)
                continue
            _write(self.file(record, kind), content)
            if kind != "logs":
                record.sha256[kind] = hashlib.sha256(content).hexdigest()
        _write(self.file(record, "jobs"), _json(asdict(record)))

    def set_aside(self, records: Sequence[Record], manifest: Mapping[str, Any]) -> Path:
        """Move results whose code has changed out of the way, with the run.json they belong to."""
        attic = RunFolder(self.path / "superseded" / uuid.uuid4().hex[:8])
        attic.write_manifest({**manifest, "complete": False})
        for record in records:
            for kind in _SUFFIXES:
                if self.file(record, kind).exists():
                    attic.file(record, kind).parent.mkdir(parents=True, exist_ok=True)
                    self.file(record, kind).replace(attic.file(record, kind))
        return attic.path


def _json(value: Any) -> bytes:
    return json.dumps(plain(value), indent=2, allow_nan=False).encode() + b"\n"


def _write(path: Path, content: bytes) -> None:
    with replacing(path) as scratch:
        scratch.write_bytes(content)
