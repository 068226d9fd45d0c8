"""Independent pieces of work, side by side. Each keeps to one thread, so no sum is reordered."""

from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

_MOST_THREADS = 4  # more would only wait for Python's lock

A = TypeVar("A")
B = TypeVar("B")


def in_threads(work: Callable[[A], B], items: Iterable[A], threads: int) -> list[B]:
    if threads == 1:
        return list(map(work, items))
    with ThreadPoolExecutor(min(threads, _MOST_THREADS)) as pool:
        return list(pool.map(work, items))
