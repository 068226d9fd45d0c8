"""Call a method: seeded, timed, on a copy, and with its answers checked."""

from __future__ import annotations

import random
import sys
import time
import zlib
from collections.abc import Sequence
from contextlib import nullcontext, suppress
from dataclasses import dataclass

import numpy as np

from scmbench.base.arrays import Floats
from scmbench.base.errors import Skip
from scmbench.contract.method import BaselineMethod, Needs, Term
from scmbench.contract.windows import Scene
from scmbench.fitting.batches import Batch
from scmbench.fitting.caches import Caches
from scmbench.fitting.isolation import Copier

_LARGEST_KWH = 1e100  # beyond this, a squared error overflows


def derive_seed(seed: int, building: str = "", repeat: int = 0) -> int:
    """A seed that depends on neither the order of jobs nor the worker."""
    return zlib.crc32(f"{seed}/{building}/{repeat}".encode()) >> 1


def seed_globals(seed: int, device: str) -> None:
    """Seed the generators that a plugin may use without being given one."""
    random.seed(seed)
    np.random.seed(seed)
    if torch := sys.modules.get("torch"):
        torch.default_generator.manual_seed(seed)
        if device != "cpu":  # This takes a millisecond, even with no such device.
            torch.manual_seed(seed)


def require(needs: Needs, donors: int, weather: tuple[str, ...], days: float) -> None:
    """Skip a method that lacks anything it needs."""
    if donors < needs.donors:
        raise Skip(f"needs {needs.donors} or more donors, and has {donors}")
    if needs.weather and "temperature" not in weather:
        raise Skip("needs air temperature; give --weather")
    if days < needs.history_days:
        raise Skip(f"needs {needs.history_days:g} days of training readings, and has {days:.1f}")


@dataclass(frozen=True)
class Prediction:
    baseline: Floats
    """(windows, steps), without the steps of notice."""
    seconds: float
    """Spent in the method's own `predict`."""
    lead: Floats
    """(windows, notice): the steps of notice."""
    consulted: frozenset[str]
    """Which of `donors` and `weather` the method asked for."""


@dataclass(frozen=True)
class Model:
    """A method that has been fitted to one building."""

    method: BaselineMethod
    seed: int
    device: str
    copier: Copier
    caches: Caches
    """As they were after the fit."""
    forgets: bool = False
    """Whether each prediction finds the caches so, and leaves nothing in them."""

    def predict(self, scene: Scene, batch: Batch) -> Prediction:
        with self.caches.rewound() if self.forgets else nullcontext():
            return self.copier.use(lambda copier: self._predict(copier, scene, batch))

    def _predict(self, copier: Copier, scene: Scene, batch: Batch) -> Prediction:
        method, windows = copier.instance(self.method), batch.windows(scene)
        seed_globals(self.seed, self.device)
        started = time.perf_counter()
        answer = method.predict(windows)
        seconds = time.perf_counter() - started

        if np.shape(answer) != windows.shape:
            raise ValueError(
                f"predict returned shape {np.shape(answer)}; it must be windows.shape, "
                f"{windows.shape}"
            )
        baseline = np.array(answer, dtype=np.float64)
        if bad := np.count_nonzero(~(np.abs(baseline) < _LARGEST_KWH)):
            raise ValueError(f"predict returned NaN or infinity in {bad} of {baseline.size} values")
        lead, rest = np.hsplit(baseline, [batch.notice])
        return Prediction(rest, seconds, lead, frozenset(windows._consulted))

    def explain(self, scene: Scene, batch: Batch) -> list[Sequence[Term] | None]:
        """For each window. It is asked after every prediction, and so cannot change one."""
        if type(self.method).explain is BaselineMethod.explain:
            return [None] * len(batch)
        method = self.copier.instance(self.method)
        terms: list[Sequence[Term] | None] = [None] * len(batch)
        for n in range(len(batch)):
            with suppress(Skip):  # Its prediction was skipped too, and says why.
                terms[n] = method.explain(batch[n : n + 1].windows(scene))
        return terms
