"""The real panels of docs/benchmarks.md, from a folder laid out as it describes."""

import io
import re
import zipfile
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path

import pandas as pd

import scmbench
from scmbench import Panel

_CAMBRIDGE_COVERAGE = 0.99
_CAMBRIDGE_COPIES = ["b118", "b71"]


def drammen(data: Path) -> Panel:
    """Schools, nursing homes and offices, before the lockdowns."""
    tables = {}
    for name, text in _members(data / "drammen/originals.zip", r"building_(\d+)\.txt"):
        header_line = int(text.partition("\n")[0].split(";")[1])
        table = pd.read_csv(io.StringIO(text), sep=";", skiprows=header_line - 1, index_col=0)
        times = pd.to_datetime(table.index, utc=True).tz_convert("Europe/Oslo")
        tables[name] = table.set_axis(times)
    hours = pd.date_range("2018-01-01", "2019-12-31 23:00", freq="h", tz="Europe/Oslo")
    watt_hours, celsius = (
        pd.DataFrame({name: table[column] for name, table in tables.items()}).reindex(hours)
        for column in ("ElImp", "Tout")
    )
    weather = celsius.median(axis="columns").to_frame("temperature")
    return scmbench.read(Panel(watt_hours / 1000, weather, name="drammen"), holidays="NO")


def cambridge(data: Path) -> Panel:
    """University buildings. A reading of 0 is a missing one."""
    archive = data / "cambridge/originals.zip"

    def first_column(text: str) -> pd.Series:
        table = pd.read_csv(io.StringIO(text), index_col=0, parse_dates=True)
        return table.iloc[:, 0].tz_localize("UTC").tz_convert("Europe/London")

    meters = _members(archive, r"Building_(b\d+)/electricity")
    load = pd.DataFrame({name: first_column(text) for name, text in meters})
    load = load.where(load != 0).drop(columns=_CAMBRIDGE_COPIES)
    load = load.loc[:, load.notna().mean() > _CAMBRIDGE_COVERAGE]
    [(_, text)] = _members(archive, "(bedford)")
    weather = first_column(text).reindex(load.index).to_frame("temperature")
    return scmbench.read(Panel(load, weather, name="cambridge"), holidays="GB-ENG")


def ausgrid(data: Path) -> Panel:
    """Solar homes, with no batteries."""
    folder = data / "ausgrid"
    options = {"weather": folder / "meteostat-94755.csv", "holidays": "AU-NSW"}
    return replace(scmbench.read(folder / "53-homes-3-years.zip", **options), name="ausgrid")  # type: ignore[arg-type]


def london(data: Path) -> Panel:
    folder = data / "london"
    panel = scmbench.read(
        folder / "reference.parquet", weather=folder / "weather.csv", holidays="GB-ENG"
    )
    return replace(panel, name="london")


def london_seven_weeks(data: Path) -> Panel:
    """All within the test rows of `london`, on which nothing was chosen."""
    panel = london(data)
    weeks = panel.index.slice_indexer("2013-10-28", "2013-12-15")
    assert panel.weather is not None
    return replace(
        panel, load=panel.load[weeks], weather=panel.weather[weeks], name="london-seven-weeks"
    )


PANELS: dict[str, Callable[[Path], Panel]] = {
    build.__name__.replace("_", "-"): build
    for build in (drammen, cambridge, ausgrid, london, london_seven_weeks)
}


def _members(archive: Path, pattern: str) -> Iterator[tuple[str, str]]:
    """The pattern's group and the text, of each file whose path has the pattern."""
    with zipfile.ZipFile(archive) as files:
        for path in sorted(files.namelist()):
            if match := re.search(pattern, path):
                yield match[1], files.read(path).decode(errors="replace")
