import numpy as np

import scmbench


class Hold(scmbench.BaselineMethod):
    """The last reading, held."""

    name = "hold"
    shift: float = 0

    def fit(self, training):
        pass

    def predict(self, windows):
        return np.broadcast_to(windows.history(1), windows.shape) + self.shift


@scmbench.hookimpl
def scmbench_methods():
    return [Hold]
