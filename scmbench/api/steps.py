"""Steps that several commands share."""

import logging
from collections.abc import Collection, Iterable
from typing import TypeVar

from scmbench.contract.panel import Panel
from scmbench.execution.worker import CodeCheck
from scmbench.fitting.options import FitOptions
from scmbench.reading.layouts.layout import Layout
from scmbench.reading.loading import Source, load_panel
from scmbench.reading.options import DataOptions
from scmbench.registry import PluginFile, Registry
from scmbench.results.code.digest import Code
from scmbench.results.code.packages import Packages

log = logging.getLogger("scmbench")

T = TypeVar("T", bound=FitOptions)


def load(
    source: Source,
    options: DataOptions,
    registry: Registry,
    layouts: dict[str, Layout] | None = None,
    foremost: Collection[str] = (),
) -> Panel:
    """The panel, after logging what was assumed of it."""
    panel = load_panel(source, options, registry, layouts, foremost)
    for note in panel.notes:
        log.info("%s", note)
    return panel


def code_check(
    options: FitOptions, codes: Iterable[Code], sent: Iterable[PluginFile]
) -> CodeCheck | None:
    """Only a cluster's workers can have other files."""
    return Packages(codes, sent) if options.scheduler else None


def with_current_code(options: T, codes: Iterable[Code]) -> T:
    """Options under which the code that runs is the code that is recorded."""
    outdated = [file for code in codes for file in code.outdated]
    if not outdated or options.jobs != 0 or options.scheduler:
        return options
    log.warning(
        "%s has changed since this process imported it, so jobs run in a worker process. "
        "Reload it, or restart Python, to run them here.",
        outdated[0],
    )
    return options.model_copy(update={"jobs": 1})
