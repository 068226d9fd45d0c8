"""The time that a run has left, from what each method's jobs have cost so far."""

from collections import Counter, defaultdict
from collections.abc import Mapping
from typing import NamedTuple

from scmbench.fitting.jobs import Outcome

TRIAL_JOBS = 3
"""Of each method. With two workers, the third is the first that imports nothing."""


class Kind(NamedTuple):
    """Jobs that are taken to cost alike."""

    method: str
    prepares: bool


class Forecast:
    def __init__(self, jobs: Mapping[Kind, int]) -> None:
        self._left = Counter(jobs)
        self._with_imports: dict[Kind, list[float]] = defaultdict(list)
        self._seconds: dict[Kind, float] = defaultdict(float)
        self._timed = Counter[Kind]()

    def record(self, kind: Kind, outcome: Outcome) -> None:
        self._left[kind] -= 1
        if outcome.imported:
            self._with_imports[kind].append(outcome.seconds)
        else:
            self._seconds[kind] += outcome.seconds
            self._timed[kind] += 1

    def seconds_left(self, workers: int) -> float | None:
        """None until every kind has been timed, since one may cost a thousand times another."""
        work = 0.0
        for kind, count in (+self._left).items():
            if self._timed[kind]:
                work += count * self._seconds[kind] / self._timed[kind]
            elif len(self._with_imports[kind]) >= (1 if kind.prepares else TRIAL_JOBS):
                work += count * min(self._with_imports[kind])
            else:
                return None
        return work / max(1, min(workers, self._left.total()))
