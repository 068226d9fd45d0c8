"""The datasets that `--data NAME` loads."""

import scmbench


@scmbench.hookimpl
def scmbench_datasets() -> list[scmbench.Dataset]:
    return [scmbench.Dataset("demo", _demo)]


def _demo() -> scmbench.Panel:
    from scmbench.data.datasets.simulator import simulate

    return simulate()
