"""import-linter holds the layers. This keeps imports where a reader looks for them."""

import ast
from collections import Counter
from pathlib import Path

import scmbench

SLOW_OR_OPTIONAL = {
    "scmbench.reading",  # pandas
    "scmbench.simulation.simulator",  # likewise
    "scmbench.simulation.battery",  # cvxpy
    "scmbench.execution.cluster",  # Dask
    "scmbench.toolkit.descent",  # torch
    "scmbench.toolkit.layers",  # likewise
}


def test_functions_import_our_modules_only_to_put_off_a_library():
    deferred = {
        getattr(node, "module", None) or node.names[0].name
        for file in Path(scmbench.__file__).parent.rglob("*.py")
        for function in ast.walk(ast.parse(file.read_bytes()))
        if isinstance(function, ast.FunctionDef)
        for node in ast.walk(function)
        if isinstance(node, ast.Import | ast.ImportFrom)
    }
    assert {name for name in deferred if name.startswith("scmbench")} == SLOW_OR_OPTIONAL


def test_no_two_classes_share_a_name():
    names = Counter(
        node.name.lstrip("_")
        for file in Path(scmbench.__file__).parent.rglob("*.py")
        for node in ast.walk(ast.parse(file.read_bytes()))
        if isinstance(node, ast.ClassDef)
    )
    assert [name for name, count in names.items() if count > 1] == []
