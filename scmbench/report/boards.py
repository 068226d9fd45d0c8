"""A board: a set of results that can be ranked together."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import get_args

import numpy as np
import pandas as pd

from scmbench.benchmark.measuring import PORTFOLIO_ERRORS
from scmbench.benchmark.options import RankBy
from scmbench.benchmark.run import Run, Setting, Source
from scmbench.benchmark.season_scores import SeasonScores
from scmbench.benchmark.summary import is_summarised, summarise
from scmbench.benchmark.verification import Truth
from scmbench.report import resampling, statistics
from scmbench.report.entries import BoardEntry
from scmbench.report.labels import data_label
from scmbench.report.resampling import SeasonSample
from scmbench.results.declarations import MetricEntry, ProtocolEntry
from scmbench.results.manifest import DataEntry, SeasonEntry, SuiteEntry
from scmbench.results.score_file import Outline

OVERALL_NAMES = {"event": "overall", "season": "overall-season", "dev": "overall-season-dev"}
"""The `dataset` of the rows across tasks, which no board may take."""
_GAMING = ("worst_gain", "passed_on")
_STATISTICS = [f"{s}{end}" for s in ("skill", "win_rate", "gap") for end in ("", "_low", "_high")]


@dataclass(eq=False)
class Board:
    setting: Setting
    dataset: str
    """Distinct for each combination of data, split and buildings."""
    tab: str
    """The protocol, numbered where the dataset has it with several sets of windows."""
    simulated: str | None
    runs: list[Run]
    entries: dict[str, BoardEntry]
    truth: Truth
    """It holds readings only if a run was recomputed."""
    rank_by: RankBy
    task: SuiteEntry | None

    @property
    def published(self) -> bool:
        """Whether published results take part."""
        return any(run.source == "published" for run in self.runs)

    @cached_property
    def protocol(self) -> ProtocolEntry:
        return declared_protocol(self.runs, self.setting.protocol)

    @cached_property
    def metrics(self) -> dict[str, MetricEntry]:
        """Those that any run has. Of two under one name, the built-in or more trusted stands."""
        found: dict[str, MetricEntry] = {}
        for run in _most_trusted_first(self.runs):
            for name, entry in run.manifest.metrics.items():
                if is_summarised(name) and (name not in found or entry.built_in):
                    found[name] = entry
        return found

    @property
    def newcomers(self) -> list[str]:
        """The entries that are being set beside the published results, best first."""
        labels = self.standings.index if self.published else ()
        return [label for label in labels if self.entries[label].run.source != "published"]

    @property
    def outline(self) -> Outline:
        outlines = [run.outlines[self.setting.protocol] for run in self.runs]
        return next((outline for outline in outlines if outline.lengths), outlines[0])

    @property
    def title(self) -> str:
        return f"{self.dataset_title}, {self.tab}"

    @property
    def dataset_title(self) -> str:
        return data_label(self.dataset, self.simulated)

    @property
    def data(self) -> DataEntry:
        return self.runs[0].manifest.data

    @property
    def buildings(self) -> list[str]:
        return list(self.runs[0].manifest.task.buildings)

    @property
    def notice_minutes(self) -> float:
        windows = self.runs[0].manifest.task.windows[self.setting.protocol]
        return float(windows.notice_steps * self.data.step_minutes)

    @property
    def event_minutes(self) -> tuple[float, ...]:
        """The lengths that events have, shortest first."""
        lengths = self.outline.lengths if self.protocol.events else ()
        return tuple(steps * self.data.step_minutes for steps in lengths)

    @cached_property
    def scores(self) -> pd.DataFrame:
        """The rows of scores.csv, under the entries' labels."""
        labels: dict[Run, dict[str, str]] = {}
        for label, entry in self.entries.items():
            labels.setdefault(entry.run, {})[entry.method] = label
        parts = [self._comparable(run, own) for run, own in labels.items()]
        table = pd.concat([self.runs[0].scores.iloc[:0], *parts])
        table = table.sort_values(["method", "building"], ignore_index=True)
        return table.reindex(columns=[*table, *(n for n in self.metrics if n not in table)])

    def _comparable(self, run: Run, labels: Mapping[str, str]) -> pd.DataFrame:
        """Without the metrics that another plugin computed under the same name."""
        own, table = run.manifest.metrics, run.scores
        others = [n for n in own if n in self.metrics and own[n].plugin != self.metrics[n].plugin]
        table = table[table["method"].isin(labels) & (table["protocol"] == self.setting.protocol)]
        return table.drop(columns=others).assign(method=table["method"].map(labels))

    @cached_property
    def _rankable(self) -> pd.DataFrame:
        """(buildings, entries): the MSEs of those that can be ranked, the lowest mean first."""
        served = self.scores[self.scores["status"] == "ok"]
        table = served.pivot(index="building", columns="method", values="mse")
        whole = served["method"].value_counts() == len(self.buildings)
        # A building with no reading in any window has no MSE, for every method alike.
        # The published results say which those are, so that no newcomer can add one.
        judges = [m for m in table if self.entries[str(m)].run.source == "published"]
        table = table[table[judges or list(table)].notna().any(axis="columns")]
        means = table.mean(skipna=False).sort_values(kind="stable")
        fit = [m for m in means.index[np.isfinite(means)] if whole[m] and not self.entries[m].leak]
        return table[self._with_the_same_events(fit) if self.season else fit]

    @property
    def season(self) -> SeasonEntry | None:
        return self.runs[0].manifest.season if self.protocol.season else None

    def _by_event(self, label: str) -> SeasonScores | None:
        events = self.entries[label].events(self.setting.protocol)
        return events.season if events else None

    def _with_the_same_events(self, labels: list[str]) -> list[str]:
        """As the board's first run has. Declared scores must not leave out their worst events."""
        assert self.season
        scored = {
            label: own.error.sort_index().notna().to_numpy()
            for label in labels
            if (own := self._by_event(label)) and own.error.shape[1] == len(self.season.events)
        }

        def place(label: str) -> int:
            entry = self.entries[label]
            return self.runs.index((entry.replaces or entry).run)

        first = min(scored, key=place, default="")
        return [label for label, own in scored.items() if np.array_equal(own, scored[first])]

    @cached_property
    def sample(self) -> SeasonSample:
        """Of a season that ranks some method."""
        assert self.season
        by_event = {label: own for label in self.ranked if (own := self._by_event(label))}
        by_building = self.scores.pivot(index="building", columns="method")
        gaming = {name: pd.DataFrame(by_building[name]) for name in _GAMING if name in self.metrics}
        anchor = self.reference or self._rankable.columns[0]
        return SeasonSample(self.season, self.mse, by_event, anchor, gaming)

    @cached_property
    def merit(self) -> pd.Series[float]:
        """What the entries are ranked by, best first: their mean MSE, or its geometric mean."""
        if self.rank_by == "mse" or self._rankable.empty:
            return self._rankable.mean()
        limit = resampling.RATIO_LIMIT if self.season else statistics.RATIO_LIMIT
        return statistics.typical(self._rankable, self.reference, limit).sort_values(kind="stable")

    @cached_property
    def mse(self) -> pd.DataFrame:
        """(buildings, ranked entries), best first."""
        return self._rankable[self.merit.index]

    @cached_property
    def ranked(self) -> list[str]:
        return list(self.mse.columns)

    @property
    def references(self) -> list[str]:
        """The entries that the runs name as their reference, once for each run.

        Published results name it for all, so that no newcomer moves the others' skill.
        """
        published = [label for label, entry in self.entries.items() if entry.published_reference]
        return published or [
            label
            for label, entry in self.entries.items()
            for run in (entry.run, *entry.copies)
            if run.manifest.reference == entry.method
        ]

    @cached_property
    def reference(self) -> str | None:
        return most_named(label for label in self.references if label in self._rankable)

    @cached_property
    def standings(self) -> pd.DataFrame:
        """Indexed by label: ranked entries, best first, and then the others."""
        protocol, ranked, n = self.setting.protocol, self.ranked, len(self.buildings)
        is_ranked = self.scores["method"].isin(ranked)
        table = summarise(self.scores[is_ranked], protocol, self.reference, n).reindex(ranked)
        if ranked:
            table = table.join(statistics.compare([self.mse], self.reference))
            by_skill = self.rank_by == "skill"
            if not self.season:
                table = table.join(
                    statistics.gaps(self.mse, self.merit.min() if by_skill else None)
                )
            if by_skill:
                table["rank"] = self.merit.rank(method="min").astype("Int64")
        else:
            table = table.reindex(columns=[*table.columns, *_STATISTICS, "tied_with_best"])
        events = [self.entries[label].events(protocol) for label in ranked]
        for name in PORTFOLIO_ERRORS:
            table[f"portfolio_{name}"] = [own.portfolio[name] if own else np.nan for own in events]
        if self.season and ranked:
            scores = self.sample.standings(self.merit.min(), with_skill=bool(self.reference))
            table = table.assign(**dict(scores))
        table["seconds"] = [
            entry.run.seconds[protocol][entry.method]
            for entry in map(self.entries.__getitem__, ranked)
        ]
        others = [label for label in self.entries if label not in ranked]
        table = table.reindex([*ranked, *others]).astype({"status": object, "reason": object})
        for label in others:
            table.loc[label, ["status", "reason"]] = self._why_unranked(self.entries[label])
        return table.astype({"tied_with_best": "boolean"}).rename_axis("method")

    def _why_unranked(self, entry: BoardEntry) -> list[str]:
        scores, n = entry.run.scores, len(self.buildings)
        own = summarise(scores[scores["method"] == entry.method], self.setting.protocol, None, n)
        status, reason = own[["status", "reason"]].iloc[0] if len(own) else (None, "")
        if entry.leak and status != "leaked":
            return ["leaked", entry.leak]
        if status == "ok":
            return ["unscored", "because it has no finite score for some reading or event"]
        return [status, reason] if status else ["unfinished", f"run on 0 of {n} buildings"]


def _most_trusted_first(runs: Iterable[Run]) -> list[Run]:
    return sorted(runs, key=lambda run: get_args(Source).index(run.source))


def declared_protocol(runs: Iterable[Run], protocol: str) -> ProtocolEntry:
    return _most_trusted_first(runs)[0].manifest.protocols[protocol]


def source_on(boards: Iterable[Board], label: str) -> str:
    """Where an entry's scores come from, on any of the boards."""
    return ", ".join(sorted({b.entries[label].run.source for b in boards if label in b.entries}))


def most_named(labels: Iterable[str]) -> str | None:
    """Ties go by the alphabet, so that the order of the runs does not matter."""
    counts = Counter(labels)
    return min(counts, key=lambda label: (-counts[label], label), default=None)
