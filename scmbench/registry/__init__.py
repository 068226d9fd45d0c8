"""Find plugins, and keep going when one is broken."""

from scmbench.registry.registry import Origin, PluginFile, Registry, load_registry

__all__ = ["Origin", "PluginFile", "Registry", "load_registry"]
