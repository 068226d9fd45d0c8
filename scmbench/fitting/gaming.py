"""Predict gamed windows so that each is the only event, however the method reads history."""

from dataclasses import replace

import numpy as np

from scmbench.base.arrays import Floats
from scmbench.contract.scene import Scene
from scmbench.fitting.audit import tolerance
from scmbench.fitting.batches import Batch
from scmbench.fitting.model import Model


def as_if_alone(model: Model, scene: Scene, batch: Batch, together: Floats) -> Floats:
    """`together`, the model's baseline for the batch, unless it missed what each window added.

    A method may read one window's history for all, which is the same until they are gamed. It
    would then seem to gain nothing. So two windows are tried alone, and if they differ, all are.
    """
    if not batch.inflation or len(batch) < 2:
        return together

    def alone(windows: Batch, n: int) -> Floats:
        return model.predict(scene, windows[n : n + 1]).baseline

    probes, close = {len(batch) // 3, 2 * len(batch) // 3}, tolerance(scene, together)
    if all(np.abs(alone(batch, n) - together[n]).max() <= close for n in probes):
        return together
    honest = replace(batch, inflation=None)
    gained = np.vstack([alone(batch, n) - alone(honest, n) for n in range(len(batch))])
    return np.asarray(model.predict(scene, honest).baseline + gained)
