"""Call a method: seeded, timed, on a copy, and with its answers checked."""

from __future__ import annotations

import copy
import random
import sys
import time
import traceback
import zlib
from dataclasses import dataclass

import numpy as np

from scmbench.arrays import Floats
from scmbench.errors import Skip, describe
from scmbench.method import BaselineMethod, Needs
from scmbench.training import Training
from scmbench.windows import Windows


class Leak(Exception):
    """A prediction moved when the load that it must not see was changed."""


@dataclass(frozen=True)
class Verdict:
    status: str = "ok"
    reason: str = ""

    @classmethod
    def of(cls, error: BaseException) -> Verdict:
        """Name what went wrong, and print a failure's traceback for the job's log."""
        if isinstance(error, Skip | Leak):
            return cls("skipped" if isinstance(error, Skip) else "leaked", str(error))
        traceback.print_exception(error)
        return cls("failed", describe(error))


def derive_seed(seed: int, building: str = "", repeat: int = 0) -> int:
    """A seed that depends on neither the order of jobs nor the worker."""
    return zlib.crc32(f"{seed}/{building}/{repeat}".encode()) >> 1


def seed_globals(seed: int) -> None:
    """Seed the generators that a plugin may use without being given one."""
    random.seed(seed)
    np.random.seed(seed)
    if torch := sys.modules.get("torch"):
        torch.manual_seed(seed)


def lacking(needs: Needs, donors: int, weather: tuple[str, ...], days: float) -> str:
    """Why a method must be skipped, or nothing."""
    if donors < needs.donors:
        return f"needs {needs.donors} or more donors, and has {donors}"
    if needs.weather and "temperature" not in weather:
        return "needs air temperature; give --weather"
    if days < needs.history_days:
        return f"needs {needs.history_days:g} days of training readings, and has {days:.1f}"
    return ""


class Model:
    """A method fitted to one building."""

    def __init__(self, method: BaselineMethod, training: Training) -> None:
        days = training.observed[: training.n_train].sum() / training.calendar.per_day
        if reason := lacking(method.needs, len(training.donor_ids), training.weather_names, days):
            raise Skip(reason)
        self.method, self._seed = method, training.seed
        seed_globals(self._seed)
        started = time.perf_counter()
        method.fit(training)
        self.fit_seconds = time.perf_counter() - started
        self.predict_seconds = 0.0
        """How long the latest call of the method's own `predict` took."""

    def predict(self, windows: Windows) -> Floats:
        # A copy, so that one call cannot hand what it saw to the next.
        try:
            method = copy.deepcopy(self.method, {id(self.method.shared): self.method.shared})
        except Exception:
            method = copy.copy(self.method)
        seed_globals(self._seed)
        started = time.perf_counter()
        answer = method.predict(windows)
        self.predict_seconds = time.perf_counter() - started

        if np.shape(answer) != windows.shape:
            raise ValueError(
                f"predict returned shape {np.shape(answer)}; it must be windows.shape, "
                f"{windows.shape}"
            )
        baseline = np.array(answer, dtype=np.float64)
        # Beyond this, a squared error overflows.
        if bad := np.count_nonzero(~(np.abs(baseline) < 1e100)):
            raise ValueError(f"predict returned NaN or infinity in {bad} of {baseline.size} values")
        return baseline
