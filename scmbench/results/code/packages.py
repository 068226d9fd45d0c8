"""Tell whether a process on another machine has imported the code that this one records."""

from __future__ import annotations

import hashlib
import sys
from collections.abc import Iterable
from importlib.abc import MetaPathFinder
from importlib.resources import files
from pathlib import Path

from scmbench.registry import PluginFile
from scmbench.results.code.digest import Code, modules_in
from scmbench.results.code.sources import Import, locate
from scmbench.results.provenance import digest

_HARNESS = Path(str(files("scmbench"))).resolve()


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
        self._unchecked = {name: _digest(place) for place, name in names.items()}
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
            if _digest(place) != wanted:
                return f"its {place} differs"
            del self._unchecked[name]
        return None


def _top(name: str) -> str:
    return name.partition(".")[0]


def _digest(place: Path) -> str:
    """Of the Python files alone, whatever their line ends, as systems may differ."""
    digests = {}
    for path in modules_in(place):
        if path.suffix == ".py":
            content = path.read_bytes().replace(b"\r\n", b"\n")
            digests[path.relative_to(place).as_posix()] = hashlib.sha256(content).hexdigest()
    return digest(digests)
