"""Skill, win rate and the gap to the best, with paired bootstrap intervals over buildings."""

from __future__ import annotations

from collections.abc import Hashable, Sequence

import numpy as np
import pandas as pd

from scmbench.base.arrays import Floats

RESAMPLES = 9999
# Only so that an MSE of 0 has a logarithm.
RATIO_LIMIT = 1e6
_FEW_BUILDINGS = 0.1
_FEWEST_TO_CARRY = 5  # of fewer, one has half the error by chance


def compare(
    datasets: Sequence[pd.DataFrame], reference: str | None, paired: bool = False
) -> pd.DataFrame:
    """`skill` and `win_rate` by method, with `_low` and `_high`. Each dataset has an equal say.

    A dataset is a table of MSEs, (buildings, methods). All have the same columns. If `paired`,
    datasets with the same ids hold the same buildings, which are then drawn together.
    """
    methods = datasets[0].columns
    samples = [tuple(table.index) if paired else n for n, table in enumerate(datasets)]
    errors = [table.to_numpy(float) for table in datasets]
    skill = win_rate = np.full((3, len(methods)), np.nan)
    if reference is not None:
        place = list(methods).index(reference)
        mean, low, high = _means([log_ratios(mse, mse[:, [place]]) for mse in errors], samples)
        skill = 1 - np.exp([mean, high, low])
    if len(methods) > 1:
        win_rate = _means([_wins(table) for table in datasets], samples)
    return _columns("skill", skill, methods).join(_columns("win_rate", win_rate, methods))


def typical(
    mse: pd.DataFrame, reference: str | None, limit: float = RATIO_LIMIT
) -> pd.Series[float]:
    """Each method's geometric mean MSE, which orders methods as their skill does."""
    errors = mse.to_numpy(float)
    anchor = mse[[reference or mse.columns[0]]].to_numpy(float)
    level = np.log(anchor[anchor > 0]).mean() if anchor.any() else 0
    return pd.Series(np.exp(level + log_ratios(errors, anchor, limit).mean(axis=0)), mse.columns)


def gaps(mse: pd.DataFrame, best_typical: float | None = None) -> pd.DataFrame:
    """Each method's mean MSE above the first's, and whether its interval reaches 0.

    Given the first's geometric mean, the gaps are between geometric means.
    """
    errors = mse.to_numpy(float)
    if best_typical is None:
        gap = _means([errors - errors[:, :1]])
    else:
        gap = best_typical * np.expm1(_means([log_ratios(errors, errors[:, :1])]))
    table = _columns("gap", gap, mse.columns)
    tied = (table["gap_low"] <= 0).astype("boolean")
    return table.assign(tied_with_best=tied.mask(table["gap_low"].isna()))


def carriers(mse: pd.DataFrame) -> pd.Series[float]:
    """The buildings that carry half of the methods' MSE, with their shares, if they are few."""
    shares = (mse / mse.sum()).mean(axis="columns").sort_values(ascending=False, kind="stable")
    count = int((shares.cumsum() < 0.5).sum()) + 1
    few = len(mse) >= _FEWEST_TO_CARRY and count <= max(1, _FEW_BUILDINGS * len(mse))
    return shares.dropna().iloc[: count if few else 0]


def log_ratios(mse: Floats, reference: Floats, limit: float = RATIO_LIMIT) -> Floats:
    """With each ratio held between `limit` and its inverse."""
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        ratios = np.where(mse == reference, 1.0, mse / reference)
    logs: Floats = np.log(ratios.clip(1 / limit, limit))
    return logs


def _wins(mse: pd.DataFrame) -> Floats:
    """On each building, the share of other methods with a higher MSE. A tie is half a win."""
    beaten = mse.rank(axis=1, ascending=False) - 1
    return (beaten / (mse.shape[1] - 1)).to_numpy(float)


def _means(datasets: Sequence[Floats], samples: Sequence[Hashable] = (0,)) -> Floats:
    """(3, methods): the mean of the datasets' means, then the ends of its 95% interval.

    Every method gets the same draw of buildings, as does every dataset of the same sample.
    """
    mean = np.mean([values.mean(axis=0) for values in datasets], axis=0)
    if min(map(len, datasets)) < 2:
        return np.vstack([mean, np.full((2, len(mean)), np.nan)])
    rng, resampled, counts = np.random.default_rng(0), [], {}
    for sample, values in zip(samples, datasets, strict=True):
        n = len(values)
        if sample not in counts:
            drawn = rng.integers(n, size=(RESAMPLES, n)) + n * np.arange(RESAMPLES)[:, None]
            counts[sample] = np.bincount(drawn.ravel(), minlength=drawn.size).reshape(drawn.shape)
        resampled.append(counts[sample] @ values / n)
    by_method = np.sort(np.mean(resampled, axis=0).T.copy())  # Sorted rows are the quickest.
    return np.vstack([mean, np.percentile(by_method, [2.5, 97.5], axis=1)])


def _columns(name: str, values: Floats, methods: pd.Index[str]) -> pd.DataFrame:
    return pd.DataFrame(values.T, index=methods, columns=[name, f"{name}_low", f"{name}_high"])
