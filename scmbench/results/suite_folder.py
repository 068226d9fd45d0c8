"""The folder that `scmbench suite` writes: a run folder for each task, under its page."""

from pathlib import Path

from scmbench.results.run_folder import RunFolder

_TASKS = "tasks"


def task_folder(suite: Path, task: str) -> Path:
    return suite / _TASKS / task


def task_folders(suite: Path) -> list[Path]:
    """None, if this is not such a folder."""
    found = (suite / _TASKS).glob("[!.]*")
    return sorted(path for path in found if RunFolder(path).manifest_file.exists())
