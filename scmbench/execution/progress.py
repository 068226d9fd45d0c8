"""A progress bar with the time remaining."""

import logging
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import timedelta

log = logging.getLogger("scmbench")

_LOG_EVERY = 30  # seconds


@contextmanager
def progress(total: int) -> Iterator[Callable[[str, float | None], None]]:
    """Yield a function to call as each job ends, with a label and the seconds left, if known.

    Away from a terminal, progress is logged.
    """
    from rich import progress as bars
    from rich.console import Console

    console = Console(stderr=True)
    live = console.is_terminal or console.is_jupyter
    logged = time.monotonic()
    done = 0
    with bars.Progress(
        bars.TextColumn("{task.description:<18}", markup=False),
        bars.BarColumn(),
        bars.MofNCompleteColumn(),
        bars.TimeElapsedColumn(),
        bars.TextColumn("{task.fields[left]}"),
        console=console,
        transient=True,
        disable=not live,
    ) as bar:
        task = bar.add_task("starting", total=total, left="")

        def advance(label: str, seconds: float | None) -> None:
            nonlocal done, logged
            done, now = done + 1, time.monotonic()
            left = "timing each method"
            if seconds is not None:
                left = f"about {timedelta(seconds=round(seconds))} left"
            bar.update(task, completed=done, description=label, left=left)
            if not live and now - logged > _LOG_EVERY:
                logged = now
                log.info("%d of %d jobs done, %s.", done, total, left)

        yield advance
