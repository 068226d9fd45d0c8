"""Find plugins, and keep going when one is broken."""

from __future__ import annotations

import hashlib
import linecache
import logging
import re
import sys
from collections.abc import Iterable
from dataclasses import dataclass
from importlib.metadata import entry_points
from pathlib import Path
from tokenize import open as open_source
from types import ModuleType
from typing import Any, Generic, TypeVar

import pluggy

from scmbench.base.errors import InputError, describe, unknown
from scmbench.contract import hooks, parameters
from scmbench.contract.method import BaselineMethod
from scmbench.contract.metric import Metric
from scmbench.contract.panel import Dataset, Newcomer
from scmbench.contract.reader import Reader
from scmbench.contract.task import SuiteTask

log = logging.getLogger("scmbench")

T = TypeVar("T")

# A comma or an equals sign would be taken for the syntax of --methods and --set.
_NAME = re.compile(r"[^,=\s]([^,=\r\n]*[^,=\s])?")
_RESERVED = ("all", "none")
_TYPES = {"metric": Metric, "dataset": Dataset, "reader": Reader, "task": SuiteTask}


@dataclass(frozen=True)
class Origin:
    """The distribution or file that an item came from."""

    plugin: str
    version: str
    module: str | None = None
    """The module whose hook offered it; None for a class that was passed in."""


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
        return module


class Catalogue(dict[str, T], Generic[T]):
    """Named items of one kind. An unknown name raises an error with the nearest known one."""

    def __init__(self, kind: str) -> None:
        super().__init__()
        self.kind = kind
        self.origins: dict[str, Origin] = {}

    def __missing__(self, name: str) -> T:
        raise unknown(self.kind, name, self)

    def add(self, item: T, origin: Origin) -> None:
        name = getattr(item, "name", None)
        if not isinstance(name, str) or not _NAME.fullmatch(name) or name in _RESERVED:
            raise InputError(
                f"{self.kind} {item!r} needs a `name`: text with no comma or equals sign, "
                "other than 'all' and 'none'."
            )
        if isinstance(self.get(name), Newcomer):
            del self[name], self.origins[name]
        if name in self and self[name] is not item:
            raise InputError(
                f"the {self.kind} name {name!r} is already taken by "
                f"{self.origins[name].plugin}. Rename it."
            )
        self[name] = item
        self.origins.setdefault(name, origin)


class Registry:
    """Everything that installed plugins and `files` offer. `problems` lists what is amiss."""

    def __init__(self, files: Iterable[str | Path] = ()) -> None:
        self.methods: Catalogue[type[BaselineMethod]] = Catalogue("method")
        self.metrics: Catalogue[Metric] = Catalogue("metric")
        self.datasets: Catalogue[Dataset] = Catalogue("dataset")
        self.readers: Catalogue[Reader] = Catalogue("reader")
        self.tasks: Catalogue[SuiteTask] = Catalogue("task")
        self.files: list[PluginFile] = []
        self.problems: list[str] = []

        found = [
            (Origin(point.dist.name, point.dist.version, point.module), point)
            for point in entry_points(group="scmbench")
            if point.dist
        ]
        # Ours load first, so that a newcomer cannot take over a name that results refer to.
        found.sort(key=lambda pair: (pair[0].plugin != "scmbench", pair[0].plugin))
        for origin, point in found:
            self._register(point, origin, f"{origin.plugin} ({point.value})")
        for path in files:
            file = _read(Path(path))
            if any(file.source == earlier.source for earlier in self.files):
                continue
            if self._register(file, Origin(Path(path).name, file.digest, file.module), str(path)):
                self.files.append(file)
        families = {method.family for method in self.methods.values()}
        for name in sorted(families & set(self.methods)):
            if self.methods[name].family != name:
                self.problems.append(
                    f"Plugin {self.methods.origins[name].plugin}: its method {name!r} hides the "
                    "family of that name from --methods. Rename it."
                )

    def _register(self, plugin: Any, origin: Origin, label: str) -> bool:
        # One manager a plugin: a hook call stops at the first implementation that raises.
        manager = pluggy.PluginManager("scmbench")
        manager.add_hookspecs(hooks)
        catalogues = (self.methods, self.metrics, self.datasets, self.readers, self.tasks)
        try:
            manager.register(plugin.load())
            manager.check_pending()
            offered = [
                (catalogue, item)
                for catalogue in catalogues
                for items in getattr(manager.hook, f"scmbench_{catalogue.kind}s")()
                for item in items
            ]
        except (Exception, SystemExit) as error:
            problem = f"Plugin {label} was not loaded: {describe(error)}"
            if isinstance(error, ModuleNotFoundError):
                problem += ". Install that, or name its folder in PYTHONPATH."
            self.problems.append(problem)
            return False
        if not offered:
            self.problems.append(
                f"Plugin {label} offers nothing. Add a `scmbench_methods` function, "
                "decorated with @scmbench.hookimpl, that returns a list of classes."
            )
        for catalogue, item in offered:
            try:
                _check_type(catalogue.kind, item)
                catalogue.add(item, origin)
            except InputError as error:
                self.problems.append(f"Plugin {label}: {error}")
        return True

    def select(self, wanted: Iterable[str | type[BaselineMethod]]) -> list[str]:
        """Method names for a mix of names, families, `all` and classes, which join the registry."""
        groups = {"all": list(self.methods)}
        for name, method in self.methods.items():
            groups.setdefault(method.family, []).append(name)
        groups |= {name: [name] for name in self.methods}
        names = []
        for item in wanted:
            if not isinstance(item, str):
                _check_type("method", item)
                self.methods.add(item, Origin(item.__module__, "unversioned"))
                names.append(item.name)
            elif item in groups:
                names += groups[item]
            else:
                raise unknown("method", item, groups)
        return list(dict.fromkeys(names))

    def listing(self) -> list[dict[str, Any]]:
        """The rows of `scmbench.methods`."""
        rows = []
        for name, method in self.methods.items():
            row: dict[str, Any] = {"method": name, "family": method.family}
            try:
                row |= {"needs": str(method().needs), "parameters": parameters.resolve(method, {})}
            except Exception as error:
                log.warning("Method %s cannot be made with its defaults: %s", name, describe(error))
                row |= {"needs": "", "parameters": {}}
            row["summary"] = parameters.summary(method)
            origin = self.methods.origins[name]
            row |= {"plugin": origin.plugin, "version": origin.version}
            rows.append(row | {"pretrained": method.pretrained is True})
        return rows


def load_registry(files: str | Path | Iterable[str | Path] = ()) -> Registry:
    """A registry whose problems have been reported."""
    registry = Registry([files] if isinstance(files, str | Path) else files)
    for problem in registry.problems:
        log.warning("%s", problem)
    return registry


def _check_type(kind: str, item: object) -> None:
    if kind != "method":
        if not isinstance(item, _TYPES[kind]):
            raise InputError(f"{item!r} is not an instance of scmbench.{_TYPES[kind].__name__}.")
    elif not (isinstance(item, type) and issubclass(item, BaselineMethod)):
        raise InputError(f"{item!r} is not a subclass of scmbench.BaselineMethod.")


def _read(path: Path) -> PluginFile:
    try:
        with open_source(path) as file:
            return PluginFile(str(path.resolve()), file.read())
    except (OSError, UnicodeError, SyntaxError) as error:
        raise InputError(
            f"{path}: cannot read this plugin ({describe(error)}). Give --plugin a Python file."
        ) from None
