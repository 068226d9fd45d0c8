"""A plugin-based benchmark for demand-response baselines.

The names in `__all__`, and those of `scmbench.toolkit`, are the public API.
"""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING as _TYPE_CHECKING

if _TYPE_CHECKING:
    from scmbench.api.check import check
    from scmbench.api.data import convert, inspect, read
    from scmbench.api.estimate import estimate
    from scmbench.api.export import export
    from scmbench.api.leaderboard import leaderboard
    from scmbench.api.methods import methods
    from scmbench.api.run import run
    from scmbench.api.scaffold import new_plugin
    from scmbench.api.suite import suite
    from scmbench.calendar import Calendar
    from scmbench.errors import InputError, Skip
    from scmbench.hooks import hookimpl
    from scmbench.method import BaselineMethod, Needs, Term
    from scmbench.metric import Metric
    from scmbench.panel import Dataset, Panel
    from scmbench.reader import Reader
    from scmbench.suite_task import SuiteTask
    from scmbench.training import Training, TrainingPanel
    from scmbench.windows import Windows

__all__ = [
    "BaselineMethod",
    "Calendar",
    "Dataset",
    "InputError",
    "Metric",
    "Needs",
    "Panel",
    "Reader",
    "Skip",
    "SuiteTask",
    "Term",
    "Training",
    "TrainingPanel",
    "Windows",
    "check",
    "convert",
    "estimate",
    "export",
    "hookimpl",
    "inspect",
    "leaderboard",
    "methods",
    "new_plugin",
    "read",
    "run",
    "suite",
]

# Imported on first use, so that `scmbench --help` does not wait for pandas.
_MODULES = {
    "api.check": ["check"],
    "api.data": ["convert", "inspect", "read"],
    "api.estimate": ["estimate"],
    "api.export": ["export"],
    "api.leaderboard": ["leaderboard"],
    "api.methods": ["methods"],
    "api.run": ["run"],
    "api.scaffold": ["new_plugin"],
    "api.suite": ["suite"],
    "calendar": ["Calendar"],
    "errors": ["InputError", "Skip"],
    "hooks": ["hookimpl"],
    "method": ["BaselineMethod", "Needs", "Term"],
    "metric": ["Metric"],
    "panel": ["Dataset", "Panel"],
    "reader": ["Reader"],
    "suite_task": ["SuiteTask"],
    "training": ["Training", "TrainingPanel"],
    "windows": ["Windows"],
}

if not _TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name == "toolkit":
            return _import_module("scmbench.toolkit")
        for module, names in _MODULES.items():
            if name in names:
                globals()[name] = getattr(_import_module(f"scmbench.{module}"), name)
                return globals()[name]
        raise AttributeError(f"module 'scmbench' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return __all__
