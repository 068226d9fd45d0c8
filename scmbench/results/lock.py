"""Hold a folder for one command at a time."""

from __future__ import annotations

import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from filelock import FileLock, Timeout

from scmbench.base.errors import InputError


@contextmanager
def locked(folder: Path) -> Iterator[Path]:
    """Hold the folder's lock, and yield an empty scratch folder inside it."""
    if folder.exists() and not folder.is_dir():
        raise InputError(f"--out {folder}: this is a file. Name a folder.")
    folder.mkdir(parents=True, exist_ok=True)
    lock, scratch = FileLock(folder / ".scmbench-lock"), folder.resolve() / ".scmbench-scratch"
    try:
        lock.acquire(timeout=0)
    except Timeout:
        raise InputError(
            f"{folder}: another run is writing here. Wait for it, or choose another --out."
        ) from None
    try:
        shutil.rmtree(scratch, ignore_errors=True)  # what a killed run left behind
        for part in list(folder.rglob("." + "?" * 32 + ".part")):
            part.unlink()
        scratch.mkdir()
        yield scratch
    except OSError as error:
        raise InputError(
            f"{folder}: {error}. Finished work is kept: mend that and repeat the command."
        ) from None
    finally:
        shutil.rmtree(scratch, ignore_errors=True)
        lock.release()
