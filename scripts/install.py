"""`pip install` with the tested versions, and torch's CPU build where there is one.

Arguments go to pip. On Linux, PyPI's torch brings gigabytes of CUDA.
"""

import re
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path

CONSTRAINTS = Path(__file__).resolve().parent.parent / "constraints.txt"
CPU_INDEX = "https://download.pytorch.org/whl/cpu"


def pip(*arguments: str, quiet: bool = False) -> int:
    command = [sys.executable, "-m", "pip", "install", "--quiet", *arguments]
    return subprocess.call(command, stderr=subprocess.DEVNULL if quiet else None)


def install_cpu_torch() -> None:
    """Try the sources that pip is set up with, then PyTorch's own."""
    pinned = re.findall(r"^torch==\S+", CONSTRAINTS.read_text(), re.MULTILINE)[0]
    sources: tuple[list[str], ...] = ([], ["--index-url", CPU_INDEX, "--retries", "1"])
    if all(pip("--no-deps", f"{pinned}+cpu", *source, quiet=True) for source in sources):
        print("No CPU build of torch is on offer; installing the default build.", file=sys.stderr)


if __name__ == "__main__":
    if sys.platform == "linux" and not find_spec("torch"):
        install_cpu_torch()
    raise SystemExit(pip("--constraint", str(CONSTRAINTS), *sys.argv[1:]))
