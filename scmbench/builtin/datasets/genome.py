"""Three sites of the Building Data Genome, each with a year of hourly readings."""

import io
from dataclasses import dataclass

import pandas as pd

from scmbench.builtin.datasets.cache import cache_folder
from scmbench.builtin.datasets.clocks import from_wall_clock, holidays_in, weather_at
from scmbench.builtin.datasets.fetching import Repository
from scmbench.contract.panel import Panel

_WEATHER = "weather"  # how that file's name begins
_UTC = "DateUTC<br />"
_CELSIUS = "TemperatureC"
_GAP_CODES_BELOW = -100


@dataclass(frozen=True)
class Site:
    name: str
    zone: str
    place: str
    """Whose public holidays it keeps."""
    first_day: str

    @property
    def files(self) -> Repository:
        # A third party's copy.
        return Repository(
            "daanishrasheed/predict_electricity_consumption",
            "c4624a90e099942540879ad38305c509d927d77f",
            f"{self.name}.csv",
        )

    def load(self) -> Panel:
        found = self.files.fetch(cache_folder(self.name))
        first = pd.Timestamp(self.first_day, tz=self.zone)
        starts = pd.date_range(first, first + pd.DateOffset(years=1), freq="h", inclusive="left")
        kwh = {
            path.stem: file.parse(_building)
            for path, file in found.files.items()
            if not path.name.startswith(_WEATHER)
        }
        [weather] = (file for path, file in found.files.items() if path.name.startswith(_WEATHER))
        return Panel(
            from_wall_clock(pd.DataFrame(kwh), starts),
            weather_at(starts, weather.parse(_temperature)),
            holidays=holidays_in(starts, self.place),
            name=self.name,
            notes=found.notes,
        )


PHOENIX = Site("genome-phoenix", "America/Phoenix", "US", "2015-01-01")
EASTERN = Site("genome-eastern", "America/New_York", "US", "2015-01-01")
SCHOOLS = Site("genome-schools", "Europe/London", "GB-ENG", "2014-12-01")
phoenix, eastern, schools = PHOENIX.load, EASTERN.load, SCHOOLS.load


def _building(content: bytes) -> pd.Series:
    # pyarrow is quicker here, and the last digit of its floats does not depend on its version.
    table = pd.read_csv(io.BytesIO(content), engine="pyarrow")
    stamps = pd.DatetimeIndex(table.pop("timestamp")).rename(None)
    # The second of autumn's repeated hours is a copy of the first, and no reading.
    return table.iloc[:, 0].astype(float).set_axis(stamps)[~stamps.duplicated()]


def _temperature(content: bytes) -> pd.Series:
    table = pd.read_csv(io.BytesIO(content), usecols=[_UTC, _CELSIUS], dtype=str)
    times = pd.to_datetime(table[_UTC], format="%Y-%m-%d %H:%M:%S<br />", utc=True)
    celsius = table[_CELSIUS].astype(float).set_axis(pd.DatetimeIndex(times))
    return celsius.where(celsius >= _GAP_CODES_BELOW)
