"""A digest of the code behind a method. It changes whenever that code may behave otherwise.

The harness is not part of it: what the harness does to a score has a version of its own.
"""

from __future__ import annotations

import dis
import hashlib
import io
import os
import site
import sys
import sysconfig
import uuid
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from importlib.machinery import ModuleSpec, all_suffixes
from pathlib import Path
from types import CodeType, FunctionType, ModuleType

import cloudpickle

from scmbench.registry import Origin
from scmbench.results.imports import Import, locate, read_source
from scmbench.results.provenance import LIBRARIES, digest

_TOOLKIT = Path(__file__).resolve().parent.parent / "toolkit"
_STANDARD_LIBRARY = Path(sysconfig.get_path("stdlib")).resolve()
_INSTALLED = [Path(at).resolve() for at in (*site.getsitepackages(), site.getusersitepackages())]


@dataclass(frozen=True)
class Code:
    digest: str
    outdated: tuple[Path, ...]
    """Files that have been edited since this process imported them."""


def code_of(method: type, origin: Origin) -> Code:
    """Covers the packages of the class, its bases and its plugin, and all that they import."""
    own = {base.__module__ for base in method.__mro__} | {origin.module or method.__module__}
    described = []
    if not origin.module and not _in_a_file(method):
        # Made in a notebook or a function, where only the object itself tells what it does.
        pickler = _NotingPickler()
        described.append(pickler.digest(method))
        own |= pickler.modules
    roots = {place for name in own if (place := _code_at(Import(name)))}
    files = _reached(roots, [path for name in own for path in _loaded_by_hand(name)])
    # A file's place on this machine does not count, and nor does a lone file's name.
    described += sorted(f"{file.name}:{file.digest}" for file in files.values())
    return Code(digest(described), tuple(_outdated(files)))


@dataclass(frozen=True)
class _File:
    name: str
    """Within its package; empty for a lone file."""
    digest: str


def _reached(roots: set[Path], helpers: list[Path]) -> dict[Path, _File]:
    """Every file of the roots and of what they import.

    Other people's installed packages count as they are, but their own imports are not followed.
    """
    files: dict[Path, _File] = {}
    waiting, seen = [*roots, *helpers], set()
    while waiting:
        if (place := waiting.pop()) in seen:
            continue
        seen.add(place)
        followed = place in roots or place == _TOOLKIT or not _installed(place)
        for path in _modules_in(place):
            name = path.relative_to(place.parent).as_posix() if place.is_dir() else ""
            if followed:
                source = read_source(path.read_bytes())
                files[path] = _File(name, source.digest)
                inside = place.is_dir()
                leaving = (each for each in source.imports if not (inside and each.level))
                waiting += filter(None, (_code_at(each, path) for each in leaving))
            elif path.suffix == ".py":
                files[path] = _File(name, hashlib.sha256(path.read_bytes()).hexdigest())
    return files


def _code_at(wanted: Import, importer: Path | None = None) -> Path | None:
    """The place of an import, unless its edits are accounted for by a version."""
    package, _, inner = wanted.name.partition(".")
    if package == "scmbench" and not wanted.level:
        return _TOOLKIT if inner.startswith("toolkit") else None
    place = locate(wanted, importer)
    return place.resolve() if place and not _is_library(package, place.resolve()) else None


def _is_library(package: str, place: Path) -> bool:
    if _installed(place):
        return package in LIBRARIES
    return place.is_relative_to(_STANDARD_LIBRARY)


def _installed(place: Path) -> bool:
    return any(map(place.is_relative_to, _INSTALLED))


def _modules_in(place: Path) -> list[Path]:
    """A package's modules, without the copies that editors and Python leave among them."""
    if not place.is_dir():
        return [place] if place.is_file() else []
    suffixes = tuple(suffix for suffix in all_suffixes() if suffix != ".pyc")
    inside = (entry for entry in place.iterdir() if entry.name.partition(".")[0].isidentifier())
    return [
        path
        for entry in inside
        for path in _modules_in(entry)
        if path.name.endswith(suffixes) and not (entry / "pyvenv.cfg").exists()
    ]


def _loaded_by_hand(name: str) -> Iterator[Path]:
    """The files of modules that this one holds, but that no import statement may name."""
    if name not in sys.modules or not _code_at(Import(name)):
        return
    for value in list(vars(sys.modules[name]).values()):
        if not isinstance(value, ModuleType):
            continue
        file = vars(value).get("__file__")
        if sys.modules.get(value.__name__) is value:
            yield from filter(None, [_code_at(Import(value.__name__))])
        elif file:
            yield Path(file).resolve()


def _in_a_file(method: type) -> bool:
    module = sys.modules.get(method.__module__)
    named = getattr(module, method.__qualname__, None) is method
    return named and Path(getattr(module, "__file__", None) or "").is_file()


class _NotingPickler(cloudpickle.Pickler):  # type: ignore[misc]
    """Notes the modules that an object refers to."""

    def __init__(self) -> None:
        self._file = io.BytesIO()
        super().__init__(self._file)
        self.modules: set[str] = set()

    def persistent_id(self, item: object) -> None:
        if isinstance(item, ModuleType):
            self.modules.add(item.__name__)
        elif isinstance(item, type | FunctionType) and item.__module__:
            self.modules.add(item.__module__)
        elif isinstance(item, CodeType):
            steps = dis.get_instructions(item)
            self.modules.update(step.argval for step in steps if step.opname == "IMPORT_NAME")

    def digest(self, item: object) -> str:
        try:
            self.dump(item)
        except Exception:  # nothing can be known of it, so its results are never reused
            return uuid.uuid4().hex
        return hashlib.sha256(self._file.getvalue()).hexdigest()


@dataclass(frozen=True)
class _Sighting:
    digest: str
    spec: object
    """That of the file's module, if it was imported. Reloading makes a new one."""


_SIGHTINGS: dict[Path, _Sighting] = {}


def _outdated(files: Mapping[Path, _File]) -> Iterator[Path]:
    """The files whose modules are older than they are, judged by earlier calls in this process."""
    specs = _imported({path.name for path in files})
    for path, file in files.items():
        earlier, spec = _SIGHTINGS.get(path), specs.get(path)
        edited = earlier and earlier.digest != file.digest
        reloaded = earlier and earlier.spec is not None and earlier.spec is not spec
        if spec and edited and not reloaded:
            yield path
        else:
            _SIGHTINGS[path] = _Sighting(file.digest, spec)


def _imported(names: set[str]) -> dict[Path, ModuleSpec]:
    """By file, the imported modules that have one of these file names."""
    modules = (module for module in list(sys.modules.values()) if type(module) is ModuleType)
    specs = (spec for module in modules if (spec := module.__spec__) and spec.origin)
    return {
        Path(str(spec.origin)).resolve(): spec
        for spec in specs
        if os.path.basename(str(spec.origin)) in names  # noqa: PTH119 (many times quicker)
    }
