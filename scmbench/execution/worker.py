"""A child process that runs jobs, so that a hang or a crash costs one job only.

It is a plain subprocess: `multiprocessing` would make scripts guard their main module, and
cannot start children inside a Dask worker.
"""

from __future__ import annotations

import faulthandler
import gc
import os
import pickle
import queue
import subprocess
import sys
import tempfile
import threading
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from scmbench.execution import sharing
from scmbench.fitting.jobs import Job, Outcome, Preparing, execute
from scmbench.fitting.verdict import Verdict
from scmbench.registry import PluginFile

# One thread a job: cores are not oversubscribed, and sums round alike whatever --jobs is.
_THREADS = ("OMP", "OPENBLAS", "MKL", "NUMBA", "NUMEXPR")
_ENVIRONMENT = {f"{library}_NUM_THREADS": "1" for library in _THREADS} | {
    "VECLIB_MAXIMUM_THREADS": "1",
    "PYTHONHASHSEED": "0",
    "PYTHONUNBUFFERED": "1",
    # Left alone, glibc hands each large temporary back to the kernel, which then zeroes it anew.
    "MALLOC_MMAP_THRESHOLD_": str(32 * 2**20),
    "MALLOC_TRIM_THRESHOLD_": str(128 * 2**20),
}
_BOOT = (
    "import pickle, sys; sys.path[:] = pickle.load(sys.stdin.buffer); "
    "from scmbench.execution.worker import serve; serve()"
)
_LOG_LIMIT = 100_000
_OBJECTS_BETWEEN_COLLECTIONS = 20_000  # large imports make many, and little garbage


class Worker:
    """The parent's handle. The child starts on first use, and again after it dies."""

    def __init__(self, readings: Path, files: Sequence[PluginFile], timeout: float | None) -> None:
        self._setup, self._timeout = (readings, list(files)), timeout
        self._process: subprocess.Popen[bytes] | None = None
        self._log = tempfile.TemporaryFile("a+b", buffering=0)  # noqa: SIM115
        self._closed = False

    def run(self, job: bytes, shared: Path | None) -> Outcome:
        """Run a pickled job. `shared` is where its method's `prepare` writes, or wrote."""
        expired = threading.Event()

        def expire() -> None:
            expired.set()
            self._kill()

        timer = threading.Timer(self._timeout or threading.TIMEOUT_MAX, expire)
        timer.daemon = True
        try:
            if self._process is None or self._process.poll() is not None:
                self._start()
            timer.start()
            outcome = self._ask((job, shared))
        except (EOFError, OSError, pickle.UnpicklingError):
            code = self._kill()
            reason = f"its worker process died (exit code {code})"
            if expired.is_set():
                reason = f"timed out after {self._timeout:g} s; raise --timeout to allow more"
            outcome = Outcome(Verdict("failed", reason))
        finally:
            timer.cancel()
        self._log.seek(max(0, self._log.seek(0, os.SEEK_END) - _LOG_LIMIT))
        log = self._log.read().decode(errors="replace")
        self._log.truncate(0)
        return replace(outcome, log=log)

    def close(self) -> None:
        self._closed = True
        self._kill()

    def _start(self) -> None:
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-c", _BOOT],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=self._log,
            env=os.environ | _ENVIRONMENT,
            start_new_session=True,  # Ctrl-C is the parent's to handle
        )
        if self._closed:
            raise EOFError
        assert self._process.stdin
        pickle.dump(sys.path, self._process.stdin)
        self._ask(self._setup)

    def _ask(self, request: object) -> Outcome:
        assert self._process
        assert self._process.stdin
        assert self._process.stdout
        pickle.dump(request, self._process.stdin)
        self._process.stdin.flush()
        outcome: Outcome = pickle.load(self._process.stdout)
        return outcome

    def _kill(self) -> int | None:
        if not (process := self._process):
            return None
        with suppress(subprocess.TimeoutExpired):
            process.wait(0.05)  # if it is dying anyway, learn why
        if hasattr(os, "killpg") and process.returncode is None:
            with suppress(ProcessLookupError):
                os.killpg(process.pid, 9)  # and whatever the plugin started
        process.kill()
        return process.wait()


def serve() -> None:
    """The child's loop."""
    faulthandler.enable()
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    readings_path, files = pickle.load(sys.stdin.buffer)
    # Keep the pipes to ourselves: a plugin's prints go to the log, and its input is empty.
    requests, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    inbox: queue.SimpleQueue[tuple[bytes, Path | None]] = queue.SimpleQueue()

    def listen() -> None:
        try:
            while True:
                inbox.put(pickle.load(requests))
        finally:
            os._exit(0)  # the parent is gone, even if by kill -9

    threading.Thread(target=listen, daemon=True).start()
    panel = sharing.load(readings_path)
    for file in files:
        with suppress(Exception):  # only the jobs that need it will fail
            file.load()

    outcome, shared, loaded = Outcome(), None, None
    while True:
        pickle.dump(outcome, replies)
        replies.flush()
        pickled, path = inbox.get()
        try:
            job: Job = pickle.loads(pickled)
            if path != loaded:
                shared = loaded = None
                if path and not isinstance(job, Preparing):
                    shared, loaded = sharing.load(path), path
            outcome = execute(job, panel, shared)
            if path and isinstance(job, Preparing):
                sharing.dump(outcome.value, path)
                outcome = replace(outcome, value=None)
        except Exception as error:
            outcome = Outcome(Verdict.of(error))
