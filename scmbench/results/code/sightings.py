"""Notice files that were edited after this process imported them, as happens in a notebook."""

import os
import sys
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from functools import cache
from importlib.machinery import ModuleSpec
from pathlib import Path
from types import ModuleType


@dataclass(frozen=True)
class _Sighting:
    digest: str
    spec: ModuleSpec | None
    """That of the file's module, if it was imported. Reloading makes a new one."""


_SIGHTINGS: dict[Path, _Sighting] = {}


def outdated(digests: Mapping[Path, str]) -> list[Path]:
    """The files whose modules are older than they are, judged by earlier calls in this process."""
    specs, found = _imported(digests), []
    for path, digest in digests.items():
        earlier, spec = _SIGHTINGS.get(path), specs.get(path)
        edited = earlier and earlier.digest != digest
        reloaded = earlier and earlier.spec is not None and earlier.spec is not spec
        if spec and edited and not reloaded:
            found.append(path)
        else:
            _SIGHTINGS[path] = _Sighting(digest, spec)
    return found


@cache
def _resolved(origin: str) -> Path:
    return Path(origin).resolve()


def _imported(files: Collection[Path]) -> dict[Path, ModuleSpec]:
    # Thousands of modules are loaded, so only those with a likely name get their path resolved.
    names = {file.name for file in files}
    modules = (module for module in list(sys.modules.values()) if type(module) is ModuleType)
    return {
        _resolved(spec.origin): spec
        for module in modules
        if (spec := module.__spec__) and spec.origin and spec.origin.rpartition(os.sep)[2] in names
    }
