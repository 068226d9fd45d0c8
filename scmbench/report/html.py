"""The shell of every page: one file that needs no network."""

from __future__ import annotations

import base64
import json
import zlib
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
    environment.globals["packed_plotly"] = _packed_plotly
    environment.filters["embed"] = _embed
    return environment


def _inline(name: str) -> Markup:
    """One of our own files, as it is."""
    return Markup((files(__package__) / "templates" / name).read_text(encoding="utf-8"))


@cache
def _packed_plotly() -> Markup:
    """Two fifths of its size. `inflate` in base.js is the inverse."""
    script = (files("plotly") / "package_data" / "plotly.min.js").read_bytes()
    return Markup(base64.b64encode(zlib.compress(script)).decode())


def _embed(value: Any) -> Markup:
    """JSON that cannot end the script element that holds it."""
    text = json.dumps(plain(value), separators=(",", ":"), allow_nan=False)
    return Markup(text.replace("<", "\\u003c"))
