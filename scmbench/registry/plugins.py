"""Find plugins, installed or in plain files, and call their hooks."""

from __future__ import annotations

import hashlib
import linecache
import sys
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache
from importlib.metadata import EntryPoint, entry_points
from pathlib import Path
from tokenize import open as open_source
from types import ModuleType
from typing import Any

import pluggy

from scmbench.base.errors import InputError, describe, unknown
from scmbench.contract import hooks
from scmbench.contract.method import BaselineMethod
from scmbench.registry.catalogue import Origin

_LOADED_FILES: dict[str, ModuleType] = {}
"""By path, the latest last."""


@dataclass(frozen=True)
class PluginFile:
    """A plain-file plugin, carried as text so that it reaches workers with no shared disk."""

    path: str
    source: str

    @property
    def digest(self) -> str:
        return hashlib.sha256(self.source.encode()).hexdigest()[:12]

    @property
    def module(self) -> str:
        return f"scmbench_file_{self.digest}"

    def load(self) -> ModuleType:
        """Run the file anew, since what it imports may have been reloaded."""
        module = sys.modules[self.module] = ModuleType(self.module)
        module.__file__ = self.path
        lines = self.source.splitlines(keepends=True)
        linecache.cache[self.path] = (len(self.source), None, lines, self.path)
        try:
            exec(compile(self.source, self.path, "exec", dont_inherit=True), module.__dict__)
        except BaseException:
            del sys.modules[self.module]
            raise
        _LOADED_FILES.pop(self.path, None)
        _LOADED_FILES[self.path] = module
        return module


def read_plugin_file(path: Path) -> PluginFile:
    try:
        with open_source(path) as file:
            return PluginFile(str(path.resolve()), file.read())
    except (OSError, UnicodeError, SyntaxError) as error:
        raise InputError(
            f"{path}: cannot read this plugin ({describe(error)}). Give --plugin a Python file."
        ) from None


def installed_plugins() -> Sequence[tuple[Origin, EntryPoint]]:
    """Ours come first, so that no other can take over a name that results refer to."""
    folders = [entry for entry in sys.path if isinstance(entry, str)]
    return _installed_in(tuple(map(_last_change, folders)))


def _last_change(folder: str) -> tuple[str, int | None]:
    try:
        return folder, Path(folder).stat().st_mtime_ns
    except OSError:
        return folder, None


@lru_cache(maxsize=1)
def _installed_in(folders: object) -> Sequence[tuple[Origin, EntryPoint]]:
    """Listing them is slow, so it waits until an install has touched a folder of Python's path."""
    found = [
        (Origin(point.dist.name, point.dist.version, point.module), point)
        for point in entry_points(group="scmbench")
        if point.dist
    ]
    return sorted(found, key=lambda pair: (not pair[0].built_in, pair[0].plugin))


def offered_by(module: object, kinds: Iterable[str]) -> list[tuple[str, Any]]:
    """Each item that the plugin's hooks of these kinds return, with its kind."""
    # One manager a plugin: a hook call stops at the first implementation that raises.
    manager = pluggy.PluginManager("scmbench")
    manager.add_hookspecs(hooks)
    manager.register(module)
    manager.check_pending()
    offered = []
    for kind in kinds:
        for items in getattr(manager.hook, f"scmbench_{kind}s")():
            if not isinstance(items, Iterable):
                raise InputError(f"scmbench_{kind}s must return a list, even of one {kind}.")
            offered += [(kind, item) for item in items]
    return offered


def method_named(name: str) -> type[BaselineMethod]:
    """The class of a method that is built in, installed, or in a file given to `--plugin`.

    To subclass one that is in such a file, give that file first.
    """
    names = []
    for method in _methods():
        names.append(str(getattr(method, "name", "")))
        if names[-1] == name:
            return method
    raise unknown("method", name, set(names))


def _methods() -> Iterator[type[BaselineMethod]]:
    """Plugins are loaded only as far as needed, since one may be asking while it is imported."""
    installed = (point for _, point in installed_plugins())
    plugins: list[EntryPoint | ModuleType] = [*installed, *reversed(_LOADED_FILES.values())]
    for plugin in plugins:
        offered = []
        with suppress(Exception, SystemExit):  # The registry reports a broken plugin.
            module = plugin if isinstance(plugin, ModuleType) else plugin.load()
            offered = offered_by(module, ["method"])
        yield from (method for _, method in offered)
