"""53 of Ausgrid's homes that have no gaps, with the paper's weather, and with its batteries."""

from dataclasses import replace

import numpy as np

from scmbench.base.errors import InputError
from scmbench.builtin.datasets import ausgrid
from scmbench.builtin.datasets.cache import cache_folder, replace_them
from scmbench.builtin.datasets.fetching import Repository, read_list
from scmbench.contract.panel import Panel
from scmbench.reading import ReadOptions, read_prices, read_weather
from scmbench.simulation.battery.fleet import add_batteries
from scmbench.simulation.battery.options import BatteryOptions

# The paper's first author keeps both.
WEATHER = Repository(
    "JonasSievers/Federated-Reinforcement-Learning-for-Battery-Charging",
    "22470469bc46d2db7ca9bc7aa74b2d99d02d26d7",
    "meteostat.csv",
)
PRICES = replace(WEATHER, listing="aemo.csv")
# Equal prices leave several best schedules, of which each solver's version may take another. So
# prices fall by this much an interval, which is a cent in three weeks.
_TIE_BREAK = 1e-5
_WATT_HOURS = 3  # decimals
_SUM_DECIMALS = 9


def load() -> Panel:
    _fetch_all(WEATHER)
    panel, folder, homes = ausgrid.load(), cache_folder("ausgrid"), read_list("ausgrid-53.txt")
    if missing := [home for home in homes if home not in panel.load]:
        raise InputError(f"{folder}: its files lack customer {missing[0]}. {replace_them(folder)}")
    found = WEATHER.fetch(folder)
    with found.unpacked("meteostat") as copies:
        weather, note = read_weather(copies, panel.index, ReadOptions())
    return Panel(
        panel.load[homes],
        weather,
        None if panel.generation is None else panel.generation[homes],
        panel.holidays,
        name="ausgrid-53",
        notes=(*panel.notes, note, *found.notes),
        estimated=None if panel.estimated is None else panel.estimated[homes],
    )


def with_batteries() -> Panel:
    _fetch_all(WEATHER, PRICES)
    panel, found = load(), PRICES.fetch(cache_folder("ausgrid"))
    # Channels that are summed from the publisher's files differ from a stored sum in their last
    # digits. A battery's size would carry that into readings that lie on a half watt-hour.
    panel = replace(panel, load=panel.load.round(_SUM_DECIMALS))
    with found.unpacked("aemo") as copies:
        prices = read_prices(copies, panel.index)
        prices -= _TIE_BREAK * np.arange(len(prices))
        panel = add_batteries(panel, BatteryOptions(battery="arbitrage"), prices)
    return replace(
        panel,
        load=panel.load.round(_WATT_HOURS),  # as a meter would, which hides a solver's last digits
        name="ausgrid-53-batteries",
        notes=(*panel.notes, *found.notes),
    )


def _fetch_all(*repositories: Repository) -> None:
    """So that, with no network, all that is lacking is told at once."""
    faults = []
    for fetch in (ausgrid.fetch, *(repository.fetch for repository in repositories)):
        try:
            fetch(cache_folder("ausgrid"))
        except InputError as error:
            faults.append(str(error))
    if faults:
        raise InputError("\n".join(dict.fromkeys(faults)))
