"""Sums of products of lagged series, computed once for a whole panel."""

from __future__ import annotations

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from scmbench.base.arrays import Bools, Floats, Ints

Spectra = NDArray[np.complex128]

_BAND = 96  # columns
_TILE = 26  # series, so that a pair of tiles stays in cache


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
        self._products = _own_products(series.T, max_lag)
        pad = np.zeros((series.shape[1], max_lag))
        self._head = np.hstack([pad, series[:max_lag].T])
        self._tail = np.hstack([series[-max_lag:].T, pad])
        self._sums, self._squares = (_lagged_sums(x, max_lag) for x in (series, series**2))

    def __call__(self, columns: Ints, lags: Ints | None = None) -> Floats:
        """The Gram matrix of the columns `series[t - lags[n], columns[n]]`."""
        if not self._max_lag:
            return self._products[:, :, 0].take(columns, axis=0).take(columns, axis=1)
        lags = np.zeros_like(columns) if lags is None else lags
        order = np.argsort(lags, kind="stable")
        back = np.argsort(order)
        return self._by_rising_lag(columns[order], lags[order]).take(back, 0).take(back, 1)

    def _by_rising_lag(self, columns: Ints, lags: Ints) -> Floats:
        """The table holds the upper triangle, which is read in bands that stay in cache."""
        width, depth = self._products.shape[1:]
        across, down = columns * depth + lags, columns * width * depth - lags
        overhang = np.hstack([self._rows(end, columns, lags) for end in (self._head, self._tail)])
        gram = np.empty((len(columns), len(columns)))
        for first in range(0, len(columns), _BAND):
            band, rest = slice(first, first + _BAND), slice(first, None)
            nonzero = slice(lags[first], self._max_lag + lags[band][-1])
            entries = self._products.take(down[band, None] + across[rest], mode="clip")
            entries -= overhang[band, nonzero] @ overhang[rest, nonzero].T
            square = entries[:, : len(entries)]
            square[:] = np.triu(square) + np.triu(square, 1).T
            gram[band, rest], gram[rest, band] = entries, entries.T
        return gram

    def column(self, series: int) -> Floats:
        """One series' column of the Gram matrix of all series, with no lags."""
        products = self._products[series, :, 0]
        return products - self._head @ self._head[series] if self._max_lag else products

    def best_lags(self, target: int, columns: Ints) -> Ints:
        """As `best_lags`, for one of the series with no gaps."""
        span = self._max_lag
        # Row k has the target's first rows, moved k earlier.
        moved = sliding_window_view(np.pad(self._head[target, span:], (0, span)), span)
        overhang = self._head[columns, span:] @ np.ascontiguousarray(moved.T)
        products = self._products[target, columns] - overhang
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
    """[i, j, k] is the sum over t of left[i, t] * right[j, t - k], with zeros before the start."""
    blocks = _Blocks(left.shape[1], max_lag)
    return blocks.products(blocks.bare(left), blocks.with_margins(right))[:, :, max_lag::-1]


def _own_products(series: Floats, max_lag: int) -> Floats:
    """`_cross_products` of the series with themselves. A pair's leads are its mirror's lags."""
    blocks = _Blocks(series.shape[1], max_lag)
    tiles = [slice(first, first + _TILE) for first in range(0, len(series), _TILE)]
    products, earlier = np.empty((len(series), len(series), max_lag + 1)), []
    for own in tiles:
        bare = blocks.bare(series[own])
        earlier.append(blocks.with_margins(series[own]))
        for other, spectra in zip(tiles, earlier, strict=False):
            both = blocks.products(bare, spectra)
            products[other, own] = both[:, :, max_lag:].transpose(1, 0, 2)
            products[own, other] = both[:, :, max_lag::-1]
    return products


class _Blocks:
    """Short blocks of rows keep the FFTs small, and make their sum a matrix product."""

    def __init__(self, rows: int, max_lag: int) -> None:
        from scipy import fft

        self._fft, self._margin = fft, max_lag
        self._size = fft.next_fast_len(9 * max_lag // 2 + 1, real=True)
        self._rows = self._size - 2 * max_lag
        self._count = -(-rows // self._rows)

    def bare(self, series: Floats) -> Spectra:
        """(frequencies, series, blocks), conjugated."""
        blocks = self._padded(series, 0).reshape(len(series), self._count, self._rows)
        return np.ascontiguousarray(self._fft.rfft(blocks, self._size).conj().transpose(2, 0, 1))

    def with_margins(self, series: Floats) -> Spectra:
        """(frequencies, blocks, series), each block with `max_lag` more rows on either side."""
        frames = sliding_window_view(self._padded(series, self._margin), self._size, axis=1)
        return np.ascontiguousarray(self._fft.rfft(frames[:, :: self._rows]).T)

    def products(self, bare: Spectra, with_margins: Spectra) -> Floats:
        """(series, series, lags), with the second from `max_lag` rows earlier to as many later."""
        sums: Floats = self._fft.irfft((bare @ with_margins).transpose(1, 2, 0), self._size)
        return sums[:, :, : 2 * self._margin + 1]

    def _padded(self, series: Floats, margin: int) -> Floats:
        after = self._count * self._rows - series.shape[1] + margin
        return np.pad(series, ((0, 0), (margin, after)))
