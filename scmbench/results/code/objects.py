"""Digest a class made in a script, a notebook or a function: no file tells what it does."""

import dis
import hashlib
import io
import sys
import uuid
from dataclasses import dataclass
from pathlib import Path
from types import CodeType, FunctionType, ModuleType

import cloudpickle

from scmbench.contract.method import BaselineMethod

_NOT_BEHAVIOUR = (
    "__doc__",
    "__dict__",
    "__weakref__",
    "__slotnames__",
    "__firstlineno__",
    "_abc_impl",
)
_CODE_PARTS = ("code", "consts", "names", "varnames", "argcount", "flags", "exceptiontable")


@dataclass(frozen=True)
class Made:
    digest: str
    """Of its functions, and of the values that they refer to."""
    modules: set[str]
    """Those that it refers to."""


def in_a_file(method: type) -> bool:
    """Not so in a script, whose classes may read any variable that it has set."""
    module = sys.modules.get(method.__module__)
    named = getattr(module, method.__qualname__, None) is method
    file = Path(getattr(module, "__file__", None) or "")
    return named and method.__module__ != "__main__" and file.is_file()


def describe_object(method: type) -> Made:
    file = io.BytesIO()
    pickler = _Describer(file)
    try:
        pickler.dump(method)
    except Exception:  # nothing can be known of it, so its results are never reused
        return Made(uuid.uuid4().hex, pickler.modules)
    return Made(hashlib.sha256(file.getvalue()).hexdigest(), pickler.modules)


def _is_made_here(cls: type) -> bool:
    return cls.__module__ == "__main__" or (issubclass(cls, BaselineMethod) and not in_a_file(cls))


class _Describer(cloudpickle.Pickler):  # type: ignore[misc]
    """Leaves out what differs when a cell is run again: a class's random id, and line numbers."""

    def __init__(self, file: io.BytesIO) -> None:
        super().__init__(file)
        self.modules: set[str] = set()
        self._classes: list[type] = []

    def persistent_id(self, item: object) -> object:
        """What to write in the item's place, if anything."""
        if isinstance(item, CodeType):
            steps = dis.get_instructions(item)
            self.modules.update(step.argval for step in steps if step.opname == "IMPORT_NAME")
            return [getattr(item, f"co_{part}") for part in _CODE_PARTS]
        if isinstance(item, ModuleType):
            self.modules.add(item.__name__)
        elif isinstance(item, type | FunctionType) and item.__module__:
            self.modules.add(item.__module__)
        if isinstance(item, type) and _is_made_here(item):
            if item in self._classes:
                return f"class {self._classes.index(item)}"
            self._classes.append(item)
            members = {k: value for k, value in vars(item).items() if k not in _NOT_BEHAVIOUR}
            return [item.__bases__, members]
        return None
