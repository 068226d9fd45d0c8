"""Typed JSON records with format versions, in folders that anyone may have written."""

from __future__ import annotations

import json
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, Self

from pydantic import BaseModel, ConfigDict, ValidationError

from scmbench.base.errors import InputError, describe
from scmbench.base.text import write_bytes
from scmbench.results.provenance import plain

RESTORE = "Restore the original, or repeat the command into a new folder."

Migration = Callable[[dict[str, Any]], dict[str, Any]]
"""From a record in one format to the same in the next."""


class Stored(BaseModel):
    model_config = ConfigDict(frozen=True, allow_inf_nan=False, defer_build=True)

    @classmethod
    def read(cls, file: Path, migrations: Mapping[int, Migration] | None = None) -> Self:
        """`migrations` are keyed by the format that each starts from, and end at today's."""
        return cls.parse(read_bytes(file), file, migrations)

    @classmethod
    def parse(cls, content: bytes, file: Path, migrations: Mapping[int, Migration] | None) -> Self:
        try:
            record = json.loads(content)
            if migrations is not None:
                record = _migrated(record, migrations, file)
            return cls.model_validate(record, strict=True)
        except InputError:
            raise
        except ValidationError as error:
            first = error.errors()[0]
            place = ".".join(map(str, first["loc"])) or "malformed"
            raise InputError(f"{file}: {place}: {first['msg']}. {RESTORE}") from None
        except (ValueError, LookupError, TypeError, OverflowError, RecursionError) as error:
            raise InputError(f"{file}: malformed ({describe(error)}). {RESTORE}") from None

    def write(self, file: Path) -> None:
        text = json.dumps(plain(self.model_dump()), indent=2, allow_nan=False)
        write_bytes(file, text.encode() + b"\n")

    def but(self, **changes: Any) -> Self:
        return self.model_copy(update=changes)


def _migrated(record: Any, migrations: Mapping[int, Migration], file: Path) -> Any:
    version, latest = int(record["format_version"]), max(migrations, default=0) + 1
    if version > latest:
        raise InputError(f"{file}: format {version} is from a later scmbench. Upgrade.")
    for earlier in range(version, latest):
        record = migrations[earlier](record) | {"format_version": earlier + 1}
    return record


def read_bytes(file: Path) -> bytes:
    if not file.is_file():
        raise InputError(f"{file}: missing, or not a file. {RESTORE}")
    try:
        return file.read_bytes()
    except OSError as error:
        raise InputError(f"{file}: {error.strerror}. Make it readable.") from None
