"""Small panels, small methods and short cuts that tests share."""

import subprocess
import sys
import textwrap

import numpy as np
import pandas as pd

import scmbench
from scmbench.benchmark.splitting import PAPER_SPLIT, cuts
from scmbench.contract.training import Pool
from scmbench.fitting.batches import Batch
from scmbench.fitting.events import EventMask
from scmbench.fitting.filled import FilledPanel
from scmbench.fitting.split import Split
from scmbench.registry import Registry

METHODS = Registry().methods
SCMBENCH = [sys.executable, "-m", "scmbench"]


def frame(days=30, meters=5, minutes=60, seed=0, start="2024-01-01", tz=None):
    """Meters that share a daily shape and a wandering factor. 2024-01-01 is a Monday."""
    rng = np.random.default_rng(seed)
    index = pd.date_range(start, periods=days * 1440 // minutes, freq=f"{minutes}min", tz=tz)
    common = np.sin(2 * np.pi * index.hour.to_numpy() / 24) + rng.normal(0, 0.3, len(index))
    load = 3 + np.outer(common, rng.uniform(0.5, 1.5, meters))
    load += rng.normal(0, 0.2, load.shape)
    return pd.DataFrame(load, index.rename("timestamp"), [f"m{n}" for n in range(meters)])


def run(data, *methods, **options):
    """A run in this process, with no reference unless one is named."""
    defaults = {"methods": methods, "reference": "none", "jobs": 0, "mlflow": False}
    return scmbench.run(data, **defaults | options)


def events_at(*starts, hours=3, **columns):
    start = pd.to_datetime(list(starts))
    return pd.DataFrame({"start": start, "end": start + pd.to_timedelta(hours, "h"), **columns})


def cut(data, events, meters, kwh):
    data = data.copy()
    for event in events.itertuples():
        data.loc[(data.index >= event.start) & (data.index < event.end), meters] -= kwh
    return data


def estimate(data, events, participants, **options):
    return scmbench.estimate(data, events, participants, **{"jobs": 0, "placebo": False} | options)


def cli(*words, **options):
    command = [*SCMBENCH, *map(str, words)]
    return subprocess.run(command, capture_output=True, text=True, timeout=300, **options)


def plugin_file(path, **bodies):
    """Write a plugin with a method for each keyword, whose value is the body of `predict`."""
    text = "import os, time\nimport numpy as np\nimport scmbench\n"
    for name, body in bodies.items():
        text += (
            f"class {name}(scmbench.BaselineMethod):\n    name = {name!r}\n    shift: float = 0\n"
        )
        text += "    def fit(self, training): self.building = training.building\n"
        text += "    def predict(self, windows):\n" + textwrap.indent(body, " " * 8) + "\n"
    text += f"@scmbench.hookimpl\ndef scmbench_methods(): return [{', '.join(bodies)}]\n"
    path.write_text(text)
    return path


HOLD = "return np.broadcast_to(windows.history(1), windows.shape) + self.shift"


class LastValue(scmbench.BaselineMethod):
    name = "last-value"

    def fit(self, training):
        pass

    def predict(self, windows):
        return np.broadcast_to(windows.history(1), windows.shape)


class Bench:
    """Fits methods to the first meter, and predicts any window, with no harness in between."""

    def __init__(self, data, events=()):
        panel = data if isinstance(data, scmbench.Panel) else scmbench.Panel(data)
        self.index = panel.index
        mask = np.zeros(panel.load.shape[::-1], dtype=bool)
        for stamp in events:
            mask[0, self.index.get_loc(stamp)] = True
        self.filled = FilledPanel.of(panel, list(panel.load), EventMask(mask, mask))
        self.split = Split(*cuts(PAPER_SPLIT, self.index), Pool(np.arange(panel.load.shape[1])))
        self.panel = self.split.training_panel(self.filled, 0, "cpu")
        self.training = self.panel.training(0)

    def fit(self, name, **params):
        method = METHODS[name](**params)
        method.shared = method.prepare(self.panel)
        method.fit(self.training)
        return method

    def predict(self, method, start, steps, notice=0):
        batch = Batch(np.array([self.index.get_loc(start)]), steps, notice)
        return method.predict(batch.windows(self.split.scene(self.filled, 0)))[0, notice:]
