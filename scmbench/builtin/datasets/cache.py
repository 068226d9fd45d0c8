"""A dataset's folder in the cache, and the files that lie in it, loose or in zips."""

import hashlib
import os
import tempfile
import zipfile
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path, PurePath
from typing import TypeVar

import pooch

from scmbench.base import limits
from scmbench.base.errors import InputError, describe
from scmbench.base.paths import DAMAGED, hidden, paths_in

T = TypeVar("T")


@dataclass(frozen=True)
class Cached:
    folder: Path
    file: Path
    size: int
    member: str = ""
    """Its path within `file`, if that is a zip."""

    @property
    def path(self) -> PurePath:
        return PurePath(self.file, self.member.lstrip("/"))

    @cached_property
    def sha256(self) -> str:
        return self.parse(lambda content: hashlib.sha256(content).hexdigest())

    def parse(self, parser: Callable[[bytes], T]) -> T:
        limits.check_bytes(str(self.path), self.size, limits.FILE_BYTES, "the file")
        try:
            if not self.member:
                return parser(self.file.read_bytes())
            with zipfile.ZipFile(self.file) as archive:
                return parser(archive.read(self.member))
        except (*DAMAGED, ValueError, LookupError, TypeError) as error:
            raise _unreadable(self.path, error, self.file) from None


def cache_folder(name: str) -> Path:
    cache = os.environ.get("SCMBENCH_CACHE") or pooch.os_cache("scmbench")
    return Path(cache).expanduser().absolute() / name


def cached_files(folder: Path) -> list[Cached]:
    """The loose files, and then those in zips."""
    files = paths_in(folder) if folder.is_dir() else []
    zips = [file for file in files if file.suffix.lower() == ".zip"]
    found = [Cached(folder, file, file.stat().st_size) for file in files if file not in zips]
    for file in zips:
        try:
            with zipfile.ZipFile(file) as archive:
                entries = [e for e in archive.infolist() if not e.is_dir()]
        except DAMAGED as error:
            raise _unreadable(file, error, file) from None
        found += [
            Cached(folder, file, entry.file_size, entry.filename)
            for entry in entries
            if not hidden(entry.filename)
        ]
    return found


@contextmanager
def unpacked(files: Iterable[Cached], name: str) -> Iterator[Path]:
    """A folder called `name` with just these files, for a reader that takes paths."""
    files = list(files)
    with tempfile.TemporaryDirectory() as scratch:
        copies = Path(scratch, name)
        copies.mkdir()
        for file in files:
            file.parse((copies / file.path.name).write_bytes)
        try:
            yield copies
        except InputError as error:
            message = str(error)
            for file in files:
                message = message.replace(str(copies / file.path.name), str(file.path))
            raise InputError(f"{message} {replace_them(files[0].folder)}") from None


def replace_them(folder: Path) -> str:
    return f"Replace the files in {folder}, or delete them."


def _unreadable(path: PurePath, error: Exception, file: Path) -> InputError:
    cause, _, _library_advice = describe(error).partition(". ")
    return InputError(f"{path}: cannot read it ({cause}). Replace {file.name}, or delete it.")
