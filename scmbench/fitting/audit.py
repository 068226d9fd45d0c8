"""The leak audit: no prediction may rest on the building's load from its window's start on."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace

import numpy as np

from scmbench.base.arrays import Floats, Ints, read_only
from scmbench.contract.windows import Scene
from scmbench.fitting.batches import Batch
from scmbench.fitting.model import Model
from scmbench.fitting.verdict import Leak

PROBES = 2
SAMPLE = 24
CONFIRMATIONS = 3
# Single-precision models round differently in batches of different sizes.
RELATIVE_TOLERANCE = 1e-5


def check_peeking(model: Model, scene: Scene, batch: Batch, baseline: Floats) -> None:
    """Raise `Leak` if `baseline`, the model's for the batch, used a later window's history."""
    _probe(model, scene, batch, baseline)
    if model.caches.grown():  # a cache of answers would repeat them whatever the load
        forgetful = replace(model, forgets=True)
        try:
            _probe(forgetful, scene, batch, forgetful.predict(scene, batch).baseline)
        except Leak:
            raise
        except Exception:  # it may need what it cached, such as a model that it loads once
            return


def _probe(model: Model, scene: Scene, batch: Batch, baseline: Floats) -> None:
    """A probe predicts a small sample of the windows with the load changed from one of them on.

    The sample also takes most windows' neighbours away, so one probe tests many windows. A
    difference is then confirmed on the whole batch, since a method may fairly use earlier windows.
    """
    if len(batch) < 2:
        return  # a lone window is given no load from its start on
    rng, close = np.random.default_rng(model.seed), tolerance(scene, baseline)

    def moved(sample: Ints, cut: int) -> Ints:
        changed = _change(scene, batch.notified[cut], rng)
        shift = np.abs(model.predict(changed, batch[sample]).baseline - baseline[sample])
        return np.asarray(sample[(sample <= cut) & (shift.max(axis=1) > close)])

    everything = np.arange(len(batch))
    for part in np.array_split(everything[:-1], min(PROBES, len(batch) - 1)):
        cut = int(rng.choice(part))
        sample = np.union1d(rng.choice(everything, SAMPLE), [cut, cut + 1, everything[-1]])
        for suspect in moved(sample, cut)[::-1][:CONFIRMATIONS]:
            if len(moved(everything, suspect)):
                _require_repeatable(model, scene, batch, baseline)
                when = scene.calendar.index[batch.notified[suspect]]
                raise Leak(f"a prediction moved when the load from {when} onward was changed")


@contextmanager
def check_memory(model: Model, scene: Scene, batches: Iterable[Batch]) -> Iterator[None]:
    """Raise `Leak` if the model remembers the load that it is shown inside this block.

    Copying a method does not copy its class, its module or its files. So each batch's first window
    is predicted alone before anything later has been shown, and must come out the same after.
    """
    before: dict[Batch, Floats] = {}
    for first in sorted((batch[:1] for batch in batches), key=lambda lone: lone.notified.item()):
        with suppress(Exception, SystemExit):  # the whole batch will say what is wrong
            before[first] = model.predict(scene, first).baseline
    yield
    for first, baseline in before.items():
        after = model.predict(scene, first).baseline
        if np.abs(after - baseline).max() > tolerance(scene, baseline):
            _require_repeatable(model, scene, first, after)
            raise Leak(
                f"its prediction from {scene.calendar.index[first.notified.item()]} changed once it "
                "had been shown later load, so it remembers between calls"
            )


def _require_repeatable(model: Model, scene: Scene, batch: Batch, baseline: Floats) -> None:
    if np.abs(model.predict(scene, batch).baseline - baseline).max() > tolerance(scene, baseline):
        raise ValueError(
            "the same windows gave different predictions, so they cannot be audited; "
            "draw all randomness from training.seed, and keep nothing between calls"
        )


def tolerance(scene: Scene, baseline: Floats) -> float:
    """How far two predictions may differ by rounding alone."""
    return RELATIVE_TOLERANCE * float(max(np.abs(baseline).mean(), np.abs(scene.load).mean()))


def _change(scene: Scene, row: int, rng: np.random.Generator) -> Scene:
    load = scene.load.copy()
    scale = np.abs(load).mean() + load.std() or 1.0
    load[row:] += scale * rng.uniform(1, 3, len(load) - row)
    return replace(scene, load=read_only(load))
