"""Ausgrid's solar home data, on which the paper ran: 300 homes, July 2010 to June 2013."""

from dataclasses import replace
from pathlib import Path

import pooch

from scmbench.builtin.datasets.cache import Cached, cache_folder, cached_files, unpacked
from scmbench.builtin.datasets.fetching import Remote, download
from scmbench.contract.panel import Panel
from scmbench.reading import ReadOptions, read_meters
from scmbench.registry import Registry

# Ausgrid withdrew its own page; this is a third party's mirror.
URL = "https://pierreh.eu/downloads/Ausgrid_solar_home_data.zip"
SHA256 = "5a766f52b6c8b3b72730380f4422e478934bc94640a4b089dd0e0e3c055c5d82"
ARCHIVE = "Ausgrid_solar_home_data.zip"
YEARS = ("2010-2011", "2011-2012", "2012-2013")
_ABOUT_BYTES = 57_000_000


def fetch(folder: Path) -> list[Cached]:
    if not _yearly_files(folder):
        names = ", ".join(f"'Solar home {year}.csv'" for year in YEARS)
        archive = Remote(ARCHIVE, URL, SHA256, _ABOUT_BYTES)
        download([archive], folder, f"{ARCHIVE}, or its three files ({names}),")
    return _yearly_files(folder)


def load() -> Panel:
    files = fetch(folder := cache_folder("ausgrid"))
    options = ReadOptions(timezone="Australia/Sydney", holidays="AU-NSW")
    with unpacked(files, "ausgrid") as copies:
        panel = read_meters(copies, options, Registry())
    notes = panel.notes
    if {pooch.file_hash(source) for source in {file.file for file in files}} != {SHA256}:
        notes += (f"The files in {folder} are taken as Ausgrid's; no checksum vouches for them.",)
    return replace(panel, name="ausgrid", notes=notes, default_buildings=50)


def _yearly_files(folder: Path) -> list[Cached]:
    """A CSV for each year, under the mirror's names or Ausgrid's: all loose, or all in one zip."""
    places: dict[Path, list[Cached]] = {}
    for file in cached_files(folder):
        if file.path.suffix == ".csv":
            places.setdefault(file.file if file.member else folder, []).append(file)
    for place in dict.fromkeys([folder, folder / ARCHIVE, *places]):
        found = [[f for f in places.get(place, []) if year in f.path.name] for year in YEARS]
        if all(found):
            return [files[0] for files in found]
    return []
