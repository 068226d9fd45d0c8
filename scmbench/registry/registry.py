"""All that plugins offer, by name."""

from __future__ import annotations

import logging
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from scmbench.base.errors import InputError, describe, unknown
from scmbench.contract import parameters
from scmbench.contract.method import BaselineMethod, classes_of
from scmbench.contract.metric import Metric
from scmbench.contract.panel import Dataset
from scmbench.contract.protocol import Protocol
from scmbench.contract.reader import Reader
from scmbench.contract.task import SuiteTask
from scmbench.registry.catalogue import Catalogue, Origin
from scmbench.registry.plugins import PluginFile, installed_plugins, offered_by, read_plugin_file

log = logging.getLogger("scmbench")

_TYPES = {
    "metric": Metric,
    "protocol": Protocol,
    "dataset": Dataset,
    "reader": Reader,
    "task": SuiteTask,
}


class Registry:
    """Everything that installed plugins and `files` offer. `problems` lists what is amiss."""

    def __init__(self, files: Iterable[str | Path] = ()) -> None:
        self.methods: Catalogue[type[BaselineMethod]] = Catalogue("method")
        self.metrics: Catalogue[Metric] = Catalogue("metric")
        self.protocols: Catalogue[Protocol] = Catalogue("protocol")
        self.datasets: Catalogue[Dataset] = Catalogue("dataset")
        self.readers: Catalogue[Reader] = Catalogue("reader")
        self.tasks: Catalogue[SuiteTask] = Catalogue("task")
        self.files: list[PluginFile] = []
        self.problems: list[str] = []

        for origin, point in installed_plugins():
            self._register(point, origin, f"{origin.plugin} ({point.value})")
        for path in files:
            file = read_plugin_file(Path(path))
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
        kinds = (
            self.methods,
            self.metrics,
            self.protocols,
            self.datasets,
            self.readers,
            self.tasks,
        )
        catalogues: dict[str, Catalogue[Any]] = {each.kind: each for each in kinds}
        try:
            offered = offered_by(plugin.load(), catalogues)
        except (Exception, SystemExit) as error:
            problem = f"Plugin {label} was not loaded: {describe(error)}"
            if isinstance(error, ModuleNotFoundError):
                problem += ". Install that, or name its folder in PYTHONPATH."
            self.problems.append(problem)
            return False
        if not offered:
            self.problems.append(
                f"Plugin {label} offers nothing. Add a hook such as `scmbench_methods`, "
                "decorated with @scmbench.hookimpl, that returns a list."
            )
        for kind, item in offered:
            try:
                _check_type(kind, item)
                catalogues[kind].add(item, origin)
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
            classes = [method]
            try:
                row |= {"needs": str(method().needs), "parameters": parameters.resolve(method, {})}
                classes = classes_of(method, {})
            except Exception as error:
                log.warning("Method %s cannot be made with its defaults: %s", name, describe(error))
                row |= {"needs": "", "parameters": {}}
            row["summary"] = parameters.summary(method)
            origin = self.methods.origins[name]
            row |= {"plugin": origin.plugin, "version": origin.version}
            rows.append(row | {"pretrained": any(each.pretrained is True for each in classes)})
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
