"""Both ends of a child process that exchanges pickles with its parent, and dies with it.

It is a plain subprocess: `multiprocessing` would make scripts guard their main module, and
cannot start children inside a Dask worker.
"""

from __future__ import annotations

import os
import pickle
import queue
import subprocess
import sys
import threading
from collections.abc import Mapping
from typing import IO, Any

_OBJECTS_BETWEEN_COLLECTIONS = 20_000  # large imports make many, and little garbage
_BOOT = (
    f"import gc, sys; gc.set_threshold({_OBJECTS_BETWEEN_COLLECTIONS}); "
    "sys.path[:] = sys.argv[1:]; del sys.argv[1:]; "
    "from {module} import serve; serve()"
)


def start(
    module: str, environment: Mapping[str, str], log: IO[bytes] | None = None
) -> subprocess.Popen[bytes]:
    """Call the module's `serve` in a child, which imports from where this process does."""
    paths = [path for path in sys.path if isinstance(path, str)]
    return subprocess.Popen(
        [sys.executable, "-P", "-c", _BOOT.format(module=module), *paths],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=log,
        env=environment,
        # Ctrl-C is the parent's to handle. The second is Windows' way to say so.
        start_new_session=True,
        creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
    )


def send(process: subprocess.Popen[bytes], message: object) -> None:
    assert process.stdin
    pickle.dump(message, process.stdin)
    process.stdin.flush()


def receive(process: subprocess.Popen[bytes]) -> Any:
    assert process.stdout
    return pickle.load(process.stdout)


class Parent:
    """As the child sees it. Once it is gone, even by kill -9, the child ends without a word."""

    def __init__(self) -> None:
        # Keep the pipes to ourselves: others' prints go to the log, and their input is empty.
        self._requests, self._replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
        os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
        os.dup2(2, 1)
        self._inbox: queue.SimpleQueue[Any] = queue.SimpleQueue()
        threading.Thread(target=self._listen, daemon=True).start()

    def receive(self) -> Any:
        return self._inbox.get()

    def send(self, message: object) -> None:
        try:
            pickle.dump(message, self._replies)
            self._replies.flush()
        except OSError:
            os._exit(0)

    def _listen(self) -> None:
        try:
            while True:
                self._inbox.put(pickle.load(self._requests))
        finally:
            os._exit(0)
