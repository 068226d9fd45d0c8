"""`scmbench.leaderboard`."""

from __future__ import annotations

import os
from collections.abc import Iterable
from pathlib import Path
from typing import get_args

import pandas as pd

from scmbench.benchmark.options import RankBy
from scmbench.benchmark.runs import Run, Truths, read_run
from scmbench.errors import InputError
from scmbench.report import exports
from scmbench.report.boards import Board, make_boards
from scmbench.report.entries import unique
from scmbench.report.overall import across_datasets
from scmbench.report.page import page
from scmbench.text import write_bytes, write_csv

Folders = str | Path | Iterable[str | Path]


def leaderboard(
    runs: Folders, *, out: str | Path | None = None, rank_by: RankBy = "mse"
) -> pd.DataFrame:
    """Rank the methods in one run folder or several, from their stored predictions.

    The result has a row for each method on each `board`, a board being the results that can be
    ranked together. With `out`, that folder gets index.html and leaderboard.md, .csv and .tex.
    `rank_by="skill"` gives each building an equal say, whatever its size.
    """
    return exports.frame(publish(runs, out, rank_by))


def publish(runs: Folders, out: str | Path | None, rank_by: RankBy) -> list[Board]:
    if rank_by not in get_args(RankBy):
        raise InputError(f"--rank-by {rank_by}: give {' or '.join(get_args(RankBy))}.")
    given = [runs] if isinstance(runs, str | os.PathLike) else runs
    folders = {Path(folder).resolve(): Path(folder) for folder in given}
    if not folders:
        raise InputError("Name at least one run folder, as `scmbench run --out` writes.")
    if out is not None:
        _check_out(Path(out), list(folders))

    truths: Truths = {}
    read: list[Run] = []
    for resolved, folder in folders.items():
        name = unique(run_name(resolved), [run.name for run in read])
        read.append(read_run(folder, name, truths))
    boards = make_boards(read, truths, rank_by)
    if out is not None:
        write_views(boards, Path(out))
    return boards


def run_name(folder: Path) -> str:
    return exports.one_line(folder.resolve().name)


def _check_out(out: Path, folders: list[Path]) -> None:
    if out.exists() and not out.is_dir():
        raise InputError(f"--out {out}: this is a file. Name a folder.")
    for record, what in (("run.json", "a run"), ("estimate.json", "an estimate")):
        if (out / record).exists() and folders != [out.resolve()]:
            raise InputError(
                f"--out {out}: holds {what}, whose own page would be replaced. "
                "Choose another --out."
            )


def write_views(boards: list[Board], out: Path) -> None:
    # All is made before anything is written, so that an error leaves the old files as a set.
    views, table = across_datasets(boards), exports.frame(boards)
    texts = {
        "index.html": page(boards, views),
        "leaderboard.md": exports.markdown(boards, views),
        "leaderboard.tex": exports.latex(boards, views),
    }
    try:
        write_csv(table, out / "leaderboard.csv")
        for name, text in texts.items():
            write_bytes(out / name, text.encode(errors="replace"))
    except OSError as error:
        raise InputError(f"--out {out}: {error.strerror}. Choose another --out.") from None
