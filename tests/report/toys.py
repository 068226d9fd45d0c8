"""Small data, and methods whose errors can be worked out from it directly."""

import json
from pathlib import Path

import numpy as np
import pandas as pd

import scmbench

DAY_AHEAD = Path(__file__).parents[2] / "plugins/example/scmbench_example/day_ahead.py"


class Flat(scmbench.BaselineMethod):
    """The same load at all times."""

    name = "flat"
    level: float = 1.0

    def fit(self, training):
        pass

    def predict(self, windows):
        return np.full(windows.shape, self.level)


class Zero(Flat):
    name = "zero"
    level: float = 0.0


class Last(Flat):
    name = "last"

    def predict(self, windows):
        return np.broadcast_to(windows.history(1), windows.shape)


class Peers(Flat):
    name = "peers"
    needs = scmbench.Needs(donors=1)

    def predict(self, windows):
        return windows.donors.mean(axis=-1)

    def donor_weights(self):
        return {"light": 0.1, "heavy": -0.6, "middling": 0.3}


class Noisy(Flat):
    name = "noisy"
    repeats: int = 2

    def fit(self, training):
        self.level = 1 + training.seed % 97 / 97


class Picky(Last):
    name = "picky"

    def fit(self, training):
        if training.building == "m1":
            raise RuntimeError("not this one")


class Unable(Flat):
    name = "unable"
    needs = scmbench.Needs(weather=True)


class Peeking(Flat):
    """Reads each window's truth from the next one's history, which works one step ahead."""

    name = "peeking"

    def predict(self, windows):
        if windows.shape[1] > 1:
            return super().predict(windows)
        return np.roll(windows.history(1), -1, axis=0)


def meters(n=3, days=20, freq="1h", tz=None, seed=0, start="2024-03-18"):
    index = pd.date_range(
        start, periods=pd.Timedelta(days=days) // pd.Timedelta(freq), freq=freq, tz=tz
    )
    load = np.random.default_rng(seed).gamma(8, 1 / 8, (len(index), n)) * np.linspace(1, 1.5, n)
    return pd.DataFrame(load.round(3), index=index, columns=[f"m{k}" for k in range(n)])


def event_load(frame):
    """The readings that `event` scores, for data of 20 whole days."""
    return frame.iloc[len(frame) * 7 // 10 :].between_time("17:00", "19:59")


def run(out, methods, data=None, **options):
    options = {"reference": "none", "protocol": ["event"], **options}
    data = meters() if data is None else data
    scmbench.run(data, methods=methods, out=out, jobs=0, mlflow=False, **options)
    return out


def metric_file(folder, name="worst_miss", formula="(baseline - actual).max()"):
    (folder / "metric.py").write_text(
        "import scmbench\n@scmbench.hookimpl\ndef scmbench_metrics():\n"
        f"    return [scmbench.Metric({name!r}, lambda actual, baseline: {formula},\n"
        "        header='Worst <miss>', meaning='The <b>most</b> overpaid.', form='.2f')]\n"
    )
    return folder / "metric.py"


def edit_json(file, change):
    content = json.loads(file.read_text())
    change(content)
    file.write_text(json.dumps(content))
