"""The views across the suite's tasks: what they share, and that of the event track."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import pandas as pd

from scmbench.report import statistics
from scmbench.report.boards import OVERALL_NAMES, Board, source_on
from scmbench.report.entries import BoardEntry
from scmbench.report.overall import rank_across

ALL = "All"


@dataclass(frozen=True)
class SuiteView:
    track: str
    """Such as "Seasons"."""
    group: str
    """The kind of building, or `ALL`."""
    dataset: str | None
    """In leaderboard.csv. A view of some of the tasks has no rows there."""
    boards: list[Board]
    """Each task's, of the events that nobody games. Simulated ones are shown, but have no say."""
    reference: str | None
    ranked: list[str]
    standings: pd.DataFrame
    """The ranked, best first, and then those that some task does not rank.

    These have only their skill on each task. Any overall figure could reward skipping a hard one.
    """

    @property
    def title(self) -> str:
        count, group = len(self.counted), f": {self.group.lower()}" * (self.group != ALL)
        return f"{self.track}{group}, {count} task{'s' * (count > 1)}"

    @property
    def of_seasons(self) -> bool:
        return self.boards[0].protocol.season

    @property
    def counted(self) -> list[Board]:
        return real(self.boards)

    def entries(self, label: str) -> list[BoardEntry]:
        return [board.entries[label] for board in self.boards if label in board.entries]

    def source(self, label: str) -> str:
        return source_on(self.boards, label)

    @property
    def newcomers(self) -> list[str]:
        """Those that are being set beside the published results."""
        found = {label for board in self.boards for label in board.newcomers}
        return [label for label in self.standings.index if label in found]


def real(boards: Sequence[Board]) -> list[Board]:
    return [board for board in boards if not board.simulated]


def skill_column(board: Board) -> str:
    return f"skill_on_{board.dataset}"


def speaking_for_tasks(boards: Sequence[Board]) -> list[Board]:
    """One for each task. Where it was run on different data, that of the published results.

    Beside published results, a task that only files of scores have is left out. If it counted, no
    other method would have an overall rank.
    """
    any_published = any(board.published for board in boards)
    tasks: dict[str, list[Board]] = {}
    for board in boards:
        submitted = any_published and all(run.source == "declared" for run in board.runs)
        if board.task and board.protocol.honest_events and board.ranked and not submitted:
            tasks.setdefault(board.task.name, []).append(board)
    return [max(own, key=lambda b: (b.published, len(b.ranked))) for own in tasks.values()]


def completed(table: pd.DataFrame, boards: Sequence[Board]) -> pd.DataFrame:
    """The ranked methods' table, with the other methods, and with each one's skill on each task."""
    others = sorted({label for board in boards for label in board.entries} - set(table.index))
    table = table.reindex([*table.index, *others])
    for board in boards:
        table[skill_column(board)] = board.standings["skill"]
    table["status"] = ["incomplete" if label in others else "ok" for label in table.index]
    table["reason"] = [_lacking(label, real(boards)) for label in table.index]
    return table.rename_axis("method")


def across_event_tasks(events: list[Board], boards: Sequence[Board]) -> SuiteView | None:
    """`events` speak for the tasks, and `boards` hold their gamed protocols too."""
    if len(events) < 2 or not (counted := real(events)):
        return None
    overall = rank_across(counted, paired=True)
    ranked = list(overall.standings.index)
    tied = _tied(counted, sorted(ranked), next(iter(ranked), None))
    table = overall.standings.assign(tied_with_best=tied)
    if len(counted) < len(events):
        table["skill_real"] = table["skill"]  # Released programs read this column.
    table["seconds"] = sum(board.standings["seconds"] for board in counted)
    for protocol, column in _gain_columns(counted, boards).items():
        gamed = [_gamed(event, protocol, boards) for event in counted]
        names = {"gain": column, "worst_gain": "worst_gain", "passed_on": "passed_on"}
        for metric, name in names.items():
            each = pd.concat([own.reindex(columns=[metric]) for own in gamed], axis="columns")
            if each.notna().any(axis=None):
                table[name] = each.mean(axis="columns", skipna=False)
    return SuiteView(
        "Daily events",
        ALL,
        OVERALL_NAMES["event"],
        events,
        overall.reference,
        ranked,
        completed(table, events),
    )


def _tied(boards: Sequence[Board], labels: list[str], best: str | None) -> pd.Series[bool]:
    errors = [board.mse[labels] for board in boards]
    over_best = statistics.compare(errors, best, paired=True)["skill_high"]
    return (over_best >= 0).astype("boolean").mask(over_best.isna())


def _gain_columns(events: Sequence[Board], boards: Sequence[Board]) -> dict[str, str]:
    """By gamed protocol of these tasks. If any has published results, they alone say which."""
    own = [board for board in boards if board.dataset in {event.dataset for event in events}]
    own = [board for board in own if board.published] or own
    return {b.setting.protocol: b.protocol.gaming.column for b in own if b.protocol.gaming}


def _gamed(event: Board, protocol: str, boards: Sequence[Board]) -> pd.DataFrame:
    for board in sorted(boards, key=lambda board: not board.published):
        if board.dataset == event.dataset and board.setting.protocol == protocol:
            return board.standings
    return pd.DataFrame(dtype=float)


def _lacking(label: str, boards: Sequence[Board]) -> str:
    tasks: dict[str, list[str]] = {}
    for board in boards:
        if label not in board.ranked:
            status = board.standings["status"].get(label, "not run")
            tasks.setdefault(status, []).append(board.dataset)
    return "; ".join(f"{status} on {', '.join(names)}" for status, names in tasks.items())
