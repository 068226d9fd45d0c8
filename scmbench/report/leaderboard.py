"""All that one page and its tables show."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

from scmbench.report.boards import Board
from scmbench.report.overall import Overall, across_datasets
from scmbench.report.suite import SuiteView, across_tasks


@dataclass(frozen=True)
class Leaderboard:
    boards: list[Board]

    @cached_property
    def suite(self) -> SuiteView | None:
        return across_tasks([board for board in self.boards if board.task])

    @cached_property
    def overall(self) -> list[Overall]:
        """Across the datasets that are not the suite's."""
        return across_datasets([board for board in self.boards if not board.task])
