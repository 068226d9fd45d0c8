"""Write simulated homes as three yearly files in Ausgrid's original layouts."""

import argparse
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
from numpy.typing import NDArray
from pyarrow import csv

from scmbench.simulation.simulator import simulate

DAYS = pd.date_range("2010-07-01", "2013-06-30")
SLOTS = [f"{end // 2 % 24}:{end % 2 * 30:02}" for end in range(1, 49)]
CATEGORIES = np.array(["CL", "GC", "GG"])
GAP = DAYS.isin(pd.date_range("2012-10-12", "2012-12-31"))  # Customer 2's.


def write(folder: Path, homes: int = 300, seed: int = 0) -> list[Path]:
    rng = np.random.default_rng(seed)
    readings = _readings(homes, seed, rng)
    present = np.ones(readings.shape[:3], dtype=bool)
    present[rng.random(homes) < 0.55, :, 0] = False  # Only some homes have a controlled load.
    present[1:2, GAP] = False
    capacity = (2.3 * readings[:, :, 2, 20:30].mean(axis=2).max(axis=1)).round(2)
    postcode = rng.integers(2008, 2330, homes)

    folder.mkdir(parents=True, exist_ok=True)
    paths = []
    for year in (2010, 2011, 2012):
        in_year = DAYS.year - (DAYS.month < 7) == year
        home, day, category = np.nonzero(present & in_year[:, None])
        dates = DAYS.strftime("%d-%b-%y" if year == 2010 else "%d/%m/%Y").str.lstrip("0")
        columns = {
            "Customer": home + 1,
            "Generator Capacity": capacity[home],
            "Postcode": postcode[home],
            "Consumption Category": CATEGORIES[category],
            "date": dates.to_numpy()[day],
            **dict(zip(SLOTS, readings[home, day, category].T, strict=True)),
        }
        if year > 2010:
            columns["Row Quality"] = np.where(rng.random(len(home)) < 0.002, "NA", "")
        title = f'"{year}-{year + 1} Solar home electricity data - ""simulated"", not metered"'
        paths.append(folder / f"Solar home {year}-{year + 1}.csv")
        with paths[-1].open("wb") as file:
            file.write(f"{title}{',' * (len(columns) - 1)}\n{','.join(columns)}\n".encode())
            plain = csv.WriteOptions(include_header=False, quoting_style="none")
            csv.write_csv(pa.table(columns), file, plain)
    return paths


def _readings(homes: int, seed: int, rng: np.random.Generator) -> NDArray[np.float64]:
    """kWh by home, day, category and wall-clock slot."""
    panel = simulate(homes, len(DAYS), seed=seed, batteries=False, start=str(DAYS[0].date()))
    assert panel.generation is not None
    clock = panel.index.tz_localize(None)
    slots = pd.date_range(DAYS[0], periods=48 * len(DAYS), freq="30min")
    readings = np.zeros((homes, len(DAYS), 3, 48))
    # Off-peak water heaters run at 2.5 kW from midnight until the tank is hot.
    heat = rng.gamma(6, 0.8, (homes, len(DAYS), 1))
    readings[:, :, 0, :4] = np.clip(heat - 1.25 * np.arange(4), 0, 1.25)
    for category, frame in (1, panel.load + panel.generation), (2, panel.generation):
        # Every day has 48 slots: a skipped hour holds zeros, and a repeated one holds both.
        folded = frame.groupby(clock).sum().reindex(slots, fill_value=0)
        readings[:, :, category] = folded.to_numpy().T.reshape(homes, -1, 48)
    return readings.round(3, out=readings)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("out_dir", type=Path, metavar="OUT_DIR")
    parser.add_argument("--homes", type=int, default=300)
    arguments = parser.parse_args()
    if arguments.homes < 1:
        parser.error("--homes must be at least 1")
    for path in write(arguments.out_dir, arguments.homes):
        print(path)


if __name__ == "__main__":
    main()
