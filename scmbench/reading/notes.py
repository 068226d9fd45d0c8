"""What was assumed and found while reading, kept to a few lines however many files there are."""

from typing import NamedTuple, SupportsInt

from scmbench.base.errors import InputError
from scmbench.base.text import listed


class NoReadings(InputError):
    """The file holds something else. In a folder, zip or workbook it is skipped, with a note."""


class Fault(NamedTuple):
    what: str
    times: int
    example: str


class Notes:
    def __init__(self) -> None:
        self._assumed: dict[str, None] = {}
        self._found: dict[str, tuple[int, str]] = {}

    def assume(self, *phrases: str) -> None:
        self._assumed.update(dict.fromkeys(phrases))

    def found(self, what: str, count: SupportsInt, example: str) -> None:
        before, first = self._found.get(what, (0, example))
        self._found[what] = (before + int(count), first)

    def lines(self, name: str) -> tuple[str, ...]:
        assumed = [listed(self._assumed, most=16, between="; ")] if self._assumed else []
        found = [
            f"{what}: {count:,} (first: {example.rstrip('.')})"
            for what, (count, example) in self._found.items()
        ]
        return tuple(f"{name}: {line}." for line in assumed + found)
