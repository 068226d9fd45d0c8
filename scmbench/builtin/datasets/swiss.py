"""531 Swiss homes, many of them heated by electricity, for seven weeks of late 2018."""

import io
import warnings
from typing import Any

import numpy as np
import pandas as pd

from scmbench.builtin.datasets.cache import cache_folder
from scmbench.builtin.datasets.clocks import holidays_in, weather_at
from scmbench.builtin.datasets.fetching import Fetched, Repository
from scmbench.contract.panel import Panel

FILES = Repository(
    "cran/ResidentialEnergyConsumption", "f25c0975735dfdb831b82b44048844f63586913d", "swiss.csv"
)
_ZONE = "Europe/Zurich"
# The readings have only their weeks' numbers. The weather gives the year.
_FIRST_START = "2018-10-29"
_WEEKS = [f"w{number}" for number in range(44, 51)]
_QUARTER_HOURS = [f"V{number:03}" for number in range(1, 7 * 96 + 1)]
_R_FIRST_YEAR = 1900
_DECIMALS = 9  # drops what arithmetic adds to the published digits


def load() -> Panel:
    found = FILES.fetch(cache_folder("swiss"))
    kwh = meters(found)
    starts = pd.DatetimeIndex(kwh.index)
    [weather] = (file for path, file in found.files.items() if path.stem == "weather_data")
    return Panel(
        kwh.loc[:, (kwh != 0).any()],  # Six meters read 0 throughout, and so copy one another.
        weather_at(starts, weather.parse(_temperature)),
        holidays=holidays_in(starts, "CH"),
        name="swiss",
        notes=found.notes,
    )


def meters(found: Fetched) -> pd.DataFrame:
    """All 537, as published."""
    [readings] = (file for path, file in found.files.items() if path.stem == "elcons_15min")
    return readings.parse(_readings)


def _readings(content: bytes) -> pd.DataFrame:
    """Each week is a table with a row a home."""
    tables = _r_object(content, "elcons_15min")
    weeks = [
        pd.DataFrame(
            np.array([tables[week][column] for column in _QUARTER_HOURS], dtype=float),
            columns=[str(int(home)) for home in tables[week]["VID"]],
        )
        for week in _WEEKS
    ]
    kwh = pd.concat(weeks)
    return kwh.set_axis(pd.date_range(_FIRST_START, periods=len(kwh), freq="15min", tz=_ZONE))


def _temperature(content: bytes) -> pd.Series:
    table = _r_object(content, "weather_data")
    date = table["DATE_CET"]
    parts = {
        "year": date["year"] + _R_FIRST_YEAR,
        "month": date["mon"] + 1,  # R counts them from 0.
        "day": date["mday"],
        "hour": date["hour"],
    }
    times = pd.DatetimeIndex(pd.to_datetime(pd.DataFrame(parts))).tz_localize(_ZONE)
    fahrenheit = pd.Series(table["TEMP"], times, dtype=float)
    return ((fahrenheit - 32) / 1.8).round(_DECIMALS)


def _r_object(content: bytes, name: str) -> Any:
    """As dicts of arrays. rdata's own tables take longer to build, and lose R's dates."""
    import rdata

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # of each class that is left as it is
        try:
            return rdata.read_rda(io.BytesIO(content), constructor_dict={})[name]
        except AssertionError:  # how rdata meets bytes that are left over
            raise ValueError("it is not R data") from None
