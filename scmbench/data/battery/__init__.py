"""Simulated home batteries, scheduled against prices and rebates."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from scmbench.data.battery.fleet import add_batteries
else:

    def __getattr__(name: str) -> object:
        # Imported on first use, so that `options` can be imported without pandas.
        if name != "add_batteries":
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        from scmbench.data.battery.fleet import add_batteries

        return add_batteries


__all__ = ["add_batteries"]
