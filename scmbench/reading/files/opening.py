"""From paths to the files in them: plain, in folders, zipped or gzipped."""

import gzip
import io
import zipfile
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path, PurePath

from scmbench.base import limits
from scmbench.base.errors import InputError, describe, unknown
from scmbench.base.paths import DAMAGED, hidden, natural_order, paths_in
from scmbench.reading.files.decoding import marked_encoding, to_utf8

_DEPTH = 3


@dataclass
class File:
    name: str
    content: bytes
    encoding: str | None = None
    chosen: bool = True
    """Whether the user named this very file, and not a folder or zip that holds it."""
    guessed_encoding: str | None = None
    header_line: int | None = None
    delimiter: str | None = None
    """These two are for a table, if the user gives them."""

    @cached_property
    def utf8(self) -> bytes:
        content, self.guessed_encoding = to_utf8(self.name, self.content, self.encoding)
        return content

    def forget_content(self) -> None:
        """Once it is read, so that a large file's bytes do not outlast their use."""
        self.content = b""
        vars(self).pop("utf8", None)

    @property
    def text(self) -> str:
        return self.utf8.decode()

    @cached_property
    def head(self) -> str:
        start = self.content[: 2**16]
        encoding = "utf-8" if start[:64].isascii() and 0 not in start[:64] else None
        encoding = encoding or marked_encoding(start) or "utf-8"
        return start.decode(encoding, errors="replace").removeprefix("\ufeff")


def stem(name: str | PurePath) -> str:
    return PurePath(str(name).removesuffix(".gz")).stem


def existing(path: str | Path, others: Sequence[str] = ()) -> Path:
    """The path, or an error with the nearest of its neighbours and `others`."""
    found = Path(path).expanduser()
    if str(path) and found.exists():
        return found
    folder = next(parent for parent in (*found.parents, Path()) if parent.is_dir())
    prefix = "" if folder == Path() else f"{folder}/"
    names = [entry.name for entry in folder.iterdir() if not hidden(entry.name)]
    if not prefix:
        raise unknown("dataset or path" if others else "path", str(path), [*others, *names])
    advice = unknown("name", found.relative_to(folder).parts[0], names)
    raise InputError(f"{path}: no such file or folder. {advice}")


def open_files(paths: Sequence[Path], encoding: str | None) -> Iterator[File]:
    """One file at a time, so that only one is in memory."""
    for path in paths:
        entries = paths_in(path)
        if not entries:
            raise InputError(f"{path}: this folder is empty. Give one that holds the files.")
        for entry in entries:
            try:
                limits.check_bytes(str(entry), entry.stat().st_size, limits.FILE_BYTES, "the file")
                file = File(str(entry), entry.read_bytes(), encoding, chosen=entry == path)
            except OSError as error:
                raise InputError(f"{entry}: cannot read it ({error.strerror}).") from None
            yield from _unpack(file, [0], 0)


def _unpack(file: File, unpacked: list[int], depth: int) -> Iterator[File]:
    if not file.content.startswith((b"PK\x03\x04", b"PK\x05\x06", b"\x1f\x8b")):
        yield file
        return
    if depth == _DEPTH:
        raise InputError(f"{file.name}: archives are nested too deeply. Unpack it first.")
    members = _unzip if file.content.startswith(b"PK") else _gunzip
    try:
        for member in members(file, unpacked):
            yield from [file] if member is file else _unpack(member, unpacked, depth + 1)
    except InputError:
        raise
    except (*DAMAGED, ValueError) as error:
        raise InputError(
            f"{file.name}: cannot unpack it ({describe(error)}). Download or save it again."
        ) from None


def _unzip(file: File, unpacked: list[int]) -> Iterator[File]:
    with zipfile.ZipFile(io.BytesIO(file.content)) as archive:
        # zipfile never returns more than a member's stated size, so that size can be trusted.
        entries = sorted(archive.infolist(), key=lambda entry: natural_order(entry.filename))
        for entry in entries:
            _count(file.name, entry.file_size, unpacked)
        if {"[Content_Types].xml", "mimetype"} & set(archive.namelist()):
            yield file  # a workbook
            return
        for entry in entries:
            if not entry.filename.endswith("/") and not hidden(entry.filename):
                name = f"{file.name}/{entry.filename}"
                yield File(name, archive.read(entry), file.encoding, chosen=False)


def _gunzip(file: File, unpacked: list[int]) -> Iterator[File]:
    # Measured before it is kept, as gzip states no size that can be trusted.
    with gzip.open(io.BytesIO(file.content)) as stream:
        size = 0
        while size <= limits.FILE_BYTES and (chunk := stream.read(2**24)):
            size += len(chunk)
    _count(file.name, size, unpacked)
    yield File(file.name, gzip.decompress(file.content), file.encoding, file.chosen)


def _count(name: str, size: int, unpacked: list[int]) -> None:
    unpacked[0] += size
    limits.check_bytes(name, size, limits.FILE_BYTES, "a file in it, unpacked,")
    limits.check_bytes(name, unpacked[0], limits.UNPACKED_BYTES, "its unpacked size")
