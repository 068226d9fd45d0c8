"""The two exceptions that carry a message for the user, and helpers that word them."""

import difflib
import traceback
from collections.abc import Iterable
from pathlib import Path

_PACKAGE = Path(__file__).parents[1]


class InputError(ValueError):
    """Bad input or usage. The message names the file, the place and the remedy."""


class Skip(Exception):
    """Raised by a method that cannot serve this data. Its status is `skipped`, not `failed`."""


def unknown(kind: str, name: str, known: Iterable[str]) -> InputError:
    """The error for a mistyped name, with the nearest known one."""
    choices = sorted(known)
    if nearest := difflib.get_close_matches(name, choices, n=1, cutoff=0.5):
        return InputError(f"Unknown {kind} {name!r}. Did you mean {nearest[0]!r}?")
    listed = ", ".join(choices[:12]) + (", ..." if len(choices) > 12 else "")
    advice = f"Choose from: {listed}." if choices else "There are none to choose from."
    return InputError(f"Unknown {kind} {name!r}. {advice}")


def describe(error: BaseException) -> str:
    """An exception on one line, for a table cell."""
    message = " ".join(str(error).split())[:300]
    return f"{type(error).__name__}: {message}" if message else type(error).__name__


def describe_with_place(error: BaseException) -> str:
    """As `describe`, with the line that the plugin's own function had reached."""
    frames = traceback.extract_tb(error.__traceback__)
    theirs = [frame for frame in frames if not Path(frame.filename).is_relative_to(_PACKAGE)]
    place = f" ({theirs[0].filename}, line {theirs[0].lineno})" if theirs else ""
    return describe(error) + place
