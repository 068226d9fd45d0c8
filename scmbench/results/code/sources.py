"""Read Python source without running it: what it does, and which files it imports."""

from __future__ import annotations

import ast
import hashlib
import sys
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from importlib.machinery import ModuleSpec, PathFinder
from importlib.util import find_spec, spec_from_file_location
from pathlib import Path

_IMPORTERS = ("import_module", "__import__")


@dataclass(frozen=True)
class Import:
    name: str
    """With dots. Its last parts may be names inside a module."""
    level: int = 0
    """How many leading dots it had."""


@dataclass(frozen=True)
class Source:
    digest: str
    """Of the syntax tree, so that comments, docstrings and layout do not count."""
    imports: tuple[Import, ...]
    """Wherever they stand, inside functions too."""
    methods: tuple[str, ...] = ()
    """The names that it gives to `method_named`, where they are written out."""


@lru_cache(maxsize=1024)
def read_source(content: bytes) -> Source:
    try:
        tree = ast.parse(content)
        digest = hashlib.sha256(_spelled(tree).encode()).hexdigest()
        return Source(digest, tuple(_imports(tree)), tuple(_methods_named(tree)))
    except (SyntaxError, ValueError, RecursionError):  # such as a compiled module
        return Source(hashlib.sha256(content).hexdigest(), ())


def _spelled(node: object) -> str:
    """Unlike `ast.dump`, this leaves out the empty fields that new Pythons add."""
    if isinstance(node, list):
        return f"[{','.join(_spelled(item) for item in node if not _is_docstring(item))}]"
    if isinstance(node, ast.Constant):
        return ascii(node.value)
    if not isinstance(node, ast.AST):
        return ascii(node)
    fields = ((name, _spelled(value)) for name, value in ast.iter_fields(node) if value is not None)
    return f"{type(node).__name__}({','.join(f'{k}={v}' for k, v in fields if v != '[]')})"


def _is_docstring(node: object) -> bool:
    return isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant)


def _imports(tree: ast.AST) -> Iterator[Import]:
    for node in ast.walk(tree):
        match node:
            case ast.Import(names):
                yield from (Import(alias.name) for alias in names)
            case ast.ImportFrom(module, names, level):
                prefix = f"{module}." if module else ""
                yield from (Import(prefix + alias.name, level) for alias in names)
            case ast.Call(ast.Name(call) | ast.Attribute(attr=call), [ast.Constant(str(name)), *_]):
                if call in _IMPORTERS and not name.startswith("."):
                    yield Import(name)
            case ast.Attribute(attr="toolkit"):  # which `import scmbench` alone gives
                yield Import("scmbench.toolkit")


def _methods_named(tree: ast.AST) -> Iterator[str]:
    for node in ast.walk(tree):
        match node:
            case ast.Call(ast.Name(call) | ast.Attribute(attr=call), [ast.Constant(str(name))]):
                if call == "method_named":
                    yield name


def locate(wanted: Import, importer: Path | None = None) -> Path | None:
    """The file or the package's folder that an import would load, if there is one.

    A module that is not on the path is sought beside its `importer`, which may put it there.
    """
    first, *inner = wanted.name.split(".")
    spec = None if wanted.level else _on_the_path(first)
    if spec is None and importer:
        folder = importer.joinpath(*[".."] * max(1, wanted.level)).resolve()
        spec = PathFinder.find_spec(first, [str(folder)])
    while spec and not spec.has_location and spec.submodule_search_locations and inner:
        # A folder with no __init__.py may hold anything, so only the module named in it counts.
        spec = PathFinder.find_spec(inner.pop(0), list(spec.submodule_search_locations))
    if not (spec and spec.has_location and spec.origin):
        return None
    return Path(spec.origin).parent if spec.submodule_search_locations else Path(spec.origin)


def _on_the_path(name: str) -> ModuleSpec | None:
    try:
        return find_spec(name)
    except (ValueError, ImportError):  # loaded by other means, as a --plugin file is
        file = getattr(sys.modules.get(name), "__file__", None)
        return spec_from_file_location(name, file) if file else None
