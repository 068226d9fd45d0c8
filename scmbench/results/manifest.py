"""Read run.json and the job records of a folder that anyone may have written."""

from __future__ import annotations

import json
from pathlib import Path
from typing import Annotated, Any, TypeVar

from pydantic import BaseModel, ConfigDict, Field, TypeAdapter, ValidationError

from scmbench.benchmark.protocols import PROTOCOLS
from scmbench.errors import InputError, describe
from scmbench.results.run_folder import Record, RunFolder

RESTORE = "Restore the original, or repeat the run into a new folder."
_STATUSES = {"ok", "skipped", "failed", "leaked"}
_Count = Annotated[int, Field(ge=0, lt=2**31)]
_T = TypeVar("_T")


class _Part(BaseModel):
    model_config = ConfigDict(allow_inf_nan=False)


class _Windows(_Part):
    windows: Annotated[_Count, Field(gt=0)]
    notice_steps: _Count
    digest: str


class _Split(_Part):
    train: _Count
    validation: _Count
    rows: _Count


class _Task(_Part):
    fingerprint: str
    split: _Split
    windows: Annotated[dict[str, _Windows], Field(min_length=1)]
    buildings: Annotated[list[str], Field(min_length=1)]
    seed: int


class _Data(_Part):
    name: str
    simulated: str | None
    meters: _Count
    start: str
    end: str
    step_minutes: Annotated[float, Field(gt=0, le=1440)]


class _Method(_Part):
    family: str
    summary: str
    plugin: str
    version: str
    params: dict[str, Any]
    code: str
    key: str
    command: str
    prepare_seconds: Annotated[float, Field(ge=0)] = 0.0


class _Manifest(_Part):
    complete: bool
    task: _Task
    data: _Data
    reference: str | None
    methods: dict[str, _Method]


_MANIFEST, _RECORD = TypeAdapter(_Manifest), TypeAdapter(Record)


def read_manifest(folder: RunFolder) -> dict[str, Any]:
    """The parts of run.json that the leaderboard uses, each of the right type."""
    file = folder.path / "run.json"
    try:
        content = json.dumps(folder.manifest(), ensure_ascii=False).encode(errors="replace")
    except (OverflowError, RecursionError) as error:
        raise InputError(f"{file}: malformed ({describe(error)}). {RESTORE}") from None
    manifest = _parse(_MANIFEST, content, file)
    if not manifest.complete:
        raise InputError(
            f"{file}: this run is unfinished. Repeat its `scmbench run` command with the same "
            "--out, which keeps the finished work."
        )
    if strange := [name for name in manifest.task.windows if name not in PROTOCOLS]:
        raise InputError(f"{file}: task.windows: {strange[0]!r} is not a protocol. {RESTORE}")
    if len(set(manifest.task.buildings)) < len(manifest.task.buildings):
        raise InputError(f"{file}: task.buildings: one is listed twice. {RESTORE}")
    return manifest.model_dump()


def read_records(folder: RunFolder, manifest: dict[str, Any]) -> list[Record]:
    """Every record. Where `RunFolder.records` passes over a damaged one, this refuses it."""
    records = []
    for pattern in ("jobs/[!.]*.json", "donors-*/jobs/[!.]*.json"):
        for file in sorted(folder.path.glob(pattern)):
            record = _parse(_RECORD, read_bytes(file), file)
            if fault := _fault(record, manifest):
                raise InputError(f"{file}: {fault}. {RESTORE}")
            if folder.file(record, "jobs") != file:
                raise InputError(f"{file}: its content is that of another job. {RESTORE}")
            records.append(record)
    return records


def read_bytes(file: Path) -> bytes:
    if not file.is_file():
        raise InputError(f"{file}: missing, or not a file. {RESTORE}")
    try:
        return file.read_bytes()
    except OSError as error:
        raise InputError(f"{file}: {error.strerror}. Make it readable.") from None


def _parse(adapter: TypeAdapter[_T], content: bytes, file: Path) -> _T:
    try:
        return adapter.validate_json(content, strict=True)
    except ValidationError as error:
        first = error.errors()[0]
        place = ".".join(map(str, first["loc"])) or "malformed"
        raise InputError(f"{file}: {place}: {first['msg']}. {RESTORE}") from None


def _fault(record: Record, manifest: dict[str, Any]) -> str | None:
    task = manifest["task"]
    if record.key != manifest["methods"].get(record.method, {}).get("key"):
        return f"run.json has no method {record.method!r} with this key"
    if record.building not in task["buildings"]:
        return f"run.json has no building {record.building!r}"
    if record.donors is not None and not 0 < record.donors < manifest["data"]["meters"]:
        return f"the data has no pool of {record.donors} donors"
    if not set(record.status) == set(record.reason) == set(task["windows"]):
        return "status and reason are not given for just the protocols in run.json"
    if not set(record.status.values()) <= _STATUSES:
        return f"a status is none of {', '.join(sorted(_STATUSES))}"
    if set(record.scores) != {name for name, status in record.status.items() if status == "ok"}:
        return "the protocols with scores are not those whose status is ok"
    if not all(0 <= seconds < float("inf") for seconds in record.seconds.values()):
        return "seconds holds an impossible time"
    return None
