"""Digests of what each settled row rests on, from which a later run tells why the row changed."""

from __future__ import annotations

import hashlib
from collections.abc import Iterable, Sequence
from functools import cache

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from scmbench.base.arrays import Ints
from scmbench.contract.panel import Panel

_HOURS_AFTER = 48
"""How long after an event the readings may bear on it, when a fit sees only earlier data."""
_DECIMALS = 9
_TERMS_OF_AN_EVENT = ["meter", "start", "end", "notice", "took_place"]

Hashes = NDArray[np.uint64]


class _Digests:
    """Of any run of rows. Hashes add up, so that each digest is a difference of two sums."""

    def __init__(self, hashes: Hashes) -> None:
        self._sums = np.concatenate([np.zeros(1, np.uint64), hashes]).cumsum()

    def of(self, first: int, stop: int) -> str:
        first, stop = (min(max(row, 0), len(self._sums) - 1) for row in (first, stop))
        return f"{(int(self._sums[stop]) - int(self._sums[first])) % 2**64:x}"


class _Hasher:
    """A hash for each row of a panel. A gap's is 0, so a longer span alone changes no digest."""

    def __init__(self, panel: Panel) -> None:
        self._panel = panel
        self._times = pd.util.hash_array(panel.index.as_unit("s").astype("int64").to_numpy())

    def readings(self, meters: Iterable[str]) -> _Digests:
        return _Digests(self._summed(self._panel.load, meters, self._panel.estimated))

    def weather(self) -> _Digests:
        weather = pd.DataFrame() if self._panel.weather is None else self._panel.weather
        return _Digests(self._summed(weather, weather.columns))

    def events(self, notified: Ints, terms: Hashes) -> _Digests:
        """Each event counts at the row in which its notice begins."""
        hashes, within = np.zeros_like(self._times), (notified >= 0) & (notified < len(self._times))
        np.add.at(hashes, notified[within], terms[within])
        return _Digests(hashes)

    def _summed(
        self, table: pd.DataFrame, names: Iterable[str], marks: pd.DataFrame | None = None
    ) -> Hashes:
        total = np.zeros_like(self._times)
        for name in names:
            values = table[name].to_numpy(float).round(_DECIMALS) + 0.0  # so that -0.0 is 0.0
            hashes = pd.util.hash_array(values) ^ self._times ^ np.uint64(_hash_of([name]))
            if marks is not None:
                hashes += marks[name].to_numpy(np.uint64)
            total += np.where(np.isnan(values), np.uint64(0), pd.util.hash_array(hashes))
        return total


def gather(
    panel: Panel, schedule: pd.DataFrame, donors: Sequence[frozenset[str]], hindsight: bool
) -> pd.DataFrame:
    """A row for each row of the schedule, whose `donors` are given.

    With `hindsight`, every row rests on the whole panel. `metered` is whether all the event's
    readings were there.
    """
    hasher, length = _Hasher(panel), len(panel.index)
    of_pool, names_of_pool = cache(hasher.readings), cache(_hash_of)
    everyone, weather = hasher.readings(panel.load.columns), hasher.weather()
    notified, terms = (schedule["first"] - schedule["notice"]).to_numpy(), _terms(schedule)
    all_events = hasher.events(notified, terms)
    after = pd.Timedelta(hours=_HOURS_AFTER) // panel.step
    rows = {}
    for meter, own in schedule.reset_index(drop=True).groupby("meter", sort=False):
        load = panel.load[meter].to_numpy() if meter in panel.load else np.empty(0)
        readings = hasher.readings([str(meter)] if meter in panel.load else [])
        events = hasher.events(notified[own.index], terms[own.index])
        for row, first, stop in zip(own.index, own["first"], own["stop"], strict=True):
            seen = length if hindsight else stop
            checked = length if hindsight else stop + after
            pool = of_pool(donors[row])
            rows[row] = {
                "metered": 0 <= first < stop <= len(load) and not np.isnan(load[first:stop]).any(),
                "event": readings.of(first, stop),
                "history": readings.of(0, first) + readings.of(stop, seen),
                "donors": pool.of(0, seen),
                "pool": f"{names_of_pool(donors[row]):x}",
                "schedule": events.of(0, seen),
                "weather": weather.of(0, seen),
                "later": readings.of(seen, checked) + pool.of(seen, checked),
                "other_events": all_events.of(0, checked),
                "other_meters": everyone.of(0, checked),
            }
    return pd.DataFrame.from_dict(rows, orient="index").sort_index()


def _terms(schedule: pd.DataFrame) -> Hashes:
    """A hash of each row, which is the same whatever offset its times are written with."""
    terms = schedule[_TERMS_OF_AN_EVENT].copy()
    for name in ("start", "end"):
        terms[name] = pd.to_datetime(terms[name], utc=True).dt.as_unit("s")
    return np.asarray(pd.util.hash_pandas_object(terms, index=False), np.uint64)


def _hash_of(names: Iterable[str]) -> int:
    text = repr(sorted(names)).encode(errors="replace")
    return int.from_bytes(hashlib.blake2b(text, digest_size=8).digest())
