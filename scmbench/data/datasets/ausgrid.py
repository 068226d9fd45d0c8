"""Ausgrid's solar home data, on which the paper ran: 300 homes, July 2010 to June 2013."""

import logging
import os
from dataclasses import replace
from pathlib import Path

import pooch

from scmbench.data.loading import load_panel
from scmbench.data.options import DataOptions
from scmbench.errors import InputError, describe
from scmbench.panel import Panel
from scmbench.registry import Registry

# Ausgrid withdrew its own page; this is a third party's mirror.
URL = "https://pierreh.eu/downloads/Ausgrid_solar_home_data.zip"
SHA256 = "5a766f52b6c8b3b72730380f4422e478934bc94640a4b089dd0e0e3c055c5d82"
ARCHIVE = "Ausgrid_solar_home_data.zip"
YEARS = ("2010-2011", "2011-2012", "2012-2013")

log = logging.getLogger(__name__)


def load() -> Panel:
    cache = os.environ.get("SCMBENCH_CACHE") or pooch.os_cache("scmbench")
    folder = Path(cache).expanduser().absolute() / "ausgrid"
    archive = folder / ARCHIVE
    files = _yearly_files(folder) or [archive]
    if not files[0].exists():
        _download(archive)
    options = DataOptions(timezone="Australia/Sydney", holidays="AU-NSW")
    try:
        panel = load_panel(files, options, Registry())
    except InputError as error:
        raise InputError(f"{error} Replace the files in {folder}, or delete them.") from None
    notes = panel.notes
    if files != [archive] or pooch.file_hash(archive) != SHA256:
        notes += (f"The files in {folder} are taken as Ausgrid's; no checksum vouches for them.",)
    return replace(panel, name="ausgrid", notes=notes, default_buildings=50)


def _yearly_files(folder: Path) -> list[Path]:
    """A CSV for each year, under the mirror's names or Ausgrid's; none unless all are there."""
    tables = sorted(folder.rglob("[!.]*.csv"))
    found = [[path for path in tables if year in path.name] for year in YEARS]
    return [paths[0] for paths in found] if all(found) else []


def _download(archive: Path) -> None:
    log.info("Downloading Ausgrid's data (57 MB) from %s to %s.", URL, archive.parent)
    cache = pooch.Pooch(archive.parent, "", registry={ARCHIVE: SHA256}, urls={ARCHIVE: URL})
    pooch.get_logger().setLevel(logging.WARNING)
    try:
        cache.fetch(ARCHIVE)
    except (OSError, ValueError) as error:
        # Network errors are OSErrors; pooch raises a plain ValueError for a wrong checksum.
        cause = describe(error) if isinstance(error, OSError) else f"its SHA-256 is not {SHA256}"
        names = ", ".join(f"'Solar home {year}.csv'" for year in YEARS)
        raise InputError(
            f"Could not download {URL}: {cause}. Put {ARCHIVE}, or its three files ({names}), "
            f"in {archive.parent}, or set SCMBENCH_CACHE to another folder."
        ) from None
