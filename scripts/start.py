"""Set up what is missing, then run scmbench or its tests.

python3 scripts/start.py run --methods all    # makes .venv; takes any scmbench command
python3 scripts/start.py test                 # runs tox; further arguments go to it
"""

import hashlib
import os
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent


def environment(folder: Path, *install: str) -> str:
    """The folder's Python, after running it with `install` if the requirements have changed."""
    python = folder / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
    wanted = b"".join((ROOT / name).read_bytes() for name in ("pyproject.toml", "constraints.txt"))
    digest, stamp = hashlib.sha256(wanted).hexdigest(), folder / "installed.txt"
    if not (stamp.exists() and stamp.read_text() == digest):
        print(f"Installing into {folder}. This takes a few minutes, once.", file=sys.stderr)
        if not python.exists():
            venv.create(folder, with_pip=True, symlinks=os.name != "nt")
        if subprocess.call([str(python), *install]):
            raise SystemExit("The installation failed; pip's message is above.")
        stamp.write_text(digest)
    return str(python)


def main(arguments: list[str]) -> int:
    if sys.hexversion < 0x030B0000:
        raise SystemExit("scmbench needs Python 3.11 or later.")
    if arguments[:1] == ["test"]:
        pinned = ("--constraint", str(ROOT / "constraints.txt"))
        python = environment(ROOT / ".tox/runner", "-m", "pip", "install", "-q", *pinned, "tox")
        return subprocess.call([python, "-m", "tox", *arguments[1:]], cwd=ROOT)
    python = environment(ROOT / ".venv", str(ROOT / "scripts/install.py"), "--editable", str(ROOT))
    command = [python, "-m", "scmbench", *arguments]
    if os.name == "posix":
        os.execv(python, command)  # so that Ctrl-C reaches scmbench alone
    return subprocess.call(command)


if __name__ == "__main__":
    raise SystemExit(main(sys.argv[1:]))
