"""Tell whether a process on another machine has imported the code that this one records."""

from __future__ import annotations

import hashlib
import sys
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from importlib.abc import MetaPathFinder
from importlib.resources import files
from pathlib import Path

from scmbench.registry import PluginFile
from scmbench.results.code.digest import Code, modules_in
from scmbench.results.code.sources import Import, locate
from scmbench.results.provenance import digest

_HARNESS = Path(str(files("scmbench"))).resolve()
_CODE = {".py", ".pyc", ".so", ".pyd", ".dll", ".dylib"}  # What is compiled differs by machine.


class Packages(MetaPathFinder):
    """scmbench and all that some methods may import, to be sent to that process.

    Only what it tries to import counts there: a package may be named and never needed. One that
    it tries in vain counts too, as a method may go on without it and answer otherwise.
    """

    def __init__(self, codes: Iterable[Code], sent: Iterable[PluginFile]) -> None:
        carried = {file.module for file in sent}
        names = {_HARNESS: "scmbench"} | {
            place: name
            for code in codes
            for name, place in code.imports.items()
            if name not in carried and not place.is_relative_to(_HARNESS)
        }
        self._unchecked = {name: _Contents.of(place) for place, name in names.items()}
        self._tried: set[str] = set()

    def watch_imports(self) -> None:
        sys.meta_path.insert(0, self)

    def find_spec(self, fullname: str, path: object, target: object = None) -> None:
        self._tried.add(fullname)

    def difference(self) -> str | None:
        for name, wanted in list(self._unchecked.items()):
            if _top(name) not in self._tried and _top(name) not in sys.modules:
                continue
            if not (place := locate(Import(name))):
                return f"it lacks {_top(name)}"
            found = _Contents.of(place)
            if found.modules != wanted.modules:
                return f"its {place} differs"
            # A source folder may hold more than its wheel, so only files on both sides count.
            for file in sorted(found.data.keys() & wanted.data.keys()):
                if found.data[file] != wanted.data[file]:
                    return f"its {place / file} differs"
            del self._unchecked[name]
        return None


def _top(name: str) -> str:
    return name.partition(".")[0]


@dataclass(frozen=True)
class _Contents:
    """Digests of a module's or a package's files."""

    modules: str
    data: dict[str, str]
    """Each other file's, such as a model's coefficients, by its path in the package."""

    @classmethod
    def of(cls, place: Path) -> _Contents:
        def digests(paths: Iterable[Path]) -> dict[str, str]:
            return {path.relative_to(place).as_posix(): _sha256(path) for path in paths}

        modules = (path for path in modules_in(place) if path.suffix == ".py")
        return cls(digest(digests(modules)), digests(_data_in(place)))


def _data_in(folder: Path) -> Iterator[Path]:
    if not folder.is_dir() or (folder / "pyvenv.cfg").exists():
        return
    for entry in folder.iterdir():
        if entry.name.startswith(".") or entry.name == "__pycache__":
            continue
        if entry.is_file() and _CODE.isdisjoint(entry.suffixes):
            yield entry
        elif not entry.is_symlink():
            yield from _data_in(entry)


def _sha256(file: Path) -> str:
    """Whatever its line ends, as systems may differ."""
    return hashlib.sha256(file.read_bytes().replace(b"\r\n", b"\n")).hexdigest()
