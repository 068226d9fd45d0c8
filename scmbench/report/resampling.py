"""A season's scores with their intervals, which resample its participants and its weeks.

A table of draws has a column for each method. Its first row is the score itself, and each other
row is a resample. Every method gets the same resamples, so differences between them are paired.
"""

from __future__ import annotations

import zlib
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from scmbench.base.arrays import Floats
from scmbench.benchmark.season_scores import SeasonScores
from scmbench.report.statistics import log_ratios
from scmbench.results.manifest import SeasonEntry

RESAMPLES = 1999
_TAIL = 0.025
RATIO_LIMIT = 10
"""Without it, one meter that is switched off in the events' hours would decide a task."""


@dataclass(frozen=True, eq=False)
class SeasonSample:
    """The results of one season's ranked methods."""

    season: SeasonEntry
    mse: pd.DataFrame
    """(participants, methods), with the best method first."""
    by_event: Mapping[str, SeasonScores]
    reference: str
    """If there is none, any method will do for the ranks."""
    gaming: Mapping[str, pd.DataFrame]
    """Tables like `mse`, by the name of their score."""

    @cached_property
    def draws(self) -> dict[str, pd.DataFrame]:
        """By score. `log_ratio` is the one behind skill."""
        return {
            "log_ratio": self.log_ratios(self.reference),
            "portfolio_mae_pct": self._portfolio_errors(),
            "portfolio_bias_pct": self._biases(),
            **{name: self._means(table) for name, table in self.gaming.items()},
        }

    def standings(self, best_typical_mse: float, with_skill: bool) -> pd.DataFrame:
        """By method: each score with its interval, and the gap to the best."""
        scores, best = dict(self.draws), self.mse.columns[0]
        logs = scores.pop("log_ratio")
        scores["gap"] = best_typical_mse * pd.DataFrame(
            np.expm1(logs.sub(logs[best], axis="index"))
        )
        parts = [with_interval(name, draws) for name, draws in scores.items()]
        table = pd.concat([*parts, skills(logs)] if with_skill else parts, axis="columns")
        table["tied_with_best"] = tied_with(best, logs)
        # With one week, or one participant, there is nothing to resample.
        if len({event.week for event in self.season.events}) < 2:
            table[["portfolio_mae_pct_low", "portfolio_mae_pct_high"]] = np.nan
        if len(self.mse) < 2:
            table[table.filter(regex="_(low|high)$").columns] = np.nan
            table["tied_with_best"] = pd.NA
        if "worst_gain" in table:
            hours = {label: own.best_hour for label, own in self.by_event.items()}
            table["worst_hour"] = pd.Series(hours, dtype=float).where(table["worst_gain"] > 0)
        return table

    @cached_property
    def _buildings(self) -> list[str]:
        return sorted(self.mse.index)

    @cached_property
    def _building_counts(self) -> Floats:
        """(draws, participants). Seasons with the same participants draw them together."""
        return counts(self._buildings)

    @cached_property
    def _event_counts(self) -> Floats:
        """(draws, events). Events of one week share their weather, and so are drawn together."""
        first_starts = {event.week: event.start for event in reversed(self.season.events)}
        weeks = sorted(first_starts)
        places = [weeks.index(event.week) for event in self.season.events]
        return counts([first_starts[week] for week in weeks])[:, places]

    def log_ratios(self, reference: str) -> pd.DataFrame:
        """Draws of the mean, over participants, of the log of the MSE over the reference's."""
        theirs, draws = self._mse(reference), {}
        weights = self._building_counts * np.isfinite(theirs)
        for label in self.mse:
            logs = np.nan_to_num(log_ratios(self._mse(str(label)), theirs, RATIO_LIMIT))
            draws[label] = _share((weights * logs).sum(axis=1), weights.sum(axis=1))
        return pd.DataFrame(draws)

    def _mse(self, label: str) -> Floats:
        """(draws, participants). NaN where none of the drawn events has a reading."""
        by_event = self.by_event[label].mse.loc[self._buildings].to_numpy().T
        drawn = _share(
            self._event_counts @ np.nan_to_num(by_event), self._event_counts @ np.isfinite(by_event)
        )
        drawn[0] = self.mse[label].loc[self._buildings]  # In which each reading has the same say.
        return drawn

    def _portfolio_errors(self) -> pd.DataFrame:
        """Draws, in percent.

        Only weeks are resampled. The errors of a participant that is drawn twice would add up,
        where those of two would partly cancel.
        """
        draws = {}
        for label, own in self.by_event.items():
            totals = own.totals(self.season.usual_kwh)
            errors, loads = totals["error"].abs().to_numpy(), totals["load"].to_numpy()
            draws[label] = 100 * _share(self._event_counts @ errors, self._event_counts @ loads)
        return pd.DataFrame(draws)

    def _biases(self) -> pd.DataFrame:
        """Draws, in percent."""
        usual, draws = np.array([[self.season.usual_kwh[b]] for b in self._buildings]), {}
        for label, own in self.by_event.items():
            error = own.error.loc[self._buildings].to_numpy()
            load = usual * np.isfinite(error)
            draws[label] = 100 * _share(self._total(np.nan_to_num(error)), self._total(load))
        return pd.DataFrame(draws)

    def _total(self, table: Floats) -> Floats:
        return np.asarray((self._building_counts @ table * self._event_counts).sum(axis=1))

    def _means(self, values: pd.DataFrame) -> pd.DataFrame:
        """Draws of the mean of a table of (participants, methods). Only those are resampled."""
        known = values.reindex(index=self._buildings, columns=self.mse.columns).to_numpy(float)
        weights = self._building_counts
        means = _share(weights @ np.nan_to_num(known), weights @ np.isfinite(known))
        return pd.DataFrame(means, columns=self.mse.columns)


def counts(names: Sequence[str]) -> Floats:
    """(draws, names): how often each is drawn. The names alone are the seed."""
    rng = np.random.default_rng(zlib.crc32(repr(list(names)).encode()))
    drawn = rng.multinomial(len(names), np.full(len(names), 1 / len(names)), RESAMPLES)
    return np.vstack([np.ones(len(names)), drawn])


def across_sources(draws: Iterable[tuple[str, pd.DataFrame]]) -> pd.DataFrame:
    """The mean of tasks' draws, each given with its source. Sources have an equal say, and are
    resampled too. A method's draws that are all NaN on a task leave that task out."""
    by_source: dict[str, list[pd.DataFrame]] = {}
    for source, table in draws:
        by_source.setdefault(source, []).append(table)
    sources = sorted(by_source)
    means = [_weighted_mean(by_source[s], np.ones((1, len(by_source[s])))) for s in sources]
    return _weighted_mean(means, counts(sources))


def _weighted_mean(tables: Sequence[pd.DataFrame], weights: Floats) -> pd.DataFrame:
    """`weights` is (draws, tables), and the tables have the same columns."""
    values, each = np.stack([table.to_numpy() for table in tables]), weights.T[..., None]
    total, count = np.nansum(each * values, axis=0), (each * np.isfinite(values)).sum(axis=0)
    return pd.DataFrame(_share(total, count), columns=tables[0].columns)


def with_interval(name: str, draws: pd.DataFrame) -> pd.DataFrame:
    """By method: the score, and the `_low` and `_high` of its 95% percentile interval."""
    ascending = np.sort(draws.to_numpy().T[:, 1:])  # with any NaN last
    last = np.maximum(np.isfinite(ascending).sum(axis=1) - 1, 0)
    each = np.arange(len(ascending))
    low = ascending[each, np.floor(_TAIL * last).astype(int)]
    high = ascending[each, np.ceil((1 - _TAIL) * last).astype(int)]
    return pd.DataFrame({name: draws.iloc[0], f"{name}_low": low, f"{name}_high": high})


def skills(log_ratios: pd.DataFrame) -> pd.DataFrame:
    return with_interval("skill", pd.DataFrame(1 - np.exp(log_ratios)))


def tied_with(best: str, log_ratios: pd.DataFrame) -> pd.Series[bool]:
    """Whether the interval of each method's gap to the best reaches 0."""
    gaps = with_interval("gap", log_ratios.sub(log_ratios[best], axis="index"))
    return (gaps["gap_low"] <= 0).astype("boolean")


def _share(part: Floats, whole: Floats) -> Floats:
    return np.asarray(part / np.where(whole > 0, whole, np.nan))
