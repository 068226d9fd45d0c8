"""Sums of products of lagged series, computed once for a whole panel."""

from __future__ import annotations

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from scmbench.arrays import Bools, Floats, Ints


class LaggedGram:
    """Gram matrices of any columns of the form "series j, k rows earlier", without their rows.

    `series` is (rows, series), and sums run over its rows from `max_lag` on. Were the series
    padded with zeros, each entry would be a cross-correlation. So an entry is a look-up, less the
    rows that hang over either end. Memory is `8 * series**2 * (max_lag + 1)` bytes.
    """

    def __init__(self, series: Floats, max_lag: int = 0) -> None:
        self._max_lag, self._count = max_lag, len(series) - max_lag
        if not max_lag:
            self._products: Floats = (series.T @ series)[:, :, None]
            return
        self._products = _cross_products(series.T, series.T, max_lag)
        pad = np.zeros((series.shape[1], max_lag))
        self._head = np.hstack([pad, series[:max_lag].T])
        self._tail = np.hstack([series[-max_lag:].T, pad])
        self._sums, self._squares = (_lagged_sums(x, max_lag) for x in (series, series**2))

    def __call__(self, columns: Ints, lags: Ints | None = None) -> Floats:
        """The Gram matrix of the columns `series[t - lags[n], columns[n]]`."""
        if not self._max_lag:
            return self._products[:, :, 0].take(columns, axis=0).take(columns, axis=1)
        lags = np.zeros_like(columns) if lags is None else lags
        width, depth = self._products.shape[1:]
        place = (columns * width * depth - lags)[:, None] + (columns * depth + lags)
        gram = self._products.take(np.where(lags[:, None] <= lags, place, place.T))
        overhang = np.hstack([self._rows(end, columns, lags) for end in (self._head, self._tail)])
        return np.asarray(gram - overhang @ overhang.T)

    def column(self, series: int) -> Floats:
        """One series' column of the Gram matrix of all series, with no lags."""
        products = self._products[series, :, 0]
        return products - self._head @ self._head[series] if self._max_lag else products

    def best_lags(self, target: int, columns: Ints) -> Ints:
        """As `best_lags`, for one of the series with no gaps."""
        span = self._max_lag
        head = sliding_window_view(self._head[columns], span, axis=1)[:, ::-1]
        products = self._products[target, columns] - np.einsum(
            "jkt,t->jk", head, self._head[target, span:]
        )
        mean = self._sums[target, 0] / self._count
        return _best(products, self._sums[columns], self._squares[columns], mean, self._count)

    def _rows(self, end: Floats, columns: Ints, lags: Ints) -> Floats:
        return sliding_window_view(end, self._max_lag, axis=1)[columns, self._max_lag - lags]


def best_lags(target: Floats, observed: Bools, series: Floats, max_lag: int) -> Ints:
    """For each column of `series`, the lag in 1..max_lag of largest absolute correlation.

    Correlations are Pearson's, over the observed rows from `max_lag` on.
    """
    used = observed & (np.arange(len(target)) >= max_lag)
    weights = np.vstack([used, used * target])
    lags = []
    for part in np.array_split(series.T, series.shape[1] // 64 + 1):
        sums, products = _cross_products(weights, part, max_lag)
        squares = _cross_products(weights[:1], part**2, max_lag)[0]
        lags.append(_best(products, sums, squares, target[used].mean(), used.sum()))
    return np.concatenate(lags)


def _best(products: Floats, sums: Floats, squares: Floats, mean: float, count: int) -> Ints:
    spread = squares - sums**2 / count
    varies = spread > 1e-10 * squares.max(axis=1, keepdims=True)
    strength = np.abs(products - mean * sums) / np.sqrt(np.where(varies, spread, np.inf))
    return np.asarray(strength[:, 1:].argmax(axis=1) + 1)


def _lagged_sums(series: Floats, max_lag: int) -> Floats:
    """(series, lags): the sum of each lagged column over the rows from `max_lag` on."""
    # One more lag takes in a row at the start and gives up one at the end.
    change = series[max_lag - 1 :: -1] - series[: -max_lag - 1 : -1]
    return np.vstack([series[max_lag:].sum(axis=0), change]).cumsum(axis=0).T


def _cross_products(left: Floats, right: Floats, max_lag: int) -> Floats:
    """[i, j, k] is the sum over t of left[i, t] * right[j, t - k], with zeros before the start.

    Short blocks keep the FFTs small, and turn the sum over blocks into a matrix product.
    """
    from scipy import fft

    size = fft.next_fast_len(3 * max_lag + 1, real=True)
    block = size - max_lag
    blocks = -(-left.shape[1] // block)

    def padded(series: Floats, before: int) -> Floats:
        return np.pad(series, ((0, 0), (before, blocks * block - series.shape[1])))

    spectra = np.empty((size // 2 + 1, blocks, len(right)), dtype=complex)
    for j in range(0, len(right), 16):
        frames = sliding_window_view(padded(right[j : j + 16], max_lag), size, axis=1)[:, ::block]
        spectra[:, :, j : j + 16] = fft.rfft(frames).T
    products = np.empty((len(left), len(right), max_lag + 1))
    for i in range(0, len(left), 8):
        own = fft.rfft(padded(left[i : i + 8], 0).reshape(-1, blocks, block), size)
        cross = np.ascontiguousarray(own.conj().transpose(2, 0, 1)) @ spectra
        products[i : i + 8] = fft.irfft(cross.transpose(1, 2, 0), size)[:, :, max_lag::-1]
    return products
