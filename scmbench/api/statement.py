"""`scmbench.statement`."""

from __future__ import annotations

from pathlib import Path

from scmbench.base.errors import InputError, unknown
from scmbench.base.text import write_bytes
from scmbench.reading import Roster
from scmbench.report.statement import MARK, statement_page
from scmbench.results.estimate_folder import EstimateFolder
from scmbench.results.meter_tables import FILES, MeterTables, meters_in


def statement(folder: str | Path, meter: str, out: str | Path) -> Path:
    """Write one meter's statement from a folder of `estimate` to the HTML file `out`; return that.

    It has the meter's totals, events and readings, and nothing of any other meter.
    """
    source, file = Path(folder).expanduser(), Path(out).expanduser()
    if not (source / "estimate.json").is_file():
        raise InputError(f"{source}: has no estimate.json. Name the folder that `estimate` wrote.")
    _check_target(file)
    record = EstimateFolder(source).record()
    EstimateFolder(source).check_unedited(FILES)
    participants = meters_in(source)
    # Among all the meters, so that a donor's id is never taken for a participant's that is like it.
    everyone = participants | {*record.donors, *record.left_out}
    chosen = Roster(sorted(everyone)).match(str(meter).strip(), "--meter")
    if chosen not in participants:
        if chosen in everyone:
            raise InputError(
                f"--meter: {chosen!r} is no participant in {source}. Name one that is."
            )
        raise InputError(f"{source}: {unknown('meter', chosen, participants)}")
    page = statement_page(MeterTables.read(source, chosen), record, everyone - {chosen})
    try:
        write_bytes(file, page.encode(errors="replace"))
    except OSError as error:
        raise InputError(f"--out {file}: {error.strerror}. Choose another --out.") from None
    return file


def _check_target(file: Path) -> None:
    if file.is_dir() or file.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"--out {file}: name an HTML file, such as statement.html.")
    if file.exists() and file.stat().st_size and MARK not in file.read_bytes():
        raise InputError(f"--out {file}: exists, and is not a statement. Name a new file.")
