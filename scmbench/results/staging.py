"""Replace many files as one step, though the disk fill or the process be killed.

The new files are written aside, and one rename makes them the folder's future. From then on they
only need moving into place, which any later run can finish.
"""

from __future__ import annotations

import hashlib
import logging
import os
import shutil
from collections.abc import Collection, Mapping
from pathlib import Path

from scmbench.results.stored import Stored

log = logging.getLogger("scmbench")

UNFINISHED = "scmbench-unfinished"
_ORDERS = ".orders.json"


class _Orders(Stored):
    replaceable: dict[str, str]
    """The digests of the files that may be lost, by name. Any other content is a user's."""
    obsolete: list[str]
    last: str


def digest_of(file: Path) -> str | None:
    if not file.is_file():
        return None
    with file.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()


def next_number(parent: Path) -> int:
    """For a new folder among numbered ones. One that a failed write left empty is used again."""
    names = {path.parent.name for path in parent.glob("*/*")}
    return max((int(name) for name in names if name.isdecimal()), default=0) + 1


def commit(
    staged: Path, folder: Path, replaceable: Mapping[str, str], obsolete: Collection[str], last: str
) -> None:
    """Move all that is in `staged` to the same place in `folder`, the file `last` at the end."""
    orders = _Orders(replaceable=dict(replaceable), obsolete=list(obsolete), last=last)
    orders.write(staged / _ORDERS)
    for file in _files_in(staged):
        with file.open("rb+") as stream:
            os.fsync(stream.fileno())  # Some file systems report a full disk only now.
    staged.replace(folder / UNFINISHED)
    finish(folder)


def finish(folder: Path) -> None:
    """Complete the last commit, if it was cut short."""
    waiting = folder / UNFINISHED
    if (waiting / _ORDERS).exists():
        orders = _Orders.read(waiting / _ORDERS)
        files = [file.relative_to(waiting) for file in _files_in(waiting) if file.name != _ORDERS]
        _save_edits(folder, [*(file.as_posix() for file in files), *orders.obsolete], orders)
        # Copies of the old files, which are in subfolders, go first.
        for file in sorted(files, key=lambda file: (-len(file.parts), file.name == orders.last)):
            (folder / file).parent.mkdir(parents=True, exist_ok=True)
            (waiting / file).replace(folder / file)
        for name in orders.obsolete:
            (folder / name).unlink(missing_ok=True)
    if waiting.exists():
        shutil.rmtree(waiting)


def _save_edits(folder: Path, names: Collection[str], orders: _Orders) -> None:
    saved = folder / "edited" / str(next_number(folder / "edited"))
    for name in names:
        harmless = (None, orders.replaceable.get(name), digest_of(folder / UNFINISHED / name))
        if digest_of(folder / name) not in harmless:
            (saved / name).parent.mkdir(parents=True, exist_ok=True)
            (folder / name).replace(saved / name)
            log.warning("%s was edited. Your version is now %s.", folder / name, saved / name)


def _files_in(folder: Path) -> list[Path]:
    return sorted(path for path in folder.rglob("*") if path.is_file())
