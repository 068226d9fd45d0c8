"""45 schools, kindergartens, nursing homes and offices in Norway, before the lockdowns."""

import io

import pandas as pd

from scmbench.builtin.datasets.cache import cache_folder
from scmbench.builtin.datasets.fetching import Repository
from scmbench.contract.panel import Panel
from scmbench.reading import public_days_off

# A third party's copy.
FILES = Repository(
    "danbujoreanu/building-energy-load-forecast",
    "88c4b8c0addc49df720ff68ad9226639626c24d6",
    "drammen.csv",
)
_ZONE = "Europe/Oslo"


def load() -> Panel:
    found = FILES.fetch(cache_folder("drammen"))
    tables = {
        path.stem.removeprefix("building_"): file.parse(_building)
        for path, file in found.files.items()
    }
    watt_hours = pd.DataFrame({name: table["ElImp"] for name, table in tables.items()})
    celsius = pd.DataFrame({name: table["Tout"] for name, table in tables.items()})
    return Panel(
        watt_hours / 1000,
        celsius.median(axis="columns").to_frame("temperature"),
        holidays=public_days_off("NO", range(2018, 2020)).holidays,
        name="drammen",
        notes=found.notes,
    )


def _building(content: bytes) -> pd.DataFrame:
    """The first line gives the header's line."""
    _, header_line, *_ = content.partition(b"\n")[0].split(b";")
    table = pd.read_csv(
        io.BytesIO(content),
        sep=";",
        skiprows=int(header_line) - 1,
        usecols=["TimeStamp", "ElImp", "Tout"],
        encoding="latin-1",
    )
    times = pd.to_datetime(table.pop("TimeStamp"), format="ISO8601", utc=True)
    hours = pd.date_range("2018", "2020", freq="h", tz=_ZONE, inclusive="left")
    return table.astype(float).set_index(times).reindex(hours)
