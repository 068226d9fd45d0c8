"""One model for all buildings, which predicts each step of a window directly."""

import scmbench
from scmbench_pooled.method import Pooled


@scmbench.hookimpl
def scmbench_methods() -> list[type[scmbench.BaselineMethod]]:
    return [Pooled]
