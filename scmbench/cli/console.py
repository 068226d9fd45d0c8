"""Terminal output. Results go to standard output, notes and progress to standard error."""

import sys

from rich.console import Console


def console(*, stderr: bool = False) -> Console:
    """A console that prints users' text as it is, and never squeezes a table into a pipe."""
    stream = sys.stderr if stderr else sys.stdout
    width = None if stream.isatty() else 200
    return Console(stderr=stderr, markup=False, emoji=False, highlight=False, width=width)
