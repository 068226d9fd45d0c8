"""28 homes in British Columbia, each for its own part of 2012 to 2020."""

import datetime as dt
import io

import pandas as pd

from scmbench.builtin.datasets.cache import cache_folder
from scmbench.builtin.datasets.clocks import from_wall_clock, holidays_in, weather_at
from scmbench.builtin.datasets.fetching import Repository
from scmbench.contract.panel import Panel

# A third party's copy.
FILES = Repository(
    "roddysilv/CasasInteligentes", "cf18791d035e27b55bea25944c7646d6a8727325", "hue.csv"
)
_ZONE = "America/Vancouver"
_STANDARD_TIME = dt.timezone(dt.timedelta(hours=-8))
_FIRST_START, _LAST_START = "2012-06-01 00:00", "2020-05-20 23:00"
_HOME = "Residential_"


def load() -> Panel:
    found = FILES.fetch(cache_folder("hue"))
    starts = pd.date_range(_FIRST_START, _LAST_START, freq="h", tz=_ZONE)
    kwh = {
        path.stem.removeprefix(_HOME): from_wall_clock(file.parse(_home), starts)
        for path, file in found.files.items()
        if path.stem.startswith(_HOME)
    }
    [weather] = (file for path, file in found.files.items() if not path.stem.startswith(_HOME))
    return Panel(
        pd.DataFrame(kwh),
        weather_at(starts, weather.parse(_temperature)),
        holidays=holidays_in(starts, "CA-BC"),
        name="hue",
        notes=found.notes,
    )


def _home(content: bytes) -> pd.Series:
    return _column(content, "energy_kWh", midnight=0)


def _temperature(content: bytes) -> pd.Series:
    return _column(content, "temperature", midnight=1).tz_localize(_STANDARD_TIME)


def _column(content: bytes, name: str, midnight: int) -> pd.Series:
    """`midnight` is the number of a day's first hour."""
    table = pd.read_csv(io.BytesIO(content), usecols=["date", "hour", name], dtype=str)
    hours = pd.to_timedelta(table["hour"].astype(int) - midnight, unit="h")
    stamps = pd.to_datetime(table["date"], format="%Y-%m-%d") + hours
    return table[name].astype(float).set_axis(pd.DatetimeIndex(stamps))
