"""What the harness makes of fixed inputs, with a method that depends on all that it is shown.

After raising SCORING_VERSION or ESTIMATING_VERSION, or adding a column: `python tests/pinned.py`.
"""

import json
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

import scmbench

FILE = Path(__file__).with_suffix(".json")


class Probe(scmbench.BaselineMethod):
    name = "probe"
    needs = scmbench.Needs(donors=1, history_days=2)
    repeats: int = 2

    def prepare(self, panel):
        return panel.load.mean() + panel.observed.mean() + panel.seed % 7

    def fit(self, training):
        train, validation = training.targets()
        parts = [training.load[train], training.load[validation], training.load, training.donors]
        self.level = sum(part.mean() for part in parts) + self.shared + training.seed % 11

    def predict(self, windows):
        calendar, rows = windows.calendar, windows.rows
        gaps = np.isnan(windows.history(30, filled=False)).mean(axis=1, keepdims=True)
        own = windows.history(1) + windows.history(30).mean(axis=1, keepdims=True) + gaps
        donors = windows.combine_donors(np.linspace(0.1, 0.2, windows.donors.shape[-1]))
        clock = calendar.workday[rows] + calendar.hour[rows] / 24
        days = windows.event_days[calendar.day[rows]]
        return 0.3 * own + donors + 0.01 * (self.level + clock + days + windows.weather[..., 0])


def panel():
    """Ten weeks with a clock change, a holiday, gaps, a poor meter and a copy. Nothing is drawn."""
    index = pd.date_range("2024-02-05", periods=70 * 24, freq="h", tz="Europe/London")
    row = np.arange(len(index))
    daily = np.sin(2 * np.pi * index.hour.to_numpy() / 24)
    load = pd.DataFrame(
        {f"m{n}": 2 + daily + np.sin(row**2 * (n + 1) / 7) for n in range(6)}, index
    )
    load.iloc[:30, 0] = load.iloc[500:540, 0] = load.iloc[1400:1420, :2] = np.nan
    load.iloc[:600, 5] = np.nan
    weather = pd.DataFrame({"temperature": 10 + 5 * np.sin(row / 50)}, index).mask(row[:, None] < 5)
    holidays = frozenset([pd.Timestamp("2024-04-01").date()])
    return scmbench.Panel(load.assign(copy=load["m2"]), weather, holidays=holidays)


def events():
    start = pd.to_datetime(["2024-03-28 17:00", "2024-04-03 22:00", "2024-04-08 09:00"])
    return pd.DataFrame({"start": start, "end": start + pd.to_timedelta([3, 4, 30], "h")})


def scoring():
    figures = {}
    cases = {"daily": {"donors": [2]}, "listed": {"events": events(), "notice": 1, "seed": 3}}
    for case, options in cases.items():
        with tempfile.TemporaryDirectory() as out:
            common = {"methods": [Probe], "reference": "probe", "jobs": 0, "mlflow": False}
            protocols = "one-step,event,gaming"
            scmbench.run(panel(), buildings=2, protocol=protocols, out=out, **common, **options)
            for table in sorted(Path(out).glob("*.csv")):
                if table.stem != "leaderboard":
                    figures |= sums(f"{case} {table.stem}", pd.read_csv(table))
    return figures


def estimating():
    figures = {}
    for fit, notice in {"all": 0, "before": 2}.items():
        options = {"method": Probe, "fit": fit, "notice": notice, "jobs": 0}
        result = scmbench.estimate(panel(), events(), ["m0", "m1"], **options)
        for table in ("baselines", "delivered", "portfolio", "placebo"):
            figures |= sums(f"{fit} {table}", getattr(result, table))
    return figures


def sums(name, table):
    """Each row has its own weight, so that changes cannot cancel or trade places."""
    numbers = table.select_dtypes("number").fillna(-1)
    weighted = numbers.mul(np.sqrt(np.arange(len(numbers)) + 1), axis=0).sum()
    return {f"{name} {column}": float(f"{value:.12g}") for column, value in weighted.items()}


if __name__ == "__main__":
    from scmbench.benchmark.scoring import SCORING_VERSION
    from scmbench.estimation.predicting import ESTIMATING_VERSION

    pinned = json.loads(FILE.read_text())
    for work, version in {scoring: SCORING_VERSION, estimating: ESTIMATING_VERSION}.items():
        old, figures = pinned[work.__name__], work()
        kept = old["figures"] if version == old["version"] else {}  # A new column moves no figure.
        pinned[work.__name__] = {"version": version, "figures": figures | kept}
        print(f"Pinned {len(figures) - len(kept)} figures of {work.__name__} version {version}.")
    FILE.write_text(json.dumps(pinned, indent=2) + "\n")
