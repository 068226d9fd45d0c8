"""The leak audit: change the load that a window must not see, and its prediction must not move."""

from dataclasses import replace

import numpy as np

from scmbench.arrays import Floats, Ints, read_only
from scmbench.benchmark.protocols import Batch
from scmbench.fitting.model import Leak, Model
from scmbench.windows import Scene

PROBES = 2
SAMPLE = 24


def audit(model: Model, scene: Scene, batch: Batch, scored: Floats, seed: int) -> None:
    """Raise `Leak` if `scored`, the model's prediction for the batch, used later load.

    A probe predicts a small sample of the windows with the load changed from one of them on. The
    sample also takes most windows' neighbours away, so one probe tests many windows. A difference
    is then confirmed on the whole batch, since a method may fairly use earlier windows.
    """
    which = np.flatnonzero(batch.scored)
    if len(which) < 2:
        return  # a lone window is given no load from its start on
    rng = np.random.default_rng(seed)
    # Single-precision models round differently in batches of different sizes.
    tolerance = 1e-5 * max(np.abs(scored).mean(), np.abs(scene.load).mean())

    def moved(sample: Ints, cut: int) -> Ints:
        changed = _change(scene, batch.starts[which[cut]] - batch.notice, rng)
        again = model.predict(batch.windows(changed, which[sample]))
        shift = np.abs(again - scored[sample]).max(axis=1)
        return np.asarray(sample[(sample <= cut) & (shift > tolerance)])

    everything = np.arange(len(which))
    for part in np.array_split(everything[:-1], min(PROBES, len(which) - 1)):
        cut = int(rng.choice(part))
        sample = np.union1d(rng.choice(everything, SAMPLE), [cut, cut + 1, everything[-1]])
        for suspect in moved(sample, cut)[::-1][:3]:
            if not len(moved(everything, suspect)):
                continue
            if np.abs(model.predict(batch.windows(scene, which)) - scored).max() > tolerance:
                raise ValueError(
                    "the same windows gave different predictions, so they cannot be audited; "
                    "draw all randomness from training.seed"
                )
            when = scene.calendar.index[batch.starts[which[suspect]] - batch.notice]
            raise Leak(f"a prediction moved when the load from {when} onward was changed")


def _change(scene: Scene, row: int, rng: np.random.Generator) -> Scene:
    load = scene.load.copy()
    scale = np.abs(load).mean() + load.std() or 1.0
    load[row:] += scale * rng.uniform(1, 3, len(load) - row)
    return replace(scene, load=read_only(load))
