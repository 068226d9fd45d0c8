"""Copies of a method and of its `shared`, so that no call hands what it saw to the next."""

import copy
import gc
from collections.abc import Callable, Iterator
from types import FunctionType, ModuleType
from typing import Any, TypeVar

import numpy as np

from scmbench.base.arrays import read_only

LARGE_BYTES = 2**16

T = TypeVar("T")


class Copier:
    """Makes deep copies, in which the large arrays of `shared` are read-only views."""

    def __init__(self, shared: Any) -> None:
        self._large = list(_large_arrays(shared))  # kept, so that no other object takes their ids
        views = {id(array): read_only(array) for array in self._large}
        self._views = views | {id(view): view for view in views.values()}

    def use(self, action: Callable[["Copier"], T]) -> T:
        """`action(self)`; or, if it writes to a large array, `action` with those copied too."""
        try:
            return action(self)
        except ValueError as error:
            if not (self._large and "read-only" in str(error)):
                raise
        return action(Copier(shared=None))

    def __call__(self, value: T) -> T:
        """The value itself if it cannot be copied, as a lock cannot."""
        try:
            return copy.deepcopy(value, dict(self._views))
        except Exception:
            return value

    def instance(self, fitted: T) -> T:
        """An attribute that cannot be copied does not keep the others from it."""
        twin = self(fitted)
        if twin is fitted:
            twin = copy.copy(fitted)
            vars(twin).update({name: self(value) for name, value in vars(fitted).items()})
        return twin


def _large_arrays(root: object) -> Iterator[np.ndarray]:
    seen, waiting = set(), [root]
    while waiting:
        item = waiting.pop()
        if id(item) in seen or isinstance(item, type | ModuleType | FunctionType):
            continue
        seen.add(id(item))
        if not isinstance(item, np.ndarray):
            waiting += gc.get_referents(item)
        elif item.nbytes > LARGE_BYTES and not item.dtype.hasobject:
            yield item
