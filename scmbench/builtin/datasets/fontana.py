"""17 solar homes in California, from August 2016 to July 2017.

CityLearn's weather does not match these meters, so there is none.
"""

import io
import json
from functools import partial

import pandas as pd

from scmbench.builtin.datasets.cache import cache_folder
from scmbench.builtin.datasets.clocks import from_wall_clock, holidays_in
from scmbench.builtin.datasets.fetching import Fetched, Repository
from scmbench.contract.panel import Panel

FILES = Repository(
    "intelligent-environments-lab/CityLearn",
    "b8bad3141f5efca1a78ed94090af1820b541e467",
    "fontana.csv",
    telling_parts=2,  # The repository's other datasets use the same file names.
)
_ZONE = "America/Los_Angeles"
# The files give no year; this one fits their weekdays. Their first row, hour 24 of 31 July, is
# taken to start at that midnight. That fits PV output to the sun better than an hour earlier does.
_FIRST_START, _LAST_START = "2016-08-01 00:00", "2017-07-31 23:00"
_HOURS_A_DAY = 24
_WATTS_A_KW = 1000
_DECIMALS = 9  # drops what arithmetic adds to the published digits


def load() -> Panel:
    found = FILES.fetch(cache_folder("fontana"))
    starts = pd.date_range(_FIRST_START, _LAST_START, freq="h", tz=_ZONE)
    demand, generation = (from_wall_clock(table, starts) for table in channels(found))
    return Panel(
        (demand - generation).round(_DECIMALS),
        generation=generation.round(_DECIMALS),
        holidays=holidays_in(starts, "US"),
        name="fontana",
        notes=found.notes,
    )


def channels(found: Fetched) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Demand and PV output in kWh, by the wall clock, with 24 rows even when it changes."""
    homes = {path.stem: file for path, file in found.files.items()}
    schema = homes.pop("schema")
    sizes = schema.parse(partial(_installed_kw, homes=list(homes)))
    demand, generation = {}, {}
    for home, file in homes.items():
        table, meter = file.parse(_home), home.removeprefix("Building_")
        demand[meter] = table["non_shiftable_load"]
        generation[meter] = table["solar_generation"] * sizes[home] / _WATTS_A_KW
    return pd.DataFrame(demand), pd.DataFrame(generation)


def _installed_kw(content: bytes, homes: list[str]) -> dict[str, float]:
    buildings = json.loads(content)["buildings"]
    return {home: float(buildings[home]["pv"]["attributes"]["nominal_power"]) for home in homes}


def _home(content: bytes) -> pd.DataFrame:
    # Read as text, as the last digit that read_csv gives a float depends on its version.
    table = pd.read_csv(
        io.BytesIO(content),
        usecols=["hour", "non_shiftable_load", "solar_generation"],
        dtype=str,
    ).astype(float)
    stamps = pd.date_range(_FIRST_START, periods=len(table), freq="h")
    # A row's place is its only date, so a lost row would shift all that follow.
    if (table.pop("hour") % _HOURS_A_DAY != stamps.hour).any():
        raise ValueError("its hours are not consecutive")
    return table.set_index(stamps)
