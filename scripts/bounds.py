"""For `tox -e lowest`: fail unless each dependency is installed at its lower bound.

An installer that is asked for the lowest versions quietly goes above a bound that cannot be met.
"""

import tomllib
from importlib.metadata import version
from pathlib import Path

from packaging.requirements import Requirement
from packaging.version import Version

PYPROJECT = Path(__file__).resolve().parent.parent / "pyproject.toml"


def main() -> None:
    project = tomllib.loads(PYPROJECT.read_text(encoding="utf-8"))["project"]
    untested = []
    for wanted in map(
        Requirement, project["dependencies"] + project["optional-dependencies"]["dask"]
    ):
        if wanted.marker and not wanted.marker.evaluate():
            continue
        bounds = [Version(each.version) for each in wanted.specifier if each.operator == ">="]
        installed = Version(version(wanted.name)).public
        if bounds != [Version(installed)]:
            untested.append(f"{wanted} is installed at {installed}")
    if untested:
        raise SystemExit("Raise these bounds in pyproject.toml:\n" + "\n".join(untested))


if __name__ == "__main__":
    main()
