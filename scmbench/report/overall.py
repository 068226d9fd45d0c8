"""The view across datasets, in which each has an equal say."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from scmbench.report import statistics
from scmbench.report.boards import Board, most_named


@dataclass(frozen=True)
class Overall:
    boards: list[Board]
    """One for each dataset."""
    reference: str | None
    standings: pd.DataFrame
    left_out: list[str]
    """The entries that some of the boards do not rank."""

    @property
    def title(self) -> str:
        simulated = sum(bool(board.simulated) for board in self.boards)
        label = f" ({simulated} simulated)" if simulated else ""
        return f"Across {len(self.boards)} datasets{label}, {self.boards[0].setting.protocol}"


def across_datasets(boards: Sequence[Board]) -> list[Overall]:
    """A view for each protocol, notice and length of event that several datasets share."""
    groups: dict[object, list[Board]] = {}
    # Of the boards on the same data, the one with the most evidence speaks for it.
    for board in sorted(boards, key=lambda b: (-len(b.buildings), -len(b.ranked), b.setting)):
        if board.ranked:
            kind = (board.setting.protocol, board.notice_minutes, board.event_minutes)
            group = groups.setdefault(kind, [])
            if not any(_same_data(board, other) for other in group):
                group.append(board)
    return [rank_across(group) for group in groups.values() if len(group) > 1]


def _same_data(one: Board, other: Board) -> bool:
    """Other weather, holidays or donors change the fingerprint, but not the readings scored."""
    ours, theirs = one.truth.actual, other.truth.actual
    return one.setting.fingerprint == other.setting.fingerprint or any(
        np.array_equal(ours[building], theirs[building], equal_nan=True)
        for building in ours.keys() & theirs.keys()
    )


def rank_across(boards: list[Board], paired: bool = False) -> Overall:
    """`paired` is as in `statistics.compare`."""
    labels = sorted({label for board in boards for label in board.entries})
    shared = [label for label in labels if all(label in board.ranked for board in boards)]
    reference = most_named(r for board in boards for r in board.references if r in shared)
    table = statistics.compare([board.mse[shared] for board in boards], reference, paired)
    merit = table["skill" if reference else "win_rate"].fillna(0)
    table["rank"] = merit.rank(method="min", ascending=False).astype("Int64")
    left_out = [label for label in labels if label not in shared]
    return Overall(boards, reference, table.sort_values("rank", kind="stable"), left_out)
