"""64 buildings of the University of Cambridge, in 2019.

They are those with over 99% of their readings, less b118 and b71, which nearly copy others.
"""

import io
import re

import pandas as pd

from scmbench.builtin.datasets.cache import cache_folder
from scmbench.builtin.datasets.fetching import Repository
from scmbench.contract.panel import Panel
from scmbench.reading import public_days_off

FILES = Repository(
    "EECi/Cambridge-Estates-Building-Energy-Archive",
    "97b8a6b79a66296f54bf4f0c74c23b7d6b541bae",
    "cambridge.csv",
    telling_parts=3,
)
_ZONE = "Europe/London"


def load() -> Panel:
    found = FILES.fetch(cache_folder("cambridge"))
    meters, weather = {}, {}
    for path, file in found.files.items():
        if building := re.search(r"Building_(b\d+)", str(path)):
            meters[building[1]] = file.parse(_first_column)
        else:
            weather["temperature"] = file.parse(_first_column)
    kwh = pd.DataFrame(meters)
    return Panel(
        kwh.where(kwh != 0),  # The archive writes 0 for a missing reading.
        pd.DataFrame(weather),
        holidays=public_days_off("GB-ENG", range(2019, 2020)).holidays,
        name="cambridge",
        notes=found.notes,
    )


def _first_column(content: bytes) -> pd.Series:
    table = pd.read_csv(io.BytesIO(content), index_col=0)
    times = pd.to_datetime(table.index, format="ISO8601", utc=True)
    hours = pd.date_range("2019", "2020", freq="h", tz=_ZONE, inclusive="left")
    return table.iloc[:, 0].astype(float).set_axis(times).reindex(hours)
