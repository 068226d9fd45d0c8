"""The datasets that `--data NAME` loads. Each is imported at need, to keep start-up quick."""

from collections.abc import Callable
from importlib import import_module

from scmbench.contract.hooks import hookimpl
from scmbench.contract.panel import Dataset, Panel
from scmbench.registry import Overridable

_AUSGRID = (
    "Ausgrid's solar home data; Ratnam et al. 2017, doi:10.1080/14786451.2015.1100196. "
    "Reported as CC BY 3.0 AU."
)
_AUSGRID_53 = f"{_AUSGRID} Weather from Meteostat, under its own terms."
_BATTERIES = f"{_AUSGRID} Weather from Meteostat and prices from AEMO, under their own terms."
_CAMBRIDGE = (
    "Cambridge University Estates building energy archive; Langtry and Choudhary 2024, "
    "doi:10.5281/zenodo.10955332. MIT licence. Weather from the Met Office."
)
_DRAMMEN = (
    "Lien, Walnum and Sørensen 2025, doi:10.1038/s41597-025-04708-3; data at "
    "doi:10.5281/zenodo.14752397. Reported as CC BY 4.0."
)
_LONDON = "Low Carbon London; UK Power Networks, through the London Datastore. CC BY."


class _LaterDataset(Dataset, Overridable):
    pass


@hookimpl
def scmbench_datasets() -> list[Dataset]:
    return [
        Dataset("demo", _demo),
        Dataset("ausgrid", _from("ausgrid", "load"), _AUSGRID),
        _LaterDataset("ausgrid-53", _from("ausgrid_53", "load"), _AUSGRID_53),
        _LaterDataset("ausgrid-53-batteries", _from("ausgrid_53", "with_batteries"), _BATTERIES),
        _LaterDataset("cambridge", _from("cambridge", "load"), _CAMBRIDGE),
        _LaterDataset("drammen", _from("drammen", "load"), _DRAMMEN),
        _LaterDataset("london", _from("london", "load"), _LONDON),
    ]


def _demo() -> Panel:
    from scmbench.simulation.simulator import simulate

    return simulate()


def _from(module: str, function: str) -> Callable[[], Panel]:
    return lambda: getattr(import_module(f"{__name__}.{module}"), function)()
