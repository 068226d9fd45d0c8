"""The view across seasons, in which each source of data has an equal say."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from scmbench.report import resampling
from scmbench.report.boards import Board, most_named
from scmbench.report.suite import ALL, SuiteView, completed, real

KINDS = {"homes": "Homes", "commercial": "Commercial buildings"}
_MEANS = ("portfolio_bias_pct", "worst_gain", "passed_on")


def across_seasons(boards: list[Board], track: str, dataset: str) -> list[SuiteView]:
    """The view of all, and then those of each kind of building, if there are several kinds."""
    if len(boards) < 2 or not (whole := _view(boards, track, ALL, dataset)):
        return []
    groups = {}
    for kind, words in KINDS.items():
        own = [board for board in boards if board.task and board.task.kind == kind]
        if len(own) < len(boards) and (view := _view(own, track, words, None)):
            groups[kind] = view
    skills = {
        f"skill_{kind}": view.standings["skill"][view.ranked] for kind, view in groups.items()
    }
    return [replace(whole, standings=whole.standings.assign(**skills)), *groups.values()]


def source_of(board: Board) -> str:
    return board.task.source if board.task and board.task.source else board.dataset


def _view(boards: list[Board], track: str, group: str, dataset: str | None) -> SuiteView | None:
    reference = most_named(board.reference for board in real(boards) if board.reference)
    boards = [board for board in boards if board.reference == reference]
    if not reference:
        return None
    counted = real(boards)
    labels = sorted({label for board in counted for label in board.ranked})
    labels = [label for label in labels if _has_every_score(label, counted)]

    def each(score: str) -> list[pd.DataFrame]:
        lacking = pd.DataFrame(index=range(1 + resampling.RESAMPLES))
        return [board.sample.draws.get(score, lacking).reindex(columns=labels) for board in counted]

    def overall(draws: Sequence[pd.DataFrame]) -> pd.DataFrame:
        return resampling.across_sources(zip(map(source_of, counted), draws, strict=True))

    # Where a method cannot run, the market falls back on the reference. But it is taken to do no
    # better there than it does elsewhere, or skipping would help a method that is worse than that.
    logs, errors = each("log_ratio"), each("portfolio_mae_pct")
    elsewhere = _in_every_draw(overall(logs)).clip(lower=0)
    log_ratios = overall([own.fillna(elsewhere) for own in logs])
    multiples = [own.div(own[reference], axis="index") for own in errors]
    multiple = _in_every_draw(overall(multiples)).clip(lower=1)
    errors = [own.fillna(multiple.mul(own[reference], axis="index")) for own in errors]

    parts = [
        resampling.skills(log_ratios),
        resampling.with_interval("portfolio_mae_pct", overall(errors)),
    ]
    parts += [resampling.with_interval(score, overall(each(score))) for score in _MEANS]
    table = pd.concat(parts, axis="columns").sort_values("skill", ascending=False, kind="stable")
    table["rank"] = table["skill"].rank(method="min", ascending=False).astype("Int64")
    table["tied_with_best"] = resampling.tied_with(table.index[0], log_ratios)
    seconds = [board.standings["seconds"].reindex(table.index) for board in counted]
    table["seconds"] = np.nansum(seconds, axis=0)
    return SuiteView(
        track, group, dataset, boards, reference, list(table.index), completed(table, boards)
    )


def _in_every_draw(draws: pd.DataFrame) -> pd.DataFrame:
    """A resample may hold no source on which a method ran. Its score itself stands in there."""
    return draws.fillna(draws.iloc[0])


def _has_every_score(label: str, boards: Sequence[Board]) -> bool:
    """A method that needs weather is excused: it skips the tasks that have none, and just those."""
    lacking = [board for board in boards if label not in board.ranked]
    no_weather = [board for board in boards if "temperature" not in board.data.weather]
    skipped = all(board.standings["status"].get(label) == "skipped" for board in lacking)
    return not lacking or (skipped and lacking == no_weather)
