"""The files that count in a folder or a zip."""

import lzma
import re
import zipfile
import zlib
from pathlib import Path, PurePath

DAMAGED = (zipfile.BadZipFile, zlib.error, lzma.LZMAError, EOFError, OSError, RuntimeError)
"""What unpacking a damaged archive may raise."""


def paths_in(path: Path) -> list[Path]:
    """The file itself, or every visible file under a folder, with 2 before 10."""
    if not path.is_dir():
        return [path]
    inside = (entry for entry in path.rglob("*") if entry.is_file())
    visible = (entry for entry in inside if not hidden(entry.relative_to(path)))
    return sorted(visible, key=natural_order)


def hidden(path: str | PurePath) -> bool:
    return any(part.startswith((".", "~$", "__MACOSX")) for part in PurePath(path).parts)


def natural_order(path: str | PurePath) -> str:
    return re.sub(r"\d+", lambda digits: digits[0].zfill(20), str(path))
