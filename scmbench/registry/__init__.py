"""Find plugins, and keep going when one is broken."""

from scmbench.registry.catalogue import Origin, Overridable
from scmbench.registry.plugins import PluginFile, method_named
from scmbench.registry.registry import Registry, load_registry

__all__ = ["Origin", "Overridable", "PluginFile", "Registry", "load_registry", "method_named"]
