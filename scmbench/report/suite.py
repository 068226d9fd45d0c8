"""The view across the suite's tasks, in which each has an equal say."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import pandas as pd

from scmbench.report import statistics
from scmbench.report.boards import Board, source_on
from scmbench.report.entries import BoardEntry
from scmbench.report.overall import rank_across
from scmbench.results.declarations import GamingEntry


@dataclass(frozen=True)
class SuiteView:
    boards: list[Board]
    """Each task's, of the events that nobody games."""
    gaming: dict[str, GamingEntry]
    """By protocol."""
    reference: str | None
    ranked: list[str]
    standings: pd.DataFrame
    """The ranked, best first, and then those that some task does not rank.

    These have only their skill on each task. Any overall figure could reward skipping a hard one.
    """

    @property
    def title(self) -> str:
        simulated = sum(bool(board.simulated) for board in self.boards)
        return f"All {len(self.boards)} tasks" + f" ({simulated} simulated)" * bool(simulated)

    def entries(self, label: str) -> list[BoardEntry]:
        return [board.entries[label] for board in self.boards if label in board.entries]

    def source(self, label: str) -> str:
        return source_on(self.boards, label)

    @property
    def newcomers(self) -> list[str]:
        """Those that are being set beside the published results."""
        found = {label for board in self.boards for label in board.newcomers}
        return [label for label in self.standings.index if label in found]


def skill_column(board: Board) -> str:
    return f"skill_on_{board.dataset}"


def across_tasks(boards: Sequence[Board]) -> SuiteView | None:
    """None for fewer than two tasks."""
    events = _one_for_each_task([board for board in boards if board.protocol.honest_events])
    if any(board.published for board in events):
        events = [board for board in events if not _brought_by_a_submission(board)]
    if len(events) < 2:
        return None
    overall = rank_across(events, paired=True)
    reference, whole = overall.reference, sorted(overall.standings.index)
    ranked = list(overall.standings.index)
    table = overall.standings.assign(tied_with_best=_tied(events, whole, next(iter(ranked), None)))
    real = [board.mse[whole] for board in events if not board.simulated]
    if reference and 0 < len(real) < len(events):
        table["skill_real"] = statistics.compare(real, reference)["skill"]
    table["seconds"] = sum(board.standings["seconds"] for board in events)
    gaming = _gaming(events, boards)
    for protocol, entry in gaming.items():
        gains = [_gain(event, protocol, boards) for event in events]
        table[entry.column] = pd.concat(gains, axis="columns").mean(axis="columns", skipna=False)

    table = table.reindex([*ranked, *overall.left_out])
    for board in events:
        table[skill_column(board)] = board.standings["skill"]
    table["status"] = ["ok" if label in whole else "incomplete" for label in table.index]
    table["reason"] = [_lacking(label, events) for label in table.index]
    return SuiteView(events, gaming, reference, ranked, table.rename_axis("method"))


def _one_for_each_task(boards: Sequence[Board]) -> list[Board]:
    """Where a task was run on different data, that of the published results speaks for it."""
    tasks: dict[str, list[Board]] = {}
    for board in boards:
        if board.task and board.ranked:
            tasks.setdefault(board.task.name, []).append(board)
    return [max(own, key=lambda b: (b.published, len(b.ranked))) for own in tasks.values()]


def _brought_by_a_submission(board: Board) -> bool:
    """If such a task counted, no published method would have an overall rank."""
    assert board.task
    return not board.task.unlike_published and all(run.source == "declared" for run in board.runs)


def _tied(boards: Sequence[Board], labels: list[str], best: str | None) -> pd.Series[bool]:
    errors = [board.mse[labels] for board in boards]
    over_best = statistics.compare(errors, best, paired=True)["skill_high"]
    return (over_best >= 0).astype("boolean").mask(over_best.isna())


def _gaming(events: Sequence[Board], boards: Sequence[Board]) -> dict[str, GamingEntry]:
    """The gamed protocols of these tasks. If any has published results, they alone say which."""
    own = [board for board in boards if board.dataset in {event.dataset for event in events}]
    own = [board for board in own if board.published] or own
    return {board.setting.protocol: board.protocol.gaming for board in own if board.protocol.gaming}


def _gain(event: Board, protocol: str, boards: Sequence[Board]) -> pd.Series[float]:
    for board in sorted(boards, key=lambda board: not board.published):
        if board.dataset == event.dataset and board.setting.protocol == protocol:
            return board.standings.get("gain", pd.Series(dtype=float))
    return pd.Series(dtype=float)


def _lacking(label: str, boards: Sequence[Board]) -> str:
    tasks: dict[str, list[str]] = {}
    for board in boards:
        if label not in board.ranked:
            status = board.standings["status"].get(label, "not run")
            tasks.setdefault(status, []).append(board.dataset)
    return "; ".join(f"{status} on {', '.join(names)}" for status, names in tasks.items())
