"""A digest of the code behind a method. It changes whenever that code may behave otherwise.

The harness is not part of it: what the harness does to a score has a version of its own.
"""

from __future__ import annotations

import hashlib
import sys
import sysconfig
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from importlib.machinery import all_suffixes
from itertools import filterfalse
from pathlib import Path
from types import ModuleType
from typing import Any

from scmbench import toolkit
from scmbench.base.errors import InputError
from scmbench.contract.method import BaselineMethod, classes_of
from scmbench.registry import Origin, method_named
from scmbench.results.code.objects import describe_object, in_a_file
from scmbench.results.code.sightings import outdated
from scmbench.results.code.sources import Import, locate, read_source
from scmbench.results.provenance import LIBRARIES, digest

_TOOLKIT = Path(toolkit.__file__).resolve().parent
_STANDARD_LIBRARY = Path(sysconfig.get_path("stdlib")).resolve()
_INSTALLED = {"site-packages", "dist-packages"}


@dataclass(frozen=True)
class Code:
    digest: str
    outdated: list[Path]
    """Files that have been edited since this process imported them."""
    imports: dict[str, Path]
    """Its files and packages, by a name that imports each."""
    pretrained: bool
    """Whether the method, or any that it is made of, says so."""


def code_of(method: type[BaselineMethod], origin: Origin, params: Mapping[str, Any]) -> Code:
    """Covers the packages of the class, its bases, members and plugin, and their imports."""
    try:
        classes = classes_of(method, params)
    except InputError:
        raise
    except Exception:  # its jobs will record the failure
        classes = [method]
    own = {base.__module__ for each in classes for base in each.__mro__}
    own.add(origin.module or method.__module__)
    described, referred_to = [method.__qualname__], set[str]()
    # A plugin's module accounts for its own class, but not for members that a user passes in.
    passed_in = [each for each in classes if each is not method or not origin.module]
    for made in map(describe_object, filterfalse(in_a_file, passed_in)):
        described.append(made.digest)
        referred_to |= made.modules
    roots = {place for name in own if (place := _code_at(Import(name)))}
    helpers = [path for name in own for path in _loaded_by_hand(name)]
    helpers += filter(None, (_code_at(Import(name)) for name in referred_to))
    files = _reached(roots, helpers)
    imports = {name: place for name in own | referred_to if (place := _code_at(Import(name)))}
    for file in files.values():
        imports.update(file.imports)
    described += sorted(f"{file.name}:{file.digest}" for file in files.values())
    edited = outdated({path: file.digest for path, file in files.items()})
    pretrained = any(each.pretrained is True for each in classes)
    return Code(digest(described), edited, imports, pretrained)


def imports_of(module: str) -> dict[str, Path]:
    """As `Code.imports`, for a plugin's module."""
    place = _code_at(Import(module))
    files = _reached({place}, []).values() if place else ()
    return {name: code for file in files for name, code in file.imports.items()}


def installed_packages(imports: Mapping[str, Path]) -> set[str]:
    """Those that are other people's, by the name that imports each."""
    return {name.partition(".")[0] for name, place in imports.items() if _installed(place)}


@dataclass(frozen=True)
class _CodeFile:
    name: str
    """As it is imported. Its place on this machine does not count, nor a --plugin file's name."""
    digest: str
    imports: dict[str, Path] = field(default_factory=dict)
    """The absolute ones that lead to further code."""


def _reached(roots: set[Path], helpers: list[Path]) -> dict[Path, _CodeFile]:
    """Every file of the roots and of what they import.

    Other people's installed packages count as they are, but their own imports are not followed.
    """
    files: dict[Path, _CodeFile] = {}
    waiting, seen = [*roots, *helpers], set()
    while waiting:
        if (place := waiting.pop()) in seen:
            continue
        seen.add(place)
        followed = place in roots or place == _TOOLKIT or not _installed(place)
        for path in modules_in(place):
            name = "" if path in roots else "/".join(path.parts[len(place.parent.parts) :])
            if followed:
                source = read_source(path.read_bytes())
                inside = place.is_dir()
                leaving = (each for each in source.imports if not (inside and each.level))
                found = {each: code for each in leaving if (code := _code_at(each, path))}
                waiting += [*found.values(), *_packages_of_methods(source.methods)]
                absolute = {each.name: code for each, code in found.items() if not each.level}
                files[path] = _CodeFile(name, source.digest, absolute)
            elif path.suffix == ".py":
                files[path] = _CodeFile(name, hashlib.sha256(path.read_bytes()).hexdigest())
    return files


def _packages_of_methods(names: Iterable[str]) -> Iterator[Path]:
    for name in names:
        with suppress(InputError):  # The code that asks for it will say so.
            places = (_code_at(Import(base.__module__)) for base in method_named(name).__mro__)
            yield from filter(None, places)


def _code_at(wanted: Import, importer: Path | None = None) -> Path | None:
    """The place of an import, unless a version accounts for its edits, or it is the script."""
    package, _, inner = wanted.name.partition(".")
    if package == "scmbench" and not wanted.level:
        return _TOOLKIT if inner.startswith("toolkit") else None
    place = None if package == "__main__" else locate(wanted, importer)
    return place.resolve() if place and not _is_library(package, place.resolve()) else None


def _is_library(package: str, place: Path) -> bool:
    standard = place.is_relative_to(_STANDARD_LIBRARY) and not _installed(place)
    return standard or package in LIBRARIES


def _installed(place: Path) -> bool:
    return not _INSTALLED.isdisjoint(place.parts)


def modules_in(place: Path) -> list[Path]:
    """A package's modules, without the copies that editors and Python leave among them."""
    if not place.is_dir():
        return [path for path in (place, *place.parents) if path.is_file()]  # or the zip it is in
    suffixes = tuple(suffix for suffix in all_suffixes() if suffix != ".pyc")
    found = []
    for entry in place.iterdir():
        importable = entry.name.partition(".")[0].isidentifier()
        if importable and entry.is_dir() and not (entry / "pyvenv.cfg").exists():
            found += modules_in(entry)
        elif importable and entry.is_file() and entry.name.endswith(suffixes):
            found.append(entry)
    return found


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
