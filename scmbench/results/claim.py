"""Take a folder for one run: lock it, and refuse to overwrite another run."""

from __future__ import annotations

import shutil
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from scmbench.errors import InputError

_OURS = "scores.csv portfolio.csv donors.csv index.html estimate.json predictions jobs mlflow.db"
_WORDS = {
    "fingerprint": "data",
    "split": "split",
    "windows": "protocols or windows",
    "buildings": "buildings",
    "seed": "seed",
}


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


def check_unused(folder: Path) -> None:
    """For a folder with no run.json."""
    if found := [name for name in _OURS.split() if (folder / name).exists()]:
        raise InputError(
            f"{folder}: already holds {found[0]}, which is not from a run. Choose another --out."
        )


def check_same(folder: Path, stored: Mapping[str, Any], wanted: Mapping[str, Any]) -> None:
    """Two manifests are one run if their tasks agree, and the methods they share are set alike."""
    differences = [
        word for key, word in _WORDS.items() if stored["task"].get(key) != wanted["task"][key]
    ]
    for name, entry in wanted["methods"].items():
        old = stored["methods"].get(name, entry)
        if old["code"] == entry["code"]:
            differences += [
                f"{name}.{key} was {old['params'].get(key)}"
                for key, value in entry["params"].items()
                if old["params"].get(key) != value
            ]
    if differences:
        raise InputError(
            f"{folder}: holds a different run, which is never overwritten. What differs: "
            f"{'; '.join(differences)}. Choose another --out."
        )
