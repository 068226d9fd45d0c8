"""The shell of every page: one file that needs no network."""

from __future__ import annotations

import json
from functools import cache
from importlib.resources import files
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from scmbench.results.provenance import plain


def render(template: str, **context: Any) -> str:
    """Fill a file of templates/. Those that extend base.html.j2 take `title` and `data`.

    `data` reaches the page's scripts as `DATA`, with NaN and infinities as null.
    """
    return _environment().get_template(template).render(context)


@cache
def _environment() -> Environment:
    environment = Environment(
        loader=PackageLoader(__package__),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.globals["inline"] = _inline
    environment.filters["embed"] = _embed
    return environment


def _inline(name: str, package: str = __package__, folder: str = "templates") -> Markup:
    """One of our own or Plotly's files, as it is."""
    return Markup((files(package) / folder / name).read_text(encoding="utf-8"))


def _embed(value: Any) -> Markup:
    """JSON that cannot end the script element that holds it."""
    text = json.dumps(plain(value), separators=(",", ":"), allow_nan=False)
    return Markup(text.replace("<", "\\u003c"))
