"""All that one page and its tables show."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

from scmbench.report.boards import OVERALL_NAMES, Board
from scmbench.report.overall import Overall, across_datasets
from scmbench.report.seasons import across_seasons
from scmbench.report.suite import SuiteView, across_event_tasks, speaking_for_tasks


@dataclass(frozen=True)
class Leaderboard:
    boards: list[Board]
    refused: tuple[str, ...] = ()
    """Why each file of scores that is left out could not be read."""

    @cached_property
    def suites(self) -> list[SuiteView]:
        """The views across tasks: of the seasons, of those for development, and of daily events."""
        tasks = speaking_for_tasks(self.boards)
        earlier = [board for board in tasks if board.season and board.task and board.task.dev]
        seasons = [board for board in tasks if board.season and board not in earlier]
        views = across_seasons(seasons, "Seasons", OVERALL_NAMES["season"])
        views += across_seasons(
            earlier, "Development seasons", OVERALL_NAMES["dev" if views else "season"]
        )
        events = across_event_tasks([board for board in tasks if not board.season], self.boards)
        return [*views, events] if events else views

    @cached_property
    def overall(self) -> list[Overall]:
        """Across the datasets that are not the suite's."""
        return across_datasets([board for board in self.boards if not board.task])
