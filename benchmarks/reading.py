"""Time and peak memory of loading three years of homes in Ausgrid's layout.

    python benchmarks/reading.py [HOMES ...]

Each size is loaded in a fresh process. 3,000 homes need 2 GB of disk and about 8 GB of memory.
Days are drawn from a pool, since make_ausgrid.py would take minutes to simulate so many homes.
"""

import argparse
import resource
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import numpy as np
import pandas as pd

import scmbench

SLOTS = [f"{n // 2 % 24}:{n % 2 * 30:02}" for n in range(1, 49)]
HEADER = ["Customer", "Generator Capacity", "Postcode", "Consumption Category", "date", *SLOTS]
PROFILES = 1000


def write_years(folder: Path, homes: int) -> float:
    """Write three yearly files, and return the net kWh in them."""
    random = np.random.default_rng(0)
    pools = {"GC": random.gamma(2, 0.17, (PROFILES, 48)).round(3)}
    pools["CL"] = pools["GC"][::-1] * (np.arange(48) < 10)
    pools["GG"] = pools["GC"] * (np.abs(np.arange(48) - 24) < 12)
    for pool in pools.values():
        pool[: PROFILES // 2, 4:6] = 0  # for the day on which clocks skip an hour
    texts = {
        kind: [",".join(f"{value:g}" for value in day) for day in pool]
        for kind, pool in pools.items()
    }
    net = 0.0
    for year in (2010, 2011, 2012):
        days = pd.date_range(f"{year}-07-01", f"{year + 1}-06-30")
        choices = np.where((days.month == 10) & (days.day <= 7), PROFILES // 2, PROFILES)
        dates = [f"{d.day}-{d:%b-%y}" if year == 2010 else f"{d.day}/{d:%m/%Y}" for d in days]
        quality = "" if year == 2010 else ","
        with (folder / f"Solar home {year}-{year + 1}.csv").open("w") as file:
            file.write(f"Simulated homes\n{','.join(HEADER)}{quality and ',Row Quality'}\n")
            for home in range(1, homes + 1):
                for kind in ("GC", "GG", "CL")[: 2 + home % 2]:
                    picks = random.integers(choices)
                    net += pools[kind][picks].sum() * (-1 if kind == "GG" else 1)
                    file.writelines(
                        f"{home},1.5,2000,{kind},{date},{texts[kind][pick]}{quality}\n"
                        for date, pick in zip(dates, picks.tolist(), strict=True)
                    )
    return net


def load(folder: Path) -> tuple[float, float, float, float]:
    """Wall seconds, CPU seconds, peak GB and net kWh. Imports count."""
    wall, cpu = time.perf_counter(), time.process_time()
    panel = scmbench.read(folder)
    wall, cpu = time.perf_counter() - wall, time.process_time() - cpu
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return wall, cpu, peak / (1e9 if sys.platform == "darwin" else 1e6), panel.load.to_numpy().sum()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("homes", type=int, nargs="*", default=[300, 3000])
    print("homes  files MB  wall s   CPU s  peak GB")
    for homes in parser.parse_args().homes:
        with tempfile.TemporaryDirectory() as name:
            folder = Path(name)
            written = write_years(folder, homes)
            size = sum(path.stat().st_size for path in folder.iterdir()) / 1e6
            with ProcessPoolExecutor(1, get_context("spawn")) as pool:
                wall, cpu, peak, net = pool.submit(load, folder).result()
        if not np.isclose(net, written, rtol=1e-9):
            sys.exit(f"Read {net:,.3f} kWh, but wrote {written:,.3f}.")
        print(f"{homes:5}  {size:8.0f}  {wall:6.1f}  {cpu:6.1f}  {peak:7.2f}", flush=True)


if __name__ == "__main__":
    main()
