"""Say exactly what produced a result: code, parameters, versions and the command."""

from __future__ import annotations

import hashlib
import json
import platform
import shlex
import sys
from collections.abc import Mapping
from contextlib import suppress
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path
from typing import Any

import cloudpickle
import pandas as pd

from scmbench import parameters
from scmbench.benchmark.options import RunOptions
from scmbench.method import BaselineMethod
from scmbench.registry import Registry

_PACKAGES = (
    "scmbench numpy pandas scipy scikit-learn torch xgboost xgboost-cpu cvxpy highspy tslearn "
    "holidays mlflow pluggy pyarrow"
)
# These change where and how fast a run goes, or what else it scores, but not one method's result.
_NOT_IN_COMMAND = "methods params out jobs scheduler timeout mlflow published plugin".split()  # noqa: SIM905


def digest(value: Any) -> str:
    return hashlib.sha256(json.dumps(plain(value), sort_keys=True).encode()).hexdigest()[:16]


def plain(value: Any) -> Any:
    """`value` in the types that JSON has."""
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, float):
        return value if abs(value) < float("inf") else None
    if value is None or isinstance(value, str | int):
        return value
    if isinstance(value, type) and issubclass(value, BaselineMethod):
        return value.name
    if isinstance(value, Path):
        return str(value)
    if isinstance(value, pd.DataFrame | pd.Series) or hasattr(value, "load"):
        return f"<{type(value).__name__}>"
    return repr(value)


def versions() -> dict[str, str]:
    found = {"python": platform.python_version()}
    for package in _PACKAGES.split():
        with suppress(PackageNotFoundError):
            found[package] = version(package)
    return found


class Sources:
    """Digests of the code behind methods. Each package is read once."""

    def __init__(self) -> None:
        self._packages: dict[str, str | None] = {}

    def of(self, method: type) -> str:
        """Covers every package that the class or a base comes from, scmbench included."""
        found = {}
        for base in method.__mro__[:-1]:
            package = base.__module__.partition(".")[0]
            if package not in self._packages:
                self._packages[package] = _package_digest(package)
            found[package] = self._packages[package]
        if None in found.values() or "<locals>" in method.__qualname__:
            # Made in a notebook or a function, where only the object itself tells what it does.
            with suppress(Exception):
                found["object"] = hashlib.sha256(cloudpickle.dumps(method)).hexdigest()
        return digest(found)


def _package_digest(package: str) -> str | None:
    module = sys.modules.get(package)
    if folders := getattr(module, "__path__", None):
        files = sorted(file for folder in folders for file in Path(folder).rglob("*.py"))
    elif file := getattr(module, "__file__", None):
        files = [Path(file)]
    else:
        return None
    try:
        return hashlib.sha256(b"\0".join(file.read_bytes() for file in files)).hexdigest()
    except OSError:
        return None


def entry(
    name: str,
    settings: Mapping[str, Any],
    data: Any,
    options: RunOptions,
    registry: Registry,
    sources: Sources,
) -> dict[str, Any]:
    """A method's entry in run.json. A stored result is reused only under the same `key`."""
    method, origin = registry.methods[name], registry.methods.origins[name]
    params, code = plain(parameters.resolve(method, settings)), sources.of(method)
    words = ["scmbench", "run", "--methods", name]
    for source in data if isinstance(data, list | tuple) else [data]:
        words += ["--data", plain(source)]
    for file in options.plugin:
        words += ["--plugin", str(file)]
    for key, value in settings.items():
        words += ["--set", f"{name}.{key}={parameters.spell(value)}"]
    return {
        "family": method.family,
        "summary": parameters.summary(method),
        "plugin": origin.plugin,
        "version": origin.version,
        "params": params,
        "code": code,
        "key": digest([code, params, options.device]),
        "command": shlex.join(words + _flags(options)),
    }


def _flags(options: RunOptions) -> list[str]:
    words = []
    for name, field in RunOptions.model_fields.items():
        value = plain(getattr(options, name))
        if name in _NOT_IN_COMMAND or value == plain(field.default):
            continue
        flag = name.replace("_", "-")
        if isinstance(value, bool):
            words.append(f"--{flag}" if value else f"--no-{flag}")
        elif isinstance(value, dict):
            words += [f"--{flag}", ",".join(f"{key}={item}" for key, item in value.items())]
        elif name == "buildings" and isinstance(value, list):
            words += [f"--{flag}", "".join(f"{meter}," for meter in value) or "all"]
        else:
            words += [f"--{flag}", parameters.spell(value)]
    return words
