"""Named items of one kind, and where each came from."""

import re
from dataclasses import dataclass
from typing import Generic, TypeVar

from scmbench.base.errors import InputError, unknown

T = TypeVar("T")

# A comma or an equals sign would be taken for the syntax of --methods and --set.
_NAME = re.compile(r"[^,=\s]([^,=\r\n]*[^,=\s])?")
_RESERVED = ("all", "none")
# As `Overridable`, for built-in methods. Their packages import only the public API.
_LATER_METHODS = (
    "caiso-5in10",
    "gb-dfs",
    "japan-high4of5",
    "linear",
    "matrix-completion",
    "miso-10day",
    "scm-bounded",
)


@dataclass(frozen=True)
class Origin:
    """The distribution or file that an item came from."""

    plugin: str
    version: str
    module: str | None = None
    """The module whose hook offered it; None for a class that was passed in."""

    @property
    def built_in(self) -> bool:
        return self.plugin == "scmbench" and self.module is not None


class Overridable:
    """Marks a built-in item whose name a plugin or a path may have had first. It gives way."""


class Catalogue(dict[str, T], Generic[T]):
    """Named items of one kind. An unknown name raises an error with the nearest known one."""

    def __init__(self, kind: str) -> None:
        super().__init__()
        self.kind = kind
        self.origins: dict[str, Origin] = {}

    def __missing__(self, name: str) -> T:
        raise unknown(self.kind, name, self)

    def _gives_way(self, name: str) -> bool:
        later_method = self.kind == "method" and name in _LATER_METHODS and name in self
        return (
            self.origins[name].built_in if later_method else isinstance(self.get(name), Overridable)
        )

    def add(self, item: T, origin: Origin) -> None:
        name = getattr(item, "name", None)
        if not isinstance(name, str) or not _NAME.fullmatch(name) or name in _RESERVED:
            raise InputError(
                f"{self.kind} {item!r} needs a `name`: text with no comma or equals sign, "
                "other than 'all' and 'none'."
            )
        if self._gives_way(name) and self[name] is not item:
            del self[name], self.origins[name]
        if name in self and self[name] is not item:
            raise InputError(
                f"the {self.kind} name {name!r} is already taken by "
                f"{self.origins[name].plugin}. Rename it."
            )
        self[name] = item
        self.origins.setdefault(name, origin)
