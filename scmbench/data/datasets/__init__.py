"""The datasets that `--data NAME` loads. Each is imported at need, to keep start-up quick."""

from scmbench.hooks import hookimpl
from scmbench.panel import Dataset, Panel


@hookimpl
def scmbench_datasets() -> list[Dataset]:
    return [Dataset("demo", _demo), Dataset("ausgrid", _ausgrid)]


def _demo() -> Panel:
    from scmbench.data.datasets.simulator import simulate

    return simulate()


def _ausgrid() -> Panel:
    from scmbench.data.datasets.ausgrid import load

    return load()
