"""The leaderboard's columns, printed alike on the page and in Markdown and LaTeX."""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

import pandas as pd

from scmbench.report.suite import SuiteView, skill_column
from scmbench.report.terminal import number


class Column(NamedTuple):
    name: str
    header: str
    form: str
    meaning: str

    def cells(self, standings: pd.DataFrame) -> list[tuple[str, str]]:
        """Each row's value and its 95% interval, if it has one."""
        ends = standings.reindex(columns=[f"{self.name}_low", f"{self.name}_high"]).to_numpy()
        return [
            (number(value, self.form), "" if pd.isna(low) else f"{low:z.0%} to {high:z.0%}")
            for value, (low, high) in zip(standings[self.name], ends, strict=True)
        ]

    def texts(self, standings: pd.DataFrame) -> list[str]:
        return [f"{value} [{ends}]" if ends else value for value, ends in self.cells(standings)]


_TABLES = {
    "Accuracy": [
        ("mse", "MSE", ".4f", "Mean over buildings of the squared error, in (kWh per interval)²."),
        ("min", "Min", ".4f", "The lowest MSE of any building."),
        ("max", "Max", ".4f", "The highest MSE of any building."),
        ("std", "STD", ".4f", "The sample standard deviation of the buildings' MSEs."),
        ("diff_pct", "Diff %", "+.1f", "How far the MSE is below the reference's."),
        ("bias", "Bias", "+.4f", "Baseline minus actual, in kWh per interval. Above 0 overpays."),
        (
            "skill",
            "Skill",
            "z.1%",
            "One minus the geometric mean of the buildings' MSE ratios to the reference.",
        ),
        (
            "win_rate",
            "Win rate",
            ".0%",
            "How often it beats another ranked method on a building. A tie is half a win.",
        ),
        (
            "seconds",
            "Time s",
            ".1f",
            "Wall time to fit and predict, summed over buildings, on the machine that ran it.",
        ),
    ],
    "Settlement and intervals": [
        ("event_mae", "Event error", ".4f", "Mean absolute error in one building's event kWh."),
        (
            "portfolio_mae_kwh",
            "Portfolio error",
            ".4f",
            "Mean absolute error in the event kWh of all the buildings together.",
        ),
        ("portfolio_mae_pct", "Portfolio error %", ".1f", "Portfolio error over the actual kWh."),
        ("portfolio_bias_kwh", "Portfolio bias", "+.4f", "Portfolio error with its sign, in kWh."),
        (
            "gain",
            "Gain",
            "z.3f",
            "kWh of baseline gained for each kWh added beforehand. Under gaming-days, 0.1 means "
            "that the baseline rose by as much as each of the ten days.",
        ),
        (
            "worst_gain",
            "Worst gain",
            ".2f",
            "Gain, with the added load placed where it earns most.",
        ),
        ("coverage", "Coverage", ".1%", "The share of readings inside the 90% interval."),
        ("width", "Width", ".4f", "The mean width of that interval, in kWh."),
        ("event_coverage", "Event coverage", ".1%", "Coverage, for one building's event totals."),
        ("event_width", "Event width", ".4f", "Width, for one building's event totals."),
    ],
}


def tables(standings: pd.DataFrame) -> dict[str, list[Column]]:
    """By table, the columns in which these standings have a value."""
    filled = standings.dropna(axis=1, how="all").columns
    found = {
        title: [Column(*column) for column in columns if column[0] in filled]
        for title, columns in _TABLES.items()
    }
    return {title: columns for title, columns in found.items() if columns}


def named(*names: str) -> list[Column]:
    every = {column[0]: Column(*column) for columns in _TABLES.values() for column in columns}
    return [every[name] for name in names]


def of_suite(view: SuiteView) -> dict[str, list[Column]]:
    """As `tables`, for the view across tasks."""
    tasks = [
        Column(
            skill_column(board),
            board.dataset + " (simulated)" * bool(board.simulated),
            "z.0%",
            "Skill on this task.",
        )
        for board in view.boards
    ]
    if "skill_real" in view.standings:
        tasks.insert(
            0, Column("skill_real", "Real data only", "z.1%", "Skill, without simulated tasks.")
        )
    on_days = Column(
        "gain_days",
        "Gain on days",
        "z.3f",
        "Gain under gaming-days. At 0.1, the baseline rises by as much as each gamed day did.",
    )
    return {
        "Accuracy": [*named("skill", "win_rate"), *tasks],
        "Gaming and time": [*named("skill", "gain"), on_days, *named("seconds")],
    }


def glossary(standings: Iterable[pd.DataFrame]) -> dict[str, str]:
    """The meaning of each header that these standings show."""
    shown = [columns for table in standings for columns in tables(table).values()]
    return {column.header: column.meaning for columns in shown for column in columns}
