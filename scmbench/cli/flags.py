"""Flags made from the fields of an `Options` class, so that the two cannot drift apart."""

import argparse
from collections.abc import Container
from typing import Any, Literal, get_args, get_origin

from scmbench.base.options import Options


def add_flags(
    parser: argparse.ArgumentParser, options: type[Options], title: str, omit: Container[str] = ()
) -> None:
    """Add a flag for each field that `options` itself declares."""
    group = parser.add_argument_group(title)
    for name, field in options.model_fields.items():
        if name in omit or name not in options.__annotations__:
            continue
        text = field.description or ""
        extra: dict[str, Any] = {"metavar": field.title or name.upper()}
        if field.annotation in (bool, bool | None):
            extra = {"action": argparse.BooleanOptionalAction}
        elif field.default not in (None, ()) and not field.is_required():
            listed = field.default if isinstance(field.default, tuple) else (field.default,)
            text += f" (default: {','.join(map(str, listed))})"
        for kind in (field.annotation, *get_args(field.annotation)):
            if get_origin(kind) is Literal and not field.title:
                extra["metavar"] = "|".join(get_args(kind))
        group.add_argument(f"--{name.replace('_', '-')}", help=text.replace("%", "%%"), **extra)


def add_plugin_flag(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--plugin", action="append", metavar="FILE.py", help="load a plugin from a file; repeatable"
    )


def given(arguments: argparse.Namespace, options: type[Options]) -> dict[str, Any]:
    """The fields of `options` that the user set on the command line."""
    return {
        name: value
        for name, value in vars(arguments).items()
        if name in options.flat_fields() and value is not None
    }
