"""Choose the back end that the options ask for."""

import os
from collections.abc import Sequence
from pathlib import Path

from scmbench.execution import sharing
from scmbench.execution.local import Inline, Processes
from scmbench.execution.stream import Backend
from scmbench.execution.worker import CodeCheck
from scmbench.fitting.filled import FilledPanel
from scmbench.fitting.options import FitOptions
from scmbench.registry import PluginFile


def open_backend(
    panel: FilledPanel,
    scratch: Path,
    files: Sequence[PluginFile],
    options: FitOptions,
    check: CodeCheck | None,
) -> Backend:
    if options.jobs == 0 and not options.scheduler:
        return Inline(panel)
    sharing.dump(panel, scratch / "readings")
    if options.scheduler:
        from scmbench.execution.cluster import Cluster  # Dask is optional

        assert check
        return Cluster(options.scheduler, scratch / "readings", files, options.timeout, check)
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return Processes(scratch, files, options.jobs or cores or 1, options.timeout)
