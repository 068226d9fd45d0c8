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
_FONTANA = "CityLearn's data for its 2022 challenge. The repository has the MIT licence."
_GENOME = (
    "Building Data Genome 1; Miller and Meggers 2017, doi:10.1016/j.egypro.2017.07.400. "
    "MIT licence."
)
_HUE = "HUE; Makonin 2019, doi:10.7910/DVN/N3HGRN. CC BY 2.5 Canada."
_LONDON = "Low Carbon London; UK Power Networks, through the London Datastore. CC BY."
_SWISS = (
    "The R package ResidentialEnergyConsumption; Weigert, Hopf, Weinig and Staake 2020. "
    "CC BY-SA 4.0. Its weather, from NOAA, may not be used or passed on commercially."
)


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
        _LaterDataset("fontana", _from("fontana", "load"), _FONTANA),
        _LaterDataset("genome-eastern", _from("genome", "eastern"), _GENOME),
        _LaterDataset("genome-phoenix", _from("genome", "phoenix"), _GENOME),
        _LaterDataset("genome-schools", _from("genome", "schools"), _GENOME),
        _LaterDataset("hue", _from("hue", "load"), _HUE),
        _LaterDataset("london", _from("london", "load"), _LONDON),
        _LaterDataset("swiss", _from("swiss", "load"), _SWISS),
    ]


def _demo() -> Panel:
    from scmbench.simulation.simulator import simulate

    return simulate()


def _from(module: str, function: str) -> Callable[[], Panel]:
    return lambda: getattr(import_module(f"{__name__}.{module}"), function)()
