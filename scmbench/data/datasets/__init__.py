"""The datasets that `--data NAME` loads."""

import scmbench


@scmbench.hookimpl
def scmbench_datasets() -> list[scmbench.Dataset]:
    return [scmbench.Dataset("demo", _demo), scmbench.Dataset("ausgrid", _ausgrid)]


def _demo() -> scmbench.Panel:
    from scmbench.data.datasets.simulator import simulate

    return simulate()


def _ausgrid() -> scmbench.Panel:
    from scmbench.data.datasets.ausgrid import load

    return load()
