"""The kinds of fault with which `estimate`'s checks were developed.

Each changes one meter's readings in place, around one event. All faults here are simulated.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]


@dataclass(frozen=True)
class Scene:
    event: slice
    """Its rows."""
    per_hour: int
    rng: np.random.Generator

    def hours(self, least: float, most: float) -> int:
        """A random number of rows, as likely short as long."""
        return round(self.per_hour * math.exp(self.rng.uniform(math.log(least), math.log(most))))

    def spell(self) -> slice:
        """Rows that overlap the event: from up to five days before it, to up to three after."""
        inside = self.rng.integers(self.event.start, self.event.stop)
        return slice(max(0, inside - self.hours(0.5, 120)), inside + 1 + self.hours(0.5, 72))

    def factor(self) -> float:
        return float(self.rng.choice([self.rng.uniform(0.1, 0.8), self.rng.uniform(1.25, 3)]))


Fault = Callable[[Floats, Scene], None]


def dead(load: Floats, scene: Scene) -> None:
    load[scene.spell()] = 0


def frozen(load: Floats, scene: Scene) -> None:
    spell = scene.spell()
    load[spell] = load[spell.start]


def scaled(load: Floats, scene: Scene) -> None:
    """As when a phase is lost, or a transformer's ratio is wrong."""
    load[scene.spell()] *= scene.factor()


def offset(load: Floats, scene: Scene) -> None:
    spell = scene.spell()
    load[spell] = np.maximum(load[spell] + (scene.factor() - 1) * np.nanmean(load), 0)


def closed(load: Floats, scene: Scene) -> None:
    """At its night load, for whole days."""
    spell = slice(scene.event.start - scene.hours(10, 120), scene.event.stop + scene.hours(8, 72))
    base = np.nanquantile(load[: scene.event.start], 0.15)
    load[spell] = base * scene.rng.normal(1, 0.04, len(load[spell]))


def catches_up(load: Floats, scene: Scene) -> None:
    first = scene.rng.integers(scene.event.start - 3 * scene.per_hour, scene.event.stop)
    stop = scene.event.stop + scene.hours(0.3, 8)
    load[stop] += np.nansum(load[first:stop])
    load[first:stop] = 0


def raised_before(load: Floats, scene: Scene) -> None:
    """A participant adds load before the notice."""
    notice = scene.event.start - scene.per_hour
    load[notice - scene.hours(2, 10) : notice] *= scene.rng.uniform(1.5, 4)


def raised_on_like_days(load: Floats, scene: Scene) -> None:
    factor = scene.rng.uniform(1.3, 2.5)
    for days in range(1, scene.rng.integers(4, 15)):
        back = 24 * scene.per_hour * days
        load[scene.event.start - back : scene.event.stop - back] *= factor


def own_response(load: Floats, scene: Scene) -> None:
    load[scene.event] *= scene.rng.uniform(0, 0.7)


def spike(load: Floats, scene: Scene) -> None:
    load[scene.rng.integers(scene.event.start, scene.event.stop)] *= scene.rng.uniform(2, 9)


OF_PARTICIPANTS: list[Fault] = [
    dead, frozen, scaled, offset, closed, catches_up, raised_before, raised_on_like_days, spike,
]  # fmt: skip
OF_DONORS: list[Fault] = [dead, frozen, scaled, offset, catches_up, own_response, spike]
