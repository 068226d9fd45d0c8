"""Write a new plugin package from the templates beside this file."""

import re
from importlib.resources import files
from importlib.util import find_spec
from pathlib import Path
from string import Template

from scmbench.base.errors import InputError
from scmbench.registry import Registry

_FILES = {
    "pyproject.toml": "pyproject.txt",
    "README.md": "readme.txt",
    "$module/__init__.py": "method.txt",
    "tests/test_method.py": "test.txt",
}


def new_plugin(name: str, *, parent: str | Path = ".") -> Path:
    """Write the folder `name` in `parent`, and return it."""
    if not re.fullmatch(r"[A-Za-z][A-Za-z0-9]*([-_][A-Za-z0-9]+)*", name) or len(name) > 60:
        raise InputError(
            f"{name!r} cannot name a package. Begin with a letter, and use up to 60 letters, "
            "digits and single hyphens, as in my-method."
        )
    words = re.split("[-_]", name.lower())
    fields = {
        "name": name,
        "module": "_".join(["scmbench", *words]),
        "distribution": "-".join(["scmbench", *words]),
        "method": "".join(word.title() for word in words) + "Baseline",
    }
    folder, methods = Path(parent) / name, Registry().methods
    if folder.exists():
        raise InputError(f"{folder} exists already. Choose another name, or another folder.")
    taken = {"all", "none", *methods, *(method.family for method in methods.values())}
    if name in taken or find_spec(fields["module"]):
        raise InputError(f"The name {name!r} is taken; see `scmbench methods`. Choose another.")
    for target, template in _FILES.items():
        path = folder / Template(target).substitute(fields)
        path.parent.mkdir(parents=True, exist_ok=True)
        text = (files(__name__) / template).read_text(encoding="utf-8")
        path.write_text(Template(text).substitute(fields), encoding="utf-8")
    return folder
